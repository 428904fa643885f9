"""Runs `hawkes` jobs."""

import pandas as pd

from schemas.models.hawkes import HawkesFit, HawkesSplitOptions, HawkesStressOptions
from spreadlens.inference.draws import few_draws
from spreadlens.markets.tenors import Tenor
from spreadlens.models.hawkes.decompose import decompose
from spreadlens.models.hawkes.estimate import KEPT_DRAWS, Estimate, carried_to
from spreadlens.models.hawkes.fit import Settings, fit
from spreadlens.models.hawkes.sample import Sample
from spreadlens.models.hawkes.sampler import Effort
from spreadlens.models.hawkes.stress import stress
from spreadlens.progress import between
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from workers.adapter import Adapter, Run

Job = Run[HawkesFit, Sample]


class HawkesAdapter(Adapter[HawkesFit, Sample, Estimate]):
    estimate_type = Estimate

    def fit(self, run: Job, previous: Estimate | None) -> Fitted[Estimate]:
        options = run.request.options
        settings = Settings(
            fixed=run.request.fixed,
            free=tuple(options.free),
            liquidity=options.liquidity,
            recovery=options.recovery,
            bayes_factors=options.bayes_factors,
            effort=Effort(options.chains, options.draws, starts=options.starts),
        )
        return fit(run.sample, run.rng, settings, previous, run.progress)

    def totals(self, run: Job, estimate: Estimate) -> pd.DataFrame:
        return decompose(run.sample, carried_to(estimate, run.sample, run.rng), bands=False).tables["totals"]

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: HawkesSplitOptions
    ) -> Outcome:
        some = estimate.thinned(options.draws or KEPT_DRAWS)
        carried = carried_to(some, run.sample, run.rng, between(run.progress, 0.0, 0.7))
        split = decompose(run.sample, carried, tenors, bands=options.draws > 0)
        return split | Outcome({}, cautions=few_draws(options.draws))

    def stress(self, run: Job, estimate: Estimate, plan: Plan, options: HawkesStressOptions) -> Outcome:
        carried = carried_to(estimate, run.sample, run.rng, between(run.progress, 0.0, 0.3))
        progress = between(run.progress, 0.3, 1.0)
        return stress(
            run.sample, carried, plan, run.rng, count_default=options.count_default, progress=progress
        )


ADAPTER = HawkesAdapter()
