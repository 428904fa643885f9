"""What the data say of a split before any model is fitted to them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.pass_through import PassThrough, credit_mismatch
from spreadlens.inference.placebo import Placebo, placebo_test
from spreadlens.intake.proxies import varying
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.optima import correlation
from spreadlens.models.quadratic.parameters import FACTORS, Specification
from spreadlens.models.quadratic.sample import Sample, negative_reasons
from spreadlens.results import Caution

SAME_SERIES = 0.95
_CURES = {
    "credit": "Give another, or if it is CDS, tie credit to their price with `variant: anchored`.",
    "liquidity": "Give another, or use `pass_through`, which needs none.",
}


@dataclass(frozen=True)
class Evidence:
    """Each proxy's placebo test, any regression on the CDS, and all that stands against the data."""

    placebos: dict[str, Placebo]
    regression: PassThrough | None
    reasons: tuple[str, ...]
    cautions: tuple[Caution, ...]


def gather(
    sample: Sample, observed: Observations, specification: Specification, regression: PassThrough | None
) -> Evidence:
    """Test each proxy, given the other. CDS that anchor a fit are judged by their `regression` instead."""
    proxies, periods = observed.proxies.T, specification.periods_a_year
    placebos = {
        risk: placebo_test(observed.spreads, proxies[i], periods, given=proxies[1 - i])
        for i, risk in enumerate(FACTORS)
    }
    reasons, cautions = [*negative_reasons(sample.spreads), *_empty_data(sample, observed)], []
    for risk, placebo in placebos.items():
        if risk == "credit" and regression and specification.anchor:
            name = str(specification.anchor.spread).strip()
            reasons += regression.reasons(repr(name))
            cautions += credit_mismatch({name: regression})
        elif not placebo.passed:
            reasons += placebo.reasons(f"The {risk} proxy", _CURES[risk])
            message = f"The model follows any proxy, and nothing shows that this one measures {risk}."
            cautions.append(Caution("unrelated_proxy", message))
    return Evidence(placebos, regression, tuple(reasons), tuple(cautions))


def _empty_data(sample: Sample, observed: Observations) -> Iterator[str]:
    credit, liquidity = (varying(panel) for panel in sample.proxies)
    if abs(alike := correlation(*observed.proxies.T)) > SAME_SERIES:
        yield (
            f"The credit and liquidity proxies are nearly the same series (correlation {alike:.2f}), so "
            "nothing tells the two risks apart. Use proxies that differ."
        )
    else:
        for (i, first), (j, second) in product(enumerate(credit.columns), enumerate(liquidity.columns)):
            if correlation(credit.values[:, i], liquidity.values[:, j]) > 1 - 1e-9:
                yield (
                    f"{str(first)!r} in the credit proxy is the same series as {str(second)!r} in the "
                    "liquidity proxy. Give it to one of them."
                )
    for panel in (sample.spreads.without_blanks(), credit, liquidity):
        yield from copy_reasons([panel])
    yield from noise_reasons(sample.spreads.values, "The spreads")
    for risk, proxy in zip(FACTORS, observed.proxies.T, strict=True):
        yield from noise_reasons(proxy[:, None], f"The {risk} proxy's values")
