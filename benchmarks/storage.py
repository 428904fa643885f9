"""What appends take on disk, and what a very large table does to reads, dumps and backups.

`python -m benchmarks.storage [appends] [large]` needs PostgreSQL, as the tests do, and 3 GB of memory.
"""

import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, duration, race, show, timed
from spreadlens.archive import pack, unpack
from spreadlens.migrations import migrate, upgrade
from spreadlens.schemas.settings import MEGABYTE, Settings
from spreadlens.store import backups, datasets, metrics
from spreadlens.store.database import Database
from tests.support.api import serving
from tests.support.bookkeeping import upload
from tests.support.servers import scratch_database

ENGINES = ("SQLite", "PostgreSQL")
NIGHTS = 250


@contextmanager
def empty(engine):
    with ExitStack() as stack:
        url = stack.enter_context(scratch_database()) if engine == "PostgreSQL" else None
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        settings = Settings(data_dir=folder, database_url=url, workers=0)
        yield stack.enter_context(closing(Database(settings))), settings


def bytes_on_disk(database):
    """Of the whole database, with its indexes, its audit trail and any dead rows."""
    if database.is_sqlite:
        return Path(database.engine.url.database).stat().st_size
    with database.read() as connection:
        return connection.exec_driver_sql("SELECT pg_database_size(current_database())").scalar()


def quotes(history, series):
    """A file of history and then one a night, which also revises a quote of the night before."""
    random, days = np.random.default_rng(0), pd.bdate_range("2005", periods=history + NIGHTS, name="date")
    walks = 100 * np.exp(0.02 * random.normal(size=(len(days), series)).cumsum(axis=0))
    whole = pd.DataFrame(walks.round(4), days, [f"Issuer{number} 5Y" for number in range(series)])
    yield whole[:history].to_csv()
    for end in range(history, len(days)):
        whole.iloc[end - 1, end % series] += 0.25
        yield whole[end - 1 : end + 1].to_csv()


def trades(each_day):
    random = np.random.default_rng(0)
    for day in pd.bdate_range("2020", periods=NIGHTS + 1):
        columns = {
            "date": day,
            "bond": [f"BOND{number}" for number in random.integers(300, size=each_day)],
            "side": random.choice(["B", "S", "D"], each_day),
            "price": random.normal(100, 3, each_day).round(3),
            "size": 1000 * random.integers(1, 500, each_day),
        }
        yield pd.DataFrame(columns).to_csv(index=False)


def appends(engine, work, files):
    with empty(engine) as (database, _):
        migrate(database)
        before = bytes_on_disk(database)
        for file in files:
            last = upload(database, "nightly", file, append=True)
        used = bytes_on_disk(database) - before
        stored = datasets.archive(database, last)
    whole = pack(unpack(stored))
    ours, plain = race(lambda: unpack(stored), lambda: unpack(whole), seconds=0)
    measured = (
        f"{used / len(whole):.2f}x: {used / MEGABYTE:.2f} MB for a table of {len(whole) / MEGABYTE:.2f} MB; "
        f"read in {duration(ours)}, against {duration(plain)} if stored whole"
    )
    return Figure(f"{NIGHTS} appends, {work}, {engine}", measured, "under 3x", used < 3 * len(whole))


@contextmanager
def writing(database):
    """Writes all the while. Gives the list of how long each took."""
    waits, stop = [], threading.Event()

    def write():
        while not stop.wait(0.01):
            waits.append(timed(lambda: metrics.worker_alive(database, "benchmark", 1))[1])

    (thread := threading.Thread(target=write)).start()
    try:
        yield waits
    finally:
        stop.set()
        thread.join()


def large(engine, rows=36_500, columns=1999):
    """A table whose archive is past the 512 MB that PostgreSQL can send as one value."""
    line = ",".join(str(number % 9 + 1) for number in range(columns))
    days = pd.date_range("1920", periods=rows).strftime("%Y-%m-%d")
    header = ",".join(["date", *(f"s{number}" for number in range(columns))])
    file = "\n".join([header, *(f"{day},{line}" for day in days)]).encode()
    with empty(engine) as (database, settings), empty(engine) as (target, _):
        with serving(settings) as api:
            api.upload("large", file)
            (row,), seconds = timed(lambda: api.read("/v1/datasets/large/rows", start=days[-1])["rows"])
        size = len(datasets.archive(database, datasets.get(database, "large"))) / MEGABYTE
        work = f"A table of {size:.0f} MB, {engine}"
        yield Figure(f"{work}, last row", duration(seconds), "readable", row["s8"] == 9)
        if not database.is_sqlite:
            dump = ["pg_dump", settings.database_url.get_secret_value()]
            done, seconds = timed(lambda: subprocess.run(dump, stdout=subprocess.DEVNULL))
            yield Figure(f"{work}, pg_dump", duration(seconds), "works", done.returncode == 0)
        path = settings.data_dir / "backup"
        with writing(database) as waits:
            time.sleep(0.1)
            seconds = timed(lambda: backups.write(database, path, upgrade))[1]
        yield Figure(f"{work}, backup", f"{duration(seconds)}; the slowest write took {duration(max(waits))}")
        yield Figure(f"{work}, restore", duration(timed(lambda: backups.restore(target, path, upgrade))[1]))


def figures(parts):
    for engine in ENGINES:
        if "appends" in parts:
            yield appends(engine, "40 series after 5,000 days", quotes(5000, 40))
            yield appends(engine, "200 series from one day", quotes(1, 200))
            yield appends(engine, "200 trades a day", trades(200))
        if "large" in parts:
            yield from large(engine)


if __name__ == "__main__":
    show(figures(sys.argv[1:] or ("appends", "large")))
