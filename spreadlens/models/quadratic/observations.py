"""A sample as the filter sees it."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import at_field
from spreadlens.intake.proxies import Proxy
from spreadlens.markets.units import PERCENT
from spreadlens.models.quadratic.sample import ROLES, Sample


@dataclass(frozen=True)
class Observations:
    """By date: the spreads at `years` as decimals, and the standardised credit and liquidity proxies.

    The first `lead_in` dates only carry the filter to the first date of interest.
    """

    years: Array
    spreads: Array
    proxies: Array
    lead_in: int = 0

    @classmethod
    def of(cls, sample: Sample, proxies: tuple[Proxy, Proxy]) -> "Observations":
        columns = []
        for role, proxy, panel in zip(ROLES, proxies, sample.proxies, strict=True):
            with at_field(f"inputs.{role}"):
                columns.append(proxy.of(panel))
        return cls(sample.spreads.years, sample.spreads.values, np.column_stack(columns))

    @property
    def measurements(self) -> Array:
        """The spreads in per cent, and then the proxies."""
        return np.column_stack([self.spreads / PERCENT, self.proxies])

    def quotes(self, years: Array) -> Array:
        """The spreads by date at `years`, whether a date is of the lead-in or not."""
        return np.column_stack(
            [np.fmax.reduce(self.spreads[:, self.years == each], axis=1) for each in years]
        )

    def after(self, earlier: "Observations", dates: int) -> "Observations":
        """These, led in by the first `dates` of `earlier`. Dates past its end are blank."""
        kept, tenors = min(dates, len(earlier.spreads)), len(earlier.years)
        spreads = np.full((dates + len(self.spreads), tenors + len(self.years)), np.nan)
        spreads[:kept, :tenors], spreads[dates:, tenors:] = earlier.spreads[:kept], self.spreads
        proxies = np.vstack([earlier.proxies[:kept], np.full((dates - kept, 2), np.nan), self.proxies])
        return Observations(np.concatenate([earlier.years, self.years]), spreads, proxies, dates)
