"""Alembic migrations, for PostgreSQL and SQLite alike."""

from pathlib import Path
from typing import TYPE_CHECKING

from spreadlens.store.database import Database
from spreadlens.store.tables import REVISION

if TYPE_CHECKING:
    from alembic.config import Config


def migrate(database: Database) -> None:
    """Bring the database up to this version, in one transaction. Safe to run from several processes."""
    if (database.revision() or "") < REVISION:
        from alembic import command  # slow to import, and most starts have nothing to do

        with database.write() as connection:
            if not database.is_sqlite:
                connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('spreadlens migrate'))")
            command.upgrade(configuration(connection), "head")
    database.require_ready()


def configuration(connection: object = None) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config
