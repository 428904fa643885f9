"""Archives of any size as rows of a megabyte, which every database and every tool for one can handle."""

import io
from typing import Any

from sqlalchemy import Connection, Table, insert, select

PART_BYTES = 2**20
_AT_ONCE = 32


def write(connection: Connection, table: Table, data: bytes | memoryview, first: int, **owner: Any) -> int:
    """Store `data` as the owner's parts from place `first` on. Returns the place after the last."""
    starts, view = range(0, len(data), PART_BYTES), memoryview(data)
    for place, start in enumerate(starts, first):
        row = {**owner, "place": place, "data": bytes(view[start : start + PART_BYTES])}
        connection.execute(insert(table), row)
    return first + len(starts)


def read(
    connection: Connection, table: Table, head: bytes = b"", most: int | None = None, **owner: Any
) -> bytes:
    """`head` and then the owner's parts, or the first `most` of them.

    This takes several queries, so the caller checks afterwards that the owner was not deleted meanwhile.
    """
    query = select(table.c.data).filter_by(**owner).order_by(table.c.place)
    query = (query if most is None else query.where(table.c.place < most)).execution_options(
        binary_results=True
    )
    whole, place = io.BytesIO(), 0
    whole.write(head)
    while True:
        some = connection.scalars(query.where(table.c.place.between(place, place + _AT_ONCE - 1))).all()
        whole.writelines(some)
        if len(some) < _AT_ONCE:
            return whole.getvalue()
        place += _AT_ONCE
