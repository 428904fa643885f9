"""Each part of the spread as a quadratic in the factors: `loadings[member, tenor]`, in decimals."""

from spreadlens.arrays import Array
from spreadlens.models.quadratic.system import (
    CONSTANT,
    CREDIT_TERMS,
    INTERACTION,
    LIQUIDITY_TERMS,
    Measure,
    Model,
)
from spreadlens.results import Risk

RISK_OF: dict[str, Risk] = {
    "credit_expected": "credit",
    "credit_premium": "credit",
    "liquidity_expected": "liquidity",
    "liquidity_premium": "liquidity",
    "credit": "credit",
    "liquidity": "liquidity",
    "interaction": "other",
    "constant": "other",
}


def risk_loadings(model: Model, years: Array) -> dict[str, Array]:
    """All of credit, and all of liquidity.

    Separate: the spread with the other intensity at zero (eq. 18 and 19). Pooled: the terms of the spread
    that have only that factor.
    """
    own = {"credit": CREDIT_TERMS, "liquidity": LIQUIDITY_TERMS}
    if model.pooled:
        whole = model.spreads(years)
        return {risk: whole * mask for risk, mask in own.items()}
    return {risk: model.spreads(years, weights=mask) for risk, mask in own.items()}


def component_loadings(model: Model, years: Array) -> dict[str, Array]:
    """The variant's four components, which add up to the spread."""
    risks = risk_loadings(model, years)
    if model.pooled:
        whole = model.spreads(years)
        return {**risks, "interaction": whole * INTERACTION, "constant": whole * CONSTANT}
    credit, liquidity = (model.spreads(years, "physical", mask) for mask in (CREDIT_TERMS, LIQUIDITY_TERMS))
    # The factors are dependent under the physical measure, so the two alone miss a covariance term.
    shared = (model.spreads(years, "physical") - credit - liquidity) / 2
    return {
        "credit_expected": credit + shared,
        "credit_premium": risks["credit"] - credit - shared,
        "liquidity_expected": liquidity + shared,
        "liquidity_premium": risks["liquidity"] - liquidity - shared,
    }


def hazard_loadings(model: Model, years: Array, measure: Measure) -> Array:
    """The mean default intensity over `years`: survival is exp(-years * this) (eq. 21). Not for `pooled`."""
    return model.spreads(years, measure, CREDIT_TERMS / (1 - model.specification.recovery))
