"""What every request model shares."""

from datetime import date
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
)

from spreadlens.markets.tenors import parse_tenor


class Strict(BaseModel):
    """A request, or part of one. Unknown fields, NaN and infinity are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _iso_only(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and value[4:5] != "-"):
        raise ValueError("write a date as YYYY-MM-DD")  # pydantic would take it for a Unix time
    return value


def _this_era(day: date) -> date:
    if not 1900 <= day.year <= 2200:
        raise ValueError("the year must be from 1900 to 2200")
    return day


def _tenor(text: str) -> str:
    return parse_tenor(text).label


Day = Annotated[date, BeforeValidator(_iso_only), AfterValidator(_this_era)]
Moment = Annotated[AwareDatetime, BeforeValidator(_iso_only), AfterValidator(_this_era)]
Label = Annotated[str, StringConstraints(min_length=1, max_length=500, pattern=r"^[^\x00]*$")]
"""A user's own text: a series, a column, a scenario."""
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$"
Name = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]
"""The name of a dataset, fit, schedule or key. It appears in URLs."""
REF_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}(@[0-9]{1,9})?$"
DatasetRef = Annotated[str, StringConstraints(pattern=REF_PATTERN)]
TenorLabel = Annotated[str, StringConstraints(max_length=20), AfterValidator(_tenor), Field(examples=["3M"])]
Recovery = Annotated[float, Field(ge=0, lt=1, description="The share of value recovered on default.")]

MOST_DRAWS = 100_000
MOST_STARTS = 1_000
MOST_PATHS = 2_000_000
