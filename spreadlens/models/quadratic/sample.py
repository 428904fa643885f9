"""The data that the model is fitted to, and what can be said of them before any fit."""

from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Mask
from spreadlens.errors import InputError, at_field, listing
from spreadlens.intake.columns import require_tenors
from spreadlens.intake.dates import grid, natural_frequency
from spreadlens.intake.panel import Panel
from spreadlens.intake.proxies import FEWEST_VALUES, varying
from spreadlens.markets.spreads import OFTEN_NEGATIVE, require_one_curve
from spreadlens.markets.tenors import LONGEST_YEARS
from spreadlens.markets.units import BP
from spreadlens.results import Caution

FEWEST_DATES = 30
ROLES = ("credit_proxy", "liquidity_proxy")


@dataclass(frozen=True)
class Sample:
    """One series' spreads by tenor, and the columns of each proxy, on the same regular dates."""

    spreads: Panel
    credit_proxy: Panel
    liquidity_proxy: Panel

    def __post_init__(self) -> None:
        with at_field("inputs.spreads"):
            _check_spreads(require_tenors(self.spreads))
        dates = self.spreads.dates
        if not len(dates) or not np.array_equal(dates, grid(dates, natural_frequency(dates))):
            raise InputError("The dates must be a full daily, weekly or monthly grid: use `Panel.at`.")
        for role, panel in zip(ROLES, self.proxies, strict=True):
            if not panel.dates.equals(self.spreads.dates):
                raise InputError(f"`{role}` must be on the spreads' dates: use `Panel.on`.")

    @property
    def proxies(self) -> tuple[Panel, Panel]:
        return self.credit_proxy, self.liquidity_proxy

    def until(self, row: int) -> "Sample":
        """Without the dates after that position."""
        return Sample(
            *(panel.between(None, self.spreads.dates[row]) for panel in (self.spreads, *self.proxies))
        )


def require_enough(sample: Sample) -> None:
    """Refuse a sample that is too thin to estimate from. A fitted model can be run over less."""
    spreads = sample.spreads.without_blanks()
    if len(spreads.dates) < FEWEST_DATES:
        raise InputError(
            f"Too few dates: the sample has spreads on {len(spreads.dates)} and the model needs "
            f"{FEWEST_DATES}. Widen `start` and `end`, or use a finer `frequency`.",
            field="inputs.spreads",
        )
    quoted = [
        spreads.columns[i] for i in np.flatnonzero(np.isfinite(spreads.values).sum(axis=0) >= FEWEST_VALUES)
    ]
    if len(quoted) < 2:
        message = (
            f"The model needs spreads at two or more tenors, each on {FEWEST_VALUES} dates, and has only "
            f"{listing(quoted)}. It reads the curve's shape: add a tenor, or split one with "
            "`pass_through` or `cds_panel`."
        )
        raise InputError(message, field="inputs.spreads")
    for role, panel in zip(ROLES, sample.proxies, strict=True):
        with at_field(f"inputs.{role}"):
            varying(panel)


def spread_cautions(spreads: Panel) -> list[Caution]:
    """Quotes that no positive intensity can give, and a size that suggests the wrong unit."""
    cautions = []
    if (negative := spreads.values < -BP).any():
        message = f"Spreads are negative {_where(spreads, negative)}. The model's own are always positive."
        cautions.append(Caution("negative_spreads", message))
    forwards = np.diff(spreads.values * spreads.years, axis=1, prepend=np.nan) / np.diff(
        spreads.years, prepend=0
    )
    if (inverted := (forwards < -25 * BP) & ~negative).any():
        message = (
            f"The curve falls so steeply that its forward spread is negative {_where(spreads, inverted)}. "
            "No positive intensity gives that: check those quotes."
        )
        cautions.append(Caution("negative_forward_spreads", message))
    if (typical := np.nanmedian(np.abs(spreads.values)) / BP) < 2:
        message = f"The typical spread is only {typical:.2g} bp. Check the input's `unit`."
        cautions.append(Caution("tiny_spreads", message))
    return cautions


def negative_reasons(spreads: Panel) -> list[str]:
    """Why the model cannot describe these spreads, if a tenor is often negative, and what can."""
    shares = (spreads.values < 0).sum(axis=0) / np.maximum(np.isfinite(spreads.values).sum(axis=0), 1)
    if shares.max() < OFTEN_NEGATIVE:
        return []
    often = [spreads.columns[i] for i in np.flatnonzero(shares >= OFTEN_NEGATIVE)]
    return [
        f"{listing(often)} is negative on up to {shares.max():.0%} of its dates, and every spread of this "
        "model is positive. Use `pass_through`, which takes spreads of either sign, with the borrowers' CDS."
    ]


def _check_spreads(spreads: Panel) -> None:
    require_one_curve(spreads, "spreads")
    if odd := [column for column in spreads.columns if not 0 < column.years <= LONGEST_YEARS]:
        raise InputError(
            f"A tenor must be above zero and at most {LONGEST_YEARS} years: {listing(odd)} is not."
        )


def _where(spreads: Panel, cells: Mask) -> str:
    dates = spreads.dates[cells.any(axis=1)]
    columns = [spreads.columns[i] for i in np.flatnonzero(cells.any(axis=0))]
    return (
        f"at {listing(columns)} on {len(dates)} of the dates from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
    )
