from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from spreadlens.errors import InputError
from spreadlens.migrations import configuration, migrate
from spreadlens.schemas.settings import Settings
from spreadlens.store import keys
from spreadlens.store.database import Database, version_table
from spreadlens.store.engines import wal_is_safe
from spreadlens.store.errors import UnavailableError
from spreadlens.store.tables import REVISION, metadata
from tests.support.bookkeeping import at_once


def test_the_migrations_build_exactly_the_tables(database):
    assert ScriptDirectory.from_config(configuration()).get_current_head() == REVISION
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": version_table(connection)})
        assert compare_metadata(context, metadata) == []


def test_an_unmigrated_database_says_so_and_several_processes_may_migrate_it(settings):
    def start(_):
        with closing(Database(settings)) as own:
            migrate(own)
            return keys.ring(own)

    with closing(Database(settings)) as empty:
        for attempt in (empty.require_ready, lambda: keys.ring(empty)):
            with pytest.raises(UnavailableError, match="spreadlens migrate"):
                attempt()
    assert at_once(start, 3) == [{}] * 3


def test_a_database_from_a_later_version_is_left_alone(database):
    with database.write() as connection:
        connection.exec_driver_sql(f"UPDATE {version_table(connection)} SET version_num = '9999'")
    with pytest.raises(UnavailableError, match="later version"):
        migrate(database)


@pytest.mark.parametrize("url", ["mysql://user:hunter2@host/db", "hunter2", "sqlite://"])
def test_an_unusable_url_is_refused_without_quoting_it(url):
    with pytest.raises(InputError, match="must look like") as refusal:
        Database(Settings(database_url=url))
    assert "hunter2" not in str(refusal.value)


def test_the_write_ahead_log_is_used_only_where_it_is_fixed():
    assert all(map(wal_is_safe, [(3, 44, 6), (3, 50, 7), (3, 51, 3), (3, 52, 0)]))
    assert not any(map(wal_is_safe, [(3, 40, 1), (3, 44, 5), (3, 45, 9), (3, 50, 6), (3, 51, 2)]))
