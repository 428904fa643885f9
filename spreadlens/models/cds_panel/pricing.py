"""Survival, CDS premia and interbank deposits under a square-root default intensity.

A CDS pays its premium quarterly in arrears, in years of 365 days counted from today, with a short last
period. Default may come at any time; protection and the accrued premium are then paid at once. A deposit
recovers its share of face value at the time of default (eq. 14).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from spreadlens.arrays import Array
from spreadlens.models.cds_panel.parameters import Intensity

HIGHEST_LEVEL = 50.0
"""Default is then expected within a week. Past it the quadrature loses its meaning."""
_CELLS_AT_ONCE = 50_000  # keeps a block of dates by times in cache


def riccati(intensity: Intensity, years: Array) -> tuple[Array, Array]:
    """a and b in survival = exp(a + b level), as in Cox, Ingersoll and Ross (1985).

    The usual form divides by sigma squared and cancels as it vanishes. This one holds down to no
    volatility and no drift. Either sign of g solves the equation, and beta's keeps g + beta away from zero.
    """
    alpha, beta, variance = intensity.alpha, intensity.beta, max(intensity.sigma**2, 1e-14)
    g = np.copysign(np.sqrt(beta**2 + 2 * variance), beta)
    window = -np.expm1(-g * years) / g
    d = variance / (g + beta)
    return -2 * alpha / (g + beta) * (years + np.log1p(-d * window) / d), -window / (1 - d * window)


def survival(intensity: Intensity, level: Array, years: Array) -> Array:
    """Probability of no default within `years`, by today's intensity `level`."""
    a, b = riccati(intensity, years)
    return np.exp(a + np.multiply.outer(level, b))


@dataclass(frozen=True)
class Schedule:
    """Times, and weights by time and tenor that turn values at those times into each leg."""

    times: Array
    until: Array
    """Integrates from today to maturity."""
    accrued: Array
    """Integrates the same, times the years since the last payment."""
    payments: Array
    """Each payment's accrual period."""
    maturity: Array


@lru_cache(maxsize=256)
def schedule(tenors: tuple[float, ...]) -> Schedule:
    """Simpson's rule on every month of the first year and every quarter after it."""
    ends = np.round(tenors, 9)
    steps = np.concatenate([np.arange(12) / 12, np.arange(1, ends.max(), 0.25)])
    edges = np.union1d(np.round(steps[steps < ends.max()], 9), ends)
    times = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    last_payment, width = np.floor(edges[:-1] * 4) / 4, np.diff(edges)
    inside = edges[1:, None] <= ends
    until, accrued, payments = np.zeros((3, len(times), len(ends)))
    for nodes, share in ((slice(0, -1, 2), 1 / 6), (slice(1, None, 2), 4 / 6), (slice(2, None, 2), 1 / 6)):
        until[nodes] += (share * width)[:, None] * inside
        accrued[nodes] += (share * width * (times[nodes] - last_payment))[:, None] * inside
    maturity = (times[:, None] == ends).astype(float)
    pays = (inside & (edges[1:, None] % 0.25 == 0)) | (edges[1:, None] == ends)
    payments[2::2] = pays * (edges[1:] - last_payment)[:, None]
    return Schedule(times, until, accrued, payments, maturity)


@dataclass(frozen=True)
class Contracts:
    """Contracts of some tenors on some dates, ready to price for any bank."""

    schedule: Schedule
    log_discount: Array
    """By date and time of the schedule. One row serves every level."""
    recovery: float

    def illiquid(self, level: Array, eta: float) -> "Contracts":
        """Discounted also at a liquidity intensity from `level`, with volatility `eta` (eq. 10)."""
        times = self.schedule.times
        return replace(self, log_discount=self.log_discount - np.outer(level, times) + eta**2 * times**3 / 6)

    def premium(self, intensity: Intensity, level: Array) -> Array:
        """Par premia by date and tenor: the protection leg over the annuity (eq. 13, with accrual)."""
        plan = self.schedule
        on_survival = np.hstack([np.zeros_like(plan.until), plan.payments])
        legs = self._value(intensity, level, on_survival, np.hstack([plan.until, plan.accrued]))
        defaults, annuity = np.hsplit(legs, 2)
        return (1 - self.recovery) * defaults / annuity

    def deposit(self, intensity: Intensity, level: Array) -> Array:
        """Today's value of one unit due from the bank at each tenor (eq. 14)."""
        return self._value(intensity, level, self.schedule.maturity, self.recovery * self.schedule.until)

    def implied_level(self, intensity: Intensity, premium: Array) -> Array:
        """The intensity that gives `premium` at the only tenor, or zero where even that gives more."""
        last = np.zeros_like(premium)
        last_miss = self.premium(intensity, last)[:, 0] - premium
        level = np.clip(-last_miss / (1 - self.recovery), 0, HIGHEST_LEVEL)
        for _ in range(40):  # the secant method; the premium is nearly linear in the level
            miss = self.premium(intensity, level)[:, 0] - premium
            step = np.divide(miss * (level - last), miss - last_miss, out=0 * miss, where=miss != last_miss)
            last, last_miss, level = level, miss, np.clip(level - step, 0, HIGHEST_LEVEL)
            if not (np.abs(level - last) > 1e-9 * level + 1e-15).any():
                break
        return level

    def _value(self, intensity: Intensity, level: Array, on_survival: Array, on_default: Array) -> Array:
        """Weighted sums of discounted survival and of the discounted density of default.

        The density is survival times a hazard that is linear in the level, so one product gives both.
        """
        a, b = riccati(intensity, self.schedule.times)
        base, slope = -intensity.alpha * b, 1 + intensity.beta * b - intensity.sigma**2 * b**2 / 2
        weights = np.hstack([on_survival + base[:, None] * on_default, slope[:, None] * on_default])
        log_discount = np.broadcast_to(self.log_discount, (len(level), len(a)))
        sums = np.empty((len(level), weights.shape[1]))
        rows_at_once = max(1, _CELLS_AT_ONCE // len(a))
        for first in range(0, len(level), rows_at_once):
            rows = slice(first, first + rows_at_once)
            exponent = level[rows, None] * b
            exponent += a
            exponent += log_discount[rows]
            # The floor keeps hopeless terms out of the slow, subnormal range.
            np.matmul(np.exp(np.maximum(exponent, -300, out=exponent), out=exponent), weights, out=sums[rows])
        count = on_default.shape[1]
        return sums[:, :count] + level[:, None] * sums[:, count:]
