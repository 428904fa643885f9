"""The `cds_panel` model, behind the protocol."""

import pandas as pd

from spreadlens.markets.tenors import Tenor, parse_tenor
from spreadlens.models.cds_panel.decompose import decompose
from spreadlens.models.cds_panel.fit import fit
from spreadlens.models.cds_panel.inputs import CdsPanelData
from spreadlens.models.cds_panel.parameters import Estimate
from spreadlens.models.cds_panel.sample import Sample
from spreadlens.models.cds_panel.stress import CdsPanelStress
from spreadlens.models.protocol import Model, Run
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.cds_panel import CdsPanelFit, CdsPanelSplitOptions
from spreadlens.schemas.requests import Options

Job = Run[CdsPanelFit, Sample]


class CdsPanel(CdsPanelData, Model[CdsPanelFit, Sample, Estimate]):
    """Nobili (section 4): credit from the banks' own CDS, and liquidity as the rest."""

    estimate_type = Estimate

    def fit(self, run: Job, previous: Estimate | None) -> Fitted[Estimate]:
        request = run.request
        return fit(run.sample, run.rng, request.fixed, previous, request.options.max_iterations, run.progress)

    def totals(self, run: Job, estimate: Estimate) -> pd.DataFrame:
        return decompose(run.sample, estimate, run.rng, draws=0).tables["totals"]

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: CdsPanelSplitOptions
    ) -> Outcome:
        horizons = sorted(set(map(parse_tenor, options.horizons)))
        return decompose(run.sample, estimate, run.rng, tenors, horizons, options.draws, run.progress)

    def stress_model(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> CdsPanelStress:
        return CdsPanelStress(run.sample, estimate)


MODEL = CdsPanel()
