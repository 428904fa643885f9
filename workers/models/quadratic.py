"""The `quadratic` model's three verbs."""

import pandas as pd

from schemas.models.quadratic import QuadraticFit, QuadraticSplitOptions
from schemas.requests import Options
from spreadlens.markets.tenors import Tenor
from spreadlens.models.quadratic.decompose import decompose
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.fit import fit
from spreadlens.models.quadratic.sample import Sample
from spreadlens.models.quadratic.stress import stress
from spreadlens.models.quadratic.tables import fit_outcome
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from workers.adapter import Adapter, Run

QuadraticRun = Run[QuadraticFit, Sample]


class QuadraticAdapter(Adapter[QuadraticFit, Sample, Estimate]):
    estimate_type = Estimate

    def fit(self, run: QuadraticRun, previous: Estimate | None) -> Fitted[Estimate]:
        found = fit(
            run.sample,
            run.rng,
            run.request.specification(run.sample),
            starts=run.request.options.starts,
            max_iterations=run.request.options.max_iterations,
            previous=previous,
            progress=run.progress,
        )
        outcome = fit_outcome(found, run.sample)
        return Fitted(found.estimate, found.verdict, found.log_likelihood, found.estimate.rmse_bp, outcome)

    def totals(self, run: QuadraticRun, estimate: Estimate) -> pd.DataFrame:
        return decompose(estimate, run.sample, run.rng, draws=0).tables["totals"]

    def decompose(
        self,
        run: QuadraticRun,
        estimate: Estimate,
        tenors: tuple[Tenor, ...] | None,
        options: QuadraticSplitOptions,
    ) -> Outcome:
        return decompose(estimate, run.sample, run.rng, tenors, options.draws, run.progress)

    def stress(self, run: QuadraticRun, estimate: Estimate, plan: Plan, options: Options) -> Outcome:
        return stress(estimate, run.sample, plan, run.rng, run.progress)


ADAPTER = QuadraticAdapter()
