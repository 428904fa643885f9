"""Maximum likelihood from many starts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.inference.batch_search import Likelihoods, derivatives, search_together
from spreadlens.inference.search import Optimum
from spreadlens.inference.uncertainty import from_derivatives
from spreadlens.intake.dates import natural_frequency
from spreadlens.intake.proxies import Proxy, principal_proxy
from spreadlens.models.quadratic.anchor import as_measured, with_anchor
from spreadlens.models.quadratic.estimate import Estimate, Peak
from spreadlens.models.quadratic.evidence import Evidence, gather
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.optima import Maximum, distinct_maxima, near_rivals
from spreadlens.models.quadratic.parameters import MAX_ITERATIONS, STARTS, WARM_STARTS, Specification
from spreadlens.models.quadratic.sample import Sample, require_enough
from spreadlens.models.quadratic.starts import carried_over, draw_starts, hops, rescaled
from spreadlens.models.quadratic.system import likelihoods_of
from spreadlens.models.quadratic.verdict import judge
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Verdict

END_STARTS = 4
OVERTAKEN = 1.0
"""A fresh start that beats the earlier fit's maxima by this much shows that they are out of date."""


@dataclass(frozen=True)
class Fit:
    """An estimate with its verdict, and the distinct maxima that its `searches` found, best first."""

    estimate: Estimate
    verdict: Verdict
    maxima: tuple[Maximum, ...]
    searches: int
    evidence: Evidence
    warm: bool = False
    """Whether an earlier fit's maxima held, so that the full search was not run."""

    @property
    def log_likelihood(self) -> float:
        return self.estimate.peaks[0].log_likelihood


def fit(
    sample: Sample,
    rng: np.random.Generator,
    specification: Specification | None = None,
    *,
    starts: int | None = None,
    max_iterations: int = MAX_ITERATIONS,
    previous: Estimate | None = None,
    progress: Progress = silent,
) -> Fit:
    """Search from random points, and then from a third as many around the best of them.

    Args:
        sample: The spreads and proxies. For `anchored`, the credit proxy is CDS in decimals.
        rng: Draws the starts.
        specification: By default `separate`, at the sample's frequency.
        starts: How many random points: 96 by default.
        max_iterations: For each search.
        previous: An estimate whose maxima are starts too. If it is of the same model and columns, and
            `starts` is not given, only a few random ones join them, unless those beat it or a verdict fails.
        progress: Told how far the search has come.
    """
    require_enough(sample)
    frequency = natural_frequency(sample.spreads.dates)
    specification = specification or Specification(frequency=frequency)
    if specification.frequency != frequency:
        raise InputError(f"The specification is {specification.frequency}, but the data are {frequency}.")
    regression = None
    if specification.anchored:
        specification, regression = with_anchor(sample, specification)
    measured = as_measured(sample, specification)
    proxies = principal_proxy(measured.credit_proxy), principal_proxy(measured.liquidity_proxy)
    observed = Observations.of(measured, proxies)
    evidence = gather(sample, observed, specification, regression)
    problem = _Problem(specification, sample, proxies, observed, evidence, max_iterations)
    found = _search_widely(
        problem, rng, starts, previous, between(progress, 0.0, 0.85 if regression else 1.0)
    )
    ends = tuple(_beta_ends(problem, found, previous, rng))
    return replace(found, estimate=replace(found.estimate, beta_ends=ends))


