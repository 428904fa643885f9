"""Hoff and Niu's (2012) covariance regression, by EM from several starts, at any rank and with gaps.

    y = A w + sum over k of g_k B_k x + noise,     g_k ~ N(0, 1),     noise ~ N(0, baseline)

so that Cov(y) = baseline + sum of (B_k x)(B_k x)'. Only that covariance is determined, not B itself.
"""

import math
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.models.sovereign.covariance_moments import expected_rows

FLOOR = 1e-6
"""The least baseline variance, as a share of each response's. Without it the likelihood has no maximum."""
ROUGH_GAIN, FINE_GAIN = 0.03, 2e-5
"""Each start runs until a cycle gains less than the first, and the best goes on to the second."""
MOST_CYCLES = 1000


@dataclass(frozen=True)
class Regression:
    """A by response and regressor, B by rank, response and regressor, and how the searches went."""

    mean_slopes: Array
    baseline: Array
    slopes: Array
    log_likelihood: float
    settled: bool
    starts: int
    agreeing: int
    """The starts that ended within one point of the best log-likelihood that any reached."""


class _Problem:
    """Responses of unit size and orthonormal regressors. A point is [A, B_1, ..., B_rank, baseline]."""

    def __init__(self, responses: Array, means: Array, regressors: Array, rank: int) -> None:
        kept = ~np.isnan(responses).all(axis=1)
        self.seen, self.rank = ~np.isnan(responses[kept]), rank
        self.sizes = np.maximum(np.nanstd(responses, axis=0), 1e-12)
        self.responses = np.nan_to_num(responses[kept]) / self.sizes
        (self.means, self.to_means), (self.regressors, self.to_slopes) = (
            _orthonormal(part[kept]) for part in (means, regressors)
        )
        keys = np.ascontiguousarray(self.seen).view(f"V{len(self.sizes)}").ravel()
        _, firsts, self.pattern, self.counts = np.unique(keys, True, True, True)
        self.pairs = self.seen[firsts, :, None] & self.seen[firsts, None]

    def parts(self, point: Array) -> tuple[Array, Array, Array]:
        """A, B and the baseline."""
        known, size = self.means.shape[1], len(point)
        slopes = point[:, known:-size].reshape(size, self.rank, self.regressors.shape[1])
        return point[:, :known], slopes.transpose(1, 0, 2), point[:, -size:]

    def start(self, slopes: Array, baseline: Array) -> Array:
        return np.hstack([self.responses.T @ self.means / len(self.means), *slopes, baseline])

    def random_start(self, rng: np.random.Generator) -> Array:
        """Drawn by weighing dates, so that it does not depend on the order of responses or regressors."""
        dates, size = self.responses.shape
        errors = (self.responses - self.means @ (self.means.T @ self.responses) / dates) * self.seen
        slopes = (errors.T * rng.standard_normal((self.rank, 1, dates))) @ self.regressors
        slopes *= 0.8 / np.sqrt((slopes**2).sum(axis=(0, 2), keepdims=True) + 1e-300)
        return self.start(slopes, 0.3 * errors.T @ errors / dates + 0.1 * np.eye(size))

    def step(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood at `point`, less the floor's penalty, and the point after one EM step."""
        (mean_slopes, slopes, baseline), (dates, size) = self.parts(point), self.responses.shape
        if not np.linalg.eigvalsh(baseline)[0] > FLOOR / 2:
            return -math.inf, point
        padded = np.where(self.pairs, baseline, np.eye(size))
        precisions = np.linalg.inv(padded) * self.pairs
        loads = (self.regressors @ slopes.reshape(-1, slopes.shape[2]).T).reshape(dates, self.rank, size)
        errors = self.responses - self.means @ mean_slopes.T
        deviance, rows = expected_rows(errors, loads, self.means, self.regressors, self.pattern, precisions)
        deviance += self.counts @ np.linalg.slogdet(padded)[1] + self.penalty(baseline)
        moments = rows.T @ rows
        shift = np.linalg.solve(moments[:-size, :-size], moments[:-size, -size:]).T
        excess = moments[-size:, -size:] - shift @ moments[:-size, -size:] - precisions.T @ self.counts
        spread = baseline + baseline @ excess @ baseline / dates + FLOOR * np.eye(size)
        return -deviance / 2, np.hstack([point[:, :-size] + baseline @ shift, (spread + spread.T) / 2])

    def penalty(self, baseline: Array) -> float:
        """The deviance of the prior under which adding `FLOOR` is an exact M-step."""
        return float(FLOOR * len(self.responses) * np.trace(np.linalg.inv(baseline)))


def regress_covariance(
    responses: Array,
    means: Array,
    regressors: Array,
    rank: int,
    starts: int,
    rng: np.random.Generator,
    previous: tuple[Array, Array] | None = None,
) -> Regression:
    """The best of `starts` searches, and of one from the `previous` slopes and baseline. Rows are dates."""
    problem = _Problem(responses, means, regressors, rank)
    sizes = problem.sizes[:, None]
    points = [problem.random_start(rng) for _ in range(starts if rank else 1)]
    if previous is not None:
        slopes = previous[0] / sizes @ np.linalg.pinv(problem.to_slopes)
        points.append(problem.start(slopes, previous[1] / sizes / sizes.T + FLOOR * np.eye(len(sizes))))
    ends = [_converge(problem, point, ROUGH_GAIN) for point in points]
    rough, point, _ = max(ends, key=lambda end: end[0])
    value, point, settled = _converge(problem, point, FINE_GAIN)
    mean_slopes, slopes, baseline = problem.parts(point)
    units = problem.seen.sum(axis=0) @ np.log(2 * math.pi * problem.sizes**2)
    return Regression(
        mean_slopes=sizes * mean_slopes @ problem.to_means,
        baseline=sizes * baseline * sizes.T,
        slopes=sizes * slopes @ problem.to_slopes,
        log_likelihood=float(value + (problem.penalty(baseline) - units) / 2),
        settled=settled,
        starts=len(ends),
        agreeing=sum(end[0] > rough - 1 for end in ends),
    )


def _converge(problem: _Problem, point: Array, least_gain: float) -> tuple[float, Array, bool]:
    """EM with squared extrapolation (Varadhan and Roland, 2008), falling back on plain steps."""
    (value, first), reach = problem.step(point), 4.0
    for _ in range(MOST_CYCLES):
        after_one, second = problem.step(first)
        move, bend = first - point, second - 2 * first + point
        length = min(max(np.linalg.norm(move) / (np.linalg.norm(bend) + 1e-300), 1.0), reach)
        leapt, point = problem.step(point + 2 * length * move + length**2 * bend)
        if leapt >= after_one:
            reach *= 2 if length == reach else 1
        else:
            point, reach = second, max(length / 2, 1.0)
        before, (value, first) = value, problem.step(point)
        if value - before < least_gain and (leapt >= after_one or length == 1):
            return value, point, True
    return value, point, False


def _orthonormal(columns: Array) -> tuple[Array, Array]:
    """Uncorrelated columns of unit size with the same span, and the map back to the originals' slopes."""
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    left, strengths, right = np.linalg.svd(columns / sizes, full_matrices=False)
    kept, scale = strengths > 1e-7 * strengths[0], math.sqrt(len(columns))
    return np.ascontiguousarray(scale * left[:, kept]), scale * right[kept] / strengths[kept, None] / sizes
