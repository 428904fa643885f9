"""The whole risk job, from a checked request to its tables and verdicts."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from spreadlens.book.backtest import backtest_book
from spreadlens.book.limits import check_limits
from spreadlens.book.plan import Plan
from spreadlens.book.scenarios import ModelStress, run_scenarios
from spreadlens.book.simulation import contributions, simulate, standalone, with_total
from spreadlens.book.splits import RISKS, Splitter, SpreadFit, declared_split, split_of
from spreadlens.book.valuation import CAUSES, sensitivities, value_book
from spreadlens.errors import listing
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Caution, Outcome


def measure_risk(
    plan: Plan,
    fits: Mapping[str, SpreadFit],
    stresses: Mapping[str, ModelStress],
    progress: Progress = silent,
) -> Outcome:
    """Value a book, explain its P&L, and measure, share and backtest its risk.

    Args:
        plan: The request, with its book and market read.
        fits: The fits that its curves name, by id.
        stresses: The stress jobs that its scenarios name, by id.
        progress: Told how far the work has come.
    """
    request, market, groups = plan.request, plan.market, plan.book.groups
    named = {place: curve.given.fit for place, curve in enumerate(market.curves) if curve.given.fit}
    splits = {
        place: declared_split(market, place) for place, curve in enumerate(market.curves) if curve.given.risk
    }
    splitter = Splitter(
        market, splits | {place: split_of(market, place, fits[fit]) for place, fit in named.items()}
    )
    valuation = value_book(plan, splitter, between(progress, 0.05, 0.4))
    simulation = simulate(plan, valuation, splitter)
    levels = list(dict.fromkeys([*plan.levels, *(limit.level for limit in request.limits if limit.level)]))
    alone = standalone(plan, valuation, simulation, levels, between(progress, 0.4, 0.7))
    var, es = alone[..., : len(plan.levels)]
    var_shares, es_shares = contributions(plan, valuation, simulation)
    progress(0.75, "running the scenarios")
    scenarios = run_scenarios(plan, valuation, splitter, simulation, stresses)
    progress(0.85, "backtesting")
    tails = {level: alone[:, :, 0, place] for place, level in enumerate(levels)}
    limits = check_limits(plan, valuation, tails, scenarios.tables["scenarios"])
    risks = [risk for risk in ("total", *RISKS) for _ in plan.levels]
    keys: dict[str, Sequence[object]] = {"risk": risks, "level": plan.levels * (1 + len(RISKS))}
    horizons: dict[str, Sequence[object]] = {
        "risk": risks,
        "horizon_days": [request.horizon_days] * len(risks),
    }
    attribution = with_total(valuation.attribution)
    tables = {
        "values": groups.table({}, value=valuation.values),
        "sensitivities": sensitivities(plan, valuation),
        "attribution": groups.table({"risk": ["total", *CAUSES]}, pnl=attribution),
        "tail": groups.table(horizons | keys, var=var, es=es),
        "contributions": groups.table(keys, var=var_shares, es=es_shares),
    }
    summary = {
        "date": pd.Timestamp(plan.day),
        "since": pd.Timestamp(plan.since),
        "currency": request.currency,
        "positions": len(plan.book.positions),
        "unpriced": len(plan.book.unpriced),
        "value": valuation.values[0],
        "pnl": attribution[0, 0],
        "pnl_by_risk": dict(zip(CAUSES, valuation.attribution[0] + 0.0, strict=True)),
        "horizon_days": request.horizon_days,
        "level": plan.levels[0],
        "var": var[0, 0, 0],
        "es": es[0, 0, 0],
        "var_by_risk": dict(zip(RISKS, var_shares[0, 1:, 0] + 0.0, strict=True)),
        "window_days": len(simulation.pnl),
    }
    doubts = list(_split_doubts(plan, splitter))
    later = [market.names[place] for place, fit in named.items() if fits[fit].end > pd.Timestamp(plan.day)]
    return (
        Outcome(tables, summary)
        | scenarios
        | limits
        | backtest_book(plan, valuation)
        | Outcome({"unpriced": plan.book.unpriced}, {}, {"split_trusted": not doubts}, doubts)
        | Outcome({}, cautions=[*_later_fits(later), *plan.cautions, *valuation.cautions])
    )


def _split_doubts(plan: Plan, splitter: Splitter) -> Iterator[Caution]:
    """Of the spreads that the book depends on."""
    spreads = [place for place in plan.used if plan.market.curves[place].given.over]
    if bare := [plan.market.names[place] for place in spreads if place not in splitter.splits]:
        cure = (
            "To split a spread, give its curve a `fit`, or a `risk` if it is all one. No total depends on it."
        )
        yield Caution("no_fit", f"With no fit, the whole spread of {listing(bare)} counts as `other`. {cure}")
    for place in spreads:
        yield from splitter.splits[place].doubts if place in splitter.splits else ()


def _later_fits(curves: list[str]) -> Iterator[Caution]:
    if curves:
        message = (
            f"The fit of {listing(curves)} was estimated on data that run past `date`. Its parameters shape "
            "the split, but no total. For what was known at the time, fit with that `end`."
        )
        yield Caution("later_parameters", message)
