"""Whether a proxy has anything to do with the spreads, judged without any model.

A fitted factor follows whatever proxy it is given, and two wandering series often agree in level by chance.
So the proxy's changes are ranked among those of surrogates: series whose increments have the same spectrum
and random phases (Theiler et al., 1992). They are as persistent as the proxy, and unrelated to anything.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spreadlens.arrays import Array
from spreadlens.inference.gaps import bridged

SURROGATES = 400
LEVEL = 0.04
"""An unrelated series has a p-value under this once in 25 times."""
CHANGE_WEEKS = 13
"""Long enough for a move to stand out from the quotes' noise, and for stale quotes to catch up."""
FEWEST_CHANGES = 20
"""A short sample takes shorter changes, so that this many fit in it end to end."""
FEWEST_DATES = 12
_SEED = 0


@dataclass(frozen=True)
class Placebo:
    """The share of a proxy's changes that the spreads explain, and how often a surrogate's is as large."""

    explained: float
    p_value: float

    @property
    def passed(self) -> bool:
        return self.p_value < LEVEL

    @property
    def score(self) -> float:
        """The p-value as a z-score, which is standard normal for an unrelated series."""
        return float(-ndtri(min(self.p_value, SURROGATES / (SURROGATES + 1))))

    def reasons(self, what: str, cure: str) -> list[str]:
        """Why a fit is not identified, if the test failed. `what` is like "The credit proxy"."""
        message = (
            f"{what} fails the placebo test: {self.p_value:.0%} of unrelated series with its persistence go "
            f"with the spreads as closely, and the limit is {LEVEL:.0%}. {cure}"
        )
        return [] if self.passed else [message]


def placebo_test(
    spreads: Array,
    proxy: Array,
    periods_a_year: int,
    given: Array | None = None,
    *,
    weeks: float = CHANGE_WEEKS,
    factors: int = 2,
) -> Placebo:
    """Test whether `spreads` say more about `proxy` than about an unrelated series.

    Every array holds levels in any unit, by date on one regular grid and then by column, and may have gaps.
    The same data always give the same answer: the surrogates have a generator of their own.

    Args:
        spreads: What the model splits.
        proxy: A proxy, driver or CDS. Several columns are tested together, by their mean share explained.
        periods_a_year: Of the grid: 260, 52 or 12.
        given: The model's other proxies. What they explain of either side is taken out first.
        weeks: The span of a change, which is between averages over about a third of that.
        factors: How many principal components of the spreads' changes may explain the proxy's.

    Returns:
        A p-value of 1 where the proxy never moves, or shares too few dates with the spreads.
    """
    dates = len(spreads)
    lag = max(min(round(weeks * periods_a_year / 52), dates // FEWEST_CHANGES), 1)
    window = max(round(lag * 4 / 13), 1)
    if dates < FEWEST_DATES:
        return Placebo(0.0, 1.0)
    moves = _changes(_columns(spreads), lag, window)
    others = moves[:, :0] if given is None else _changes(_columns(given), lag, window)
    angles = np.random.default_rng(_SEED).uniform(0, 2 * np.pi, ((dates - 1) // 2 + 1, SURROGATES + 1))
    angles[0] = angles[:, 0] = 0.0  # every surrogate keeps the drift, and the first is the proxy itself
    if dates % 2:  # the highest frequency has a sign, but no phase
        angles[-1] = np.pi * (angles[-1] > np.pi)
    phases, shares = np.exp(1j * angles), []
    for column in _columns(proxy).T:
        rows = ~np.isnan(_changes(column[:, None], lag, window)[:, 0]) & ~np.isnan(moves).all(axis=1)
        if rows.sum() >= FEWEST_DATES - 1:
            candidates = _complete_changes(_surrogates(column, phases), lag, window)
            shares.append(_explained(candidates[rows], moves[rows], others[rows], factors))
    share = np.mean(shares, axis=0) if shares else np.zeros(1)
    return Placebo(float(share[0]), float(np.mean(share >= share[0] - 1e-12)) if share[0] else 1.0)


def _columns(values: Array) -> Array:
    """By date and column, scaled so that no square overflows."""
    table = np.where(np.isfinite(values), values, np.nan).reshape(len(values), -1)
    return np.asarray(table / (np.abs(np.nan_to_num(table)).max(initial=0.0, axis=0) + 1e-300))


def _changes(levels: Array, lag: int, window: int) -> Array:
    """Changes of moving averages, with gaps of up to a `lag` bridged. NaN where there is a longer one."""
    averages = pd.DataFrame(bridged(levels, lag)).rolling(window).mean()
    return np.asarray(averages.diff(lag).to_numpy()[lag + window - 1 :])


def _complete_changes(levels: Array, lag: int, window: int) -> Array:
    """As `_changes`, but fast, for many columns with no gaps."""
    sums = np.cumsum(np.vstack([np.zeros(levels.shape[1]), levels[lag:] - levels[:-lag]]), axis=0)
    return np.asarray((sums[window:] - sums[:-window]) / window)


def _surrogates(levels: Array, phases: Array) -> Array:
    """One path for each column of `phases`."""
    seen = np.flatnonzero(~np.isnan(levels))
    steps = np.diff(np.interp(np.arange(len(levels)), seen, levels[seen]))
    shuffled = np.fft.irfft(np.fft.rfft(steps)[:, None] * phases, len(steps), axis=0)
    return np.vstack([np.zeros(phases.shape[1]), shuffled.cumsum(axis=0)])


def _explained(candidates: Array, moves: Array, others: Array, factors: int) -> Array:
    """Each candidate's partial R-squared on the leading components of `moves`, given `others`."""
    known = _basis(_standardised(others), others.shape[1])
    moves = _standardised(moves)
    leading = _basis(moves - known @ (known.T @ moves), factors)
    candidates = candidates - candidates.mean(axis=0)
    left = np.square(candidates - known @ (known.T @ candidates)).sum(axis=0)
    if left[0] < 1e-12 * np.square(candidates[:, 0]).sum() + 1e-24:
        return np.zeros(len(left))
    return np.asarray(np.square(leading.T @ candidates).sum(axis=0) / left)


def _standardised(changes: Array) -> Array:
    """Columns of mean zero and length one. A gap is a zero, and so is all of a column that never moves."""
    seen = ~np.isnan(changes)
    centred = np.where(seen, changes - np.nansum(changes, axis=0) / np.maximum(seen.sum(axis=0), 1), 0.0)
    lengths = np.linalg.norm(centred, axis=0)
    return np.asarray(centred / np.where(lengths > 1e-12, lengths, np.inf))


def _basis(columns: Array, most: int) -> Array:
    """The first principal components, orthonormal, without any that are only rounding."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-6][:, :most])