def _search_widely(
    problem: "_Problem",
    rng: np.random.Generator,
    starts: int | None,
    previous: Estimate | None,
    progress: Progress,
) -> Fit:
    specification, sample = problem.specification, problem.sample
    if not specification.space.free.any():
        return problem.conclude(problem.search(np.empty((1, 0))))
    found: list[Optimum] = []
    if previous and (earlier := _earlier_starts(previous, specification)) is not None:
        quick = starts is None and _same_problem(previous, problem)
        # A schedule repeats its seed, and should not try the same few starts every night.
        tonight = np.random.default_rng([rng.integers(2**63), sample.spreads.dates[-1].toordinal()])
        points = np.vstack([earlier, problem.random_starts(WARM_STARTS, tonight)]) if quick else earlier
        found = problem.search(points, between(progress, 0.0, 0.1))
        heights = [optimum.log_likelihood for optimum in found]
        held = max(heights) < max(heights[: len(earlier)]) + OVERTAKEN
        if quick and held:
            warm = problem.conclude(found)
            # No search can cure what is wrong with the data themselves.
            if warm.verdict.converged and (warm.verdict.identified or problem.evidence.reasons):
                return replace(warm, warm=True)
    count = starts or STARTS
    found += problem.search(problem.random_starts(count, rng), between(progress, 0.1, 0.75))
    if count >= 3:
        best = max(found, key=lambda optimum: optimum.log_likelihood)
        found += problem.search(
            hops(specification, best.point, count // 3, rng), between(progress, 0.75, 1.0)
        )
    return problem.conclude(found)


def _beta_ends(
    problem: "_Problem", found: Fit, previous: Estimate | None, rng: np.random.Generator
) -> Iterator[tuple[float, Peak]]:
    """The best maximum at each end of beta's interval, from those already found and a few random starts."""
    if not (anchor := problem.specification.anchor):
        return
    known = [(anchor.beta.value, maximum.optimum.point) for maximum in found.maxima[:END_STARTS]]
    if found.warm and previous:
        known += [(beta, peak.uncertainty.point) for beta, peak in previous.beta_ends]
    for beta in sorted({anchor.beta.low, anchor.beta.high} - {anchor.beta.value}):
        end = replace(problem, specification=problem.specification.at_beta(beta))
        points = [rescaled(end.specification, point[None], beta / then) for then, point in known]
        fresh = [] if found.warm or not points[0].size else [end.random_starts(END_STARTS, rng)]
        best = max(end.search(np.vstack(points + fresh)), key=lambda optimum: optimum.log_likelihood)
        if np.isfinite(best.log_likelihood):
            yield beta, end.peak(best)


@dataclass(frozen=True)
class _Problem:
    specification: Specification
    sample: Sample
    proxies: tuple[Proxy, Proxy]
    observed: Observations
    evidence: Evidence
    max_iterations: int

    @property
    def likelihoods(self) -> Likelihoods:
        return likelihoods_of(self.specification, self.specification.space, self.observed)

    def random_starts(self, count: int, rng: np.random.Generator) -> Array:
        return draw_starts(self.specification, self.observed, count, rng)

    def search(self, starts: Array, progress: Progress = silent) -> list[Optimum]:
        return search_together(
            self.likelihoods, self.specification.space, starts, self.max_iterations, progress
        )

    def conclude(self, optima: list[Optimum]) -> Fit:
        specification, spreads = self.specification, self.sample.spreads
        ranked = sorted(optima, key=lambda optimum: -optimum.log_likelihood)
        maxima = distinct_maxima(specification, ranked, self.observed)
        if not maxima:
            message = "No start gave a valid likelihood. Check the spreads' `unit` and any `fixed` values."
            raise InputError(message)
        estimate = Estimate(
            specification,
            specification.independent,
            specification.pinned,
            tuple(map_threads(self.peak, [maximum.optimum for maximum in (maxima[0], *near_rivals(maxima))])),
            spreads.columns,
            self.proxies,
            self.observed,
            maxima[0].rmse_bp,
        )
        verdict = judge(self.evidence, maxima, estimate.peaks[0].uncertainty)
        return Fit(estimate, verdict, tuple(maxima), len(optima), self.evidence)

    def peak(self, optimum: Optimum) -> Peak:
        space = self.specification.space
        gradient, hessian = derivatives(self.likelihoods, space, optimum.point)
        return Peak(optimum.log_likelihood, from_derivatives(space, optimum.point, gradient, hessian))


def _earlier_starts(previous: Estimate, specification: Specification) -> Array | None:
    """The previous maxima as starts, where its parameters mean the same."""
    earlier = previous.specification
    if (earlier.variant, earlier.frequency) != (specification.variant, specification.frequency):
        return None
    points = np.array([peak.uncertainty.point for peak in previous.peaks])
    return carried_over(specification, previous.space, points)


def _same_problem(previous: Estimate, problem: _Problem) -> bool:
    """Whether the model and the columns are as they were, on much the same dates."""
    then, now = previous.proxies[0].dates, problem.sample.spreads.dates
    return (
        (previous.specification.fixed, set(previous.pinned))
        == (problem.specification.fixed, set(problem.specification.pinned))
        and previous.columns == problem.sample.spreads.columns
        and [proxy.columns for proxy in previous.proxies] == [proxy.columns for proxy in problem.proxies]
        and len(then.intersection(now)) >= 0.8 * len(then.union(now))
    )
