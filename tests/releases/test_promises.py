"""Programs written against a release keep working, and what it stored opens whole."""

import copy
import json
import lzma
from contextlib import ExitStack, closing

import pandas as pd
import pytest
from alembic import command
from sqlalchemy import MetaData, text

import spreadlens
from spreadlens.migrations import configuration
from spreadlens.schemas.settings import Settings
from spreadlens.store.database import Database
from tests.releases.record import RELEASES, fingerprint
from tests.releases.surface import Documents, surface, surface_breaks
from tests.support.api import expect, serving
from tests.support.servers import scratch_database

VERSIONS = sorted(path.parent.name for path in RELEASES.glob("*/openapi.json"))
SPLIT = ["date", "series", "tenor", "model_bp", "credit_bp", "liquidity_bp"]


def recorded(version, name):
    return json.loads((RELEASES / version / f"{name}.json").read_text())


@pytest.mark.parametrize("version", VERSIONS)
def test_its_routes_and_fields_are_still_served(live, version):
    assert not list(Documents(recorded(version, "openapi"), live.read("/openapi.json")).breaks())


@pytest.mark.parametrize("version", VERSIONS)
def test_its_commands_settings_and_functions_are_still_there(version):
    assert not list(surface_breaks(recorded(version, "surface"), surface()))


@pytest.mark.parametrize(
    ("schema", "change", "found"),
    [
        ("Job", lambda job: job["properties"].pop("attempts"), "attempts is gone"),
        ("Job", lambda job: job["properties"]["id"].update(type="integer"), "id changed its type"),
        ("StressRequest", lambda stress: stress["required"].append("paths"), "paths is now required"),
        ("StressRequest", lambda stress: stress["properties"]["paths"].update(maximum=9), "lower maximum"),
        ("ShockRequest", lambda shock: shock["properties"]["risk"]["enum"].pop(), "risk takes fewer values"),
    ],
)
def test_a_break_would_be_noticed(schema, change, found):
    old = recorded(VERSIONS[0], "openapi")
    new = copy.deepcopy(old)
    change(new["components"]["schemas"][schema])
    assert any(found in line for line in Documents(old, new).breaks())


def restored(version, folder):
    """Settings for the release's SQLite file."""
    data = lzma.decompress((RELEASES / version / "spreadlens.db.xz").read_bytes())
    (folder / "spreadlens.db").write_bytes(data)
    return Settings(data_dir=folder, workers=0)


def copy_rows(source, target):
    """Make a PostgreSQL database as the release would have left it: its tables, with the same rows."""
    with (
        closing(Database(source)) as old,
        closing(Database(target)) as new,
        new.write() as writer,
        old.read() as reader,
    ):
        command.upgrade(configuration(writer), old.revision())
        old_tables, new_tables = MetaData(), MetaData()
        old_tables.reflect(reader)
        if old.revision() == "0001":  # 0.1.0 kept its revision under Alembic's own name
            writer.execute(text("ALTER TABLE spreadlens_version RENAME TO alembic_version"))
            writer.execute(text("ALTER INDEX spreadlens_version_pkc RENAME TO alembic_version_pkc"))
        new_tables.reflect(writer)
        for table in (each for each in new_tables.sorted_tables if not each.name.endswith("_version")):
            rows = reader.execute(old_tables.tables[table.name].select()).mappings().all()
            for row in rows:
                given = {name: value for name, value in row.items() if value is not None}
                writer.execute(table.insert(), given)
            if "number" in table.c:
                writer.execute(text(f"SELECT setval('{table.name}_number_seq', {len(rows) + 1})"))


def assert_holds(now, then, where):
    """`now` has all that `then` had, and perhaps more fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value, f"{where}.{name}")
    elif isinstance(then, list):
        for ours, theirs in zip(now, then, strict=True):
            assert_holds(ours, theirs, where)
    else:
        assert now == then, where


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
@pytest.mark.parametrize("version", VERSIONS)
def test_its_database_opens_whole(version, engine, tmp_path):
    answers, settings = recorded(version, "answers"), restored(version, tmp_path)
    with ExitStack() as stack:
        if engine == "postgresql":
            source, settings = (
                settings,
                Settings(database_url=stack.enter_context(scratch_database()), workers=0),
            )
            copy_rows(source, settings)
        api = stack.enter_context(serving(settings))
        expect(401, api.get("/v1/jobs"))
        api.headers["Authorization"] = f"Bearer {answers['key_to_this_database_only']}"
        for path, reply in answers["replies"].items():
            assert_holds(api.read(path), reply, path)
        for path, table in answers["tables"].items():
            assert fingerprint(api.read(path)["rows"], table["columns"]) == table["sha256"], path


@pytest.mark.parametrize("version", VERSIONS)
def test_its_fits_queue_and_schedule_still_work(version, tmp_path):
    answers = recorded(version, "answers")
    jobs = answers["replies"]["/v1/jobs"]["rows"]
    with serving(restored(version, tmp_path).model_copy(update={"workers": 1})) as api:
        api.headers["Authorization"] = f"Bearer {answers['key_to_this_database_only']}"
        (queued,) = (job["id"] for job in jobs if job["status"] == "queued")
        assert api.finished(queued)["status"] == "succeeded"
        for fit in (job["id"] for job in jobs if (job["name"] or "").startswith("simulated-")):
            stored, again = (
                pd.DataFrame(api.rows(job, "totals")) for job in (fit, api.run("decompose", {"fit": fit}))
            )
            pd.testing.assert_frame_equal(again[SPLIT], stored[SPLIT], atol=1e-6)
            assert api.rows(api.run("stress", {"fit": fit, "paths": 500}), "tail")
        refit = expect(202, api.post("/v1/schedules/yearly/run"))["jobs"]["fit"]
        assert api.finished(refit)["status"] == "succeeded"
        assert api.rows(refit, "revisions")
        assert api.get(f"/v1/jobs/{jobs[-1]['id']}/report").is_success


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/fit.spreadlens")), ids=lambda path: path.parent.name)
def test_a_fit_that_its_library_saved_opens_and_splits_as_it_did(path):
    fit = spreadlens.load(path)
    pd.testing.assert_frame_equal(
        fit.decompose().table("totals")[SPLIT], fit.table("totals")[SPLIT], atol=1e-6
    )
