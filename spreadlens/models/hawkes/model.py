"""The `hawkes` model, behind the protocol."""

import numpy as np
import pandas as pd

from spreadlens.inference.draws import few_draws
from spreadlens.markets.tenors import Tenor
from spreadlens.models.hawkes.decompose import decompose
from spreadlens.models.hawkes.estimate import KEPT_DRAWS, Estimate, carried_to, sample_hash
from spreadlens.models.hawkes.fit import Settings, fit
from spreadlens.models.hawkes.inputs import HawkesData
from spreadlens.models.hawkes.sample import Sample
from spreadlens.models.hawkes.sampler import Effort
from spreadlens.models.hawkes.stress import HawkesStress
from spreadlens.models.protocol import Model, Run
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Caution, Fitted, Outcome
from spreadlens.risk import engine
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.hawkes import HawkesFit, HawkesSplitOptions, HawkesStressOptions

Job = Run[HawkesFit, Sample]
_STRESS_DRAWS, _TOTALS_DRAWS, _BACKTEST_DRAWS = 100, 40, 12
"""How many draws are carried to data other than the fit's. Each takes a short chain of its own."""
_EARLIER_SPLIT = Caution(
    "earlier_split",
    "This fit is from 0.1.0 and keeps its split, which counts expected feedback as `pure_liquidity` and so "
    "overstates liquidity. Fit again, or set `options.feedback` to 'all'.",
)


class Hawkes(HawkesData, Model[HawkesFit, Sample, Estimate]):
    """Two intensities whose jumps excite each other, sampled by MCMC."""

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
        return decompose(run.sample, _on(run, estimate, _TOTALS_DRAWS), bands=False).tables["totals"]

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: HawkesSplitOptions
    ) -> Outcome:
        some = estimate.thinned(options.draws or KEPT_DRAWS)
        carried = carried_to(some, run.sample, run.rng, between(run.progress, 0.0, 0.7))
        split = decompose(run.sample, carried, tenors, bands=options.draws > 0, feedback=options.feedback)
        dated = [_EARLIER_SPLIT] if not options.feedback and estimate.feedback == "past" else []
        return split | Outcome({}, cautions=[*few_draws(options.draws), *dated])

    def stress_model(
        self, run: Job, estimate: Estimate, plan: Plan, options: HawkesStressOptions
    ) -> HawkesStress:
        draws = _STRESS_DRAWS if plan.scenarios else _BACKTEST_DRAWS
        carried = _on(run, estimate, draws, between(run.progress, 0.0, 0.3))
        return HawkesStress.of(
            run.sample,
            carried,
            plan,
            count_default=options.count_default,
            recent_volatility=options.recent_volatility,
        )

    def stress(self, run: Job, estimate: Estimate, plan: Plan, options: HawkesStressOptions) -> Outcome:
        """The paths have a generator of their own, so a seed gives those that it always has."""
        model = self.stress_model(run, estimate, plan, options)
        paths = np.random.default_rng(run.rng.integers(2**63))
        return engine.stress(model, plan, paths, between(run.progress, 0.3, 1.0))


def _on(run: Job, estimate: Estimate, most: int, progress: Progress = silent) -> Estimate:
    """The fit's own draws if the job has its sample, and otherwise `most` of them carried to that."""
    if sample_hash(run.sample) == estimate.sample_hash:
        return estimate
    return carried_to(estimate.thinned(most), run.sample, run.rng, progress)


MODEL = Hawkes()
