"""One Markov chain: its state, its tuning, and the draws that it records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array, Indices
from spreadlens.inference import linalg
from spreadlens.models.hawkes.coordinates import fold
from spreadlens.models.hawkes.loadings import solve
from spreadlens.models.hawkes.mixture import Mixture, fit_mixture
from spreadlens.models.hawkes.newton import newton_step
from spreadlens.models.hawkes.parameters import (
    ALPHA_L,
    BETA_CC,
    BETA_CL,
    BETA_LC,
    GAMMA,
    NAMES,
    NOISE,
    PHI_HIGH,
    Prior,
)
from spreadlens.models.hawkes.paths import remains
from spreadlens.models.hawkes.posterior import CORRECTION, ERROR, SCORE, State, Target, evaluate
from spreadlens.models.hawkes.pricing import Nodes
from spreadlens.models.hawkes.repricing import NODES, Quotes, Scratch, Singles
from spreadlens.models.hawkes.ridges import Ridge
from spreadlens.models.hawkes.sample import Sample
from spreadlens.models.hawkes.sweeps import Tuning, sweep

SEARCHING, ADAPTING = (0.1, 0.1, 0.85), (0.35, 0.35, 0.8)
SAMPLING, STATES_ONLY = (0.12, 0.35, 0.74), (0.15, 0.15, 0.7)
"""`Tuning.shares` for each kind of work."""
_REST = 4
"""Rounds to the next Newton step, after one that gained no more than it would from a posterior draw."""


@dataclass(frozen=True)
class Problem:
    """A posterior to sample."""

    quotes: Quotes
    flags: Array
    pinned: Mapping[str, float]
    prior: Prior
    typical: int

    @classmethod
    def of(cls, sample: Sample, recovery: float, pinned: Mapping[str, float], prior: Prior) -> "Problem":
        maturities = sample.flows.maturities
        nodes = Nodes(float(maturities.max()), NODES)
        weights = nodes.weights(sample.flows, sample.curves, sample.rows, recovery)
        quotes = Quotes.of(nodes.years, weights / sample.dirty_prices[:, None], sample.rows, len(sample.days))
        typical = int(np.abs(nodes.years - min(np.median(maturities), 7.0)).argmin())
        return cls(quotes, sample.flags, pinned, prior, typical)

    @property
    def moving(self) -> Indices:
        """The coordinates that the chains move in."""
        return np.flatnonzero([name not in self.pinned for name in NAMES[:PHI_HIGH]])

    @property
    def kinds(self) -> int:
        """How many intensities there are."""
        return 1 if self.pinned.get("rho") == 0 else 2

    @property
    def size(self) -> int:
        """How many coordinates a point has."""
        return len(self.moving) + self.kinds - 1

    def slopes(self, values: Array) -> Array:
        """Minus the loadings a, b and c at the typical node."""
        loadings = np.empty((6, NODES))
        solve(values, self.quotes.nodes, 1.0, loadings)
        return -loadings[:3, self.typical]

    def held_at(self, values: Array) -> "Problem":
        """With every parameter pinned."""
        return replace(self, pinned=dict(zip(NAMES, values, strict=True)))

    def target(self, reference: Array) -> Target:
        """For one chain's own use."""
        free = np.isin(np.arange(PHI_HIGH), self.moving)
        scale, quotes = self.prior.first_intensity, self.quotes
        around = reference.copy(), np.zeros((self.size, len(self.flags))), np.zeros(self.size)
        return Target(
            quotes, Scratch.of(quotes), self.flags, free, self.prior.table, scale, self.typical, *around
        )


@dataclass(frozen=True)
class Trace:
    """Draws, along the first axis."""

    points: Array
    values: Array
    exponents: Array
    """The loadings a, b and c at the typical node."""
    intensities: Singles
    jumps: NDArray[np.int8]
    scores: Array
    """The log posterior, over the shocks' standard normal density."""
    log_likelihoods: Array
    """Of the prices, given the intensities."""

    @classmethod
    def joined(cls, traces: Sequence["Trace"]) -> "Trace":
        return cls(*(np.concatenate([getattr(trace, part.name) for trace in traces]) for part in fields(cls)))

    def part(self, draws: slice | Indices) -> "Trace":
        return Trace(*(getattr(self, part.name)[draws] for part in fields(self)))


@dataclass(frozen=True)
class Start:
    """A place for a chain to start from."""

    values: Array
    jumps: Array
    liquidity: float
    """The first day's intensity."""


