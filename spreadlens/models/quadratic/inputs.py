"""How the `quadratic` model reads and checks a request."""

from types import MappingProxyType
from typing import Any

from spreadlens.errors import InputError
from spreadlens.inputs import follow, lead, parts_of
from spreadlens.intake.dates import natural_frequency
from spreadlens.intake.proxies import principal_proxy
from spreadlens.intake.source import Source
from spreadlens.models.protocol import ModelData, Scope
from spreadlens.models.quadratic.anchor import as_measured, require_anchor
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.sample import Sample, require_enough
from spreadlens.schemas.inputs import Series
from spreadlens.schemas.models.quadratic import CONTRACT, QuadraticFit, QuadraticSplitOptions
from spreadlens.schemas.requests import Options

MOST_DRAWN_DATES = 50_000_000


class QuadraticData(ModelData[QuadraticFit, Sample]):
    """One curve of spreads, and a proxy for each risk."""

    contract = CONTRACT
    proxies = (("credit", "credit_proxy"), ("liquidity", "liquidity_proxy"))
    refit_options = MappingProxyType({"starts": 8})
    members = ("credit_proxy", "liquidity_proxy")

    def sample(self, request: QuadraticFit, source: Source) -> Sample:
        if request.options.variant == "anchored":
            _require_premia(request)
        spreads = lead(request, "spreads", source)
        credit, liquidity = (
            follow(request, role, source, spreads.dates) for role in ("credit_proxy", "liquidity_proxy")
        )
        return Sample(spreads, credit, liquidity)

    def check(self, request: QuadraticFit, sample: Sample) -> None:
        require_enough(sample)
        if (wanted := specification(request, sample)).anchored:
            require_anchor(sample, wanted)
            require_enough(as_measured(sample, wanted))

    def check_newer(self, fitted: Sample, newer: Sample) -> None:
        Observations.of(
            newer, (principal_proxy(fitted.credit_proxy), principal_proxy(fitted.liquidity_proxy))
        )

    def challenger(self, request: QuadraticFit) -> dict[str, Any] | None:
        """A credit proxy with a unit is taken to be CDS."""
        if not all(part.unit for part in parts_of(request.inputs.credit_proxy)):
            return None
        inputs = request.inputs.model_dump(mode="json")
        return {"credit": inputs.pop("credit_proxy"), **inputs}

    def scope(self, request: QuadraticFit, sample: Sample) -> Scope:
        series = sample.spreads.series
        parameters = specification(request, sample).parameters
        return Scope(sample.spreads.dates, parameters, series, {"credit": series, "liquidity": series})

    def check_options(self, options: Options, sample: Sample) -> None:
        dates = len(sample.spreads.dates)
        if isinstance(options, QuadraticSplitOptions) and options.draws * dates > MOST_DRAWN_DATES:
            message = f"With {dates} dates, `draws` can be at most {MOST_DRAWN_DATES // dates}."
            raise InputError(message, field="options.draws")


def specification(request: QuadraticFit, sample: Sample) -> Specification:
    """The model that `request` asks for, at the frequency of `sample`."""
    options, frequency = request.options, natural_frequency(sample.spreads.dates)
    return Specification(
        options.variant, frequency, dict(request.fixed), tuple(options.free), options.recovery
    )


def _require_premia(request: QuadraticFit) -> None:
    """Refuse a credit proxy that cannot be read as CDS premia."""
    for part in parts_of(request.inputs.credit_proxy):
        if not isinstance(part, Series) or part.unit is None:
            message = 'With `anchored` the credit proxy is CDS, and needs their unit: add "unit": "bp".'
            raise InputError(message, field="inputs.credit_proxy.unit")


DATA = QuadraticData()
