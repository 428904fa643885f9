"""How much of a move in a CDS passes into a spread: a regression of overlapping changes, with no intercept.

Levels give spurious fits, and stale quotes bias one-week changes to zero. Overlapping changes cure both, but
leave so few independent observations that Newey-West errors are too small. So each error is widened by what a
wild bootstrap of its own t-statistic shows to be needed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Mask
from spreadlens.errors import listing
from spreadlens.inference.gaps import bridged
from spreadlens.inference.linalg import inverse
from spreadlens.intake.panel import Panel
from spreadlens.intake.proxies import principal_proxy, varying
from spreadlens.results import Caution
from spreadlens.tables import Z_95

CHANGE_WEEKS = 13
FEWEST_SPANS = 3
"""A regression needs changes that cover this many of their own spans, and `FEWEST_CHANGES` of them."""
FEWEST_CHANGES = 12
MOST_CONTROLS = 4
PLAIN = 3.5
"""Standard errors: so many that this second chance lets almost no more unrelated CDS through."""
REPLICATIONS = 499
_SEED = 0


@dataclass(frozen=True)
class Slope:
    """The CDS's coefficient in one regression. All NaN where the data cannot give one."""

    value: float = np.nan
    std_error: float = np.nan
    """Calibrated, so that 1.96 of them either side make a 95% interval."""
    newey_west: float = np.nan

    @property
    def low(self) -> float:
        return self.value - Z_95 * self.std_error

    @property
    def high(self) -> float:
        return self.value + Z_95 * self.std_error


