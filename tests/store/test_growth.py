"""What datasets and results take in the database, and what their versions mean over time."""

import hashlib
import io
from contextlib import closing, suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import MetaData, func, select

from spreadlens.archive import pack, unpack
from spreadlens.errors import TooLargeError
from spreadlens.intake.reading import ReadLimits, ReadOptions
from spreadlens.migrations import migrate, upgrade
from spreadlens.store import datasets, engines, jobs, parts, results, retention, tables
from spreadlens.store.database import Database
from spreadlens.store.errors import NotFoundError, RaceError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.uploads import Upload, read_upload
from tests.support.bookkeeping import at_once, finish, queue_fit, upload

MEGABYTE = 2**20
BLANKS = {str: "", int: 0, float: 0.0, datetime: datetime(2024, 1, 1)}
ARCHIVES = (
    tables.dataset_parts.c.data,
    tables.result_parts.c.data,
    tables.result_tables.c.archive,
    tables.results.c.estimate,
)


def day(number, value=None):
    return f"date,a\n2024-01-{number:02},{number if value is None else value}.5\n"


def rows(database, ref):
    return unpack(datasets.archive(database, datasets.get(database, ref)))


def lengths(database):
    with database.read() as connection:
        return [
            size for column in ARCHIVES for size in connection.scalars(select(func.length(column))) if size
        ]


@pytest.mark.slow
def test_appends_take_the_room_of_their_rows_and_every_version_reads_as_it_was(database):
    values = np.random.default_rng(1).integers(1, 90_000, size=(325, 6)) / 100
    whole = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=325, name="date"), list("abcdef"))
    upload(database, "cds", whole[:300].to_csv())
    for end in range(301, 326):
        last = upload(database, "cds", whole[end - 3 : end].to_csv(), append=True)
    final = pack(rows(database, "cds"))
    assert sum(lengths(database)) < 1.3 * len(final)
    assert last.sha256 == hashlib.sha256(final).hexdigest()
    for version in (1, 2, 13, 26):
        stored = rows(database, f"cds@{version}").set_index("date")
        assert np.array_equal(stored, values[: 299 + version])
        assert list(stored.index) == list(whole.index[: 299 + version])


def test_any_version_can_be_deleted_without_harm_to_the_others_and_the_last_frees_all(database):
    for content in (day(1), day(2), "date,a,b\n2024-01-01,9.5,7.5\n", day(4)):
        upload(database, "d", content, append=True)
    datasets.remove(database, "d@1")
    datasets.remove(database, "d@3")
    assert rows(database, "d@2").to_dict("list")["a"] == [1.5, 2.5]
    assert rows(database, "d@4").to_dict("list")["a"] == [9.5, 2.5, 4.5]
    assert [each.columns for each in datasets.browse(database, "d", 9, None).rows] == [
        ["date", "a", "b"],
        ["date", "a"],
    ]
    datasets.remove(database, "d@4")
    fifth = upload(database, "d", day(5), append=True)
    assert (fifth.ref, fifth.columns) == ("d@5", ["date", "a"])
    assert list(rows(database, "d")["a"]) == [1.5, 2.5, 5.5]
    retention.sweep(database, days=-1)
    assert list(rows(database, "d")["a"]) == [1.5, 2.5, 5.5]
    datasets.remove(database, "d")
    assert lengths(database) == []
    assert upload(database, "d", day(6), append=True).ref == "d@6"
    with pytest.raises(NotFoundError):
        datasets.get(database, "d@1")


def test_a_table_that_is_revised_throughout_never_becomes_slow_to_read(database):
    random = np.random.default_rng(2)
    for _ in range(9):
        whole = pd.DataFrame({"a": random.normal(size=400)}, pd.bdate_range("2020", periods=400, name="date"))
        latest = datasets.archive(database, upload(database, "d", whole.to_csv(), append=True))
        assert len(latest) <= 4 * len(pack(unpack(latest)))
    np.testing.assert_allclose(rows(database, "d")["a"], whole["a"], rtol=1e-12)


