"""Maximum likelihood for a model that evaluates many points at once far faster than one by one.

Several bounded BFGS searches advance together, so that each call of the likelihood has every search's
gradient bumps, or every search's trial steps. No search sees another's numbers.
"""

from collections.abc import Callable

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.inference.parameters import Space
from spreadlens.inference.search import Optimum
from spreadlens.parallel import map_threads, thread_count
from spreadlens.progress import Progress, silent

Likelihoods = Callable[[Array], Array]
"""The log-likelihood at each row of search points. It may be -inf or NaN where the model fails."""

MOST_TOGETHER = 64
"""Larger groups spend less of their time in Python, where threads wait for each other."""
STEP_LENGTHS = np.array([0.02, 0.1, 0.3, 0.6, 1.0, 1.7, 3.5])
LONGEST_MOVE = 2.0
"""In any one search coordinate, for a step of length one."""
SMALLEST_GAIN = 1e-6
PATIENCE = 4
"""A search ends after this many steps in a row that each gain less than `SMALLEST_GAIN`."""


def search_together(
    likelihoods: Likelihoods,
    space: Space,
    starts: Array,
    max_iterations: int = 1000,
    progress: Progress = silent,
) -> list[Optimum]:
    """A local search from each row of `starts`, in their order.

    Args:
        likelihoods: The log-likelihood at each row of search points.
        space: The bounds.
        starts: In search coordinates. They are moved inside the bounds.
        max_iterations: The steps after which a search is cut off.
        progress: Told how many of the searches have ended.
    """
    threads = thread_count()
    groups = min(len(starts), threads * -(-len(starts) // (threads * MOST_TOGETHER)))
    found = map_threads(
        lambda group: _search_group(likelihoods, space, group, max_iterations),
        np.array_split(starts, groups),
        progress,
        "searching",
    )
    return [optimum for group in found for optimum in group]


def derivatives(likelihoods: Likelihoods, space: Space, point: Array) -> tuple[Array, Array]:
    """The gradient and Hessian at a point, by central differences that stay within the bounds."""
    if not (size := len(point)):
        return point, np.empty((0, 0))
    steps = 0.01 / np.sqrt(_curvatures(likelihoods, space, point[None])[0])
    steps = np.minimum(steps, (space.high - space.low) / 4)
    centre = np.clip(point, space.low + steps, space.high - steps)
    bumps, (i, j) = np.diag(steps), np.triu_indices(size, 1)
    moves = np.vstack([bumps, bumps[i] + bumps[j], bumps[i] - bumps[j]])
    values = likelihoods(centre + np.vstack([np.zeros(size), moves, -moves]))
    with np.errstate(invalid="ignore"):
        up, down = np.split(values[1:] - values[0], 2)
        along, together, apart = np.split(up + down, [size, size + len(i)])
        second = np.diag(along)
        second[i, j] = second[j, i] = (together - apart) / 4
        second /= np.outer(steps, steps)
        return (up - down)[:size] / (2 * steps) + second @ (point - centre), second


def _search_group(
    likelihoods: Likelihoods, space: Space, starts: Array, max_iterations: int
) -> list[Optimum]:
    points = np.clip(starts, space.low, space.high)
    values = _evaluate(likelihoods, points)
    iterations, idle = np.zeros(len(points), int), np.zeros(len(points), int)
    live = np.flatnonzero(np.isfinite(values) & bool(points.size))
    if live.size:
        information = _curvatures(likelihoods, space, points[live])[:, :, None] * np.eye(points.shape[1])
        slopes = _gradients(likelihoods, space, points[live], values[live], information)
    while live.size and iterations[live[0]] < max_iterations:
        here, height = points[live], values[live]
        trials = _trial_points(space, here, slopes, information)
        heights = _evaluate(likelihoods, trials)
        best = np.arange(len(live)), heights.argmax(axis=1)
        rose = heights[best] > height
        points[live[rose]], values[live[rose]] = trials[best][rose], heights[best][rose]
        # Where no trial rose, the curvature has gone stale: go on along the gradient, with shorter steps.
        information[~rose] *= 30 * np.eye(points.shape[1])
        later = _gradients(likelihoods, space, points[live], values[live], information)
        _learn(information, points[live] - here, slopes - later)
        iterations[live] += 1
        idle[live] = np.where(values[live] - height < SMALLEST_GAIN, idle[live] + 1, 0)
        going = idle[live] < PATIENCE
        live, slopes, information = live[going], later[going], information[going]
    settled = np.isfinite(values) & ~np.isin(np.arange(len(points)), live)
    return [
        Optimum(points[i], float(values[i]), bool(settled[i]), int(iterations[i])) for i in range(len(points))
    ]


def _evaluate(likelihoods: Likelihoods, points: Array) -> Array:
    values = likelihoods(points.reshape(int(np.prod(points.shape[:-1])), points.shape[-1]))
    return np.where(np.isfinite(values), values, -np.inf).reshape(points.shape[:-1])


def _curvatures(likelihoods: Likelihoods, space: Space, points: Array, step: float = 1e-4) -> Array:
    """The size of each coordinate's own second derivative, and at least one."""
    centres = np.clip(points, space.low + step, space.high - step)
    bumps = step * np.eye(points.shape[1])
    values = _evaluate(likelihoods, centres[:, None] + np.vstack([0 * bumps[:1], bumps, -bumps]))
    with np.errstate(invalid="ignore"):
        up, down = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        return np.maximum(np.nan_to_num(np.abs(up + down) / step**2, posinf=0.0), 1.0)


def _gradients(
    likelihoods: Likelihoods, space: Space, points: Array, values: Array, information: Array
) -> Array:
    """One-sided differences, each a small share of that coordinate's standard error. Zero at a cliff."""
    steps = np.clip(1e-5 / np.sqrt(np.diagonal(information, axis1=1, axis2=2)), 1e-9, 1e-5)
    steps = np.where(points + steps > space.high, -steps, steps)
    bumped = _evaluate(likelihoods, points[:, None] + steps[:, :, None] * np.eye(points.shape[1]))
    return np.where(np.isfinite(bumped), (bumped - values[:, None]) / steps, 0.0)


def _trial_points(space: Space, points: Array, slopes: Array, information: Array) -> Array:
    """Steps of several lengths along each search's projected Newton direction (Bertsekas, 1982)."""
    identity = np.eye(points.shape[1])
    alone = points + slopes / np.diagonal(information, axis1=1, axis2=2)
    free = (alone > space.low) & (alone < space.high)
    coupled = np.where(free[:, :, None] & free[:, None, :], 1 + 1e-12 * identity, identity)
    direction = linalg.solve(information * coupled, slopes[:, :, None])[:, :, 0]
    direction /= np.maximum(np.abs(direction).max(axis=1, keepdims=True) / LONGEST_MOVE, 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        room = (np.where(direction > 0, space.high, space.low) - points) / direction
    # The shortest trial stops at the first bound in the way, past which the projected path may fall.
    shortest = np.where(room > 1e-12, room, np.inf).min(axis=1, initial=STEP_LENGTHS[0] / 8)
    lengths = np.column_stack([shortest, np.tile(STEP_LENGTHS, (len(points), 1))])
    return np.clip(points[:, None] + lengths[:, :, None] * direction[:, None], space.low, space.high)


def _learn(information: Array, moves: Array, changes: Array) -> None:
    """The BFGS update in place, with Powell's damping to keep each matrix positive definite."""
    expected = (information * moves[:, None]).sum(axis=2)
    guess, found = (moves * expected).sum(axis=1), (moves * changes).sum(axis=1)
    with np.errstate(all="ignore"):
        trust = np.where(found < 0.2 * guess, 0.8 * guess / (guess - found), 1.0)[:, None]
        changes = trust * changes + (1 - trust) * expected
        gained = changes / np.sqrt((moves * changes).sum(axis=1, keepdims=True))
        lost = expected / np.sqrt(guess[:, None])
        updated = information + gained[:, :, None] * gained[:, None] - lost[:, :, None] * lost[:, None]
    sound = np.isfinite(updated).all(axis=(1, 2)) & (np.diagonal(updated, axis1=1, axis2=2) > 0).all(axis=1)
    information[sound] = updated[sound]
