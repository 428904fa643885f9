"""How the `afns` model reads and checks a request."""

from spreadlens.inputs import follow, lead
from spreadlens.intake.source import Source
from spreadlens.models.afns.parameters import SHOCKABLE, layout_of, normalisation
from spreadlens.models.afns.sample import Sample, check_estimable
from spreadlens.models.protocol import ModelData, Scope
from spreadlens.schemas.models.afns import CONTRACT, AfnsFit


class AfnsData(ModelData[AfnsFit, Sample]):
    """Four kinds of curve, on the dates of the interbank one."""

    contract = CONTRACT
    members = ("corporate",)

    def sample(self, request: AfnsFit, source: Source) -> Sample:
        interbank = lead(request, "interbank", source)
        others = (
            follow(request, role, source, interbank.dates) for role in ("government", "secured", "corporate")
        )
        government, secured, corporate = others
        frequency = source.frequency or request.usual_frequency
        return Sample(government, secured, corporate, interbank, frequency, request.options.anchor)

    def check(self, request: AfnsFit, sample: Sample) -> None:
        layout = layout_of(sample, request.options.dynamics)
        pinned = {*normalisation(sample, layout), *request.fixed}
        check_estimable(
            sample, request.options.baseline_end, all(each.name in pinned for each in layout.parameters)
        )

    def scope(self, request: AfnsFit, sample: Sample) -> Scope:
        parameters = layout_of(sample, request.options.dynamics).parameters
        return Scope(sample.dates, parameters, (*sample.yields.series, *sample.spread_names), SHOCKABLE)


DATA = AfnsData()
