"""Scenarios: past moves replayed, given moves, a model's stress, and the move that loses a given sum."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.book.market import Market
from spreadlens.book.plan import Plan
from spreadlens.book.reverse import most_plausible
from spreadlens.book.simulation import Simulation, with_total
from spreadlens.book.splits import CREDIT, FX, OTHER, RATES, RISKS, Splitter, series_of, state_changes
from spreadlens.book.valuation import Valuation, tenor_keys
from spreadlens.errors import InputError, at_field, listing
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP
from spreadlens.results import Caution, Outcome
from spreadlens.schemas.risk import Move, RiskScenario

WORST_WINDOWS, WINDOW_DAYS = 3, 10
STANDARD_BP, STANDARD_PERCENT = 100, 10


@dataclass(frozen=True)
class ModelStress:
    """What the risk job takes from a stress job."""

    fit: str
    impact: pd.DataFrame
    """Its `impact` table."""
    risks: Mapping[str, set[str]]
    """The risks that each of its scenarios shocks."""
    trusted: bool
    yields: Collection[str] = ()
    """Those of its series that are whole yields, and not spreads."""


def run_scenarios(
    plan: Plan,
    valuation: Valuation,
    splitter: Splitter,
    simulation: Simulation,
    stresses: Mapping[str, ModelStress],
) -> Outcome:
    """`scenarios` and `moves`, by full revaluation, and in the summary how far out each reverse one lies."""
    market, parts, reverse, cautions = plan.market, dict[str, Array](), [], list[Caution]()
    for number, scenario in enumerate(plan.request.scenarios or _usual(plan, valuation)):
        if scenario.start and scenario.to:
            start, end = (np.array([market.row(day)]) for day in (scenario.start, scenario.to))
            parts[scenario.name] = splitter.between(start, end)[:, 0]
        elif scenario.moves:
            parts[scenario.name] = np.sum(
                [_given(move, splitter, scenario.name, cautions) for move in scenario.moves], axis=0
            )
        elif scenario.stress:
            with at_field(f"scenarios.{number}.stress"):
                parts[scenario.name] = _stressed(scenario, stresses[scenario.stress], splitter, cautions)
        elif found := most_plausible(valuation, simulation, scenario.loses or 0):
            parts[scenario.name] = found.parts
            reverse.append({"scenario": scenario.name, "loses": scenario.loses, **found.figures})
        else:
            message = (
                f"No move like those in the window loses {scenario.loses:,.0f}, so {scenario.name!r} is "
                "left out."
            )
            cautions.append(Caution("unreachable_loss", message))
    moves = np.array(list(parts.values())).reshape(-1, len(RISKS), market.width).transpose(1, 0, 2)
    with np.errstate(over="ignore", invalid="ignore"):
        pnl = with_total(valuation.exposure.shares(state_changes(valuation.pricer, valuation.quotes, moves)))
    if broken := [name for name, each in zip(parts, pnl[0], strict=True) if not np.isfinite(each).all()]:
        raise InputError(f"Scenario {listing(broken)} leaves the book with no value. Use a smaller move.")
    summary: dict[str, object] = {"reverse": reverse} if reverse else {}
    if parts:
        worst = int(pnl[0, :, 0].argmin())
        summary |= {"worst_scenario": list(parts)[worst], "worst_scenario_pnl": pnl[0, worst, 0]}
    risks = ["total", *RISKS]
    keys = {"scenario": [name for name in parts for _ in risks], "risk": risks * len(parts)}
    table = plan.book.groups.table(keys, pnl=pnl)[["scenario", "by", "group", "risk", "pnl"]]
    return Outcome(
        {"scenarios": table, "moves": _moves_table(plan, list(parts), moves.sum(axis=0))},
        summary,
        {},
        cautions,
    )


def _usual(plan: Plan, valuation: Valuation) -> Iterator[RiskScenario]:
    """The book's worst windows, which do not overlap, and then each curve and currency up and down."""
    market, book = plan.market, valuation.condensed.rows(slice(1))
    pnl = book.pnl(valuation.changes(market.history[WINDOW_DAYS:] - market.history[:-WINDOW_DAYS]))[0]
    for _ in range(WORST_WINDOWS):
        if pnl[row := int(pnl.argmin())] < 0:
            start, end = (f"{market.dates[row + days]:%Y-%m-%d}" for days in (0, WINDOW_DAYS))
            yield RiskScenario.model_validate({"name": f"{start} to {end}", "from": start, "to": end})
            pnl[max(row - WINDOW_DAYS + 1, 0) : row + WINDOW_DAYS] = 0
    for sign in (1, -1):
        for name in market.names:
            moves = [Move(curve=name, bp=sign * STANDARD_BP)]
            yield RiskScenario.model_construct(name=f"{name} {sign * STANDARD_BP:+} bp", moves=moves)
        for name in market.fx:
            moves = [Move(currency=name, percent=sign * STANDARD_PERCENT)]
            yield RiskScenario.model_construct(name=f"{name} {sign * STANDARD_PERCENT:+}%", moves=moves)


