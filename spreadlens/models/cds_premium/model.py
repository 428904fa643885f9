"""The `cds_premium` model, behind the protocol."""

import pandas as pd

from spreadlens.markets.tenors import Tenor
from spreadlens.models.cds_premium.decompose import decompose, split
from spreadlens.models.cds_premium.fit import fit
from spreadlens.models.cds_premium.inputs import CdsPremiumData
from spreadlens.models.cds_premium.parameters import Estimate
from spreadlens.models.cds_premium.sample import Sample
from spreadlens.models.cds_premium.stress import CdsPremiumStress
from spreadlens.models.protocol import Model, Run
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.cds_premium import CdsPremiumFit, CdsPremiumSplitOptions
from spreadlens.schemas.requests import Options

Job = Run[CdsPremiumFit, Sample]


class CdsPremium(CdsPremiumData, Model[CdsPremiumFit, Sample, Estimate]):
    """Expected loss and risk premium in a CDS, with a VAR of what drives them."""

    estimate_type = Estimate

    def fit(self, run: Job, previous: Estimate | None) -> Fitted[Estimate]:
        """Least squares needs no start, and the split is exact, so there is no likelihood or error."""
        return fit(run.sample, run.request.fixed)

    def totals(self, run: Job, estimate: Estimate) -> pd.DataFrame:
        return split(run.sample)["totals"]

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: CdsPremiumSplitOptions
    ) -> Outcome:
        return decompose(run.sample, estimate, run.rng, sorted(set(options.horizons)), options.draws)

    def stress_model(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> CdsPremiumStress:
        return CdsPremiumStress(run.sample, estimate, run.rng, bands=bool(plan.scenarios))


MODEL = CdsPremium()
