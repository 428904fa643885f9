"""Whether a fit's split can be trusted. A close fit is not enough."""

from collections.abc import Iterator, Sequence

from spreadlens.inference import verdicts
from spreadlens.inference.uncertainty import Uncertainty, convergence_faults
from spreadlens.models.quadratic.evidence import Evidence
from spreadlens.models.quadratic.optima import Maximum, near_rivals
from spreadlens.models.quadratic.parameters import FACTORS
from spreadlens.results import Caution, Verdict

LOWEST_CORRELATION = 0.6
LEAST_EXPLAINED = 0.5
OPPOSITE_SHARE = 0.15
"""A rival that names the other risk as the larger must move credit's share this far to count."""
DISTANT_SHARE = 0.3
"""A rival that moves it this far counts whichever risk it names."""
NOTABLE_SHARE = 0.05
NEGLIGIBLE_SHARE = 0.01
STEADY = 0.15
"""A part whose standard deviation is under this share of its mean is all but a constant."""


def judge(evidence: Evidence, maxima: Sequence[Maximum], uncertainty: Uncertainty) -> Verdict:
    """The verdict on the first of `maxima`, whose uncertainty is given."""
    best, anchored = maxima[0], evidence.regression is not None
    reasons = (
        *evidence.reasons,
        *_weak_links(best),
        *(() if anchored else _uninformed_levels(best)),
        *_opposite_rivals(maxima),
    )
    return Verdict(convergence_faults(best.optimum, uncertainty), reasons)


def fit_cautions(
    maxima: Sequence[Maximum], uncertainty: Uncertainty, persistence: float, warm: bool
) -> Iterator[Caution]:
    """Lesser doubts, which leave the verdict standing. `persistence` is the errors' autocorrelation."""
    best = maxima[0]
    yield from verdicts.on_bound(uncertainty.on_bound)
    if "var_c" in uncertainty.on_bound:
        message = (
            "The likelihood would give one factor no part in the spread, so the little that it has comes "
            "from the bound on `var_c`. One intensity cannot give the risks different term structures: "
            "compare the `separate` variant."
        )
        yield Caution("one_factor_spread", message)
    yield from verdicts.flat_likelihood(uncertainty.flat)
    yield from _disagreement([best, *near_rivals(maxima)])
    if uncertainty.point.size and not warm:
        yield from verdicts.lone_optimum(best.searches, sum(maximum.searches for maximum in maxima))
    for risk in _steady(best):
        message = f"The {risk} component hardly moves, so a shock sized by `sd` will be small. Use `bp`."
        yield Caution("steady_component", message)
    yield from verdicts.persistent_errors(persistence)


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


def _steady(maximum: Maximum) -> dict[str, float]:
    return {risk: moves for risk, moves in zip(FACTORS, maximum.movements, strict=True) if moves < STEADY}


def _uninformed_levels(maximum: Maximum) -> Iterator[str]:
    for risk, movement in _steady(maximum).items():
        yield (
            f"The {risk} proxy does not inform the level of {risk}: that part's standard deviation is only "
            f"{movement:.0%} of its mean, so it is a constant that bends the curve, and any proxy would give "
            "it. Tie credit to CDS with `variant: anchored`, or use `pass_through`."
        )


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
