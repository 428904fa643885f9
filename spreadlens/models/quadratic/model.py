"""The `quadratic` model, behind the protocol."""

import pandas as pd

from spreadlens.markets.tenors import Tenor
from spreadlens.models.protocol import Model, Run
from spreadlens.models.quadratic.decompose import decompose
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.fit import fit
from spreadlens.models.quadratic.inputs import QuadraticData, specification
from spreadlens.models.quadratic.sample import Sample
from spreadlens.models.quadratic.stress import QuadraticStress
from spreadlens.models.quadratic.tables import fit_outcome
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.quadratic import QuadraticFit, QuadraticSplitOptions
from spreadlens.schemas.requests import Options

Job = Run[QuadraticFit, Sample]


class Quadratic(QuadraticData, Model[QuadraticFit, Sample, Estimate]):
    """Dubecq et al.: two factors, estimated with the quadratic Kalman filter."""

    estimate_type = Estimate

    def fit(self, run: Job, previous: Estimate | None) -> Fitted[Estimate]:
        found = fit(
            run.sample,
            run.rng,
            specification(run.request, run.sample),
            starts=run.request.options.starts,
            max_iterations=run.request.options.max_iterations,
            previous=previous,
            progress=run.progress,
        )
        outcome = fit_outcome(found, run.sample)
        return Fitted(found.estimate, found.verdict, found.log_likelihood, found.estimate.rmse_bp, outcome)

    def totals(self, run: Job, estimate: Estimate) -> pd.DataFrame:
        return decompose(estimate, run.sample, run.rng, draws=0).tables["totals"]

    def decompose(
        self,
        run: Job,
        estimate: Estimate,
        tenors: tuple[Tenor, ...] | None,
        options: QuadraticSplitOptions,
    ) -> Outcome:
        return decompose(estimate, run.sample, run.rng, tenors, options.draws, run.progress)

    def stress_model(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> QuadraticStress:
        return QuadraticStress(run.sample.until(plan.row), estimate)


MODEL = Quadratic()
