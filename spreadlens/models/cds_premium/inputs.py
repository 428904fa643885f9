"""How the `cds_premium` model reads and checks a request."""

from dataclasses import replace

from spreadlens.errors import at_field
from spreadlens.inputs import panel_of
from spreadlens.intake.panel import Panel
from spreadlens.intake.source import Source
from spreadlens.models.cds_premium.parameters import parameters, require_variables
from spreadlens.models.cds_premium.sample import ONE_YEAR, RISKS, Sample, held_between_quotes, one_year
from spreadlens.models.protocol import ModelData, Scope
from spreadlens.schemas.models.cds_premium import CONTRACT, CdsPremiumFit


class CdsPremiumData(ModelData[CdsPremiumFit, Sample]):
    """One-year premia, default probabilities and drivers."""

    contract = CONTRACT

    def sample(self, request: CdsPremiumFit, source: Source) -> Sample:
        with at_field("inputs.cds"):
            quoted, cautions = one_year(panel_of(request.inputs.cds, source), "cds")
            cds = source.lead(quoted, request.usual_frequency)
        frequency = source.frequency or request.usual_frequency

        def aligned(panel: Panel, role: str) -> Panel:
            held, found = held_between_quotes(panel, cds.dates, frequency, role)
            cautions.extend(found)
            return source.follow(held, cds.dates)

        with at_field("inputs.default_probability"):
            chances, found = one_year(
                panel_of(request.inputs.default_probability, source), "default_probability"
            )
            chances = aligned(chances, "default_probability")
        if len(chances.columns) == len(cds.columns) == 1:  # a lone pair needs no common name
            chances = replace(chances, columns=cds.columns)
        # A vendor's file of probabilities may cover more names than were picked.
        chances = chances.where(lambda column: column.series in cds.series)
        drivers = {}
        for risk in RISKS:
            if given := getattr(request.inputs.drivers, risk):
                with at_field(f"inputs.drivers.{risk}"):
                    drivers[risk] = aligned(panel_of(given, source), f"drivers.{risk}")
        source.cautions.extend([*cautions, *found])
        return Sample(cds, chances, drivers, frequency, request.options.recovery, request.options.lags)

    def check_newer(self, fitted: Sample, newer: Sample) -> None:
        require_variables(newer, fitted.variables)

    def scope(self, request: CdsPremiumFit, sample: Sample) -> Scope:
        drivers = {risk: [name for name, its in sample.risks.items() if its == risk] for risk in RISKS}
        return Scope(
            sample.dates,
            parameters(sample),
            series=sample.names,
            shocks={risk: names for risk, names in drivers.items() if names},
            tenors=(ONE_YEAR,),
        )


DATA = CdsPremiumData()
