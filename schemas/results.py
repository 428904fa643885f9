"""The types of a result's figures and of the tables that all models share, for generated clients.

They describe, and nothing is checked against them on the way out: a model may add fields and columns.
"""

from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from spreadlens.intake.dates import Frequency


class Open(BaseModel):
    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)


_TEXT = "name state series tenor risk component scenario portfolio variant check detail"
_TYPES: dict[str, Any] = {
    **dict.fromkeys(f"{_TEXT} alternative by group curve zone measure".split(), str),
    **dict.fromkeys(("fixed", "breach"), bool),
    **dict.fromkeys(("passed", "converged", "identified"), bool | None),
    **dict.fromkeys(("horizon_days", "days", "breaches"), int),
    "date": date,
}


def _row(name: str, columns: str) -> Any:
    """A column is a number or null unless `_TYPES` lists it. One that ends in `?` is not always there."""
    fields: dict[str, Any] = {
        column.rstrip("?"): (_TYPES.get(column.rstrip("?"), float | None), None if "?" in column else ...)
        for column in columns.split()
    }
    return create_model(f"{name.title().replace('_', '')}Row", __base__=Open, **fields)


_CELL = "series tenor years"
_COLUMNS = {
    "parameters": "name value std_error low high fixed",
    "states": "date state value low high",
    "fitted": f"date {_CELL} observed_bp fitted_bp",
    "totals": f"date {_CELL} observed_bp model_bp credit_bp liquidity_bp other_bp residual_bp",
    "components": f"date {_CELL} risk component value_bp low_bp high_bp",
    "impact": f"scenario {_CELL} base_bp stressed_bp change_bp",
    "portfolio": "scenario portfolio base_value stressed_value return_pct",
    "tail": "horizon_days level scenario? portfolio? variant? var_pct? es_pct? std_error_pct? "
    "historical_var_pct? historical_es_pct? gross_value? by? group? risk? var? es?",
    "adverse_scenarios": "portfolio scenario base_value stressed_value pnl return_pct",
    "checks": "check passed value limit detail",
    "alternatives": f"alternative {_CELL} credit_bp liquidity_bp converged identified",
    "values": "by group value",
    "sensitivities": "by group curve tenor years pv01",
    "attribution": "by group risk pnl",
    "contributions": "by group risk level var es",
    "backtest_tests": "horizon_days level days breaches expected kupiec_p christoffersen_p zone",
}
ROWS = {name: _row(name, columns) for name, columns in _COLUMNS.items()}
"""Each shared table's row, by the table's name."""

SplitRow = _row("split", "series tenor model_bp credit_bp liquidity_bp other_bp credit_share liquidity_share")
ComponentRow = _row("component_summary", "series tenor component mean_bp latest_bp")
WorstRow = _row("worst", "portfolio scenario return_pct")


class Summary(Open):
    """A job's headline figures. Which are there depends on its kind, and a model adds its own."""

    model: str | None = None
    start: date | None = None
    end: date | None = None
    dates: int | None = None
    frequency: Frequency | None = None
    mean: list[SplitRow] | None = None  # type: ignore[valid-type]
    """Of a fit or decompose: the mean split of each series and tenor."""
    latest: list[SplitRow] | None = None  # type: ignore[valid-type]
    components: list[ComponentRow] | None = None  # type: ignore[valid-type]
    day: date | None = Field(None, alias="date")
    """Of a stress or a book: the market that it starts from."""
    horizon_days: int | None = None
    paths: int | None = None
    worst: list[WorstRow] | None = None  # type: ignore[valid-type]
    """Of a stress: each portfolio's worst scenario."""


class Diagnostics(Open):
    """How far a result can be trusted. `/v1/models` describes each model's own figures."""

    converged: bool | None = None
    identified: bool | None = None
    validated: bool | None = None
    """Of a validation."""
    calibrated: bool | None = None
    """Of a book: its backtest is not rejected."""
    split_trusted: bool | None = None
    log_likelihood: float | None = None
    rmse_bp: float | None = None
