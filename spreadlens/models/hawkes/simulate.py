"""Simulated paths, prices and trades with a known truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from spreadlens.arrays import Array
from spreadlens.instruments.bonds import accrued_interest, cash_flows
from spreadlens.intake.columns import as_rates, to_panel
from spreadlens.markets.curves import ZeroCurves
from spreadlens.models.hawkes.parameters import DAY, MOST_JUMPS, Parameters
from spreadlens.models.hawkes.pricing import Nodes, node_values
from spreadlens.models.hawkes.records import read_bonds
from spreadlens.models.hawkes.sample import Sample, assemble

FORD = Parameters(2.1713, 0.35, 1.5226, 4.1628, 0.015, 0.0, 1.0136, 0.0898, 1.0344, 0.9659, 0.1, 0.25)
"""The paper's Table 4, but with 2% noise."""
BBB = Parameters(2.6513, 0.1768, 0.9309, 4.2087, 0.005, 0.0, 1.1548, 1.1064, 0.1557, 0.7152, 0.1, 0.25)
"""The paper's Table 5, but with 2% noise."""
EXAMPLE = Parameters(2.6, 0.25, 0.9, 4.2, 0.005, 0.0, 1.2, 0.3, 1.0, 0.6, 0.1, 0.25, 0.005, 0.8, 0.01)
CRISIS = (6.0, 3.0)
"""Intensities to start from. At their long-run levels there is under one jump a year to learn from."""
FIRST_DAY, RATE = pd.Timestamp("2021-01-04"), 0.04


@dataclass(frozen=True)
class Market:
    """Simulated input tables, and the truth behind them by kind and day."""

    bonds: pd.DataFrame
    prices: pd.DataFrame
    risk_free: pd.DataFrame
    indicator: pd.DataFrame
    intensities: Array
    jumps: Array

    def sample(self, *, indicator: bool = True) -> Sample:
        curve = as_rates(to_panel(self.risk_free, "risk_free"), "percent")
        return assemble(
            self.bonds, curve, prices=self.prices, indicator=self.indicator if indicator else None
        )


def simulate_path(
    parameters: Parameters, first: tuple[float, float], days: int, rng: np.random.Generator, steps: int = 10
) -> tuple[Array, Array]:
    """Simulate the two intensities by Euler steps.

    Args:
        parameters: The dynamics.
        first: The first day's credit and liquidity intensities, in jumps a year.
        days: How many weekdays.
        rng: For the shocks and jumps.
        steps: In each day.

    Returns:
        The intensities and the counts of jumps, each by kind and day.
    """
    p, step = parameters, DAY / steps
    keep, level = np.exp(-np.array([p.alpha_c, p.alpha_l]) * step), np.array([p.level_c, p.level_l])
    variance, sizes = np.array([p.var_c, p.var_l]), np.array([[p.beta_cc, p.beta_cl], [p.beta_lc, p.beta_ll]])
    state, intensities, jumps = np.array(first), np.zeros((2, days)), np.zeros((2, days))
    intensities[:, 0], counts = first, np.arange(MOST_JUMPS)[:, None]
    for day in range(1, days):
        for chances, shocks in zip(rng.random((steps, 2)), rng.standard_normal((steps, 2)), strict=True):
            expected = (np.maximum(state, 0) + level * (1 - keep) / 2) * step
            if (struck := chances < expected).any():  # Poisson by inversion, where it can be above zero
                struck = (chances < special.pdtrc(counts, expected)).sum(axis=0)
            state = level + (state - level) * keep + sizes @ struck + np.sqrt(variance * expected) * shocks
            jumps[:, day] += struck
        intensities[:, day] = np.maximum(state, 0)
    return intensities, jumps


def simulate_market(
    parameters: Parameters,
    rng: np.random.Generator,
    days: int = 252,
    years: tuple[float, ...] = tuple(range(3, 26)),
    first: tuple[float, float] = CRISIS,
    steps: int = 10,
    fewest_jumps: int = 0,
) -> Market:
    """The paper's Appendix B: daily prices of 6.64% bonds with these `years` left, on a flat 4% curve.

    Args:
        parameters: The dynamics, the noise in prices and the indicator's error rates.
        rng: For the path, the noise and the indicator.
        days: How many weekdays.
        years: Each bond's life on the first day.
        first: The first day's credit and liquidity intensities, in jumps a year.
        steps: Euler steps in each day.
        fewest_jumps: The path is drawn again until it has this many of each kind.
    """
    dates = pd.bdate_range(FIRST_DAY, periods=days, unit="s")
    maturities = [FIRST_DAY + pd.Timedelta(days=round(365.25 * left)) for left in years]
    names = [f"SIM{number:03}" for number in range(len(years))]
    bonds = pd.DataFrame(
        {"bond": names, "coupon": 6.64, "maturity": maturities, "issuer": "Simulated Motors"}
    )
    intensities, jumps = simulate_path(parameters, first, days, rng, steps)
    while jumps.sum(axis=1).min() < fewest_jumps:
        intensities, jumps = simulate_path(parameters, first, days, rng, steps)
    rows, which = np.divmod(np.arange(days * len(years)), len(years))
    held, when = read_bonds(bonds)[0].take(which), dates.to_numpy().astype("M8[D]")[rows]
    flows = cash_flows(held, when)
    nodes = Nodes(float(flows.years.max()))
    weights = nodes.weights(flows, ZeroCurves.flat(RATE, days), rows, 0.4)
    dirty = (weights * node_values(nodes.loadings(parameters.vector), intensities)[rows]).sum(axis=1)
    clean = dirty * np.exp(rng.normal(0, parameters.noise, len(rows))) - accrued_interest(held, when)
    flagged = rng.random(days) < np.where(jumps[1], parameters.phi_high, parameters.phi_low)
    return Market(
        bonds,
        pd.DataFrame({"date": dates[rows], "bond": held.names, "price": 100 * clean}),
        pd.DataFrame({"date": dates, "1Y": 100 * RATE, "30Y": 100 * RATE}),
        pd.DataFrame({"date": dates, "jump": flagged.astype(int)}),
        intensities,
        jumps,
    )


def simulate_trades(market: Market, rng: np.random.Generator, each: int = 6) -> pd.DataFrame:
    """`each` trades about every price, at a bid-ask spread that widens with the liquidity intensity."""
    trades = market.prices.loc[market.prices.index.repeat(each)].reset_index(drop=True)
    half_spread = 0.002 + 0.002 * market.intensities[1, pd.factorize(trades["date"])[0]]
    side = rng.choice([-1, 1], len(trades))
    minutes = 9 * 60 + rng.integers(8 * 60, size=len(trades))
    clock = np.array([f"{minute // 60:02}:{minute % 60:02}:00" for minute in range(24 * 60)], dtype=object)
    return trades.assign(
        price=trades["price"] * np.exp(side * half_spread + rng.normal(0, 0.001, len(trades))),
        time=clock[minutes],
        size=1000.0 * rng.integers(10, 2000, len(trades)),
        side=np.where(side > 0, "S", "B"),
    )


def example_market(rng: np.random.Generator) -> Market:
    """A year of crisis for one made-up issuer, with enough jumps of each kind to learn from."""
    return simulate_market(EXAMPLE, rng, years=(2, 2.5, 3, 4, 5, 7, 10, 15, 20, 25), fewest_jumps=5)


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example datasets, by name."""
    market = example_market(rng)
    tables = {
        "bonds": market.bonds,
        "prices": market.prices.round({"price": 3}),
        "risk_free": market.risk_free,
        "indicator": market.indicator,
    }
    return {f"simulated-hawkes-{name}": table for name, table in tables.items()}
