"""Alembic migrations, for PostgreSQL and SQLite alike."""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect

from spreadlens.store.database import Database, revision_of, version_table
from spreadlens.store.tables import REVISION

if TYPE_CHECKING:
    from alembic.config import Config


def migrate(database: Database) -> None:
    """Bring the database up to this version, in one transaction. Safe to run from several processes."""
    if (database.revision() or "") < REVISION:
        with database.write(patient=True) as connection:
            upgrade(connection, REVISION)
    database.require_ready()


def upgrade(connection: Connection, revision: str) -> None:
    """Bring the database up to `revision`, inside the caller's transaction."""
    from alembic import command  # slow to import, and most starts have nothing to do

    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('spreadlens migrate'))")
        if revision_of(connection) and not inspect(connection).has_table(version_table(connection)):
            command.stamp(configuration(connection), "0001")
            _leave_shared_version_table(connection)
    command.upgrade(configuration(connection), revision)


def configuration(connection: object = None) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def _leave_shared_version_table(connection: Connection) -> None:
    """Release 0.1.0 kept its revision in `alembic_version`. Another application's rows there stay."""
    if inspect(connection).has_table("alembic_version"):
        ours = connection.exec_driver_sql("DELETE FROM alembic_version WHERE version_num = '0001'").rowcount
        if ours and not connection.exec_driver_sql("SELECT count(*) FROM alembic_version").scalar():
            connection.exec_driver_sql("DROP TABLE alembic_version")
