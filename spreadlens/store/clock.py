"""The database's clock, which every lease and time stamp uses so that hosts need not agree on the time."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, DateTime, Dialect, Double, TypeDecorator, literal, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class Moment(TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which keeps no zones."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class _Clock(FunctionElement[datetime]):
    type = Moment()
    inherit_cache = True


@compiles(_Clock, "postgresql")
def _on_postgresql(element: _Clock, compiler: Any, **options: Any) -> str:
    return f"(statement_timestamp() + make_interval(secs => {compiler.process(element.clauses, **options)}))"


@compiles(_Clock, "sqlite")
def _on_sqlite(element: _Clock, compiler: Any, **options: Any) -> str:
    seconds = compiler.process(element.clauses, **options)
    return f"strftime('%Y-%m-%d %H:%M:%f000', 'now', {seconds} || ' seconds')"


def now(plus_seconds: float = 0.0) -> _Clock:
    """The time, as an SQL expression."""
    return _Clock(literal(float(plus_seconds), Double))


def read_clock(connection: Connection) -> datetime:
    """The time, as a value."""
    return connection.execute(select(now())).scalar_one()
