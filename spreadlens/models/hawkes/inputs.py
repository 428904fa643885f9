"""How the `hawkes` model reads and checks a request."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError, at_field, listing
from spreadlens.inputs import panel_of, parts_of, records_of
from spreadlens.intake.source import Source
from spreadlens.models.hawkes.parameters import in_use, pins
from spreadlens.models.hawkes.sample import FEWEST_DATES, PROXIES, Rules, Sample, assemble, check_estimable
from spreadlens.models.protocol import ModelData, Scope
from spreadlens.risk.scenarios import ShockRisk
from spreadlens.schemas.inputs import Rates
from spreadlens.schemas.models.hawkes import CONTRACT, HawkesFit


class HawkesData(ModelData[HawkesFit, Sample]):
    """Bonds, their prices or trades, and a risk-free curve."""

    contract = CONTRACT
    members = ("prices", "trades")
    refits = 2
    backtest_dates = 60

    def sample(self, request: HawkesFit, source: Source) -> Sample:
        with at_field("inputs.risk_free"):
            risk_free = panel_of(_as_quoted(request), source)
        rules = Rules(
            start=source.start,
            end=source.end,
            frequency=source.frequency,
            min_size=request.options.min_size,
            portfolio=request.options.portfolio,
            par_payments=_par_payments(request),
            drop_suspects=source.suspect_values == "missing",
        )
        roles = ("bonds", "prices", "trades", "indicator")
        tables = {role: _table(request, role, source) for role in roles if getattr(request.inputs, role)}
        sample = assemble(risk_free=risk_free, rules=rules, **tables)
        source.frequency = sample.frequency
        source.cover(sample.days)
        return replace(sample, proxies=_proxies(request, source, sample.dates))

    def check(self, request: HawkesFit, sample: Sample) -> None:
        check_estimable(sample)
        for risk, role in PROXIES.items():
            quotes = np.isfinite(sample.proxies.get(risk, np.nan)).sum()
            if getattr(request.inputs, role) and quotes < FEWEST_DATES:
                message = (
                    f"`{role}` has a value on {quotes} of the sample's dates, {sample.dates[0]:%F} to "
                    f"{sample.dates[-1]:%F}, and a comparison needs {FEWEST_DATES}. Check its dates."
                )
                raise InputError(message, field=f"inputs.{role}")
        pins(
            request.fixed,
            request.options.free,
            liquidity=request.options.liquidity,
            indicator=sample.has_indicator,
        )

    def scope(self, request: HawkesFit, sample: Sample) -> Scope:
        risks: tuple[ShockRisk, ...] = ("credit", "liquidity") if request.options.liquidity else ("credit",)
        parameters, series = in_use(liquidity=request.options.liquidity, indicator=True), (sample.series,)
        return Scope(sample.dates, parameters, series, dict.fromkeys(risks, series), ("sd", "bp", "jumps"))


def _proxies(request: HawkesFit, source: Source, dates: pd.DatetimeIndex) -> dict[str, Array]:
    """By risk and date. They only judge a fit, so a later job's dates need not have them."""
    found = {}
    for risk, role in PROXIES.items():
        if given := getattr(request.inputs, role):
            with at_field(f"inputs.{role}"):
                panel = panel_of(given, replace(source, end=None, cautions=[]))
                if len(panel.columns) > 1:
                    raise InputError(f"Pick one series with `columns`. This has {listing(panel.columns)}.")
            found[risk] = (
                panel.between(None, source.end).at(source.frequency or "daily").on(dates).values[:, 0]
            )
    return found


def _table(request: HawkesFit, role: str, source: Source) -> pd.DataFrame:
    with at_field(f"inputs.{role}"):
        return records_of(getattr(request.inputs, role), source)


def _as_quoted(request: HawkesFit) -> list[Rates]:
    """`risk_free`, left as par yields if the sample bootstraps them, with its own flat forward rates."""
    parts = [part for part in parts_of(request.inputs.risk_free) if isinstance(part, Rates)]
    if request.options.curve == "zero" and any(part.par for part in parts):
        raise InputError("`par` is true, but `options.curve` is 'zero'. Leave out the one that is wrong.")
    if request.options.curve or _par_payments(request):
        return [part.model_copy(update={"par": False}) for part in parts]
    return parts


def _par_payments(request: HawkesFit) -> int | None:
    """Coupons a year, if `risk_free` holds par yields."""
    given = request.inputs.risk_free
    parts = given if isinstance(given, list) else [given]
    quotes = {part.quote for part in parts if part.par is not False or request.options.curve == "par"}
    payments = 2 if "semiannual" in quotes else 1 if "annual" in quotes else None
    if request.options.curve == "par" and not payments:
        message = "Par yields need a `quote` of 'semiannual' or 'annual', which says how often they pay."
        raise InputError(message, field="inputs.risk_free")
    return None if request.options.curve == "zero" else payments


DATA = HawkesData()
