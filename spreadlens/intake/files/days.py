"""Columns of dates and times, and whether their days or their months come first."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spreadlens.errors import InputError
from spreadlens.intake.files.grid import Cells
from spreadlens.intake.files.numerals import is_missing
from spreadlens.intake.files.options import Reading
from spreadlens.intake.files.spellings import (
    ISO,
    SERIALS,
    SHORT_MONTHS,
    UNIX,
    Order,
    Spelled,
    clock,
    formatted,
    numbered,
    spelled,
    split_clock,
)

Days = NDArray[np.datetime64]

_ORDERS: dict[Order, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_LAST_OBSERVED_YEAR, _LAST_DUE_YEAR = 2049, 2089
"""A two-digit year falls in the hundred years up to these."""
_TIDY_CLOCKS = re.compile(r"(?:(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]\n)*+")
_LATE = re.compile(r"(?:1[1-9]|2[0-3]):[03]0(?::00(?:\.0+)?)? ?(?:Z|UTC|GMT|\+00:?(?:00)?)")
_FROM_1904 = np.timedelta64(1462, "D")
_FULL = 0.7
"""Dates that fill this share of a calendar are regular."""


@dataclass(frozen=True)
class Dates:
    """A column's distinct values as dates, before the order of day and month is settled."""

    label: str
    cells: Cells
    """Without the times of day."""
    clocks: Cells | None
    spellings: list[Spelled | None]
    due: bool
    """Whether they may lie decades ahead, in no pattern, as maturities do."""

    @cached_property
    def readings(self) -> dict[Order, Days]:
        """The distinct dates under each order that could be meant. One that does not exist is NaT."""
        last = _LAST_DUE_YEAR if self.due else _LAST_OBSERVED_YEAR
        orders = list(_ORDERS)[: 1 if not self.open else 3 if all(s.short_year for s in self.open) else 2]
        return {
            order: np.array([one and one.day(order, last) for one in self.spellings], dtype="datetime64[D]")
            for order in orders
        }

    @cached_property
    def open(self) -> list[Spelled]:
        """The spellings that do not say which number is the day."""
        return [one for one in self.spellings if one and not one.order]

    def faults(self, order: Order) -> list[int]:
        """The places of values that are no dates under `order`. A due date may be a word: `perpetual`."""
        return [
            place
            for place in np.flatnonzero(np.isnat(self.readings[order])).tolist()
            if not is_missing(text := self.cells.texts[place]) and (not self.due or re.search(r"\d", text))
        ]

    @cached_property
    def possible(self) -> list[Order]:
        return [order for order in self.readings if not self.faults(order)]


def survey_dates(label: str, cells: Cells, reading: Reading, *, due: bool = False) -> Dates:
    """Read each of a column's values as far as it can be read alone."""
    pattern, clocks = reading.options.date_format, cells.clocks
    if pattern and ":" in pattern:
        clocks = split_clocks(cells)[1]
    elif ":" in "".join(cells.texts):
        cells, clocks = split_clocks(cells)
    return Dates(label, cells, clocks, [_spelling(text, pattern) for text in cells.texts], due)


def split_clocks(stamps: Cells) -> tuple[Cells, Cells]:
    """A column's dates, and its times of day."""
    days, times = zip(*map(split_clock, stamps.texts), strict=True)
    return stamps.recoded(days), stamps.recoded(times)


def _spelling(text: str, pattern: str | None) -> Spelled | None:
    if pattern and (told := formatted(text, pattern)):
        return told
    found = numbered(text) or (None if re.fullmatch(r"[0-9]+[.,][0-9]", text) else spelled(text))
    return None if pattern and found and not found.order else found


def read_dates(column: Dates, others: Sequence[Dates], reading: Reading) -> Days:
    """The column's dates by row. A file writes all its dates in one order, so `others` can settle it."""
    if not column.possible:
        fault = min((column.faults(order) for order in column.readings), key=len)[0]
        told = reading.options.date_format
        raise InputError(
            f"Column {column.label!r} has {column.cells.place(fault)}, which is not a date "
            + (
                f"in the `date_format` {told!r}."
                if told
                else "like the others. Correct it, or set `date_format`."
            )
        )
    order, reason = _settle(column, others)
    days = column.readings[order]
    if reading.from_1904 and any(serials := [bool(one and one.form == SERIALS) for one in column.spellings]):
        days = np.where(serials, days + _FROM_1904, days)
        reading.note(f"The serial numbers in {column.label!r} count from 1904.")
    _refuse_doubtful(column, days, reading)
    forms = {one.form or f"{_ORDERS[order]}{reason}" for one in column.spellings if one} - {ISO}
    if forms:
        reading.note(f"The dates in {column.label!r} were read as {' and '.join(sorted(forms))}.")
    if any(one and one.short_year for one in column.spellings):
        last = _LAST_DUE_YEAR if column.due else _LAST_OBSERVED_YEAR
        reading.note(f"Two-digit years in {column.label!r} were placed from {last - 99} to {last}.")
    if _are_eves(column, days, reading):
        reading.note(f"The times in {column.label!r} are midnights east of UTC, so each is the next day.")
        days = days + np.timedelta64(1, "D")
    return days.astype("datetime64[s]")[column.cells.codes]


