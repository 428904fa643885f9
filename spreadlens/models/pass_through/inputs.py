"""How the `pass_through` model reads and checks a request."""

from spreadlens.errors import InputError, listing
from spreadlens.inputs import follow, lead
from spreadlens.intake.source import Source
from spreadlens.models.pass_through.sample import Sample, parameters, require_enough
from spreadlens.models.protocol import ModelData, Scope
from spreadlens.schemas.models.pass_through import CONTRACT, PassThroughFit


class PassThroughData(ModelData[PassThroughFit, Sample]):
    """Spreads, CDS, and perhaps liquidity proxies."""

    contract = CONTRACT
    proxies = (("credit", "credit"),)
    members = ("credit", "liquidity_proxy")

    def sample(self, request: PassThroughFit, source: Source) -> Sample:
        spreads = lead(request, "spreads", source)
        credit = follow(request, "credit", source, spreads.dates)
        given = request.inputs.liquidity_proxy
        liquidity = follow(request, "liquidity_proxy", source, spreads.dates) if given else None
        sample = Sample(spreads, credit, liquidity, source.frequency or request.usual_frequency)
        source.warn(sample.cautions())
        return sample

    def check(self, request: PassThroughFit, sample: Sample) -> None:
        require_enough(sample, request.options.change_weeks)

    def check_newer(self, fitted: Sample, newer: Sample) -> None:
        lost = [
            series for series, name in newer.own_names.items() if fitted.own_names.get(series) and not name
        ]
        if lost:
            raise InputError(
                f"{listing(lost)} was fitted to its own CDS, which these data lack. They have "
                f"{listing(newer.credit.series)}. Give the same names, or fit again.",
                field="inputs.credit",
            )

    def scope(self, request: PassThroughFit, sample: Sample) -> Scope:
        series = sample.spreads.series
        tenors = sorted({column.tenor for column in sample.spreads.columns if column.tenor})
        return Scope(
            sample.spreads.dates,
            parameters(sample),
            series,
            shocks={"credit": series, "liquidity": series},
            shock_tenors={"credit": tenors, "liquidity": tenors},
            tenors=tenors,
        )


DATA = PassThroughData()
