"""Runs `cds_premium` jobs."""

import pandas as pd

from schemas.models.cds_premium import CdsPremiumFit, CdsPremiumSplitOptions
from schemas.requests import Options
from spreadlens.markets.tenors import Tenor
from spreadlens.models.cds_premium.decompose import decompose, split
from spreadlens.models.cds_premium.fit import fit
from spreadlens.models.cds_premium.parameters import Estimate
from spreadlens.models.cds_premium.sample import Sample
from spreadlens.models.cds_premium.stress import stress
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from workers.adapter import Adapter, Run

Job = Run[CdsPremiumFit, Sample]


class CdsPremiumAdapter(Adapter[CdsPremiumFit, Sample, Estimate]):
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

    def stress(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> Outcome:
        return stress(run.sample, estimate, plan, run.rng, run.progress)


ADAPTER = CdsPremiumAdapter()
