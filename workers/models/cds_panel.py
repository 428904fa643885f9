"""Runs `cds_panel` jobs."""

import pandas as pd

from schemas.models.cds_panel import CdsPanelFit, CdsPanelSplitOptions
from schemas.requests import Options
from spreadlens.markets.tenors import Tenor, parse_tenor
from spreadlens.models.cds_panel.decompose import decompose
from spreadlens.models.cds_panel.fit import fit
from spreadlens.models.cds_panel.parameters import Estimate
from spreadlens.models.cds_panel.sample import Sample
from spreadlens.models.cds_panel.stress import stress
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from workers.adapter import Adapter, Run

Job = Run[CdsPanelFit, Sample]


class CdsPanelAdapter(Adapter[CdsPanelFit, Sample, Estimate]):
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

    def stress(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> Outcome:
        return stress(run.sample, estimate, plan, run.rng, run.progress)


ADAPTER = CdsPanelAdapter()
