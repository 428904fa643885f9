"""The form for a risk job, and the request that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from spreadlens.errors import InputError
from spreadlens.markets.units import Quote
from spreadlens.report.blocks import Field

_CURVES = range(1, 5)
_HOLDS = [("par", "Par yields or swap rates"), ("zero", "Zero rates"), ("spreads", "Spreads")]
_UNITS = [("", "choose"), ("percent", "per cent"), ("bp", "basis points"), ("decimal", "decimals")]


def risk_fields(datasets: Sequence[str], given: Mapping[str, str]) -> dict[str, list[Field]]:
    """The form's groups, holding the values that were `given`."""
    menu = [("", "choose"), *((name, name) for name in datasets)]
    groups = {
        "The book": [
            Field("book", "Positions", "select", choices=menu, required=True),
            Field("date", "Date", "date", hint="By default the curves' last."),
            Field("by", "Group by", hint="Columns of the book, such as `desk, id`."),
            Field("currency", "Currency", hint="Needed only if the book has several."),
            Field("fx", "Exchange rates", "select", choices=menu, hint="Columns such as `EURUSD`."),
            Field("skip_unpriced", "List rows that cannot be priced, and go on", "checkbox"),
        ]
    }
    for n in _CURVES:
        groups["The first curve" if n == 1 else f"Curve {n} (optional)"] = [
            Field(f"dataset{n}", f"History of curve {n}", "select", choices=menu, required=n == 1),
            Field(f"name{n}", f"Name of curve {n}", hint="As in the book's `curve` column, if it has one."),
            Field(f"holds{n}", f"Curve {n} holds", "select", choices=_HOLDS),
            Field(f"unit{n}", f"Unit of curve {n}", "select", choices=_UNITS, required=n == 1),
            Field(
                f"quote{n}",
                f"Compounding of curve {n}",
                "select",
                choices=[("", "choose"), *((q, q) for q in get_args(Quote))],
                hint="US Treasuries are semiannual.",
            ),
            Field(f"columns{n}", f"Columns of curve {n}", hint="With commas. By default all."),
        ]
        if n > 1:
            groups[f"Curve {n} (optional)"] += [
                Field(f"over{n}", f"Curve {n} moves with", hint="Another curve's name, for a spread."),
                Field(f"fit{n}", f"Fit of curve {n}", hint="Splits its spread into credit and liquidity."),
            ]
    return {
        title: [replace(each, value=given.get(each.name, "")) for each in fields]
        for title, fields in groups.items()
    }


def risk_request(form: Mapping[str, str]) -> dict[str, Any]:
    """The request of a filled form. With one curve, a position that names none is priced on it."""
    curves = {}
    for n in (n for n in _CURVES if form.get(f"dataset{n}")):
        holds, name = form.get(f"holds{n}"), form.get(f"name{n}") or form[f"dataset{n}"]
        if name in curves:
            raise InputError(f"Two curves are called {name!r}. Give each its own name.")
        quotes = {key: form.get(f"{key}{n}") for key in ("dataset", "unit", "quote")}
        quotes = _filled({**quotes, "columns": _listed(form.get(f"columns{n}")), "par": holds == "par"})
        links = {key: form.get(f"{key}{n}") for key in ("over", "fit")}
        curves[name] = _filled({"spreads" if holds == "spreads" else "rates": quotes, **links})
    book = {
        "dataset": form.get("book"),
        "defaults": {"curve": next(iter(curves))} if len(curves) == 1 else {},
    }
    rest = {key: form.get(key) for key in ("date", "currency", "skip_unpriced")}
    fx = _filled({"dataset": form.get("fx")})
    return _filled({"book": book, "curves": curves, "by": _listed(form.get("by")), "fx": fx, **rest})


def _listed(text: str | None) -> list[str]:
    return [part.strip() for part in (text or "").split(",") if part.strip()]


def _filled(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value}
