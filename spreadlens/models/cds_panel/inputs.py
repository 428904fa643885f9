"""How the `cds_panel` model reads and checks a request."""

from typing import Any

from spreadlens.inputs import follow, lead
from spreadlens.intake.source import Source
from spreadlens.markets.tenors import parse_tenor
from spreadlens.models.cds_panel.parameters import parameters
from spreadlens.models.cds_panel.sample import Sample
from spreadlens.models.protocol import ModelData, Scope
from spreadlens.schemas.models.cds_panel import CONTRACT, CdsPanelFit


class CdsPanelData(ModelData[CdsPanelFit, Sample]):
    """An interbank curve, a risk-free curve and the banks' CDS."""

    contract = CONTRACT
    proxies = (("credit", "cds"),)
    members = ("cds",)

    def sample(self, request: CdsPanelFit, source: Source) -> Sample:
        unsecured, options = lead(request, "unsecured", source), request.options
        return Sample(
            unsecured,
            follow(request, "risk_free", source, unsecured.dates),
            follow(request, "cds", source, unsecured.dates),
            source.frequency or request.usual_frequency,
            options.prime_banks,
            options.recovery,
            parse_tenor(options.reference_tenor).years,
        )

    def challenger(self, request: CdsPanelFit) -> dict[str, Any] | None:
        inputs = request.inputs.model_dump(mode="json")
        unsecured, risk_free = inputs["unsecured"], inputs["risk_free"]
        if isinstance(unsecured, list) or isinstance(risk_free, list) or unsecured["minus"]:
            return None
        return {"spreads": {**unsecured, "minus": risk_free}, "credit": inputs["cds"]}

    def scope(self, request: CdsPanelFit, sample: Sample) -> Scope:
        tenors = [column.tenor for column in sample.unsecured.columns if column.tenor]
        return Scope(
            sample.dates,
            parameters(sample.banks),
            series=(sample.name, *sample.banks),
            shocks={"credit": sample.banks, "liquidity": (sample.name,)},
            shock_tenors={"liquidity": tenors},
            tenors=tenors,
        )


DATA = CdsPanelData()
