"""Requests about fits of any model."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from spreadlens.schemas.base import Name, Strict
from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.requests import FitRequest

if TYPE_CHECKING:
    AnyFit = FitRequest
else:
    AnyFit = Annotated[reduce(or_, (contract(name).fit for name in NAMES)), Field(discriminator="model")]


class Promotion(Strict):
    """Makes one of a name's fits its current one."""

    current: Name
    """The id of a succeeded fit of that name."""