def test_an_append_onto_a_version_that_has_gone_or_been_passed_is_refused(database):
    upload(database, "d", day(1))
    second = upload(database, "d", day(2), append=True)
    late = read_upload(day(3).encode(), ReadOptions(), ReadLimits(), datasets.archive(database, second))
    for overtake in (lambda: datasets.remove(database, "d@2"), lambda: upload(database, "d", day(4), True)):
        overtake()
        with pytest.raises(RaceError):
            datasets.add(database, "d", late, second, Idempotency())
    assert datasets.get(database, "d").version == 3


def test_appends_that_race_all_land(database):
    def append(number):
        while True:
            with suppress(RaceError):
                return upload(database, "d", day(number + 1), append=True).version

    assert sorted(at_once(append, 4)) == [1, 2, 3, 4]
    assert list(rows(database, "d")["a"]) == [1.5, 2.5, 3.5, 4.5]


@pytest.mark.parametrize("size", [1000, 32_000, 33_000, 70_001])
def test_no_stored_value_is_larger_than_a_part(database, settings, monkeypatch, size):
    data = np.random.default_rng(size).bytes(size)
    job = queue_fit(database, settings)
    before = len(lengths(database))
    monkeypatch.setattr(parts, "PART_BYTES", 1000)
    finish(database, job, tables={"totals": data, "small": b"x"}, estimate=data[::-1])
    added = datasets.add(database, "big", Upload(data, "", 1, [], None, None, []), None, Idempotency())
    assert sum(length > 1000 for length in lengths(database)) <= before
    assert results.tables(database, job, ["small", "totals"]) == {"small": b"x", "totals": data}
    assert (results.estimate(database, job), datasets.archive(database, added)) == (data[::-1], data)
    jobs.remove(database, job)
    datasets.remove(database, "big")
    assert len(lengths(database)) == before


def test_names_too_long_to_dump_are_refused(database, monkeypatch):
    monkeypatch.setattr(engines, "MOST_DOCUMENT_MB", 1)
    huge = Upload(b"x", "", 1, ["é" * 200_000], None, None, [])
    with pytest.raises(TooLargeError, match="shorter names"):
        datasets.add(database, "d", huge, None, Idempotency())
    assert datasets.find(database, "d") is None


@pytest.mark.slow
def test_the_migration_cuts_up_large_archives_and_counts_on_from_the_last_version(settings):
    table = pd.read_csv(io.StringIO(day(1)), parse_dates=["date"]).astype({"date": "datetime64[s]"})
    large = bytes(range(251)) * (65 * MEGABYTE // 251)
    with closing(Database(settings)) as database:
        with database.write() as connection:
            upgrade(connection, "0001")
            old = MetaData()
            old.reflect(connection)

            def insert(name, /, **values):
                needed = (each for each in old.tables[name].c if not each.nullable and each.name != "number")
                blanks = {each.name: BLANKS.get(each.type.python_type, {}) for each in needed}
                connection.execute(old.tables[name].insert(), blanks | values)

            for name, archive in (("d", pack(table)), ("big", large[: 3 * MEGABYTE])):
                insert(
                    "datasets",
                    id=name * 9,
                    name=name,
                    version=7,
                    labels=list(table),
                    notes=[],
                    archive=archive,
                )
            insert("jobs", id="j")
            insert("results", job_id="j", estimate=large[: 2 * MEGABYTE])
            insert("result_tables", job_id="j", name="totals", archive=large)
        migrate(database)
        assert max(lengths(database)) == 2 * MEGABYTE
        assert results.table(database, "j", "totals") == large
        assert results.estimate(database, "j") == large[: 2 * MEGABYTE]
        assert datasets.archive(database, datasets.get(database, "big@7")) == large[: 3 * MEGABYTE]
        assert upload(database, "d", day(2), append=True).ref == "d@8"
        assert list(rows(database, "d")["a"]) == [1.5, 2.5]
