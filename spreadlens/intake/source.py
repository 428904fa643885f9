"""The datasets behind one job, and the window and frequency that its inputs are put on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import pandas as pd

from spreadlens.errors import InputError
from spreadlens.intake.columns import ColumnSelection, to_panel
from spreadlens.intake.dates import Frequency, coarser, natural_frequency
from spreadlens.intake.panel import Panel
from spreadlens.intake.screening import Suspect, describe, find_suspects, within, without
from spreadlens.intake.strays import date_doubts, mistyped_dates, spelt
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
    _span: tuple[pd.Timestamp, pd.Timestamp] | None = field(default=None, init=False)
    _unreported: list[tuple[str, list[Suspect]]] = field(default_factory=list, init=False)

    def panel(self, ref: str, selection: ColumnSelection) -> Panel:
        """A dataset's picked columns in their own units, screened, with nothing after `end`."""
        return self.screened(self.quoted(ref, selection), ref)

    def quoted(self, ref: str, selection: ColumnSelection) -> Panel:
        """A dataset's picked columns as they were given, without empty ones or anything after `end`."""
        name = ref.partition("@")[0]
        whole = to_panel(self.table(ref), name, selection)
        cut = whole.between(None, self.end).without_blanks()
        if not len(cut.dates):
            until = (
                f", so no overlap with a sample that ends on {self.end}" if self.end else " in those columns"
            )
            raise InputError(f"Dataset {name!r} has {whole.extent()}{until}.")
        self.warn(date_doubts(cut.between(self.start, None).dates, f"Dataset {name!r}"))
        return cut

    def screened(self, panel: Panel, ref: str) -> Panel:
        """`panel`, less its suspect values if that was asked. Those inside the sample get a caution."""
        suspects = find_suspects(panel)
        self._unreported.append((ref.partition("@")[0], suspects))
        self._report()
        return without(panel, suspects) if self.suspect_values == "missing" else panel

    def warn(self, cautions: Iterable[Caution]) -> None:
        """Add cautions, each once, however many inputs share its cause."""
        for caution in cautions:
            if caution not in self.cautions:
                self.cautions.append(caution)

    def cover(self, dates: pd.DatetimeIndex) -> None:
        """Say which dates the sample spans. `lead` and `follow` do, and only the first call counts."""
        self._span = self._span or (dates[0], dates[-1])
        self._report()

    def lead(self, panel: Panel, usual: Frequency) -> Panel:
        """The input that sets the sample's dates: cut to the window and put on a regular grid.

        With no frequency requested it is the model's `usual` one, unless the data are sparser.
        """
        cut = panel.between(self.start, self.end).without_blanks()
        if not len(cut.dates):
            window = f"from {self.start or 'the start'} to {self.end or 'the end'}"
            raise InputError(f"There are no observations {window}. This input has {panel.extent()}.")
        if len(slips := mistyped_dates(cut.dates)):
            raise InputError(
                f"This input has {spelt(slips)}, in the future and far from its other dates. Correct the "
                "year, or set `end`."
            )
        self.frequency = self.frequency or coarser(usual, natural_frequency(cut.dates))
        regular = cut.at(self.frequency)
        self.cover(cut.dates.union(regular.dates))
        return regular

    def follow(self, panel: Panel, dates: pd.DatetimeIndex, *, carry: bool = False) -> Panel:
        """Another input on the sample's `dates`, without the columns that have nothing there."""
        self.cover(dates)
        aligned = panel.without_blanks().at(self.frequency or "daily").on(dates, carry=carry)
        kept = aligned.without_blanks().columns
        if not kept:
            raise InputError(
                f"This input has no overlap with the sample, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. "
                f"It has {panel.extent()}."
            )
        return aligned.where(kept.__contains__)

    def _report(self) -> None:
        while self._span and self._unreported:
            name, suspects = self._unreported.pop(0)
            self.warn(
                describe(within(suspects, *self._span), name, left_out=self.suspect_values == "missing")
            )
