"""A long file is read by a quicker way, which must give what reading every cell gives."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.intake import reading
from spreadlens.intake.files.bulk import FEWEST_LINES, HEAD_LINES
from tests.spreadlens.intake.reading_aids import plain, read, series, walk

COUNT, DEEP = FEWEST_LINES + 200, HEAD_LINES + 1500


def trades():
    rng = np.random.default_rng(0)
    seconds = pd.to_datetime(rng.integers(8 * 3600, 17 * 3600, COUNT), unit="s")
    return pd.DataFrame(
        {
            "date": np.sort(rng.choice(pd.bdate_range("2019-01-14", periods=40).strftime("%Y-%m-%d"), COUNT)),
            "time": seconds.strftime("%H:%M:%S"),
            "cusip": rng.choice(["345370CA6", "00206RAB8"], COUNT),
            "price": rng.normal(100, 5, COUNT).round(4),
            "size": rng.integers(1, 900, COUNT) * 1000,
            "side": rng.choice(["B", "S"], COUNT),
            "yield": np.where(rng.random(COUNT) < 0.1, np.nan, rng.normal(4, 1, COUNT)),
        }
    )


TRADES = trades()
RATES = series("1990-01-01", a=walk(COUNT), b=walk(COUNT, seed=1))


def csv(frame=TRADES, **style):
    return frame.to_csv(index=False, **style)


def with_cell(label, cell, frame=TRADES):
    frame = frame.astype(str).fillna("")
    frame.loc[DEEP, label] = cell
    return csv(frame)


def with_line(line, frame=TRADES):
    lines = csv(frame).split("\n")
    return "\n".join([*lines[:DEEP], line, *lines[DEEP:]])


QUICK = {
    "trades": csv,
    "rates": lambda: csv(RATES),
    "decimal commas": lambda: csv(sep=";", decimal=",", lineterminator="\r\n"),
    "all quoted": lambda: csv(quoting=1),
    "spaces after commas": lambda: csv().replace(",", ", "),
    "titles and footers": lambda: f"Trades\n\n{csv()}\nTotal,,,1,2\nSource: a bank\n",
    "timestamps": lambda: csv(TRADES.assign(date=TRADES["date"] + "T" + TRADES["time"]).drop(columns="time")),
    "packed dates and times": lambda: csv().replace("2019-0", "20190").replace("-", "").replace(":", ""),
    "codes of digits": lambda: csv().replace("345370CA6", "012345678").replace("00206RAB8", "12345E670"),
    "thousands": lambda: csv(TRADES.assign(size=TRADES["size"].map("{:,}".format))),
    "a series that starts late": lambda: csv(RATES.assign(b=RATES["b"].shift(DEEP))),
    "a capped size": lambda: with_cell("size", "5MM+"),
    "a mark": lambda: with_cell("price", "#N/A"),
    "a sentinel": lambda: with_cell("a", "-999", RATES),
    "infinity": lambda: with_cell("price", "inf"),
    "a blank name": lambda: with_cell("cusip", ""),
    "a faulty price": lambda: with_cell("price", "9x9"),
    "another decimal mark": lambda: with_cell("price", "99,5"),
    "a faulty time": lambda: with_cell("time", "25:00:00"),
    "a faulty date": lambda: with_cell("date", "2019-02-30"),
    "a date twice": lambda: with_line("1990-01-01,7,7", RATES),
}
SLOW = {
    "a blank line": lambda: with_line(""),
    "a header again": lambda: with_line(",".join(TRADES)),
    "a subtotal": lambda: with_line("Total,1.5,2.5", RATES),
    "a year's average": lambda: with_line("1999,1.5,2.5", RATES),
    "no date": lambda: with_cell("date", ""),
    "a wide row": lambda: with_line("2019-01-14,10:00:00,A,99,1,000,B,4"),
    "a line break in a cell": lambda: with_cell("side", "B\nS"),
    "a line break in the header": lambda: csv(TRADES.rename(columns={"side": "buy\nsell"})),
    "old line ends": lambda: csv(lineterminator="\r"),
    "an open quote": lambda: with_line('2019-01-14,"10:00:00'),
    "no proof of the decimal mark": lambda: csv(RATES.assign(a=1.234, b=2), sep="\t"),
}


def outcome(text):
    try:
        table = read(text)
    except InputError as error:
        return str(error)
    return plain(table.frame), table.notes


@pytest.mark.parametrize("case", [*QUICK, *SLOW])
def test_the_quick_way_gives_the_same_table_notes_or_refusal(case, monkeypatch):
    text, found, read_in_bulk = (QUICK | SLOW)[case](), [], reading.read_in_bulk
    monkeypatch.setattr(
        reading, "read_in_bulk", lambda *given: found.append(read_in_bulk(*given)) or found[0]
    )
    quick = outcome(text)
    monkeypatch.setattr(reading, "read_in_bulk", lambda *_: None)
    assert quick == outcome(text)
    assert (found[0] is not None) == (case in QUICK)


def test_long_trades_read_back_equal():
    assert plain(read(csv()).frame) == plain(TRADES.rename(columns={"cusip": "bond"}))
