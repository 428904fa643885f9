"""How the `sovereign` model reads and checks a request."""

from functools import partial

import pandas as pd

from spreadlens.errors import InputError, at_field, listing
from spreadlens.inputs import lead, panel_of, parts_of
from spreadlens.intake.panel import Column, Panel, join
from spreadlens.intake.source import Source
from spreadlens.markets.tenors import Tenor, parse_tenor
from spreadlens.models.protocol import ModelData, Scope
from spreadlens.models.sovereign.parameters import Errors, all_parameters
from spreadlens.models.sovereign.sample import (
    ROLES,
    Role,
    Sample,
    check_overlap,
    require_as_fitted,
    require_benchmark,
    require_estimable,
    require_shared_tenor,
    sample_of,
    splined,
)
from spreadlens.models.sovereign.shocks import check_shock, shockable
from spreadlens.schemas.inputs import Parity, Series
from spreadlens.schemas.models.sovereign import (
    CONTRACT,
    SovereignFit,
    SovereignSplitOptions,
    SovereignStressOptions,
)
from spreadlens.schemas.requests import Options


class SovereignData(ModelData[SovereignFit, Sample]):
    """Government curves, and the drivers that move them."""

    contract = CONTRACT
    proxies = (
        ("credit", "credit"),
        ("credit", "market_credit"),
        ("liquidity", "liquidity"),
        ("liquidity", "market_liquidity"),
    )
    members = tuple(ROLES)
    refits = 3
    backtest_dates = 150

    def sample(self, request: SovereignFit, source: Source) -> Sample:
        yields, frequency = lead(request, "yields", source), source.frequency or request.usual_frequency
        drivers: dict[Role, Panel] = {}
        unitless: list[tuple[Role, Column]] = []
        for role in ROLES:
            if not (given := getattr(request.inputs, role)):
                continue
            with at_field(f"inputs.{role}"):
                parts = parts_of(given)
                panels = [_driver(part, source, yields.dates) for part in parts]
                drivers[role] = join(panels)
            unitless += [
                (role, c)
                for part, panel in zip(parts, panels, strict=True)
                if not part.unit
                for c in panel.columns
            ]
            if request.options.interpolation == "spline":
                drivers[role] = splined(drivers[role], yields.dates, frequency)
        return sample_of(yields, frequency, drivers, unitless)

    def check(self, request: SovereignFit, sample: Sample) -> None:
        require_estimable(sample)

    def check_newer(self, fitted: Sample, newer: Sample) -> None:
        require_as_fitted(newer, fitted.yields.columns, fitted.drivers)

    def scope(self, request: SovereignFit, sample: Sample) -> Scope:
        columns = [*sample.yields.columns, *(driver.column for driver in sample.drivers)]
        tenors = sorted({column.tenor for column in columns if column.tenor})
        possible: list[Errors] = (
            [request.options.errors] if request.options.errors else ["ar1", "least_squares"]
        )
        parameters = [all_parameters(sample, request.options.dynamics, errors) for errors in possible]
        return Scope(
            sample.yields.dates,
            list({each.name: each for some in parameters for each in some}.values()),
            sample.yields.series,
            shockable(sample),
            ("sd", "bp", "quantile"),
            {"credit": tenors, "liquidity": tenors, "macro": tenors, "other": tenors},
            check_shock=partial(check_shock, sample),
        )

    def check_options(self, options: Options, sample: Sample) -> None:
        if isinstance(options, SovereignSplitOptions) and options.benchmark:
            require_benchmark(sample, options.benchmark)
        if isinstance(options, SovereignStressOptions):
            if options.method == "paper":
                require_shared_tenor(sample)
            quoted = sorted({column.tenor for column in sample.yields.columns if column.tenor})
            if unknown := [tenor for tenor in watched(options) if tenor not in quoted]:
                message = f"This fit has no tenor {listing(unknown)}. It has {listing(quoted)}."
                raise InputError(message, field="options.tenors")


def watched(options: SovereignStressOptions) -> list[Tenor]:
    """The tenors that a stress asks for in its tables by date."""
    return [parse_tenor(label) for label in options.tenors or ()]


def _driver(part: Series | Parity, source: Source, dates: pd.DatetimeIndex) -> Panel:
    """One input's columns. One that begins after `end` is refused by name, rather than cut away."""
    if source.end and isinstance(part, Series):
        check_overlap(Source(source.table).quoted(part.dataset, part.columns), dates)
    panel = panel_of(part, source).without_blanks()
    source.warn(check_overlap(panel, dates))
    return panel


DATA = SovereignData()
