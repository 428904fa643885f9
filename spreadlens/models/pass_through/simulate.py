"""Simulated issuers whose pass-through is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from spreadlens.arrays import Array
from spreadlens.examples.tables import example_table
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import Tenor
from spreadlens.markets.units import BP
from spreadlens.models.pass_through.sample import Sample

FIVE_YEARS = Tenor.of(5, "Y")
PERSISTENCE = 0.985
SHARED = 0.3
"""The correlation of the market's shocks to credit with those to liquidity."""
STALE = 0.05
"""The share of weeks in which a CDS quote repeats the last one."""


@dataclass(frozen=True)
class Simulation:
    """A sample, with each issuer's true beta and its true credit by date, in decimals."""

    sample: Sample
    betas: Array
    credit: Array


def simulate(rng: np.random.Generator, issuers: int = 3, weeks: int = 364) -> Simulation:
    """Weekly 5Y spreads: beta times a lognormal CDS, plus market liquidity, plus each issuer's own noise."""

    def factor(shocks: Array) -> Array:
        """An autoregression of variance one."""
        shocks = np.concatenate([shocks[:1], shocks[1:] * np.sqrt(1 - PERSISTENCE**2)])
        return np.asarray(lfilter([1], [1, -PERSISTENCE], shocks, axis=0))

    market, funding = rng.standard_normal((2, weeks, 1))
    own_credit, own_rest, noise = rng.standard_normal((3, weeks, issuers))
    liquidity = np.exp(0.4 * factor(SHARED * market + np.sqrt(1 - SHARED**2) * funding))
    cds = rng.uniform(80, 250, issuers) * BP * np.exp(0.45 * factor(0.8 * market + 0.6 * own_credit))
    betas = rng.uniform(0.5, 0.9, issuers)
    rest = (rng.uniform(30, 60, issuers) * liquidity + 10 * np.exp(0.5 * factor(own_rest)) + noise) * BP
    fresh = rng.random(cds.shape) >= STALE * (np.arange(weeks) > 0)[:, None]
    quoted = pd.DataFrame(cds).where(fresh).ffill().to_numpy()
    dates = pd.date_range("2015-01-02", periods=weeks, freq="W-FRI", unit="s")
    columns = tuple(Column(f"issuer_{n:0{len(str(issuers))}d}", FIVE_YEARS) for n in range(1, issuers + 1))
    proxy = Panel(dates, (Column("bid_ask"),), 12 * liquidity + 0.5 * rng.standard_normal((weeks, 1)))
    sample = Sample(Panel(dates, columns, betas * cds + rest), Panel(dates, columns, quoted), proxy)
    return Simulation(sample, betas, betas * cds)


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example datasets, all in basis points."""
    sample = simulate(rng).sample
    assert sample.liquidity_proxy
    return {
        "simulated-pass_through-spreads": example_table(sample.spreads, BP, 2),
        "simulated-pass_through-credit": example_table(sample.credit, BP, 2),
        "simulated-pass_through-liquidity_proxy": example_table(sample.liquidity_proxy, decimals=2),
    }