@dataclass(frozen=True)
class Beta:
    """The share of a CDS that is in a spread, with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class PassThrough:
    """Where credit and liquidity move together, `alone` gives the CDS all of that move and `given` none."""

    alone: Slope
    given_liquidity: Slope
    changes: int

    @property
    def beta(self) -> Beta:
        """The middle of the two, in a band that spans both intervals. Nothing is below zero."""
        slopes = [slope for slope in (self.alone, self.given_liquidity) if np.isfinite(slope.value)]
        if not slopes:
            return Beta(0.0, 0.0, 1.0)
        middle = sum(slope.value for slope in slopes) / len(slopes)
        low, high = min(slope.low for slope in slopes), max(slope.high for slope in slopes)
        return Beta(max(middle, 0.0), max(low, 0.0), max(high, 0.0))

    @property
    def unrelated(self) -> bool:
        """Whether the CDS is not clearly in the spread. That is no evidence of no credit.

        Large moves in liquidity can hide a CDS that is plain once they are taken out.
        """
        given = self.given_liquidity
        return not (self.alone.low > 0 or (self.alone.value > 0 and given.value > PLAIN * given.std_error))

    @property
    def mismatched(self) -> bool:
        """Whether the spread clearly moves by more than the CDS, which is then not its credit."""
        return self.alone.low > 1

    def reasons(self, spread: str) -> list[str]:
        """Why the credit in the named spread is not identified."""
        alone = self.alone
        found = f"beta alone is {alone.value:.2f}, with a 95% interval of {alone.low:.2f} to {alone.high:.2f}"
        if np.isnan(alone.value):
            return [
                f"The CDS and {spread} do not both move over enough shared dates to measure a pass-through. "
                "Check for stale quotes, or give a longer sample."
            ]
        if self.unrelated:
            return [
                f"The CDS does not clearly pass into {spread}: {found}. That does not show that it holds no "
                "credit. Give the CDS of the same borrowers, or a period in which credit moved."
            ]
        if self.mismatched:
            return [
                f"The CDS is not the credit of {spread}, which moves by more than it does: {found}. "
                "Give a CDS of the same credit quality, and check the `unit` of both."
            ]
        return []


def credit_mismatch(found: Mapping[str, PassThrough]) -> list[Caution]:
    """A caution that a program can act on, if any of the named spreads moves by clearly more than its CDS."""
    names = [name for name, each in found.items() if each.mismatched]
    message = f"Beta is clearly above one for {listing(names)}, so the CDS given is of some safer credit."
    return [Caution("credit_mismatch", message)] if names else []


def slope_columns(found: Sequence[PassThrough]) -> dict[str, object]:
    """The columns of a `pass_through` table, with a row for each regression."""
    return {
        "beta_alone": [each.alone.value for each in found],
        "beta_alone_std_error": [each.alone.std_error for each in found],
        "beta_given_liquidity": [each.given_liquidity.value for each in found],
        "beta_given_liquidity_std_error": [each.given_liquidity.std_error for each in found],
        "changes": [each.changes for each in found],
    }


def change_periods(weeks: float, periods_a_year: int) -> int:
    """The whole number of periods nearest to that many weeks, and at least one."""
    return max(round(weeks * periods_a_year / 52), 1)


def dates_needed(lag: int) -> int:
    """The fewest dates that give a regression of changes over `lag` periods."""
    return lag + max(FEWEST_SPANS * lag, FEWEST_CHANGES)


def controls(proxies: Panel) -> Array:
    """Liquidity proxies as regressors: the columns that move, or the principal component of many."""
    moving = varying(proxies)
    return moving.values if len(moving.columns) <= MOST_CONTROLS else principal_proxy(moving).values[:, None]


def pass_through(spread: Array, cds: Array, lag: int, liquidity: Array | None = None) -> PassThrough:
    """Regress a spread's changes on those of its CDS, alone and then beside the liquidity proxies.

    The same data always give the same answer: the bootstrap has a generator of its own.

    Args:
        spread: Levels on a regular grid of dates, NaN where missing.
        cds: Levels on the same dates, in the same unit. Short gaps here and in `liquidity` are bridged.
        lag: The periods that a change spans.
        liquidity: Levels by date and proxy, in any units.
    """
    levels = np.column_stack([spread, bridged(cds[:, None], lag)])
    given = Slope() if liquidity is None else _slope(np.column_stack([levels, bridged(liquidity, lag)]), lag)
    return PassThrough(_slope(levels, lag), given, int(_complete(levels, lag).sum()))


def _complete(levels: Array, lag: int) -> Mask:
    return np.asarray(np.isfinite(levels[lag:] - levels[:-lag]).all(axis=1))


def _slope(levels: Array, lag: int) -> Slope:
    """The coefficient of the second column, when the first is regressed on all the others."""
    rows = _complete(levels, lag)
    if rows.sum() < dates_needed(lag) - lag:
        return Slope()
    changes = np.where(rows[:, None], levels[lag:] - levels[:-lag], 0.0)
    sizes = np.abs(changes).max(axis=0)
    sizes[sizes <= 1e-12 * np.nanmax(np.abs(levels), axis=0)] = np.inf  # it moves by rounding alone
    response, design = changes[:, 0] / sizes[0], changes[:, 1:] / sizes[1:]
    weights = inverse(design.T @ design + 1e-12 * np.eye(design.shape[1])) @ design.T
    if np.isinf(sizes[0]) or abs(weights[0] @ design[:, 0] - 1) > 1e-6:  # the rest span the CDS
        return Slope()

    def regress(responses: Array) -> tuple[Array, Array]:
        slopes = responses @ weights.T
        return slopes[:, 0], _newey_west((responses - slopes @ design.T) * weights[0], lag)

    (value,), (error,) = regress(response[None])
    unexplained = (levels / sizes) @ np.append(1.0, -weights @ response)
    slopes, errors = regress(_wild_changes(unexplained, lag) * rows)
    critical = np.quantile(np.abs(slopes) / (errors + 1e-300), 0.95)
    return Slope(
        *(np.array([value, error * max(critical / Z_95, 1.0), error]) * sizes[0] / sizes[1]).tolist()
    )


def _newey_west(scores: Array, lags: int) -> Array:
    """The standard error of each row's sum. Bartlett's weights are those of squared moving sums."""
    sums = np.cumsum(np.pad(scores, ((0, 0), (lags + 1, lags))), axis=1)
    moving = sums[:, lags + 1 :] - sums[:, : -lags - 1]
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", moving, moving) / (lags + 1)))


def _wild_changes(levels: Array, lag: int) -> Array:
    """Overlapping changes of paths that take the steps of `levels`, each with a random sign."""
    steps = pd.Series(levels).ffill().diff().fillna(0.0).to_numpy()
    signs = 2 * np.random.default_rng(_SEED).integers(2, size=(REPLICATIONS, len(steps)), dtype=np.int8) - 1
    paths = np.cumsum(signs * steps, axis=1)
    return np.asarray(paths[:, lag:] - paths[:, :-lag])
