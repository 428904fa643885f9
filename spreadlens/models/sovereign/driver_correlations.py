"""How the drivers go together: the paper's figure 5.3 and table 5.2."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.markets.tenors import Tenor
from spreadlens.models.sovereign.sample import Sample, nearest


def correlation_tables(sample: Sample) -> dict[str, pd.DataFrame]:
    """`driver_correlations` and `credit_liquidity_correlations`, each where the drivers allow it."""
    tables = {"driver_correlations": _between_drivers, "credit_liquidity_correlations": _within_countries}
    return {name: table for name, build in tables.items() if (table := build(sample)) is not None}


def _between_drivers(sample: Sample) -> pd.DataFrame | None:
    """Every ordered pair, with a country's tenors averaged."""
    names, risks = np.array(list(sample.groups)), np.array(list(sample.groups.values()))
    if len(names) < 2:
        return None
    first, second = np.nonzero(~np.eye(len(names), dtype=bool))
    return pd.DataFrame(
        {
            "driver": names[first],
            "risk": risks[first],
            "other": names[second],
            "other_risk": risks[second],
            "correlation": _correlations(sample.levels @ sample.averaging)[first, second],
            "change_correlation": _correlations(sample.changes[1:])[first, second],
        }
    )


def _within_countries(sample: Sample) -> pd.DataFrame | None:
    """A country's credit against its own liquidity, pooled over dates and the countries that have both."""
    places: dict[tuple[str, str], list[int]] = {}
    for place, driver in enumerate(sample.drivers):
        places.setdefault((driver.role, driver.column.series), []).append(place)
    countries = [name for role, name in places if role == "credit" and ("liquidity", name) in places]
    if not countries:
        return None
    own = [[places[role, name] for name in countries] for role in ("credit", "liquidity")]
    named = {sample.drivers[i].column.tenor for role in own for country in role for i in country}
    rows = []
    tenors: list[Tenor | None] = [*sorted(filter(None, named))]
    for tenor in tenors or [None]:
        chosen = [
            [nearest(sample.drivers, each, tenor) if tenor else each[0] for each in role] for role in own
        ]
        pooled = sample.levels[:, np.transpose(chosen)].reshape(-1, 2)
        rows.append(
            (str(tenor or ""), tenor.years if tenor else np.nan, len(countries), _correlations(pooled)[0, 1])
        )
    return pd.DataFrame(rows, columns=["tenor", "years", "countries", "correlation"])


def _correlations(columns: Array) -> Array:
    return np.asarray(pd.DataFrame(columns).corr().to_numpy())
