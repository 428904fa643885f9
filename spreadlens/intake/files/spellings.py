"""One date or time of day, as people and providers spell it."""

import calendar
import re
import unicodedata
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from spreadlens.errors import InputError

Order = Literal["dmy", "mdy", "ymd"]

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any unambiguous start of a name will do.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = (
    r"(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|mardi"
    r"|(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mer|jeu|ven|dim)[a-z]*)"
)
_FILLER = re.compile(
    rf"^{_WEEKDAY}\.?,? |,? {_WEEKDAY}$|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b"
    r"|(?<=\d)(?: ?\*+| ?\(\w{1,9}\)| [epr])$"  # a footnote's mark, or a weekday in brackets
)
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
"""The year before the first of each Japanese era."""
_ERA_DATE = re.compile(rf"({'|'.join(_ERAS)})([0-9]{{1,2}})[-./]([0-9]{{1,2}})[-./]([0-9]{{1,2}})")
_ISO = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_CLOCK = re.compile(
    r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)? ?([ap]\.?m\.?)?"
    r" ?(?:[a-z]{1,4})? ?(?:[-+][0-9]{2}:?(?:[0-9]{2})?)?(?: \([a-z ]+\)|\[[a-z/_]+\])?",
    re.IGNORECASE,
)
_LETTER_FORMATS = {
    "YYYY": "%Y",
    "YY": "%y",
    "MMMM": "%B",
    "MMM": "%b",
    "MM": "%m",
    "M": "%m",
    "DD": "%d",
    "D": "%d",
}
_SERIAL_ZERO = date(1899, 12, 30)
_UNIX_ZERO = date(1970, 1, 1)


class Spelled(NamedTuple):
    """A date's three numbers as written. `order` is None where they do not say which is which."""

    numbers: tuple[int, int, int]
    order: Order | None
    form: str
    """How it is written, in words for a note."""
    short_year: bool = False

    def day(self, order: Order, last_year: int) -> date | None:
        """The date, if there is one. A two-digit year falls in the hundred years up to `last_year`."""
        parts = dict(zip(self.order or order, self.numbers, strict=True))
        year, month, day = parts["y"], parts["m"], parts["d"]
        if self.short_year:
            year = last_year - (last_year - year) % 100
        try:
            return date(year, month, calendar.monthrange(year, month)[1] if day == _LAST else day)
        except ValueError:
            return None


_LAST = -1
ISO, MONTHS, SHORT_MONTHS = "ISO dates", "months, dated at their ends", "months with two-digit years"
QUARTERS, YEARS = "quarters, dated at their ends", "years, dated at their ends"
SERIALS, UNIX = "spreadsheet serial numbers", "Unix times, in UTC"


def split_clock(text: str) -> tuple[str, str]:
    """A timestamp's date and its time of day."""
    colon = text.find(":")
    if colon < 8:
        return text, ""
    if text[colon - 4 : colon].isdigit():  # 15JAN2024:09:30:00
        return text[:colon], text[colon + 1 :]
    start = colon - 2 if text[colon - 2].isdigit() else colon - 1
    if text[-5] == " " and text[-4:].isdigit():  # Mon Jan 15 09:30:00 CET 2024
        return text[:start] + text[-4:], text[start:-5]
    return text[:start].rstrip(" T,_"), text[start:]


def clock(text: str) -> str | None:
    """A time of day as HH:MM:SS. A zone is ignored."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    hour, minute, second = int(found[1]), int(found[2]), int(found[3] or 0)
    if found[4] and hour <= 12:
        hour = hour % 12 + (12 if found[4][0] in "pP" else 0)
    return f"{hour:02}:{minute:02}:{second:02}" if hour < 24 and minute < 60 and second < 61 else None


def looks_like_date(text: str, date_format: str | None) -> bool:
    """By its shape alone: `2024-02-30` does."""
    if len(text) > 64:
        return False
    day, time = split_clock(text)
    if spelled(day) and (not time or _CLOCK.fullmatch(time)):
        return True
    return bool(date_format and formatted(text, date_format))


@lru_cache(maxsize=4096)
def spelled(text: str) -> Spelled | None:
    """A date that is written with separators or a month's name."""
    if found := _ISO.fullmatch(text):
        return Spelled((int(found[1]), int(found[2]), int(found[3])), "ymd", ISO)
    if len(text) > 40:
        return None
    plain = re.sub("[年月년월]", "-", re.sub("[日일]", "", text)).rstrip("-")
    plain = "".join(c for c in unicodedata.normalize("NFKD", plain.lower()) if not unicodedata.combining(c))
    plain = _FILLER.sub("", plain)
    if era := _ERA_DATE.fullmatch(plain):
        return Spelled((_ERAS[era[1]] + int(era[2]), int(era[3]), int(era[4])), "ymd", "Japanese era dates")
    if not re.fullmatch(r"[0-9a-z][-0-9a-z/., ']*", plain):
        return None
    tokens = re.findall(r"[0-9]+|[a-z]+", plain)
    shape = " ".join(map(_shape, tokens))
    numbers = [int(token) if token.isdigit() else _MONTHS.get(token, 0) for token in tokens]
    if shape in ("n n Y", "n n n") and not re.fullmatch(r"\d+([-/. ]) ?\d+\1 ?\d+\.?", plain):
        return None
    if shape.endswith("n") and shape != "n n n" and shape[0] != "Y" and len(tokens[-1]) < 2:
        return None
    return _by_shape(shape, numbers)


