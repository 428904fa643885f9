"""The aligned inputs, and the checks that need no estimation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.errors import InputError, at_field
from spreadlens.intake.columns import require_tenors
from spreadlens.intake.dates import Frequency
from spreadlens.intake.panel import Panel
from spreadlens.markets.curves import interpolation, zero_panel
from spreadlens.markets.spreads import (
    require_one_curve,
    require_same_dates,
    require_shared_tenors,
    spread_over,
)

LIQUIDITY = "liquidity"
LARGEST_RATE = 1000.0
"""Far past any quote, and short of where squared errors overflow."""


@dataclass(frozen=True)
class Sample:
    """Three panels of decimals on the same dates, and the terms on which they are read."""

    unsecured: Panel
    risk_free: Panel
    """At every unsecured tenor. Any others serve to discount the CDS."""
    cds: Panel
    """Par premia, with a series for each bank."""
    frequency: Frequency = "daily"
    prime_banks: int = 20
    recovery: float = 0.4
    reference_years: float = 1.0
    """Each date's intensity reprices the bank's quote nearest this tenor exactly."""

    def __post_init__(self) -> None:
        require_same_dates(self.unsecured, self.risk_free, self.cds)
        for role in ("unsecured", "risk_free", "cds"):
            with at_field(f"inputs.{role}"):
                require_tenors(panel := getattr(self, role))
                if (np.abs(panel.values) > LARGEST_RATE).any():
                    raise InputError(
                        f"`{role}` has rates of over {LARGEST_RATE:,.0%} a year. Check its unit."
                    )
        require_one_curve(self.unsecured, "unsecured")
        require_one_curve(self.risk_free, "risk_free")
        require_shared_tenors(self.unsecured, self.risk_free, ("unsecured", "risk_free"))
        for taken in {LIQUIDITY, self.name} & set(self.banks):
            message = (
                f"A bank cannot be called {taken!r}: the results use that name. Rename it with `columns`."
            )
            raise InputError(message, field="inputs.cds")
        if not self.splittable.any():
            raise InputError(
                "No date has an unsecured rate, a risk-free rate of the same tenor and a CDS quote together. "
                "Check the inputs' dates, or use a coarser `frequency`.",
                field="inputs",
            )

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.unsecured.dates

    @property
    def name(self) -> str:
        """The spread's series, which is the unsecured curve's."""
        return self.unsecured.series[0]

    @property
    def banks(self) -> tuple[str, ...]:
        return self.cds.series

    @cached_property
    def curves(self) -> dict[str, Panel]:
        """Each bank's CDS."""
        return {bank: self.cds.only(bank) for bank in self.banks}

    @cached_property
    def spread(self) -> Panel:
        """Unsecured less risk-free, at the unsecured tenors."""
        return spread_over(self.unsecured, self.risk_free, self.name)

    @cached_property
    def splittable(self) -> Mask:
        """The dates that have both a spread and a CDS quote."""
        spread, cds = (np.isfinite(panel.values).sum(axis=1) for panel in (self.spread, self.cds))
        return (spread > 0) & (cds > 0)

    def discount_rates(self, years: Array, rows: slice | Indices = slice(None)) -> Array:
        """Risk-free zero rates by date at `years`. A date with no curve discounts on the one before it."""
        return self._zeros[rows] @ interpolation(self.risk_free.years, years)

    @cached_property
    def _zeros(self) -> Array:
        quoted = ~np.isnan(self.risk_free.values).all(axis=1)
        curves = Panel(self.dates[quoted], self.risk_free.columns, self.risk_free.values[quoted])
        return zero_panel(curves).values[np.maximum(np.cumsum(quoted) - 1, 0)]
