"""The datasets behind one job, and the window and frequency that its inputs are put on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import pandas as pd

from spreadlens.errors import InputError
from spreadlens.intake.columns import Picks, to_panel
from spreadlens.intake.dates import Frequency, coarser, natural_frequency
from spreadlens.intake.panel import Panel
from spreadlens.results import Caution

Suspects = Literal["keep", "missing"]


@dataclass
class Source:
    """Reads datasets for one job, and gathers the cautions that their values deserve."""

    table: Callable[[str], pd.DataFrame]
    """A dataset's table, by its reference."""
    start: date | None = None
    end: date | None = None
    frequency: Frequency | None = None
    """As requested. When none is, `lead` settles it."""
    suspect_values: Suspects = "keep"
    cautions: list[Caution] = field(default_factory=list)

    def panel(self, ref: str, picks: Picks) -> Panel:
        """A dataset's picked columns as quoted, with nothing after `end`."""
        return to_panel(self.table(ref), ref.partition("@")[0], picks).between(None, self.end)

    def lead(self, panel: Panel, usual: Frequency) -> Panel:
        """The input that sets the sample's dates: cut to the window and put on a regular grid.

        With no frequency requested it is the model's `usual` one, unless the data are sparser.
        """
        cut = panel.between(self.start, self.end).without_blanks()
        if not len(cut.dates):
            window = f"from {self.start or 'the start'} to {self.end or 'the end'}"
            raise InputError(f"There are no observations {window}. {_span(panel)}")
        self.frequency = self.frequency or coarser(usual, natural_frequency(cut.dates))
        return cut.at(self.frequency)

    def follow(self, panel: Panel, dates: pd.DatetimeIndex, *, carry: bool = False) -> Panel:
        """Another input on the sample's `dates`, without the columns that have nothing there."""
        aligned = panel.without_blanks().at(self.frequency or "daily").on(dates, carry=carry)
        kept = aligned.without_blanks().columns
        if not kept:
            raise InputError(
                f"This input has no overlap with the sample, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. "
                f"{_span(panel)}"
            )
        return aligned.where(kept.__contains__)


def _span(panel: Panel) -> str:
    dates = panel.without_blanks().dates
    if not len(dates):
        return "It has no values up to the end of the sample."
    return f"It has values from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
