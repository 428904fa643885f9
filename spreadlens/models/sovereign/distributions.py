"""The sample's yields as they would have been under each scenario: the paper's figures 6.1, 6.2 and 6.4."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.histories import daily_changes
from spreadlens.risk.scenarios import BASE
from spreadlens.tables import column_keys

QUANTILES = (0.0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 1.0)


def distribution_tables(yields: Panel, shifts: Mapping[str, Array]) -> dict[str, pd.DataFrame]:
    """`yield_distribution` and `change_distribution`: quantiles over the dates on which a yield is quoted.

    Args:
        yields: The quotes.
        shifts: By scenario, how far each yield would have been from its quote, by date and column. For
            `base`, where that is zero, the changes are those from one date to the next.
    """
    levels = {name: yields.values + shift for name, shift in shifts.items()}
    changes = {name: np.abs(level - yields.values) for name, level in levels.items()}
    changes[BASE.name] = np.abs(daily_changes(yields.values))
    return {
        "yield_distribution": _quantiles(yields, levels, "yield_bp"),
        "change_distribution": _quantiles(yields, changes, "absolute_change_bp"),
    }


def _quantiles(yields: Panel, samples: Mapping[str, Array], label: str) -> pd.DataFrame:
    found = np.array([pd.DataFrame(each).quantile(list(QUANTILES)).T for each in samples.values()])
    bonds = np.repeat([str(column) for column in yields.columns], len(QUANTILES))
    table = {
        "scenario": np.repeat(list(samples), len(bonds)),
        **column_keys(yields.columns, len(samples), len(QUANTILES)),
        "bond": np.tile(bonds, len(samples)),
        "quantile": np.resize(QUANTILES, found.size),
        label: found.ravel() / BP,
    }
    return pd.DataFrame(table).dropna(subset=label, ignore_index=True)
