"""Simulated countries whose factors, spillovers and components are known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.examples.tables import example_table
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP, PERCENT
from spreadlens.models.sovereign.parameters import Dynamics
from spreadlens.models.sovereign.sample import RISKS, Role, Sample, sample_of

COUNTRIES = ("core", "middle", "periphery")
TENORS = ("12M", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
ERROR_CORRELATION = 0.3
EXCHANGE_RATE = Column("exchange_rate")
_OWN = np.diag([0.99, 0.985, 0.96])
_CROSS = np.array([[0, 0.03, 0], [-0.03, 0, 0.04], [0, -0.06, 0]])
_MOMENTUM = np.diag([0.3, 0.25, 0.2])
FEEDBACKS: dict[Dynamics, Array] = {
    "ar1": np.hstack([_OWN, 0 * _OWN]),
    "ar2": np.hstack([_OWN + _MOMENTUM, -_MOMENTUM]),
    "var1": np.hstack([_OWN + _CROSS, 0 * _OWN]),
    "var2": np.hstack([_OWN + _CROSS + _MOMENTUM, -_MOMENTUM]),
}
_SHOCKS = BP * np.array([[3.5, 0, 0], [-1.5, 3.5, 0], [1.0, -1.0, 7.0]])
"""The root of a country's Q."""


@dataclass(frozen=True)
class Truth:
    """One simulated country."""

    decay: float
    effects: Array
    """By factor and group of drivers."""
    factors: Array
    """By date and factor."""
    driven: Array
    """The part of the factors that is due to credit, liquidity and macro, by risk, date and factor."""


@dataclass(frozen=True)
class Simulation:
    """A sample, the driver inputs that it was made from, and the truth behind each country."""

    sample: Sample
    drivers: dict[Role, Panel]
    truths: dict[str, Truth]


def simulate(
    rng: np.random.Generator,
    dates: int = 780,
    countries: Sequence[str] = COUNTRIES,
    tenors: Sequence[str] = TENORS,
    dynamics: Sequence[Dynamics] = ("ar1", "var1", "ar2"),
    contagion: float = 1.0,
) -> Simulation:
    """Daily curves of countries that run from the safest to the riskiest, and take `dynamics` in turn.

    A country's own CDS and bid-ask spreads raise its yields. Another's CDS lowers the yields of safe
    countries and raises those of risky ones.

    Args:
        rng: The source of all randomness.
        dates: How many business days.
        countries: Their names.
        tenors: Every country's, as labels such as "10Y".
        dynamics: Of the factors.
        contagion: Scales a fitting error that all countries share at each tenor, whose size follows the
            riskiest one's CDS and bid-ask spreads.
    """
    days = pd.bdate_range("2015-01-05", periods=dates, unit="s")
    drivers, quoted = _drivers(rng, days, countries), [parse_tenor(label) for label in tenors]
    columns = [Column(country, tenor) for country in countries for tenor in quoted]
    blank = Panel.of(days, columns, np.zeros((dates, len(columns))))
    frame = sample_of(blank, "daily", drivers, [("macro", EXCHANGE_RATE)])
    years, apart = np.array([tenor.years for tenor in quoted]), np.arange(len(quoted))
    mixing = np.linalg.cholesky(ERROR_CORRELATION ** np.abs(apart[:, None] - apart))
    strain = sum(drivers[role].only(countries[-1]).values for role in ("credit", "liquidity"))
    shared = contagion * BP * (strain / np.mean(strain)) ** 2 * rng.standard_normal((dates, len(years)))
    common, truths, yields = rng.standard_normal((dates, 3)), {}, []
    for number, country in enumerate(countries):
        risky = number / max(len(countries) - 1, 1)
        shocks = (
            (0.8 - 0.4 * risky) * common + (0.6 + 0.3 * risky) * rng.standard_normal((dates, 3))
        ) @ _SHOCKS.T
        truth = _country(frame, country, risky, FEEDBACKS[dynamics[number % len(dynamics)]], shocks)
        errors = BP * np.linspace(1.5, 1.0, len(years)) * (rng.standard_normal(shared.shape) @ mixing.T)
        yields.append(truth.factors @ loadings(truth.decay, years).T + errors + (1.5 * risky - 0.5) * shared)
        truths[country] = truth
    panel = Panel.of(days, columns, np.hstack(yields))
    return Simulation(Sample(panel, "daily", frame.drivers, frame.levels), drivers, truths)


def _drivers(rng: np.random.Generator, days: pd.DatetimeIndex, countries: Sequence[str]) -> dict[Role, Panel]:
    """Each is the exponential of a slow autoregression, and all share one shock."""
    count = len(countries)
    loads = np.r_[np.full(count, 0.6), np.full(count, 0.3), -0.3]
    shocks = loads * rng.standard_normal((len(days), 1))
    shocks += np.sqrt(1 - loads**2) * rng.standard_normal((len(days), len(loads)))
    logs = shocks * np.r_[np.full(count, 0.025), np.full(count, 0.04), 0.005]
    for row in range(1, len(days)):
        logs[row] += 0.99 * logs[row - 1]
    levels = np.exp(logs) * np.r_[BP * np.geomspace(40, 250, count), BP * np.geomspace(6, 20, count), 1.2]
    return {
        "credit": Panel.of(days, [Column(name, parse_tenor("5Y")) for name in countries], levels[:, :count]),
        "liquidity": Panel.of(days, [Column(name) for name in countries], levels[:, count:-1]),
        "macro": Panel.of(days, [EXCHANGE_RATE], levels[:, -1:]),
    }


def _country(frame: Sample, country: str, risky: float, feedback: Array, shocks: Array) -> Truth:
    by_group = {f"credit_{country}": (0.6, 0.2, 0.3), f"liquidity_{country}": (1.0, 0.8, 0.0)}
    spillover = np.array([0.4, -0.1, 0.2]) * (0.7 * risky - 0.5) * 3 / len(frame.yields.series)
    others = {"credit": spillover, "liquidity": np.zeros(3), "macro": np.array([0.015, -0.005, 0.0])}
    effects = np.column_stack([by_group.get(group, others[risk]) for group, risk in frame.groups.items()])
    risks = np.array(list(frame.groups.values()))
    pushes = [frame.changes[:, risks == risk] @ effects[:, risks == risk].T for risk in RISKS]
    parts = np.pad([*pushes, shocks], [(0, 0), (2, 0), (0, 0)])
    for row in range(2, parts.shape[1]):
        parts[:, row] += parts[:, row - 1] @ feedback[:, :3].T + parts[:, row - 2] @ feedback[:, 3:].T
    means = PERCENT * np.array([3.2 + 2.3 * risky, -2.0 - 0.5 * risky, -1.0])
    return Truth(0.45 + 0.25 * risky, effects, means + parts[:, 2:].sum(axis=0), parts[:3, 2:])


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example datasets: yields in per cent, and CDS and bid-ask spreads in bp."""
    found = simulate(rng)
    return {
        "simulated-sovereign-yields": example_table(found.sample.yields, PERCENT, 3),
        "simulated-sovereign-credit": example_table(found.drivers["credit"], BP, 2),
        "simulated-sovereign-liquidity": example_table(found.drivers["liquidity"], BP, 2),
        "simulated-sovereign-macro": example_table(found.drivers["macro"], 1.0, 4),
    }
