"""The `pass_through` model, behind the protocol."""

from spreadlens.markets.tenors import Tenor
from spreadlens.models.pass_through.estimate import Estimate, decompose
from spreadlens.models.pass_through.fit import fit
from spreadlens.models.pass_through.inputs import PassThroughData
from spreadlens.models.pass_through.sample import Sample
from spreadlens.models.pass_through.stress import PassThroughStress
from spreadlens.models.protocol import Model, Run
from spreadlens.results import Fitted, Outcome
from spreadlens.risk.scenarios import Plan
from spreadlens.schemas.models.pass_through import PassThroughFit
from spreadlens.schemas.requests import Options

Job = Run[PassThroughFit, Sample]


class PassThroughModel(PassThroughData, Model[PassThroughFit, Sample, Estimate]):
    """Credit is beta times the CDS, and beta comes from a regression of their changes."""

    estimate_type = Estimate

    def fit(self, run: Job, previous: Estimate | None) -> Fitted[Estimate]:
        """Least squares needs no start, and the split is exact, so there is no likelihood or error."""
        return fit(run.sample, run.request.options.change_weeks, run.request.fixed, run.progress)

    def decompose(
        self, run: Job, estimate: Estimate, tenors: tuple[Tenor, ...] | None, options: Options
    ) -> Outcome:
        return decompose(estimate, run.sample, tenors)

    def stress_model(self, run: Job, estimate: Estimate, plan: Plan, options: Options) -> PassThroughStress:
        return PassThroughStress(run.sample, estimate, plan.row)


MODEL = PassThroughModel()
