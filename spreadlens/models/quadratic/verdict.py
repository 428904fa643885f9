"""Whether a fit's split can be trusted. A close fit is not enough."""

from collections.abc import Iterator, Sequence
from itertools import product

from spreadlens.errors import listing
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.uncertainty import Uncertainty, convergence_faults
from spreadlens.intake.proxies import varying
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.optima import Maximum, correlation, near_rivals
from spreadlens.models.quadratic.parameters import FACTORS
from spreadlens.models.quadratic.sample import Sample
from spreadlens.results import Caution, Verdict

LOWEST_CORRELATION = 0.6
SAME_SERIES = 0.95
LEAST_EXPLAINED = 0.5
OPPOSITE_SHARE = 0.15
"""A rival that names the other risk as the larger must move credit's share this far to count."""
DISTANT_SHARE = 0.3
"""A rival that moves it this far counts whichever risk it names."""
NOTABLE_SHARE = 0.05
NEGLIGIBLE_SHARE = 0.01
STEADY = 0.15
PERSISTENT_ERRORS = 0.5


def judge(
    sample: Sample, observed: Observations, maxima: Sequence[Maximum], uncertainty: Uncertainty
) -> Verdict:
    """The verdict on the first of `maxima`, whose uncertainty is given."""
    reasons = (*_empty_data(sample, observed), *_weak_links(maxima[0]), *_opposite_rivals(maxima))
    return Verdict(convergence_faults(maxima[0].optimum, uncertainty), reasons)


def fit_cautions(
    maxima: Sequence[Maximum], uncertainty: Uncertainty, persistence: float, warm: bool
) -> Iterator[Caution]:
    """Lesser doubts, which leave the verdict standing. `persistence` is the errors' autocorrelation."""
    best = maxima[0]
    if uncertainty.on_bound:
        message = f"{listing(uncertainty.on_bound)} ended on a bound, where there is no standard error."
        yield Caution("on_bound", message)
    if "var_c" in uncertainty.on_bound:
        message = (
            "The likelihood would give one factor no part in the spread, so the little that it has comes "
            "from the bound on `var_c`. One intensity cannot give the risks different term structures: "
            "compare the `separate` variant."
        )
        yield Caution("one_factor_spread", message)
    if uncertainty.flat:
        message = f"The data do not determine {listing(uncertainty.flat)}, so they have no standard error."
        yield Caution("flat_likelihood", message)
    yield from _disagreement([best, *near_rivals(maxima)])
    if best.searches == 1 and uncertainty.point.size and not warm:
        message = "Only one search reached the best maximum, so a better one may exist. Raise `starts`."
        yield Caution("lone_optimum", message)
    yield from _steady_components(best)
    if persistence > PERSISTENT_ERRORS:
        message = (
            f"Pricing errors persist (autocorrelation {persistence:.2f}) though the model takes them to be "
            "independent, so standard errors and bands are on the narrow side."
        )
        yield Caution("persistent_errors", message)


def _disagreement(near: Sequence[Maximum]) -> Iterator[Caution]:
    """Near maxima that all give much the same split are no cause for doubt."""
    shares = {
        "credit's share": [maximum.share for maximum in near],
        "the risk premium's share": [maximum.premium / maximum.spread for maximum in near],
    }
    ranges = [
        f"{name} at {min(found):.0%} to {max(found):.0%}"
        for name, found in shares.items()
        if max(found) - min(found) > NOTABLE_SHARE
    ]
    if ranges:
        message = (
            f"{len(near)} maxima fit almost equally well, and put {', and '.join(ranges)}. "
            "The bands cover them all: see `optima`."
        )
        yield Caution("near_rivals", message)


def _steady_components(maximum: Maximum) -> Iterator[Caution]:
    for risk, movement in zip(FACTORS, maximum.movements, strict=True):
        if movement < STEADY:
            message = (
                f"The {risk} component hardly moves: its standard deviation is {movement:.0%} of its mean. "
                "A proxy vouches only for what moves, so that level rests on the shape of the curve, and a "
                "shock sized by `sd` will be small."
            )
            yield Caution("steady_component", message)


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


def _weak_links(maximum: Maximum) -> Iterator[str]:
    if maximum.explained < LEAST_EXPLAINED:
        yield (
            f"The model explains only {max(maximum.explained, 0):.0%} of the spreads' variance, so its parts "
            "do not describe them. Check the units, the tenors and any warnings about the data."
        )
    for risk, share, value in zip(
        FACTORS, (maximum.share, 1 - maximum.share), maximum.correlations, strict=True
    ):
        if share < NEGLIGIBLE_SHARE:
            yield (
                f"The fit gives {risk} under {NEGLIGIBLE_SHARE:.0%} of the spread. Either there is none, "
                "or its proxy does not measure it, and the data cannot say which: try other series."
            )
        elif value < LOWEST_CORRELATION:
            yield (
                f"The {risk} component's correlation with its own proxy is {value:.2f}, under "
                f"{LOWEST_CORRELATION}, so it may not be {risk} at all. A poor proxy for either risk does "
                "this: try other series in both."
            )


def _opposite_rivals(maxima: Sequence[Maximum]) -> Iterator[str]:
    best = maxima[0]
    for rival in near_rivals(maxima):
        swapped = (rival.share > 0.5) != (best.share > 0.5)
        if abs(rival.share - best.share) > (OPPOSITE_SHARE if swapped else DISTANT_SHARE):
            behind = best.optimum.log_likelihood - rival.optimum.log_likelihood
            yield (
                f"A rival maximum, only {behind:.1f} log-likelihood points behind, puts credit's share at "
                f"{rival.share:.0%} rather than {best.share:.0%}. See `optima`. "
                "More tenors, more dates or better proxies may settle it."
            )
            return
