"""Hoff and Niu's (2012) covariance regression, by EM from several starts, at any rank and with gaps.

    y = A w + sum over k of g_k B_k x + noise,     g_k ~ N(0, 1),     noise ~ N(0, baseline)

so that Cov(y) = baseline + sum of (B_k x)(B_k x)'. Only that covariance is determined, not B itself.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.inference.uncertainty import TOLERATED_GAIN
from spreadlens.models.sovereign.covariance_moments import FLOOR, Data, em_step, expected_moments

ROUGH_GAIN = 0.03
"""Each start runs until a cycle gains less than this. Only the best is taken to its maximum."""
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
        _, firsts, pattern, counts = np.unique(keys, True, True, True)
        arrays = (self.responses, self.means, self.regressors, pattern, self.seen[firsts], counts)
        self.data = Data._make([*map(np.ascontiguousarray, arrays), int(rank)])

    def parts(self, point: Array) -> tuple[Array, Array, Array]:
        """A, B and the baseline."""
        known, size = self.means.shape[1], len(point)
        slopes = point[:, known:-size].reshape(size, self.rank, self.regressors.shape[1])
        return point[:, :known], slopes.transpose(1, 0, 2), point[:, -size:]

    def start(self, slopes: Array, baseline: Array) -> Array:
        return np.ascontiguousarray(
            np.hstack([self.responses.T @ self.means / len(self.means), *slopes, baseline])
        )

    def random_start(self, rng: np.random.Generator) -> Array:
        """Drawn by weighing dates, so that it does not depend on the order of responses or regressors."""
        dates, size = self.responses.shape
        errors = (self.responses - self.means @ (self.means.T @ self.responses) / dates) * self.seen
        slopes = (errors.T * rng.standard_normal((self.rank, 1, dates))) @ self.regressors
        slopes *= 0.8 / np.sqrt((slopes**2).sum(axis=(0, 2), keepdims=True) + 1e-300)
        return self.start(slopes, 0.3 * errors.T @ errors / dates + 0.1 * np.eye(size))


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
    ends = [_converge(problem, point) for point in points]
    rough, point = max(ends, key=lambda end: end[0])
    value, point, settled = _polish(problem, point)
    mean_slopes, slopes, baseline = problem.parts(point)
    units = problem.seen.sum(axis=0) @ np.log(2 * math.pi * problem.sizes**2)
    return Regression(
        mean_slopes=sizes * mean_slopes @ problem.to_means,
        baseline=sizes * baseline * sizes.T,
        slopes=sizes * slopes @ problem.to_slopes,
        log_likelihood=float(value - units / 2),
        settled=settled,
        starts=len(ends),
        agreeing=sum(end[0] > rough - 1 for end in ends),
    )


def _converge(problem: _Problem, point: Array) -> tuple[float, Array]:
    """EM with squared extrapolation (Varadhan and Roland, 2008), falling back on plain steps."""
    (value, first), reach = em_step(problem.data, point), 4.0
    for _ in range(MOST_CYCLES):
        after_one, second = em_step(problem.data, first)
        move, bend = first - point, second - 2 * first + point
        length = min(max(np.linalg.norm(move) / (np.linalg.norm(bend) + 1e-300), 1.0), reach)
        leapt, point = em_step(problem.data, point + 2 * length * move + length**2 * bend)
        if leapt >= after_one:
            reach *= 2 if length == reach else 1
        else:
            point, reach = second, max(length / 2, 1.0)
        before, (value, first) = value, em_step(problem.data, point)
        if not value - before >= ROUGH_GAIN and (leapt >= after_one or length == 1):
            break
    return value, point


def _polish(problem: _Problem, point: Array) -> tuple[float, Array, bool]:
    """Quasi-Newton steps in the baseline's root. EM crawls when the maximum has a singular baseline."""
    size, scale = len(point), math.sqrt(len(problem.responses))
    values: list[float] = []

    def unpacked(flat: Array) -> tuple[Array, Array]:
        slopes, root = np.hsplit(flat.reshape(point.shape) / scale, [-size])
        return np.hstack([slopes, root @ root.T + FLOOR * np.eye(size)]), root

    def loss(flat: Array) -> tuple[float, Array]:
        trial, root = unpacked(flat)
        value, moments = expected_moments(problem.data, np.ascontiguousarray(trial))
        values.append(value)
        return -value, -np.hstack([moments[-size:, :-size], moments[-size:, -size:] @ root]).ravel() / scale

    start = scale * np.hstack([point[:, :-size], linalg.cholesky(point[:, -size:])]).ravel()
    options = {"maxiter": MOST_CYCLES, "ftol": 1e-11, "gtol": 1e-4, "maxcor": 30}
    found = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    settled = found.status != 1 or max(values[:-100]) > -found.fun - TOLERATED_GAIN
    return -float(found.fun), unpacked(found.x)[0], bool(settled)


def _orthonormal(columns: Array) -> tuple[Array, Array]:
    """Uncorrelated columns of unit size with the same span, and the map back to the originals' slopes."""
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    left, strengths, right = np.linalg.svd(columns / sizes, full_matrices=False)
    kept, scale = strengths > 1e-7 * strengths[0], math.sqrt(len(columns))
    return np.ascontiguousarray(scale * left[:, kept]), scale * right[kept] / strengths[kept, None] / sizes
