"""Simulated curves whose factors and components are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.examples.tables import example_table
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP, PERCENT
from spreadlens.models.afns.components import components
from spreadlens.models.afns.dynamics import step
from spreadlens.models.afns.parameters import FACTORS, Layout
from spreadlens.models.afns.pricing import Affine, yields
from spreadlens.models.afns.sample import Sample

CLASSES = ("bank_aa", "bank_a", "finance_aa", "finance_a")
BOND_TENORS = ("3M", "6M", "12M", "2Y", "3Y", "5Y", "7Y", "10Y")
MONEY_TENORS = ("3M", "6M", "12M")
_FACTORS = {
    "mean": (0.009, -0.003, 0.04, -0.015, -0.01, 0.002, 0.0045),
    "sigma": (0.003, 0.0025, 0.006, 0.009, 0.018, 0.0012, 0.004),
    "kappa": (0.6, 1.2, 0.3, 0.5, 1.0, 1.5, 1.2),
}


@dataclass(frozen=True)
class Simulation:
    """A sample, and the truth behind it."""

    sample: Sample
    layout: Layout
    values: dict[str, float]
    factors: Array
    components: dict[str, Array]
    """By date and interbank tenor."""


def simulate(
    rng: np.random.Generator,
    dates: int = 342,
    classes: Sequence[str] = CLASSES,
    bond_tenors: Sequence[str] = BOND_TENORS,
    money_tenors: Sequence[str] = MONEY_TENORS,
    changes: Mapping[str, float] | None = None,
) -> Simulation:
    """Weekly curves, by default of the paper's size.

    Args:
        rng: Draws the classes' parameters, the factors and the errors.
        dates: How many weeks.
        classes: Their names. The first is the anchor.
        bond_tenors: Of the government curve and the classes.
        money_tenors: Of the secured and interbank curves.
        changes: Parameters to set, by name, in decimals a year.
    """
    changes = changes or {}
    layout = Layout(
        tuple(sorted(classes)),
        classes[0],
        "triangular" if any("_on_" in name for name in changes) else "diagonal",
    )
    values = {parameter.name: 0.0 for parameter in layout.parameters}
    values |= {"decay": 0.55, "credit_decay": 0.6, "interbank_decay": 1.2, "interbank_drift": 18 * BP}
    values |= {
        f"{part}_{name}": value
        for part, row in _FACTORS.items()
        for name, value in zip(FACTORS, row, strict=True)
    }
    values |= {"government.noise": 3 * BP, "secured.noise": 2 * BP, "interbank.noise": 2 * BP}
    for name in classes:
        riskier = 0.0 if name == layout.anchor else rng.uniform(0.1, 0.8)
        values |= {f"{name}.constant": 20 * BP * riskier, f"{name}.noise": 6 * BP * (1 + riskier)}
        values |= {f"{name}.credit_level": 1 + riskier, f"{name}.credit_slope": 1 + riskier / 2}
        values |= {f"{name}.{factor}": rng.normal(0, 0.02) for factor in ("level", "slope", "convenience")}
    values |= changes
    model = layout.model(np.array(list(values.values())))
    week, factors = step(model, 1 / PERIODS_A_YEAR["weekly"]), np.tile(model.mean, (dates, 1))
    shocks = week.draw(model.mean, rng, dates) - model.mean
    for row in range(1, dates):
        factors[row] = week.drift + week.transition @ factors[row - 1] + shocks[row]
    days = pd.date_range("2015-01-02", periods=dates, freq="W-FRI", unit="s")

    def quotes(first: int, names: Sequence[str], labels: Sequence[str]) -> Panel:
        columns = tuple(Column(name, parse_tenor(label)) for name in names for label in labels)
        curves, blank = np.repeat(first + np.arange(len(names)), len(labels)), Panel(days, columns, factors)
        errors = model.noise[curves] * rng.standard_normal((dates, len(columns)))
        return replace(blank, values=Affine(*yields(model, curves, blank.years)).at(factors) + errors)

    sample = Sample(
        government=quotes(0, ["government"], bond_tenors),
        secured=quotes(1, ["repo"], money_tenors),
        interbank=quotes(2, ["interbank"], money_tenors),
        corporate=quotes(3, layout.classes, bond_tenors),
        anchor=layout.anchor,
    )
    parts = components(layout, model, sample.interbank.years)
    return Simulation(
        sample, layout, values, factors, {name: part.at(factors) for name, part in parts.items()}
    )


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example datasets, in per cent."""
    sample = simulate(rng, dates=260, classes=("bank_aa", "bank_a", "finance_a")).sample
    roles = ("government", "secured", "corporate", "interbank")
    return {f"simulated-afns-{role}": example_table(getattr(sample, role), PERCENT, 3) for role in roles}
