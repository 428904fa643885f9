"""Cursor paging, newest first. A page stays right while rows are added or deleted."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Column, Connection, Select


def page(
    connection: Connection, query: Select[Any], number: Column[int], limit: int, cursor: str | None
) -> tuple[Sequence[Any], str | None]:
    """One page of `query`, which selects `number`, and the cursor of the next."""
    if cursor:
        query = query.where(number < int(cursor))
    rows = connection.execute(query.order_by(number.desc()).limit(limit + 1)).all()
    return rows[:limit], str(rows[limit - 1].number) if len(rows) > limit else None
