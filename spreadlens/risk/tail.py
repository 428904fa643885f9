"""Value at risk and expected shortfall from simulated losses."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array


@dataclass(frozen=True)
class Tail:
    """The loss passed with probability 1 - level, the mean loss past it, and the former's sampling error."""

    value_at_risk: float
    expected_shortfall: float
    std_error: float


def tail(losses: Array, level: float) -> Tail:
    """The tail of `losses` at `level`.

    The shortfall is VaR + E[(loss - VaR)+] / (1 - level), which stays right when many losses tie, as
    defaults do. The error is half the gap between the quantiles one binomial standard deviation either side.
    """
    reach = np.sqrt(level * (1 - level) / losses.size)
    below, at, above = np.quantile(losses, np.clip([level - reach, level, level + reach], 0, 1))
    shortfall = at + np.maximum(losses - at, 0).mean() / (1 - level)
    return Tail(float(at), float(shortfall), float(above - below) / 2)
