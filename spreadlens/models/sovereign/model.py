"""The `sovereign` model, behind the protocol."""

import pandas as pd

from spreadlens.markets.tenors import Tenor
from spreadlens.models.protocol import Model, Run
from spreadlens.models.sovereign.decompose import decompose, totals
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.inputs import SovereignData, watched
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.stress import SovereignStress
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.sovereign import SovereignFit, SovereignSplitOptions, SovereignStressOptions

Job = Run[SovereignFit, Sample]


class Sovereign(SovereignData, Model[SovereignFit, Sample, Estimate]):
    """Karimalis et al.: Nelson-Siegel curves that share drivers."""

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
        return decompose(
            run.sample, estimate, tenors, options.benchmark, run.progress, options.covariance_rows
        )

    def stress_model(
        self, run: Job, estimate: Estimate, plan: Plan, options: SovereignStressOptions
    ) -> SovereignStress:
        how = (options.method, options.propagate, options.quantile, watched(options))
        return SovereignStress(run.sample, estimate, plan, *how)


MODEL = Sovereign()