def _are_eves(column: Dates, days: Days, reading: Reading) -> bool:
    """Whether these are local midnights written in UTC: from Sundays to Thursdays, or on months' eves."""
    if column.clocks:
        late = all(map(_LATE.fullmatch, filter(None, column.clocks.texts))) and any(column.clocks.texts)
    else:
        stamps = [text for text, one in zip(column.cells.texts, column.spellings, strict=True) if one]
        late = {one.form for one in column.spellings if one} == {UNIX} and all(map(_is_late, stamps))
    if not late:
        return False
    after = pd.DatetimeIndex(days).dropna() + pd.Timedelta(days=1)
    weekdays = set(after.day_of_week)
    monthly = len(after) > 2 and (after.is_month_start.all() or after.is_month_end.all())
    if monthly or (0 in weekdays and max(weekdays) < 5):
        return True
    if 5 not in weekdays or 0 in weekdays:  # Fridays without Sundays are afternoons as written
        reading.note(
            f"The dates in {column.label!r} are the days in UTC. If its times are midnights further east, "
            "each is a day early: send plain dates, or times with their offset, such as +09:00."
        )
    return False


def _is_late(stamp: str) -> bool:
    """Whether a Unix time, in any unit, is on the hour or half hour from 11:00 UTC."""
    seconds = float(stamp)
    while seconds >= 5e9:
        seconds /= 1000
    return seconds % 1800 == 0 and seconds % 86_400 >= 11 * 3600


def _settle(column: Dates, others: Sequence[Dates]) -> tuple[Order, str]:
    orders = column.possible
    if len(orders) > 1 and "ymd" in orders:  # so rare that only its spacing can speak for it
        if not column.due and _by_spacing({order: column.readings[order] for order in orders}) == "ymd":
            return "ymd", ", going by their spacing"
        orders = [order for order in orders if order != "ymd"]
    first, last = column.readings[orders[0]], column.readings[orders[-1]]
    if np.array_equal(first, last, equal_nan=True):
        return orders[0], ""
    shared = [order for order in orders if all(order in other.possible for other in others if other.open)]
    if len(shared) == 1:
        return shared[0], ", like the file's other dates"
    if not column.due and (order := _by_spacing({order: column.readings[order] for order in orders})):
        return order, ", going by their spacing"
    place = int(np.argmax((first != last) & ~np.isnat(first)))
    mark = re.findall(r"[-/. ]|$", column.cells.texts[place])[0]
    year = "%y" if column.open[0].short_year else "%Y"
    raise InputError(
        f"Column {column.label!r} has {column.cells.place(place)}, which may be {first[place]} or "
        f"{last[place]}, and no other date settles it. Set `date_format` to '%d{mark}%m{mark}{year}' "
        f"(day first) or '%m{mark}%d{mark}{year}' (month first).",
        field="date_format",
    )


def _by_spacing(readings: dict[Order, Days]) -> Order | None:
    """The one order under which the dates, in the file's sequence, are a regular run."""
    runs = {
        order: pd.unique(days[~np.isnat(days)]).astype("datetime64[D]") for order, days in readings.items()
    }
    if min(map(len, runs.values())) < 4:
        return None
    fills = {order: _fill(np.sort(days)) for order, days in runs.items()}
    best, second = sorted(fills, key=fills.__getitem__, reverse=True)[:2]
    if fills[best] >= _FULL and fills[best] > fills[second] + 0.05:
        return best
    in_turn = [order for order, days in runs.items() if _one_way(days)]
    if len(in_turn) == 1 and len(days := runs[in_turn[0]]) >= 8 and np.is_busday(days).all():
        return in_turn[0]
    return None


