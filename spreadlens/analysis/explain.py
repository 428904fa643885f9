"""What each risk's total moves with: regressions on other series, and unit-root tests that qualify them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.inference.regressions import independent_columns, newey_west, unit_root, varies
from spreadlens.intake.panel import Panel
from spreadlens.results import Caution, Outcome

FEWEST_DATES = 20
DATES_A_TERM = 5
SIGNIFICANT = 0.05

_CELL = ["series", "tenor", "years"]
_REGRESSIONS = [
    *_CELL,
    *("risk", "form", "squares", "term", "coefficient", "std_error", "p_value", "effect_bp"),
    *("r_squared", "observations", "lags"),
]
_UNIT_ROOTS = [*_CELL, "variable", "form", "statistic", "p_value", "stationary", "observations", "lags"]

Row = dict[str, Any]


def explain(totals: pd.DataFrame, drivers: Panel) -> Outcome:
    """`regressions` and `unit_roots`, for the credit and the liquidity total of each series and tenor.

    Each total is regressed on all the drivers at once: in levels and in changes, without and with their
    squares. Only dates on which everything is known are used, and changes run from one of those to the next.
    A square is taken about its driver's mean. `effect_bp` is the coefficient times the term's standard
    deviation, so that drivers in different units can be ranked.
    """
    names = [str(column) for column in drivers.columns]
    known = pd.DataFrame(drivers.values, index=drivers.dates).dropna()
    fewest = max(FEWEST_DATES, DATES_A_TERM * (len(names) + 1))
    regressions: list[Row] = []
    tests: list[Row] = []
    for cell, risk, total in _moving_totals(totals):
        dates = total.index.intersection(known.index)
        response, regressors = total[dates].to_numpy(), known.loc[dates].to_numpy()
        if len(dates) >= fewest:
            regressions += [{**cell, "risk": risk, **row} for row in _regress(response, regressors, names)]
            tests += [{**cell, "variable": risk, **row} for row in _test(response)]
    if len(known) >= fewest:
        for name, values in zip(names, known.to_numpy().T, strict=True):
            tests += [{"series": name, "tenor": "", "variable": "driver", **row} for row in _test(values)]
    tables = {
        "regressions": pd.DataFrame(regressions, columns=_REGRESSIONS),
        "unit_roots": pd.DataFrame(tests, columns=_UNIT_ROOTS),
    }
    if not regressions:
        return Outcome(tables, cautions=[_nothing_regressed(len(known), fewest)])
    cautions = [
        *_few_dates(len(known), len(drivers.dates)),
        *_left_out(names, tables["regressions"]),
        *_spurious(tables["unit_roots"]),
    ]
    return Outcome(tables, cautions=cautions)


def _moving_totals(totals: pd.DataFrame) -> Iterator[tuple[Row, str, pd.Series]]:
    for cell, rows in totals.set_index("date").groupby(_CELL, observed=True, sort=False, dropna=False):
        for risk in ("credit", "liquidity"):
            total = rows[f"{risk}_bp"].dropna()
            if len(total) and varies(total.to_numpy()):
                yield dict(zip(_CELL, cell, strict=True)), risk, total


def _forms(values: Array) -> dict[str, Array]:
    return {"levels": values, "changes": np.diff(values, axis=0)}


def _regress(total: Array, drivers: Array, names: list[str]) -> Iterator[Row]:
    for (form, response), linear in zip(_forms(total).items(), _forms(drivers).values(), strict=True):
        if not varies(response):
            continue
        kept = independent_columns(linear)
        linear, terms = linear[:, kept], [names[place] for place in kept]
        yield from ({"form": form, "squares": False, **row} for row in _terms(response, linear, terms))
        both = np.hstack([linear, (linear - linear.mean(axis=0)) ** 2])
        terms += [f"{name} squared" for name in terms]
        kept = independent_columns(both)
        rows = _terms(response, both[:, kept], [terms[place] for place in kept])
        yield from ({"form": form, "squares": True, **row} for row in rows)


def _terms(response: Array, regressors: Array, names: list[str]) -> Iterator[Row]:
    if not names:
        return
    fit = newey_west(response, regressors)
    spreads = [np.nan, *regressors.std(axis=0, ddof=1)]
    for place, name in enumerate(["constant", *names]):
        yield {
            "term": name,
            "coefficient": fit.coefficients[place],
            "std_error": fit.std_errors[place],
            "p_value": fit.p_values[place],
            "effect_bp": fit.coefficients[place] * spreads[place],
            "r_squared": fit.r_squared,
            "observations": len(response),
            "lags": fit.lags,
        }


def _test(series: Array) -> Iterator[Row]:
    for form, values in _forms(series).items():
        test = unit_root(values)
        if np.isfinite(test.p_value):
            stationary = test.p_value < SIGNIFICANT
            yield {"form": form, **vars(test), "stationary": stationary, "observations": len(values)}


def _nothing_regressed(dates: int, fewest: int) -> Caution:
    reason = (
        f"the `explain` series are all known on only {dates} of the sample's dates, and {fewest} are needed. "
        "Give fewer series, or longer ones"
        if dates < fewest
        else "either the credit and liquidity totals or the `explain` series do not move"
    )
    return Caution("explain_skipped", f"No regression was run: {reason}.")


def _few_dates(known: int, dates: int) -> Iterator[Caution]:
    if known < dates / 2:
        yield Caution(
            "explain_few_dates",
            f"The regressions use only {known} of the sample's {dates} dates, those on which every "
            "`explain` series is known. Leave out the shortest series to use more.",
        )


def _left_out(names: list[str], regressions: pd.DataFrame) -> Iterator[Caution]:
    used = set(regressions["term"])
    if unused := [name for name in names if name not in used]:
        yield Caution(
            "explain_collinear",
            f"The regressions leave out {listing(unused)}: constant, or a mix of the other `explain` series.",
        )


def _spurious(tests: pd.DataFrame) -> Iterator[Caution]:
    wandering = tests[(tests["form"] == "levels") & ~tests["stationary"].astype(bool)]
    drivers = wandering["variable"] == "driver"
    if drivers.any() and not drivers.all():
        yield Caution(
            "explain_unit_roots",
            f"Some risk totals may have a unit root, and so may {listing(wandering['series'][drivers])}. "
            "Such series can seem related in levels by chance: go by the regressions in changes.",
        )
