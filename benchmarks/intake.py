"""Reading a million trades beside pandas, how that grows, and polls while such a file is uploaded."""

import asyncio
import io
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import uvloop

from benchmarks.load import poll
from benchmarks.measure import Figure, duration, growth, race, show, timed
from spreadlens.archive import pack
from spreadlens.errors import TooLargeError
from spreadlens.intake.appending import append
from spreadlens.intake.reading import read_table
from tests.spreadlens.intake.writers import swollen_xlsx
from tests.support.deployment import Deployment
from tests.support.requests import SMALL_FIT

ROWS, POLLERS = 1_000_000, 4


@cache
def trades(rows):
    """Simulated reports of 2,000 bonds over 500 days, under TRACE's column names."""
    rng = np.random.default_rng(0)
    clocks = pd.date_range("2017-01-02 08:00", "2017-01-02 17:00", freq="s").strftime("%H:%M:%S")
    days = pd.bdate_range("2017-01-02", periods=500).strftime("%Y-%m-%d")
    return pd.DataFrame(
        {
            "cusip_id": rng.choice([f"{number:06}AB{number % 10}" for number in range(2000)], rows),
            "trd_exctn_dt": days[np.sort(rng.integers(len(days), size=rows))],
            "trd_exctn_tm": clocks[rng.integers(len(clocks), size=rows)],
            "rptd_pr": rng.normal(100, 8, rows).round(3),
            "entrd_vol_qt": rng.integers(1, 2000, rows) * 1000,
            "yld_pt": rng.normal(4, 1, rows).round(6),
            "rpt_side_cd": rng.choice(["B", "S", "D"], rows),
            "trc_st": rng.choice(["T", "C"], rows, p=[0.99, 0.01]),
        }
    )


@cache
def trade_file(rows, **style):
    return trades(rows).to_csv(index=False, **style).encode()


def beside_pandas(work, data, **style):
    """pandas is told the separator and decimal mark, and leaves the dates as text."""
    prices = read_table(data).frame["price"]
    assert prices.equals(pd.read_csv(io.BytesIO(data), **style)["rptd_pr"])
    ours, peer = race(lambda: read_table(data), lambda: pd.read_csv(io.BytesIO(data), **style), seconds=5)
    measured = f"{ours / peer:.1f}x the time: {duration(ours)} against {duration(peer)} for read_csv"
    return Figure(work, measured, "at most 3x", ours <= 3 * peer)


def stored(rows):
    return pack(read_table(trade_file(rows)).frame)


def appending():
    old, new = (read_table(trade_file(rows)).frame for rows in (ROWS, 2_000))
    new["date"] = old["date"].max() + pd.Timedelta(days=1)
    (seconds,) = race(partial(append, old, new))
    return Figure("Appending a day's 2,000 trades to a million", duration(seconds))


def refusing():
    data = swollen_xlsx(megabytes=1100)

    def refuse():
        try:
            read_table(data)
        except TooLargeError:
            return True
        return False

    refused, seconds = timed(refuse)
    work = f"Refusing a workbook of {len(data) / 2**20:.1f} MB that unpacks to 1.1 GB"
    return Figure(work, duration(seconds), "under 1 s", refused and seconds < 1)


async def polls_during_upload(stack, path):
    quiet = await poll(stack.port, [path], POLLERS, 2)
    upload = asyncio.create_task(
        asyncio.to_thread(timed, partial(stack.api.upload, "trades", trade_file(ROWS)))
    )
    busy = await poll(stack.port, [path], POLLERS, 120, until=upload.done)
    dataset, seconds = await upload
    assert dataset["rows"] == ROWS
    return [
        Figure("Uploading them over HTTP, stored in SQLite", duration(seconds)),
        Figure(f"  {POLLERS} pollers before it", str(quiet)),
        Figure(
            "  during it", str(busy), "worst under 250 ms", max(busy.latencies) < 0.25 and not busy.errors
        ),
    ]


def figures():
    yield beside_pandas(f"A million trades ({len(trade_file(ROWS)) / 2**20:.0f} MB)", trade_file(ROWS))
    european = {"sep": ";", "decimal": ","}
    saved = trade_file(ROWS, lineterminator="\r\n", **european)
    yield beside_pandas("  with semicolons, decimal commas and CRLF", saved, **european)
    trade_file(ROWS // 10)
    yield growth(
        "  against a tenth of them, read and packed", partial(stored, ROWS // 10), partial(stored, ROWS)
    )
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), workers=0) as stack:
        stack.api.upload("first", trade_file(10))
        yield from uvloop.run(polls_during_upload(stack, f"/v1/jobs/{stack.api.submit('fit', SMALL_FIT)}"))
    yield appending()
    yield refusing()


if __name__ == "__main__":
    show(figures())
