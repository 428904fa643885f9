"""A simulated panel of banks whose true credit and liquidity are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.examples.tables import example_table
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP, PERCENT
from spreadlens.models.cds_panel.implied import Borrowers, contracts, credit
from spreadlens.models.cds_panel.parameters import Intensity
from spreadlens.models.cds_panel.sample import Sample

ETA = 0.002
_STEP = 1 / PERIODS_A_YEAR["daily"]


@dataclass(frozen=True)
class Simulation:
    """A sample, and the truth behind it."""

    sample: Sample
    borrowers: Borrowers
    liquidity_level: Array
    credit: Array
    liquidity: Array


def simulate(
    rng: np.random.Generator,
    banks: int = 6,
    dates: int = 400,
    cds_tenors: Sequence[str] = ("1Y", "3Y", "5Y"),
    tenors: Sequence[str] = ("3M", "6M", "12M"),
    prime_banks: int = 4,
    cds_noise: float = 0.5 * BP,
    short_rate: float = 0.02,
) -> Simulation:
    """Daily quotes. The banks share half of their shocks' variance, and the price of risk is zero.

    Args:
        rng: Draws the parameters and the paths.
        banks: How many.
        dates: How many business days.
        cds_tenors: Of every bank's CDS.
        tenors: Of the deposits and the risk-free curve.
        prime_banks: How many banks set the rate.
        cds_noise: The standard deviation of a premium's error, as a decimal.
        short_rate: The risk-free rate at the start, as a decimal.
    """
    days = pd.bdate_range("2021-01-04", periods=dates, unit="s")
    names = [f"bank_{number:0{len(str(banks))}d}" for number in range(1, banks + 1)]
    mean, beta, sigma = rng.uniform([0.008, 0.3, 0.05], [0.025, 0.8, 0.1], (banks, 3)).T
    intensities = [
        Intensity(*each) for each in zip((mean * beta).tolist(), beta.tolist(), sigma.tolist(), strict=True)
    ]
    shocks = (rng.standard_normal((dates, 1)) + rng.standard_normal((dates, banks))) * np.sqrt(_STEP / 2)
    levels = np.tile(mean * rng.uniform(0.5, 1.2, banks), (dates, 1))
    for row in range(1, dates):
        last = levels[row - 1]
        levels[row] = np.abs(last + beta * (mean - last) * _STEP + sigma * np.sqrt(last) * shocks[row])
    liquidity, rate = np.cumsum(rng.standard_normal((2, dates)) * np.sqrt(_STEP), axis=1)
    liquidity, rate = 0.005 + ETA * liquidity, short_rate + 0.004 * rate

    def blank(series: Sequence[str], labels: Sequence[str]) -> Panel:
        columns = tuple(Column(name, parse_tenor(label)) for name in series for label in labels)
        return Panel(days, columns, np.zeros((dates, len(columns))))

    unsecured, risk_free, cds = blank(["interbank"], tenors), blank(["ois"], tenors), blank(names, cds_tenors)
    years = unsecured.years
    risk_free = replace(risk_free, values=rate[:, None] + 0.002 * years)
    empty, borrowers = (
        Sample(unsecured, risk_free, cds, prime_banks=prime_banks),
        Borrowers(intensities, levels),
    )
    swaps, deposits = contracts(empty, cds.only(names[0]).years), contracts(empty, years)
    premia = np.hstack([swaps.premium(*bank) for bank in zip(intensities, levels.T, strict=True)])
    premia = np.abs(premia + cds_noise * rng.standard_normal(premia.shape))
    prime = borrowers.prime(prime_banks)
    rates = borrowers.rates(deposits.illiquid(liquidity, ETA), years, prime)
    sample = replace(empty, unsecured=replace(unsecured, values=rates), cds=replace(cds, values=premia))
    parts = credit(empty, borrowers, years, prime)
    return Simulation(sample, borrowers, liquidity, parts, sample.spread.values - parts)


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example datasets: rates in per cent, premia in bp."""
    sample = simulate(rng).sample
    return {
        "simulated-cds_panel-unsecured": example_table(sample.unsecured, PERCENT, 4),
        "simulated-cds_panel-risk_free": example_table(sample.risk_free, PERCENT, 4),
        "simulated-cds_panel-cds": example_table(sample.cds, BP, 2),
    }