def _fill(days: Days) -> float:
    """The largest share of any calendar's periods that sorted `days` fill, one to a period."""
    numbers, months = days.astype(int), days.astype("datetime64[M]").astype(int)
    calendars = [numbers, (numbers + 3) // 7, months, months // 3]
    if np.is_busday(days).all():
        calendars.append(np.busday_count(days[0], days))
    shares = [len(days) / (periods[-1] - periods[0] + 1) for periods in calendars if np.diff(periods).all()]
    return float(max(shares))


def _one_way(days: Days) -> bool:
    steps = np.diff(days[~np.isnat(days)]).astype(int)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _years_may_lead(column: Dates, days: Days) -> bool:
    """Whether dates like `24-Jan-15` would be closer together, and in sequence, with their years first."""
    if not all(one and one.short_year and one.form != SHORT_MONTHS for one in column.spellings):
        return False
    turned = [one and one._replace(order="ymd").day("ymd", _LAST_OBSERVED_YEAR) for one in column.spellings]
    if not all(turned) or not _one_way(other := np.array(turned, dtype="datetime64[D]")):
        return False
    if len(days) == 1:  # nothing to go by but its likeness to an ISO date
        return bool(other[0] != days[0] and re.fullmatch(r"\d\d-\d\d-\d\d", column.cells.texts[0]))
    return bool(3 * np.ptp(other) < np.ptp(days) or not _one_way(days))


def _refuse_doubtful(column: Dates, days: Days, reading: Reading) -> None:
    """Dates that each exist, but together show that they are not what they seem."""
    forms = {one.form for one in column.spellings if one}
    months = days[~np.isnat(days)].astype("datetime64[M]").astype(int) % 12
    few_months = len(set(months)) < max(2, min(len(months) / 2, 4))
    if SHORT_MONTHS in forms and few_months and not column.due:
        raise InputError(
            f"Column {column.label!r} has dates like {column.cells.place(0)}, whose number may be a day or a "
            "year. Write the year in full, or set `date_format` to '%b-%y'.",
            field="date_format",
        )
    if not column.due and not reading.options.date_format and _years_may_lead(column, days):
        raise InputError(
            f"Column {column.label!r} has dates like {column.cells.place(0)}, whose year may well "
            "come first. Write it in full, or set `date_format` to one like 'YY-MM-DD' or 'DD-MMM-YY'.",
            field="date_format",
        )
    typed = [one.numbers[2] for one in column.spellings if one and one.form == ISO]
    if column.open and typed and max(typed) <= 12 and not _one_way(days):
        raise InputError(
            f"Column {column.label!r} mixes true dates with dates left as text, out of sequence. "
            "A spreadsheet has probably swapped some days and months. Export the dates again, as YYYY-MM-DD."
        )
    weekdays = set(pd.DatetimeIndex(days).dropna().day_of_week)
    if forms == {SERIALS} and len(days) >= 10 and len(weekdays) == 5 and 5 in weekdays and not column.due:
        raise InputError(
            f"Column {column.label!r} has numbers like {column.cells.place(0)}. As a spreadsheet's dates "
            "they would skip weekdays and fall on Saturdays, so they count from another day, as in SAS, "
            "Stata or R. Export them as YYYY-MM-DD, or set `date_format` to '1904' if they are from a "
            "workbook that counts from that year."
        )
    outside = (days < np.datetime64("1800")) | (days > np.datetime64("2201"))
    if outside.any() and not column.due:
        place = column.cells.place(int(np.argmax(outside)))
        raise InputError(f"Column {column.label!r} has {place}, which is not from 1800 to 2200. Correct it.")


def read_clocks(label: str, cells: Cells) -> Cells:
    """Times of day as HH:MM:SS, from text, from HHMMSS, or from a spreadsheet's fraction of a day."""
    if any("." in text and ":" in text for text in cells.texts[:100]):
        cells = cells.recoded(
            [text[:8] if text[8:9] == "." and text[9:].isdigit() else text for text in cells.texts]
        )
    if _TIDY_CLOCKS.fullmatch("\n".join([*cells.texts, ""])):
        return cells
    numbers = [text for text in cells.texts if text.isdigit()]
    packed = all(
        len(text) <= 6 and int(text[-2:]) < 60 > int(text[-4:-2] or 0) for text in numbers if text.isascii()
    )
    short = all(len(text) in (3, 4) for text in numbers)
    times = []
    for place, text in enumerate(cells.texts):
        time = "" if is_missing(text) else clock(text) or _other_clock(text, packed=packed, short=short)
        if time is None:
            raise InputError(f"Column {label!r} has {cells.place(place)}, which is not a time like 14:30:00.")
        times.append(time)
    return cells.recoded(times)


def _other_clock(text: str, *, packed: bool, short: bool) -> str | None:
    if re.fullmatch(r"0[.,][0-9]+", text):
        seconds = round(float(text.replace(",", ".")) * 86_400)
    elif not re.fullmatch(r"[0-9]{1,6}", text):
        return clock(split_clock(text)[1])
    elif packed:
        digits = f"{text:0>4}00" if short else text.zfill(6)
        return clock(f"{digits[:2]}:{digits[2:4]}:{digits[4:]}")
    else:
        seconds = int(text)
    return clock(f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}")
