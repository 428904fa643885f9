"""PostgreSQL as a bank runs it: shared, locked down, replicated and behind a pooler."""

import uuid
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import psycopg
import pytest
from typer.testing import CliRunner

from spreadlens.cli.main import app
from spreadlens.errors import InputError
from spreadlens.migrations import migrate, upgrade
from spreadlens.schemas.settings import Settings
from spreadlens.store import jobs, keys
from spreadlens.store.database import Database
from spreadlens.store.errors import UnavailableError
from spreadlens.store.tables import REVISION
from tests.support.api import expect, serving
from tests.support.bookkeeping import at_once, finish, queue_fit
from tests.support.pgbouncer import pgbouncer
from tests.support.requests import FIT
from tests.support.servers import POSTGRES_URL, PrivatePostgres, scratch_database, spare_port


@pytest.fixture
def url():
    with scratch_database() as scratch:
        yield scratch


def sql(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def set_default(url, setting):
    sql(url, f"ALTER DATABASE {urlsplit(url).path[1:]} SET {setting}")


@contextmanager
def migrated(url):
    with closing(Database(Settings(database_url=url))) as database:
        migrate(database)
        yield database


def assert_runs_a_job(database):
    job = jobs.get(database, finish(database, queue_fit(database, Settings())))
    assert job.status == "succeeded"
    assert abs(job.finished_at - datetime.now(UTC)) < timedelta(minutes=10)


@pytest.mark.slow
def test_the_service_works_behind_pgbouncer_and_leaves_its_sessions_as_they_were(url):
    with pgbouncer(url) as pooled, serving(Settings(database_url=pooled, workers=0)) as api:

        def use(number):
            for _ in range(4):
                job = api.submit("fit", FIT)
                api.upload(f"rates-{number}", b"date,a\n2024-01-05,1.5\n", append=True)
                assert api.job(job)["status"] == "queued"
                expect(200, api.post(f"/v1/jobs/{job}/cancel"))
                expect(200, api.get("/readyz"))

        at_once(use, 4)
        assert len(api.read("/v1/jobs", status="cancelled")["rows"]) == 16
        left = "SELECT current_setting('lock_timeout'), (SELECT count(*) FROM pg_prepared_statements)"
        assert [sql(pooled, left) for _ in range(3)] == [[("0", 0)]] * 3


@pytest.mark.parametrize("pooled", [False, True])
def test_the_servers_own_defaults_do_not_matter(url, pooled):
    for setting in (
        "DateStyle = 'SQL, DMY'",
        "TimeZone = 'Asia/Kolkata'",
        "bytea_output = 'escape'",
        "client_encoding = 'SQL_ASCII'",
        "default_transaction_isolation = 'serializable'",
    ):
        set_default(url, setting)
    with ExitStack() as stack:
        database = stack.enter_context(migrated(stack.enter_context(pgbouncer(url)) if pooled else url))
        assert_runs_a_job(database)
        at_once(lambda _: assert_runs_a_job(database), 3)


@pytest.fixture
def role():
    name = f"spreadlens_test_{uuid.uuid4().hex[:12]}"
    with scratch_database() as url:
        sql(url, f"CREATE ROLE {name} LOGIN PASSWORD 'test'; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
        parts = urlsplit(url)
        yield name, url, parts._replace(netloc=f"{name}:test@{parts.netloc.rpartition('@')[2]}").geturl()
    sql(POSTGRES_URL, f"DROP ROLE {name}")


@pytest.mark.parametrize("also", ["SELECT", "REVOKE ALL ON SCHEMA public FROM PUBLIC"])
def test_a_role_that_cannot_create_tables_is_told_the_cure_and_the_cure_works(role, also):
    name, as_owner, as_role = role
    sql(as_owner, also)
    refusal = CliRunner().invoke(app, ["migrate"], env={"SPREADLENS_DATABASE_URL": as_role})
    assert (refusal.exit_code, refusal.stderr.count("\n")) == (1, 1)
    assert "CREATE SCHEMA AUTHORIZATION" in refusal.stderr
    sql(as_owner, f"CREATE SCHEMA AUTHORIZATION {name}")
    with migrated(as_role) as database:
        assert_runs_a_job(database)


def test_another_applications_table_of_the_same_name_is_left_alone_and_a_schema_cures_it(role):
    name, as_owner, as_role = role
    sql(as_owner, f"CREATE TABLE jobs AS SELECT 7 AS theirs; GRANT CREATE ON SCHEMA public TO {name}")
    with pytest.raises(UnavailableError, match="Another application's table"), migrated(as_role):
        pass
    sql(as_owner, f"CREATE SCHEMA AUTHORIZATION {name}")
    with migrated(as_role) as database:
        assert_runs_a_job(database)
    assert sql(as_owner, "SELECT * FROM jobs") == [(7,)]


@pytest.mark.parametrize("theirs", ["ae1027a6acf", "0000", "0001"])
def test_another_applications_alembic_version_is_left_alone(url, theirs):
    sql(url, f"CREATE TABLE alembic_version AS SELECT '{theirs}'::text AS version_num")
    with migrated(url) as database:
        assert keys.ring(database) == {}
    assert sql(url, "SELECT * FROM alembic_version") == [(theirs,)]


@pytest.mark.parametrize("theirs", [[], [("ae1027a6acf",)]])
def test_a_first_release_database_moves_out_of_alembic_version(url, theirs):
    with closing(Database(Settings(database_url=url))) as old, old.write() as connection:
        upgrade(connection, "0001")
        connection.exec_driver_sql("ALTER TABLE spreadlens_version RENAME TO alembic_version")
        connection.exec_driver_sql("ALTER INDEX spreadlens_version_pkc RENAME TO alembic_version_pkc")
        for row in theirs:
            connection.exec_driver_sql("INSERT INTO alembic_version VALUES (%s)", row)
    with migrated(url):
        assert sql(url, "SELECT * FROM spreadlens_version") == [(REVISION,)]
    remains = sql(url, "SELECT to_regclass('alembic_version')") != [(None,)]
    assert (sql(url, "SELECT * FROM alembic_version") if remains else []) == theirs


@pytest.mark.slow
def test_a_url_with_several_hosts_finds_the_one_that_can_be_written_and_follows_a_failover():
    with PrivatePostgres() as first, PrivatePostgres() as second:
        for server in (first, second):
            with migrated(server.url):
                pass
        set_default(first.url, "default_transaction_read_only = on")
        hosts = f"127.0.0.1:{spare_port()},127.0.0.1:{first.port},localhost:{second.port}"
        with migrated(f"postgresql://spreadlens:p%40ss,word@{hosts}/spreadlens") as database:
            keys.create(database, "before", "read")
            sql(first.url, "BEGIN READ WRITE; ALTER DATABASE spreadlens RESET ALL; COMMIT")
            sql(second.url, "ALTER SYSTEM SET default_transaction_read_only = on")
            sql(second.url, "SELECT pg_reload_conf(), pg_sleep(0.3)")
            with pytest.raises(UnavailableError, match="read-only"):
                keys.create(database, "after", "read")
            keys.create(database, "after", "read")
        names = [sql(server.url, "SELECT name FROM api_keys") for server in (first, second)]
        assert names == [[("after",)], [("before",)]]


@pytest.mark.parametrize(
    ("given", "host", "port"),
    [
        ("postgres://u@a,b:6432/db?sslmode=require", "a,b", "5432,6432"),
        ("postgresql://[::1]:1,[::2]/db", "::1,::2", "1,5432"),
        ("postgresql://u:x,y@a:1/db", "a", 1),
        ("postgresql://%2Frun%2Fpostgresql:1/db", "/run/postgresql", 1),
        ("postgresql://u@/db?host=a:1&host=b:2", "a,b", "1,2"),
    ],
)
def test_hosts_are_read_as_libpq_reads_them(given, host, port):
    engine = Database(Settings(database_url=given)).engine
    arguments = engine.dialect.create_connect_args(engine.url)[1]
    assert (arguments["host"], arguments["port"], arguments["dbname"]) == (host, port, "db")


def test_a_garbled_list_of_hosts_is_refused():
    with pytest.raises(InputError, match="must look like"):
        Database(Settings(database_url="postgresql://a:1,b:port/db"))
