"""Changes over a horizon from Student's t, at the covariance of recent changes.

The whole covariance is weighted, so a book that is hedged today stays hedged, which scaling each series by
its own volatility would undo. The tails are as heavy as the past errors of that forecast have been.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from spreadlens.arrays import Array
from spreadlens.inference.reversion import covariance_root
from spreadlens.intake.dates import PERIODS_A_YEAR, Frequency
from spreadlens.risk.volatility import DECAY, FIRST_DATES, ewma_volatility

LONGEST_SPAN_DAYS = 20
"""A longer horizon is reached by the square root of time."""
FEWEST_SPANS = 10
LONGEST_GAP_DAYS = 25
"""A change counts across a gap this long, so a series may be quoted less often than the others."""
VOLATILITY_DAYS = 250
"""The business days over which volatility is expected to return to its mean over the sample."""
FEWEST_ERRORS = 200
_DEGREES = np.geomspace(4, 100, 40)
_BODY, _TAIL = 0.9, 0.99
"""The one-sided levels at which the t is matched to the forecast errors."""
_LEAST_ERRORS = (0.1, 2.0)
"""Floors at those levels, for quotes that are mostly stale."""


@dataclass(frozen=True)
class StudentChanges:
    """A multivariate t with no drift: normal changes `root` z, times one random scale for each path."""

    root: Array
    degrees: float

    @classmethod
    def of(cls, levels: Array, frequency: Frequency, days: int) -> "StudentChanges":
        """The changes that may follow the last of `levels`.

        They are measured over the horizon itself, so that quotes that trend or bounce count as they do in it.

        Args:
            levels: By date and series, with NaN for a gap. A series with no change stays put.
            frequency: Of the dates.
            days: The horizon, in business days.
        """
        period = PERIODS_A_YEAR["daily"] / PERIODS_A_YEAR[frequency]
        span = max(min(round(min(days, LONGEST_SPAN_DAYS) / period), len(levels) // FEWEST_SPANS), 1)
        held = (
            pd.DataFrame(levels).ffill(limit=round(LONGEST_GAP_DAYS / period), limit_area="inside").to_numpy()
        )
        changes = held[span:] - held[:-span]
        recent = _covariance(changes, DECAY ** (period * np.arange(len(changes))[::-1]))
        kept = -np.expm1(-days / VOLATILITY_DAYS) * VOLATILITY_DAYS / days
        covariance = kept * recent + (1 - kept) * _covariance(changes, np.ones(len(changes)))
        degrees, scale = _tails(changes, span, period)
        return cls(scale * covariance_root(covariance * days / (span * period)), degrees)

    def draw(self, rng: np.random.Generator, paths: int) -> Array:
        """Changes by path and series, in the unit of the levels."""
        scales = np.sqrt(self.degrees / rng.chisquare(self.degrees, (paths, 1)))
        return np.asarray(scales * (rng.standard_normal((paths, len(self.root))) @ self.root))


def _covariance(changes: Array, weights: Array) -> Array:
    """Around zero. Each series shares the weights among its own dates, so gaps leave it semi-definite."""
    own = np.where(np.isnan(changes), 0.0, weights[:, None])
    weighted = np.nan_to_num(changes) * np.sqrt(own / np.maximum(own.sum(axis=0), 1e-300))
    return np.asarray(weighted.T @ weighted)


def _tails(changes: Array, span: int, period: float) -> tuple[float, float]:
    """Degrees of freedom and scale of changes over their forecast size, or normal data's if they are few."""
    forecasts = ewma_volatility(changes, period)[FIRST_DATES : max(len(changes) + 1 - span, 0)]
    with np.errstate(all="ignore"):
        errors = np.abs(changes[FIRST_DATES + span - 1 :] / forecasts)
    errors = errors[np.isfinite(errors)]
    if errors.size < FEWEST_ERRORS * span:
        return float(
            np.clip(min(2 / (1 - DECAY**period), len(changes)) / span, _DEGREES[0], _DEGREES[-1])
        ), 1.0
    body, tail = np.maximum(np.quantile(errors, [2 * _BODY - 1, 2 * _TAIL - 1]), _LEAST_ERRORS)
    best = np.abs(stdtrit(_DEGREES, _TAIL) / stdtrit(_DEGREES, _BODY) - tail / body).argmin()
    return float(_DEGREES[best]), float(tail / stdtrit(_DEGREES[best], _TAIL))
