"""A simulated panel as the table that a user would upload."""

import pandas as pd

from spreadlens.intake.panel import Panel


def example_table(panel: Panel, unit: float = 1.0, decimals: int = 10) -> pd.DataFrame:
    """A `date` column, and one for each series and tenor, in multiples of `unit`."""
    labels = [str(column) for column in panel.columns]
    values = pd.DataFrame((panel.values / unit).round(decimals), panel.dates.rename("date"), labels)
    return values.reset_index()
