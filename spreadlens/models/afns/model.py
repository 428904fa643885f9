"""The `afns` model, behind the protocol."""

import pandas as pd

from spreadlens.markets.tenors import Tenor
from spreadlens.models.afns.decompose import decompose
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.fit import Settings, fit
from spreadlens.models.afns.inputs import AfnsData
from spreadlens.models.afns.sample import Sample
from spreadlens.models.afns.stress import AfnsStress
from spreadlens.models.protocol import Model, Run
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.afns import AfnsFit, AfnsSplitOptions
from spreadlens.schemas.requests import Options

Job = Run[AfnsFit, Sample]


class Afns(AfnsData, Model[AfnsFit, Sample, Estimate]):
    """Nobili (section 5): seven arbitrage-free Nelson-Siegel factors."""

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

    def stress_model(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> AfnsStress:
        return AfnsStress(run.sample, estimate)


MODEL = Afns()