def _given(move: Move, splitter: Splitter, scenario: str, cautions: list[Caution]) -> Array:
    market = splitter.market
    if move.curve is None or move.bp is None:
        moves = np.zeros((1, market.width))
        moves[0, market.fx_start + list(market.fx).index(move.currency or "")] = np.log1p(
            (move.percent or 0) / 100
        )
        return splitter.shared(moves)[:, 0]
    place = market.names.index(move.curve)
    points = move.bp if isinstance(move.bp, dict) else {"1Y": move.bp}
    years, sizes = np.array(sorted((parse_tenor(label).years, size) for label, size in points.items())).T
    curve = market.curves[place]
    if not np.allclose(np.interp(years, curve.years, np.interp(curve.years, years, sizes)), sizes, atol=0.01):
        message = (
            f"Curve {curve.name!r} moves only at {listing(curve.tenors)}, which cannot hold all of "
            f"{scenario!r}."
        )
        cautions.append(Caution("coarse_move", f"{message} The table `moves` has what was done."))
    return _as_risk(splitter, _curve_move(market, place, years, sizes), move.risk)


def _curve_move(market: Market, place: int, years: Array, sizes_bp: Array) -> Array:
    """The quotes' move where only one curve's own part moves."""
    moves = np.zeros(market.width)
    at_tenors = np.interp(market.curves[place].years, years, sizes_bp * BP)
    moves[market.span(place)] = market.at_knots(place, at_tenors)
    return moves


def _as_risk(splitter: Splitter, moves: Array, risk: str | None) -> Array:
    """By risk. Spreads' moves all count as `risk`, or with none are shared as their fits share moves."""
    parts = splitter.shared(moves[None])[:, 0]
    if risk:
        spreads = moves - parts[RATES] - parts[FX]
        parts[CREDIT : OTHER + 1] = 0
        parts[RISKS.index(risk)] = spreads
    return parts


def _stressed(
    scenario: RiskScenario, stress: ModelStress, splitter: Splitter, cautions: list[Caution]
) -> Array:
    """A stress moves the curves that have its fit, or that name one of its series."""
    name, market = scenario.scenario or scenario.name, splitter.market
    impact = stress.impact[stress.impact["scenario"] == name].dropna(subset="change_bp")
    offered, moves, matched = list(impact["series"].unique()), np.zeros(market.width), False
    for place in market.from_the_base:
        curve = market.curves[place]
        series = splitter.splits[place].series if curve.given.fit == stress.fit else series_of(curve, offered)
        if series in offered and (curve.given.over or series in stress.yields):
            own, matched = impact[impact["series"] == series].sort_values("years"), True
            if series in stress.yields:  # its spread takes what the curves beneath it have not moved
                moves[market.span(place)] -= market.zeros(moves, place)
            moves += _curve_move(
                market, place, own["years"].fillna(1).to_numpy(), own["change_bp"].to_numpy()
            )
    if not matched:
        raise InputError(
            f"That stress moves {listing(offered)}, and none of them is a spread here. Give a curve that has "
            "`over` the stress's `fit`, or one of those as its `series`."
        )
    if not stress.trusted:
        message = f"Scenario {scenario.name!r} comes from a stress that is not converged or not identified."
        cautions.append(Caution("untrusted_stress", message))
    risks = stress.risks[name]
    return _as_risk(splitter, moves, min(risks) if risks in ({"credit"}, {"liquidity"}, {"other"}) else None)


def _moves_table(plan: Plan, names: list[str], moves: Array) -> pd.DataFrame:
    """A currency has no tenor, and its `bp` is the change in its worth: 1,000 is 10%."""
    market = plan.market
    currencies = pd.DataFrame({"curve": list(market.fx), "tenor": "", "years": np.nan})
    keys = pd.concat([tenor_keys(plan), *([currencies] if market.fx else [])]).astype(
        {"curve": str, "tenor": str}
    )
    curves = [market.at_tenors(place, moves) for place in range(len(market.curves))]
    sizes = np.hstack([*curves, np.expm1(moves[:, market.fx_start :])]) / BP
    table = keys.take(np.tile(np.arange(len(keys)), len(names))).reset_index(drop=True)
    table.insert(0, "scenario", pd.array(np.repeat(names, len(keys)), dtype="str"))
    return table.assign(bp=sizes.ravel().round(9) + 0.0)
