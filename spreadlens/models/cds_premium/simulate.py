"""Simulated names whose expected loss, risk premium and VAR are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.examples.tables import example_table
from spreadlens.intake.panel import Column, Panel, join
from spreadlens.markets.units import BP, PERCENT
from spreadlens.models.cds_premium.parameters import Var
from spreadlens.models.cds_premium.sample import ONE_YEAR, RISKS, Sample

DRIVERS = ("leverage", "bid_ask", "volatility")
_MEANS = np.array([20.0, 8.0, 22.0, 30 * BP, 90 * BP])
_TRANSITION = np.diag([0.96, 0.9, 0.92, 0.95, 0.9])
_TRANSITION[4, :2] = 0.3 * BP, 0.4 * BP
_IMPACT = np.array(
    [
        [1.0, 0.0, 0.0, 0.0, 0.0],
        [0.1, 0.7, 0.0, 0.0, 0.0],
        [0.2, 0.2, 1.5, 0.0, 0.0],
        [0.8 * BP, 0.0, 0.0, 1.0 * BP, 0.0],
        [2.5 * BP, 2.0 * BP, 1.5 * BP, 0.0, 1.5 * BP],
    ]
)


@dataclass(frozen=True)
class Simulation:
    """A sample, and the truth behind it."""

    sample: Sample
    expected_loss: Array
    risk_premium: Array
    var: Var
    """In the variables' own units."""


def simulate(rng: np.random.Generator, names: int = 4, dates: int = 520) -> Simulation:
    """Premia, default probabilities and three drivers from a known VAR.

    Args:
        rng: For the shocks.
        names: How many. Each is a multiple of the average, with a little noise of its own.
        dates: How many weeks.
    """
    days = pd.date_range("2014-01-03", periods=dates, freq="W-FRI", unit="s")
    shocks = rng.standard_normal((dates + 100, len(_MEANS))) @ _IMPACT.T
    for row in range(1, len(shocks)):
        shocks[row] += _TRANSITION @ shocks[row - 1]
    history, sizes = _MEANS + shocks[100:], rng.uniform(0.5, 1.5, names)
    noise = 2 * BP * rng.standard_normal((dates, names))
    expected_loss = np.outer(np.abs(history[:, 3]), sizes / sizes.mean())
    premium = np.outer(history[:, 4], sizes / sizes.mean()) + noise - noise.mean(axis=1, keepdims=True)
    columns = tuple(Column(f"issuer_{n:0{len(str(names))}d}", ONE_YEAR) for n in range(1, names + 1))
    drivers = {risk: Panel(days, (Column(DRIVERS[i]),), history[:, [i]]) for i, risk in enumerate(RISKS)}
    cds, chances = Panel(days, columns, expected_loss + premium), Panel(days, columns, expected_loss / 0.6)
    var = Var(np.column_stack([_MEANS - _TRANSITION @ _MEANS, _TRANSITION]), _IMPACT @ _IMPACT.T)
    return Simulation(Sample(cds, chances, drivers, "weekly", recovery=0.4), expected_loss, premium, var)


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example datasets: premia in bp, probabilities in per cent."""
    sample = simulate(rng).sample
    return {
        "simulated-cds_premium-cds": example_table(sample.cds, BP, 2),
        "simulated-cds_premium-default_probability": example_table(sample.default_probability, PERCENT, 4),
        "simulated-cds_premium-drivers": example_table(join(list(sample.drivers.values())), decimals=3),
    }