class Chain:
    """`reference` is as in `Target`, and `hints` weigh the births of jumps by day."""

    def __init__(
        self, problem: Problem, start: Start, reference: Array, hints: Array, rng: np.random.Generator
    ) -> None:
        self.problem, self.rng, self.hints = problem, rng, hints
        self.target, self._at_mode = problem.target(reference), False
        self.state, self._trial = (State.blank(len(problem.flags), problem.size) for _ in range(2))
        self._move_to(start)
        steps = np.where((problem.moving >= BETA_CC) & (problem.moving < GAMMA), 0.002, 0.03)
        self.root = np.diag(np.append(steps, 0.002)[: problem.size])
        self.ridge = Ridge.straight(problem.size)
        self.mixture = Mixture.around(self.state.point, self.root, len(problem.flags))

    @property
    def place(self) -> Start:
        """Where the chain is."""
        return Start(self.state.values.copy(), self.state.jumps.copy(), float(self.state.path[1, 0]))

    def _move_to(self, start: Start) -> None:
        problem = self.problem
        self.state.values[:] = [problem.pinned.get(name, np.nan) for name in NAMES]
        values = np.where(np.isnan(self.state.values), start.values, self.state.values)
        first = max(start.liquidity * problem.slopes(values)[2], 1e-9)
        self.state.point[:] = np.append(fold(values)[problem.moving], first)[: problem.size]
        self.state.jumps[:] = start.jumps
        evaluate(self.target, self.state)

    def run(self, draws: int, thin: int, shares: tuple[float, ...]) -> Trace:
        """Make `draws` draws, `thin` sweeps apart."""
        exact = shares != SEARCHING
        if not self.problem.size and shares != SAMPLING:
            shares = (0.0, 0.0, shares[-1])
        hints = np.cumsum(self.hints / self.hints.sum(axis=1, keepdims=True), axis=1)
        crosses = np.flatnonzero(np.isin(self.problem.moving, (BETA_CL, BETA_LC) if exact else ()))
        tuning = Tuning(self.ridge, self.root, crosses, self.mixture, hints, np.array(shares), exact)
        kept = np.empty((draws, self.state.recorded))
        sweep(self.rng, self.target, tuning, self.state, self._trial, kept, thin)
        totals, points, values, loadings, jumps, paths = State.parts(
            kept, len(self.problem.flags), self.problem.size
        )
        exponents = loadings[:, :3, self.problem.typical].copy()
        correction = totals[:, CORRECTION] if exact else 0.0
        variance, count = values[:, NOISE] ** 2, len(self.problem.quotes.cells)
        fit = correction - (totals[:, ERROR] / variance + count * np.log(2 * np.pi * variance)) / 2
        scores = totals[:, SCORE] + correction
        return Trace(
            points.copy(),
            values.copy(),
            exponents,
            paths.astype(np.float32),
            jumps.astype(np.int8),
            scores,
            fit,
        )

    def recentre(self, trace: Trace, *, tilt: bool = False) -> None:
        """Linearise prices where these draws were and, with `tilt`, follow how that depends on the point."""
        a, b, c = trace.exponents.T[:, :, None]
        part = -c * trace.intensities[:, 1]
        whole = part - a - b * trace.intensities[:, 0]
        rises = (trace.values[:, BETA_LC:GAMMA, None] * trace.jumps).sum(axis=1)
        rises[:, 0] = trace.intensities[:, 1, 0]
        rest = part + c * remains(trace.values[:, ALPHA_L].copy(), rises)
        gain = np.zeros(part.shape[1])
        if tilt:
            self.target.origin[:] = trace.points.mean(axis=0)
            self.target.tilts[:], gain = _regression(whole, trace.points, part)
        self.target.reference[:] = (whole - gain * part).mean(axis=0), rest.mean(axis=0), 1 - gain
        evaluate(self.target, self.state)

    def settle(self, rounds: int, sweeps: int) -> float:
        """Move towards a mode, learning its shape.

        Args:
            rounds: Each is a Newton step, if one is due, and a short run. A chain that was at a mode when
                it last stopped, and still is, takes only `_REST` of them.
            sweeps: In each run.

        Returns:
            The mean log posterior of the last few rounds.
        """
        heights, due, resting = [], 0, self._at_mode
        for done in range(rounds):
            if resting and done == _REST:
                break
            if self.problem.size and done >= due:
                self.root, gain = newton_step(self.target, self.state, self.root)
                evaluate(self.target, self.state)
                self._at_mode = gain < self.problem.size
                due, resting = done + (_REST if self._at_mode else 1), resting and self._at_mode
            trace = self.run(max(sweeps // 3, 1), 3, SEARCHING)
            heights.append(trace.scores.mean())
            self.recentre(trace)
        return float(np.nan_to_num(np.mean(heights[-3:]), nan=-np.inf))

    def adapt(self, trace: Trace, groups: int, *, bent: bool) -> None:
        """Fit to these draws the linearisation, up to `groups` modes and, if `bent`, the ridge."""
        self.recentre(trace, tilt=True)
        if bent:
            self.ridge = Ridge.through(trace.points)
        points, usual = self.ridge.straightened(trace.points), self.root @ self.root.T
        self.mixture, self.root = fit_mixture(points, trace.jumps, self.problem.kinds, groups, usual)

    def copy_tuning(self, other: "Chain") -> None:
        """Take another chain's proposals and linearisation."""
        self.ridge, self.mixture, self.root = other.ridge, other.mixture, other.root.copy()
        for name in ("reference", "tilts", "origin"):
            getattr(self.target, name)[:] = getattr(other.target, name)
        evaluate(self.target, self.state)

    def fork(self, rng: np.random.Generator) -> "Chain":
        """A chain at the same place, with its own random numbers."""
        twin = Chain(self.problem, self.place, self.target.reference, self.hints, rng)
        twin.state.memory[:] = self.state.memory
        twin.copy_tuning(self)
        return twin


def _regression(outcomes: Array, shared: Array, own: Array) -> tuple[Array, Array]:
    """The slopes of each column of `outcomes` on all of `shared`, and on the same column of `own`."""
    outcomes, shared, own = (part - part.mean(axis=0) for part in (outcomes, shared, own))
    squares = shared.T @ shared
    projection = linalg.solve(squares + np.diag(1e-4 * squares.diagonal() + 1e-12), shared.T)
    apart = own - shared @ (projection @ own)
    slopes = (apart * outcomes).sum(axis=0) / ((apart * own + 1e-3 * own**2).sum(axis=0) + 1e-12)
    return projection @ (outcomes - slopes * own), slopes
