"""Small splits with known parts."""

import numpy as np
import pandas as pd

from spreadlens.intake.panel import Column, Panel
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP
from spreadlens.tables import Band, Component, split_tables


def fridays(count, start="2020-01-03"):
    return pd.date_range(start, periods=count, freq="W-FRI", unit="s")


def split(credit, liquidity, dates=None, series=("euribor",), tenors=("3M",)):
    """`components` and `totals` from parts in bp, by date or by date and column."""
    columns = tuple(Column(name, parse_tenor(tenor)) for name in series for tenor in tenors)
    dates = fridays(len(credit)) if dates is None else dates
    credit, liquidity = (
        np.broadcast_to(np.reshape(part, (len(dates), -1)), (len(dates), len(columns))) * BP
        for part in (credit, liquidity)
    )
    parts = [
        Component("credit", "credit", Band(credit)),
        Component("liquidity", "liquidity", Band(liquidity)),
    ]
    return split_tables(Panel(dates, columns, credit + liquidity), parts)


def totals(*args, **kwargs):
    return split(*args, **kwargs)["totals"]
