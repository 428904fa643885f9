"""Runs `afns` jobs."""

import pandas as pd

from schemas.models.afns import AfnsFit, AfnsSplitOptions
from schemas.requests import Options
from spreadlens.markets.tenors import Tenor
from spreadlens.models.afns.decompose import decompose
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.fit import Settings, fit
from spreadlens.models.afns.sample import Sample
from spreadlens.models.afns.stress import stress
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from workers.adapter import Adapter, Run

Job = Run[AfnsFit, Sample]


class AfnsAdapter(Adapter[AfnsFit, Sample, Estimate]):
    estimate_type = Estimate

    def fit(self, run: Job, previous: Estimate | None) -> Fitted[Estimate]:
        settings = Settings(**run.request.options.model_dump(exclude={"anchor"}))
        return fit(run.sample, run.rng, settings, run.request.fixed, previous, run.progress)

    def totals(self, run: Job, estimate: Estimate) -> pd.DataFrame:
        return decompose(run.sample, estimate, run.rng, draws=0).tables["totals"]

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: AfnsSplitOptions
    ) -> Outcome:
        return decompose(run.sample, estimate, run.rng, tenors, options.draws, run.progress)

    def stress(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> Outcome:
        return stress(run.sample, estimate, plan, run.rng, run.progress)


ADAPTER = AfnsAdapter()
