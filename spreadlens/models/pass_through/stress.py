"""Shocks to the CDS or to the rest of each spread, and a horizon drawn from the spreads' own history."""

from itertools import compress

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.pass_through.estimate import Estimate
from spreadlens.models.pass_through.sample import Sample
from spreadlens.results import Caution, Outcome
from spreadlens.risk.dates import short_history
from spreadlens.risk.engine import Stressed, StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.resampling import FilteredChanges
from spreadlens.risk.scenarios import Scenario

BOOK_VALUE = 1_000_000.0
REACH = 2.0
"""A bond this many times longer or shorter than any quoted tenor has a spread that the data do not show."""


class PassThroughStress(StressModel[Array]):
    """A state is the spreads. Bonds are discounted at the spread alone, so losses are spread losses."""

    def __init__(self, sample: Sample, estimate: Estimate, row: int) -> None:
        known = slice(row % len(sample.spreads.dates) + 1)
        whole = sample.spreads
        self.columns, self._betas = whole.columns, estimate.betas_of(sample)[0]
        self._spreads = Panel(whole.dates[known], whole.columns, whole.values[known])
        cds = sample.cds[known]
        drivers = {"credit": cds, "liquidity": self._spreads.values - self._betas * cds}
        self._deviations = {
            risk: pd.DataFrame(levels).std(ddof=0).fillna(0.0).to_numpy() for risk, levels in drivers.items()
        }
        days = PERIODS_A_YEAR["daily"] / sample.periods_a_year
        self._changes = FilteredChanges.of(self._spreads.values, days)
        self._cautions, self._years = estimate.cautions(sample), whole.years
        self._places: dict[str, list[int]] = {series: [] for series in whole.series}
        for place, column in enumerate(whole.columns):
            self._places[column.series].append(place)

    def state(self, row: int) -> Array:
        """Each spread's last quote."""
        day, quotes = self._spreads.dates[-1], self._spreads.values
        latest: Array = pd.DataFrame(quotes).ffill().to_numpy()[-1]
        if unquoted := list(compress(self.columns, np.isnan(latest))):
            message = (
                f"{listing(unquoted)} has no quote by {day:%Y-%m-%d}. Leave it out, or stress a later date."
            )
            raise InputError(message, field="date")
        if stale := list(compress(self.columns, np.isnan(quotes[-1]))):
            message = f"{listing(stale)} has no quote on {day:%Y-%m-%d}, so it starts from its last one."
            self._cautions.append(Caution("earlier_date", message))
        return latest

    def shock(self, state: Array, scenario: Scenario) -> Array:
        """A credit shock moves the CDS, and so the spread by beta times that. The other moves the rest."""
        for shock in scenario.shocks:
            struck = [
                column.series in (shock.series or [column.series])
                and column.tenor in (shock.tenors or [column.tenor])
                for column in self.columns
            ]
            move = shock.amount * (self._deviations[shock.risk] if shock.size == "sd" else BP)
            state = state + np.where(struck, move * (self._betas if shock.risk == "credit" else 1.0), 0.0)
        return state

    def evolve(self, state: Array, days: int, rng: np.random.Generator, paths: int) -> Array:
        return state + self._changes.draw(days, rng, paths)

    def market(self, state: Array) -> Market:
        """Each series' curve is linear between its tenors, and flat beyond them."""

        def curve(series: str, years: Array) -> Array:
            places = self._places[series]
            weights = [np.interp(years, self._years[places], unit) for unit in np.eye(len(places))]
            return np.asarray(state[..., places] @ np.array(weights))

        return Market(curve)

    def portfolios(self) -> tuple[Portfolio, ...]:
        """Equal amounts of a zero-coupon bond at every series and tenor."""
        value = BOOK_VALUE / len(self.columns)
        return (Portfolio("equal", tuple(Position(each.series, each.years, value) for each in self.columns)),)

    def history(self) -> Panel:
        return self._spreads

    def extras(self, stressed: Stressed[Array]) -> Outcome:
        far = {
            f"{held.series} at {held.years:g} years".strip()
            for book in stressed.portfolios
            for held in book.positions
            for quoted in [self._years[self._places[held.series]]]
            if not quoted[0] / REACH <= held.years <= quoted[-1] * REACH
        }
        message = f"{listing(sorted(far))} is far from any quoted tenor, and takes the nearest one's spread."
        cautions = self._cautions + short_history(self._spreads.dates, stressed.plan.horizon_days)
        return Outcome({}, cautions=cautions + ([Caution("extrapolated", message)] if far else []))
