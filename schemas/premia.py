"""CDS premia as an input."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from schemas.inputs import OneOrMany, Rates
from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.source import Source


class Premia(Rates):
    """Par premia of credit default swaps, a year."""

    quote: Literal["continuous", "act360", "act365"] = "continuous"
    """A premium is never compounded. `act360` scales it by 365/360, and the others leave it as it is."""

    def panel(self, source: Source, taken_from: Sequence[Column] | None = None) -> Panel:
        quoted = Rates.panel(self.model_copy(update={"quote": "continuous"}), source, taken_from)
        return replace(quoted, values=quoted.values * (365 / 360 if self.quote == "act360" else 1))


PremiaInput = OneOrMany[Premia]
