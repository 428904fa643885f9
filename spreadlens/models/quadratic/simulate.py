"""Samples drawn from the model, for which the true split is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.examples.tables import example_table
from spreadlens.filters.quadratic import terms
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP, PERCENT
from spreadlens.models.quadratic.components import component_loadings
from spreadlens.models.quadratic.parameters import Specification, Variant
from spreadlens.models.quadratic.sample import Sample
from spreadlens.models.quadratic.system import Model

_SHARED = {
    **{"phi_cc": 0.96, "phi_cl": 0.015, "phi_lc": 0.0, "phi_ll": 0.965},
    **{"pi_c0": -1.6, "pi_c1": 0.12, "pi_c2": 0.008, "pi_l0": -1.5, "pi_l1": 0.1, "pi_l2": 0.01},
    **{"var_spread": 0.0009, "var_proxy_c": 0.1, "var_proxy_l": 0.1},
}
TYPICAL: dict[Variant, dict[str, float]] = {
    "separate": _SHARED
    | {
        "mu_q_c": 0.6,
        "mu_q_l": 0.15,
        "phi_q_c": 0.99,
        "phi_q_l": 0.985,
        "lambda_c": 0.0008,
        "lambda_l": 0.005,
    },
    "pooled": _SHARED
    | {
        "var_c": 0.3,
        "mu_q": 0.2,
        "phi_q": 0.99,
        "lambda_floor": 0.08,
        "lambda_shift": 1.0,
        "lambda_sum": 0.003,
    },
}
TYPICAL["anchored"] = TYPICAL["separate"] | {"beta": 0.4}
"""Weekly parameters that give spreads of some tens of basis points, mostly liquidity at the short end."""
TENORS = ("1M", "3M", "6M", "9M", "12M")
_CALENDARS = {"daily": "B", "weekly": "W-FRI", "monthly": "ME"}
_PROXY_COLUMNS = (
    {"bank_a": (140.0, 45.0), "bank_b": (190.0, 70.0), "bank_c": (95.0, 30.0)},
    {"agency_spread": (35.0, 14.0), "volatility": (24.0, 7.0)},
)
"""Each proxy's columns, with their mean and standard deviation."""


@dataclass(frozen=True)
class Simulation:
    """A sample, with its true factors by date and its true components by date and tenor."""

    sample: Sample
    factors: Array
    components: dict[str, Array]


def simulate(
    rng: np.random.Generator,
    specification: Specification | None = None,
    values: Mapping[str, float] | None = None,
    periods: int = 316,
    tenors: Sequence[str] = TENORS,
) -> Simulation:
    """Draw a sample.

    Args:
        rng: The source of the draws.
        specification: By default `separate` and weekly. For `anchored`, the credit proxy is three banks' CDS.
        values: Parameters that replace the variant's `TYPICAL` ones.
        periods: How many dates.
        tenors: Labels such as `3M`.
    """
    specification = specification or Specification()
    model = Model.of(specification, {**TYPICAL[specification.variant], **(values or {})})
    dates = pd.date_range("2015-01-01", periods=periods, freq=_CALENDARS[specification.frequency])
    columns = [Column("interbank", tenor) for tenor in sorted(map(parse_tenor, tenors))]
    years = np.array([column.years for column in columns])
    factors = _path(model, periods, rng)
    system, states = model.system(years), terms(factors)
    signals = states @ system.loadings[0].T
    spreads = rng.normal(signals[:, :-2], np.sqrt(system.variances[0, :-2])) * PERCENT
    proxies = [
        _proxy_panel(dates, signals[:, i], system.variances[0, i], _PROXY_COLUMNS[i], rng) for i in (-2, -1)
    ]
    components = {name: states @ loadings[0].T for name, loadings in component_loadings(model, years).items()}
    if specification.anchored:
        beta, noise_share = (float(model.values[name][0]) for name in ("beta", "var_proxy_c"))
        proxies[0] = _cds_panel(dates, _longest_credit(components) / beta, noise_share, rng)
    return Simulation(Sample(Panel.of(dates, columns, spreads), *proxies), factors, components)


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example datasets. Spreads are in basis points, and funds lose money as liquidity worsens."""
    truth = simulate(rng)
    sample, liquidity = truth.sample, pd.Series(truth.factors[:, 1])
    outflows = rng.normal(liquidity - liquidity.ewm(halflife=3).mean(), 0.8)
    flows = Panel.of(sample.spreads.dates, [Column("fund_outflows")], outflows[:, None])
    cds = _cds_panel(flows.dates, _longest_credit(truth.components) / TYPICAL["anchored"]["beta"], 0.01, rng)
    return {
        "simulated-quadratic-cds": example_table(cds, BP, 3),
        "simulated-quadratic-spreads": example_table(sample.spreads, BP, 3),
        "simulated-quadratic-credit_proxy": example_table(sample.credit_proxy, decimals=3),
        "simulated-quadratic-liquidity_proxy": example_table(sample.liquidity_proxy, decimals=3),
        "simulated-quadratic-fund_outflows": example_table(flows, decimals=3),
    }


def _path(model: Model, periods: int, rng: np.random.Generator) -> Array:
    dynamics = model.physical
    mean, covariance = dynamics.stationary()
    path = rng.multivariate_normal(dynamics.drift[0], dynamics.noise[0], periods, method="cholesky")
    path[0] = rng.multivariate_normal(mean[0], covariance[0], method="cholesky")
    for date in range(1, periods):
        path[date] += dynamics.transition[0] @ path[date - 1]
    return path


def _longest_credit(components: Mapping[str, Array]) -> Array:
    return components["credit_expected"][:, -1] + components["credit_premium"][:, -1]


def _cds_panel(dates: pd.DatetimeIndex, cds: Array, noise_share: float, rng: np.random.Generator) -> Panel:
    """Banks' one-year premia, whose mean is `cds` and about `noise_share` noise."""
    sizes = np.array([0.95, 1.3, 0.75])
    deviation = cds.std() * np.sqrt(len(sizes) * noise_share / (1 - noise_share))
    columns = [Column(name, parse_tenor("1Y")) for name in _PROXY_COLUMNS[0]]
    return Panel.of(dates, columns, rng.normal(np.outer(cds, sizes), deviation))


def _proxy_panel(
    dates: pd.DatetimeIndex,
    signal: Array,
    noise_share: float,
    columns: Mapping[str, tuple[float, float]],
    rng: np.random.Generator,
) -> Panel:
    """Noisy copies of `signal`, whose principal component is about `noise_share` noise."""
    deviation = np.sqrt(len(columns) * noise_share / (1 - noise_share))
    scores = rng.normal(
        ((signal - signal.mean()) / signal.std())[:, None], deviation, (len(dates), len(columns))
    )
    means, deviations = np.array(list(columns.values())).T
    return Panel.of(
        dates, [Column(name) for name in columns], means + deviations * scores / scores.std(axis=0)
    )