def _shape(token: str) -> str:
    if token.isdigit():
        return "n" if len(token) <= 2 else "Y" if len(token) == 4 else "?"
    return "name" if token in _MONTHS else token


def _by_shape(shape: str, numbers: list[int]) -> Spelled | None:
    first, second, last = numbers[0], numbers[min(1, len(numbers) - 1)], numbers[-1]
    three, named = (first, second, last), "dates with month names"
    match shape:
        case "Y n n" | "Y name n":
            return Spelled(three, "ymd", "year, month, day")
        case "n n Y" | "n n n":
            return Spelled(three, None, "", shape == "n n n")
        case "n name Y" | "n name n":
            return Spelled(three, "dmy", named, shape[-1] == "n")
        case "name n Y" | "name n n":
            return Spelled(three, "mdy", named, shape[-1] == "n")
        case "Y n" | "Y name" | "Y m n" if 1800 < first < 2300:
            return Spelled((first, last, _LAST), "ymd", MONTHS)
        case "n Y" | "name Y" if 1800 < last < 2300:
            return Spelled((last, first, _LAST), "ymd", MONTHS)
        case "name n":
            return Spelled((last, first, _LAST), "ymd", SHORT_MONTHS, short_year=True)
        case "Y q n":
            return Spelled((first, 3 * last, _LAST), "ymd", QUARTERS)
        case "q n Y":
            return Spelled((last, 3 * second, _LAST), "ymd", QUARTERS)
        case "Y m n d n":
            return Spelled((first, numbers[2], last), "ymd", "year, month, day")
        case "Y w n" if 1800 < first < 2300 and 1 <= last <= date(first, 12, 28).isocalendar().week:
            return _exactly(date.fromisocalendar(first, last, 5), "weeks, dated on their Fridays")
    return None


def numbered(text: str) -> Spelled | None:
    """A date that is written as a bare number. Only its column can show that it is a date."""
    if not re.fullmatch(
        r"-?[0-9]{4,19}(?:\.[0-9]*)?(?:[eE]\+?[0-9]{1,2})?|[0-9]\.[0-9]+[eE]\+?[0-9]{1,2}", text
    ):
        return None
    number = float(text)
    whole = int(number)
    if 1900 <= number <= 2200:
        return Spelled((whole, 12, _LAST), "ymd", YEARS) if whole == number else None
    if 10_000 <= number < 110_000:
        return _exactly(_SERIAL_ZERO + timedelta(days=whole), SERIALS)
    if 1900_01 <= number <= 2200_12 and whole == number:
        return Spelled((whole // 100, whole % 100, _LAST), "ymd", MONTHS)
    if 1_01_1900 <= number <= 31_12_2099 and whole == number and whole // 100 % 100 in (19, 20):
        return Spelled((whole // 1_000_000, whole // 10_000 % 100, whole % 10_000), None, "")
    if 1900_01_01 <= number <= 2200_12_31 and whole == number:
        return Spelled((whole // 10_000, whole // 100 % 100, whole % 100), "ymd", "year, month, day")
    midnight = whole % 86_400_000 == 0 and abs(whole) < 5e12
    for per_second in (1_000,) if midnight else (1, 1_000, 10**6, 10**9):
        if midnight or 3e8 <= number / per_second < 5e9:
            return _exactly(_UNIX_ZERO + timedelta(days=whole // per_second // 86_400), UNIX)
    return None


def month_number(name: str) -> int | None:
    """From 1, if `name` is a month's name or the start of one."""
    plain = "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name.lower())))
    return _MONTHS.get(plain) if len(plain) >= len(name) - 1 else None


def formatted(text: str, date_format: str) -> Spelled | None:
    """A date in the format that the user gave. One without a day is dated at its month's end."""
    try:
        day = datetime.strptime(text, date_format)
    except ValueError:
        return None
    month = day.month if re.search("%[mbBj]", date_format) else 12
    numbers = (day.year, month, day.day if re.search("%[dj]", date_format) else _LAST)
    return Spelled(numbers, "ymd", repr(date_format), "%y" in date_format)


def strptime_format(given: str) -> str:
    """`date_format` as `strptime` takes it."""
    pattern = given
    if "%" not in given:
        pattern = re.sub("|".join(_LETTER_FORMATS), lambda found: _LETTER_FORMATS[found[0]], given.upper())
    try:
        usable = len(pattern) <= 64 and pattern.isprintable() and re.search("%[Yy]", pattern)
        if usable and datetime.strptime(datetime(2001, 2, 3).astimezone().strftime(pattern), pattern):
            return pattern
    except (ValueError, re.error):
        pass
    raise InputError(
        f"{given[:64]!r} is not a `date_format`. Write it like '%d/%m/%Y' or 'DD/MM/YYYY'.",
        field="date_format",
    )


def _exactly(day: date, form: str) -> Spelled:
    return Spelled((day.year, day.month, day.day), "ymd", form)
