"""One country by maximum likelihood, for each of the dynamics that it may have."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.inference.parameters import Parameter, Space
from spreadlens.inference.search import Optimum, maximise
from spreadlens.inference.uncertainty import Uncertainty, assess
from spreadlens.markets.units import PERCENT
from spreadlens.models.sovereign.estimate import Curve
from spreadlens.models.sovereign.likelihood import History, effect_scores, gradient_of, rough_information
from spreadlens.models.sovereign.parameters import (
    DECAY,
    FEEDBACK,
    Dynamics,
    Layout,
    candidates,
    country_parameters,
)
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.starts import fresh_starts, two_step

SAME_PEAK = 0.05
RIVAL = 100.0
"""A second peak this close in log-likelihood may become the first under richer dynamics."""
FIRST_STARTS, USUAL_STARTS, MANY_STARTS = 3, 12, 36
"""By default the search ends after three starts if they agree. An anchored best calls for the most."""


class Problem:
    """One country's likelihood under one dynamics, in search coordinates and with yields in per cent."""

    def __init__(
        self, history: History, layout: Layout, parameters: list[Parameter], fixed: Mapping[str, float]
    ) -> None:
        pinned = {each.name: fixed[each.name] for each in parameters if each.name in fixed}
        self.history, self.layout = history, layout
        idle = {parameters[place].name: max(parameters[place].low, 0.0) for place in layout.absent}
        self.space = Space(parameters, pinned | idle)
        zero = np.zeros(self.space.free.sum())
        self._origin, self.scales = self.space.values(zero), self.space.slopes(zero)
        self._units = history.observations.cells * math.log(PERCENT)
        # Each value follows one coordinate. A tied one follows its leader's, and a pinned one has no slope.
        self._follows, self._slopes = np.cumsum(self.space.free) - 1, np.zeros(len(parameters))
        self._slopes[self.space.free] = self.scales
        for part in (self._origin, self._follows, self._slopes):
            part[layout.tied] = part[layout.error_sds.start]
        self._follows.clip(min=0, out=self._follows)

    def values(self, point: Array) -> Array:
        """The full vector of values, which is linear in the point."""
        return self._origin + self._slopes * point[self._follows] if point.size else self._origin.copy()

    def objective(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        value, gradient = gradient_of(self.values(point), self.layout, self.history)
        slopes = np.asarray(np.bincount(self._follows, gradient * self._slopes), dtype=float)
        return value + self._units, slopes[: len(point)]

    def information(self, point: Array) -> Array:
        """Roughly minus the Hessian."""
        slopes = (self._follows[:, None] == np.arange(len(point))) * self._slopes[:, None]
        return np.asarray(
            slopes.T @ rough_information(self.values(point), self.layout, self.history) @ slopes
        )

    def assess(self, point: Array) -> Uncertainty:
        """How well the data pin down `point`."""
        return assess(self.objective, self.space, point, self.information(point))

    def search(self, values: Array, max_iterations: int) -> Optimum:
        """Search from `values`, or from tamer dynamics if with the pinned ones they are explosive."""
        found = maximise(
            self.objective, self.space, self.space.point(values), max_iterations, self.information
        )
        if np.isfinite(found.log_likelihood):
            return found
        tame = self.values(found.point)
        own = np.diag(self._origin[FEEDBACK].reshape(3, 6))
        tame[FEEDBACK] = np.hstack([0.5 * np.eye(3), np.diag(np.minimum(0.9 - own, 0.0))]).ravel()
        return maximise(self.objective, self.space, self.space.point(tame), max_iterations, self.information)


@dataclass(frozen=True)
class Candidate:
    """The searches under one dynamics, best first."""

    problem: Problem
    optima: list[Optimum]

    @property
    def best(self) -> Optimum:
        return self.optima[0]

    @property
    def values(self) -> Array:
        return self.problem.values(self.best.point)

    @property
    def agreeing(self) -> int:
        return sum(found.log_likelihood > self.best.log_likelihood - SAME_PEAK for found in self.optima)

    @property
    def is_anchored(self) -> bool:
        """Whether the curve all but passes through some tenor's quotes: a sign of many rival peaks."""
        sds = self.values[self.problem.layout.error_sds]
        return bool(sds.min() < 0.1 * sds.mean())

    def criterion(self, name: Literal["bic", "aic"]) -> float:
        """The information criterion: lower is better."""
        dates = (~np.isnan(self.problem.history.yields)).any(axis=1).sum()
        return self.best.point.size * (math.log(dates) if name == "bic" else 2) - 2 * self.best.log_likelihood


@dataclass(frozen=True)
class Selection:
    """A country's candidates, from the simplest, and the one that was chosen."""

    country: str
    candidates: dict[Dynamics, Candidate]
    chosen: Candidate
    uncertainty: Uncertainty


def fit_country(
    sample: Sample, country: str, settings: Settings, rng: np.random.Generator, previous: Curve | None = None
) -> Selection:
    """Search the simplest dynamics from fresh starts, and each richer one from the peaks of those in it."""
    history, parameters = History.of(sample, country), country_parameters(sample, country, settings.errors)
    auto = candidates(parameters, len(history.years), settings.errors, settings.fixed)
    found: dict[Dynamics, Candidate] = {}
    for dynamics in auto if settings.dynamics == "auto" else [settings.dynamics]:
        layout = Layout(len(history.years), dynamics, settings.errors)
        problem = Problem(history, layout, parameters, settings.fixed)
        candidate = _search(problem, list(found.values()), settings, rng, previous)
        if np.isfinite(candidate.best.log_likelihood):
            found[dynamics] = candidate
    if not found:
        raise InputError(
            f"With these `fixed` values, {country!r} has no stationary dynamics, so no likelihood. "
            "Pin lags that revert to the mean, such as an own lag below 1.",
            field="fixed",
        )
    name = min(found, key=lambda dynamics: found[dynamics].criterion(settings.criterion))
    found[name], uncertainty = _polish(found[name], settings.max_iterations)
    return Selection(country, found, found[name], _widened(found[name], uncertainty))


def _search(
    problem: Problem,
    simpler: list[Candidate],
    settings: Settings,
    rng: np.random.Generator,
    previous: Curve | None,
) -> Candidate:
    def searched(starts: list[Array]) -> list[Optimum]:
        return [problem.search(values, settings.max_iterations) for values in starts]

    def ranked(optima: list[Optimum]) -> Candidate:
        return Candidate(problem, sorted(optima, key=lambda found: -found.log_likelihood))

    fresh = fresh_starts(problem.history, problem.layout, rng)
    if not problem.scales.size:
        return ranked(searched([problem.values(np.empty(0))]))
    inside = [each for each in simpler if set(each.problem.layout.absent) >= set(problem.layout.absent)]
    nested = max(inside, key=lambda each: each.best.log_likelihood, default=None)
    if previous is not None:
        first = nested.values if nested else next(fresh)
        start = previous.start_for(problem.space.names, problem.layout.dynamics, first)
        warm = searched([start])
        if nested:
            kept = warm[0].log_likelihood >= nested.best.log_likelihood - SAME_PEAK
            return ranked(warm if kept else warm + searched([first]))
        if (previous.parameters, previous.layout.errors) == (problem.space.names, problem.layout.errors):
            return ranked(warm + searched([first, *islice(fresh, (settings.starts or 1) - 1)]))
        return ranked(warm + _search(problem, [], settings, rng, None).optima)
    if nested:
        others = nested.optima[nested.agreeing :][:1]
        rivals = [each.point for each in others if each.log_likelihood > nested.best.log_likelihood - RIVAL]
        return ranked(searched([nested.values, *map(nested.problem.values, rivals)]))
    found = ranked(searched(list(islice(fresh, settings.starts or FIRST_STARTS))))
    if not settings.starts and (found.is_anchored or found.agreeing < FIRST_STARTS):
        more = (MANY_STARTS if found.is_anchored else USUAL_STARTS) - FIRST_STARTS
        found = ranked(found.optima + searched(list(islice(fresh, more))))
    if not found.is_anchored:
        return found
    # A search that takes a tenor's error to zero cannot bring it back, so that is tried for it.
    even = two_step(problem.history, problem.layout, found.values[DECAY], np.ones(problem.layout.tenors))
    return ranked(found.optima + searched([even]))


def _polish(candidate: Candidate, max_iterations: int) -> tuple[Candidate, Uncertainty]:
    """The uncertainty at the best point. If the true Hessian shows more to gain, the search goes on."""
    problem, best = candidate.problem, candidate.best
    uncertainty = problem.assess(best.point)
    if not (best.settled and 1e-3 < uncertainty.gain < np.inf):
        return candidate, uncertainty
    best = maximise(problem.objective, problem.space, best.point, max_iterations)
    return Candidate(problem, [best, *candidate.optima[1:]]), problem.assess(best.point)


def _widened(candidate: Candidate, uncertainty: Uncertainty) -> Uncertainty:
    """With each driver's standard errors raised to White's, where those are larger.

    Drivers move most when yields are wildest, so the likelihood's constant variance flatters their effects.
    """
    problem, covariance = candidate.problem, uncertainty.covariance
    groups, first = problem.history.changes.shape[1], problem.layout.error_sds.stop
    cells = np.flatnonzero(problem.space.free) - first
    if not (effects := np.flatnonzero(cells >= 0)).size:
        return uncertainty
    scores = effect_scores(candidate.values, problem.layout, problem.history)[:, cells[effects]]
    influence, widths = (scores * problem.scales[effects]) @ covariance[effects], np.ones(len(cells))
    for group in np.unique(cells[effects] % groups):
        own = effects[cells[effects] % groups == group]
        ratios = np.linalg.pinv(covariance[np.ix_(own, own)]) @ influence[:, own].T @ influence[:, own]
        widths[own] = math.sqrt(max(np.trace(ratios) / len(own), 1.0))
    return replace(uncertainty, covariance=covariance * np.outer(widths, widths))
