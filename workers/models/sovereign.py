"""Runs `sovereign` jobs."""

import pandas as pd

from schemas.models.sovereign import SovereignFit, SovereignSplitOptions, SovereignStressOptions
from spreadlens.markets.tenors import Tenor
from spreadlens.models.sovereign.decompose import decompose, totals
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.stress import stress
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from workers.adapter import Adapter, Run

Job = Run[SovereignFit, Sample]


class SovereignAdapter(Adapter[SovereignFit, Sample, Estimate]):
    estimate_type = Estimate

    def fit(self, run: Job, previous: Estimate | None) -> Fitted[Estimate]:
        options = run.request.options.model_dump(exclude={"interpolation"}, exclude_none=True)
        settings = Settings(**options, fixed=run.request.fixed, fall_back="errors" not in options)
        return fit(run.sample, run.rng, settings, previous, run.progress)

    def totals(self, run: Job, estimate: Estimate) -> pd.DataFrame:
        return totals(run.sample, estimate)

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: SovereignSplitOptions
    ) -> Outcome:
        return decompose(run.sample, estimate, tenors, options.benchmark, run.progress)

    def stress(self, run: Job, estimate: Estimate, plan: Plan, options: SovereignStressOptions) -> Outcome:
        how = (options.method, options.propagate, options.quantile, options.watched)
        return stress(run.sample, estimate, plan, run.rng, *how, run.progress)


ADAPTER = SovereignAdapter()
