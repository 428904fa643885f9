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
from spreadlens.progress import between
from spreadlens.results import Fitted, Outcome
from spreadlens.risk import engine
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.hawkes import HawkesFit, HawkesSplitOptions, HawkesStressOptions

Job = Run[HawkesFit, Sample]
_FEW_DRAWS = 40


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
        """On other data than the fit's a few draws will do, since there are no bands."""
        some = estimate if sample_hash(run.sample) == estimate.sample_hash else estimate.thinned(_FEW_DRAWS)
        return decompose(run.sample, carried_to(some, run.sample, run.rng), bands=False).tables["totals"]

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: HawkesSplitOptions
    ) -> Outcome:
        some = estimate.thinned(options.draws or KEPT_DRAWS)
        carried = carried_to(some, run.sample, run.rng, between(run.progress, 0.0, 0.7))
        split = decompose(run.sample, carried, tenors, bands=options.draws > 0, feedback=options.feedback)
        return split | Outcome({}, cautions=few_draws(options.draws))

    def stress_model(
        self, run: Job, estimate: Estimate, plan: Plan, options: HawkesStressOptions
    ) -> HawkesStress:
        carried = carried_to(estimate, run.sample, run.rng, between(run.progress, 0.0, 0.3))
        return HawkesStress.of(run.sample, carried, plan, count_default=options.count_default)

    def stress(self, run: Job, estimate: Estimate, plan: Plan, options: HawkesStressOptions) -> Outcome:
        """The paths have a generator of their own, so a seed gives those that it always has."""
        model = self.stress_model(run, estimate, plan, options)
        paths = np.random.default_rng(run.rng.integers(2**63))
        return engine.stress(model, plan, paths, between(run.progress, 0.3, 1.0))


MODEL = Hawkes()
