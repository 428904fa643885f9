"""Tenors, and the column labels that carry them."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from spreadlens.errors import InputError

LONGEST_YEARS = 100
_YEARS_IN = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}
_UNITS = {
    "D": "d|days?|tage?n?|jours?|giorn[oi]|gg|d[ií]as?|dag(?:en)?",
    "W": "w|wks?|weeks?|wochen?|semaines?|semanas?|weken|settiman[ae]|周|週間?",
    "M": "m|mos?|mths?|mnths?|mon|months?|monat[es]?|monaten|mte|maand(?:en)?|mnd|mês|mois"
    "|mes|meses|mes[ei]|[个個ヶかカ]?月",
    "Y": "y|yrs?|years?|jahre?n?|jaar|jaren|jr|år|ans?|ann[io]|a[nñ]os?|年[期物]?",
}
_COUNT = (
    r"(?<![0-9])(?<![0-9][.,])"
    r"(?<!\b[0-9][-/\u2013])(?<!\b[0-9]{2}[-/\u2013])"  # not the end of a range or a fraction: 1-3Y, 1/2 year
    r"(?P<count>[0-9]{1,3}(?:,[0-9]{3})+|[0-9]{1,9}(?:[.,][0-9]{1,16})?)"
)
_CODES = re.compile(
    r"[a-z]{5}[0-9]+d$|[a-z]{4}[0-9]*(?:25|50|75|00)d$|(?<![0-9.,])0[0-9]{2}yr?$", re.IGNORECASE
)
"""Endings that only look like tenors: `D` may stand for daily, and `025YR` for a quarter of a year."""
_RANGE = re.compile(
    r"[0-9] ?(?:[dwmy]|yrs?|years?|months?)?[ _.]?(?:to|bis|à|tot)[ _.]?[0-9]+[ _-]?[dwmyja]", re.IGNORECASE
)
_UNIT = "|".join(f"(?P<{unit}>{words})" for unit, words in _UNITS.items())
_SPELLINGS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?<=^zc)(?P<hundredths>[0-9]{3,4})(?P<Y>yr)$",  # ZC025YR
        r"(?<![^\W_])(?P<Y>year)s?_(?P<count>[0-9]{1,2})_months?_(?P<months>[0-9]|1[01])$",  # year_1_month_6
        r"(?<![^\W_])(?<![0-9][-_ ])"
        r"(?:(?P<D>day)|(?P<W>week)|(?P<M>month)|(?P<Y>year))s?_(?P<count>[0-9]{1,3})$",
        r"(?<![0-9a-z.])(?P<count>[0-9]{1,2})(?P<Y>y| ?yrs?| ?years?)[ _]?"
        r"(?P<months>[0-9]|1[01]) ?(?:m|months?)(?![0-9a-z])",  # 1Y6M
        rf"(?<![0-9][dwmy]){_COUNT}[-_ ]?(?:{_UNIT})(?![^\W_])",  # 3 Mo, 10-year, EUR003M; but not 5Y5Y
        rf"{_COUNT}(?:(?P<W>w)|(?P<M>m)|(?P<Y>y))(?:[td]=[a-z]*|td156n)$",  # DE10YT=RR, USD3MTD156N
        r"(?<=[a-z_]{3})(?:(?P<M>m)|(?P<Y>y))(?P<count>[0-9]{2})(?=_n\.[a-z]+$)",  # RIFLGFCY02_N.B
        # Constant-maturity series whose bare number is in years. Elsewhere, as in DTB3, it may be months.
        r"(?:(?<=^dgs)|(?<=^[gw]s)|(?<=^wgs)|(?<=^dfii)|(?<=^sveny)|(?<=^svenpy))(?P<count>[0-9]{1,2})(?P<Y>)$",
        r"(?<![^\W_])(?P<D>o/n|overnight|(?-i:ON)$)(?![^\W_])",
        r"(?<![^\W_])(?P<W>spot[ -]week|s/w)(?![^\W_])",
        # Jahre, and ans, anni or años. No curve has 90 years, so `90J` is in French days.
        r"(?<![^\W_])(?<![0-9][-/.,\u2013])(?P<count>(?:[1-4]?[0-9]|50)(?:[.,][0-9]+)?)(?P<Y> ?j\.?|a)$",
        r"(?<![^\W_])(?<![0-9][-/.,\u2013])(?P<count>[6-9]0|1[2-8]0|270|36[05])(?P<D> ?j)$",
    )
)
_MARKET_SECTOR = re.compile(r" (?:index|curncy|govt|corp|comdty)$", re.IGNORECASE)
_JOINERS = " _-:/,."


@dataclass(frozen=True, order=True)
class Tenor:
    """A time to maturity. Tenors compare by length, so `12M` equals `1Y`."""

    years: float
    label: str = field(compare=False)

    @classmethod
    def of(cls, count: float, unit: str) -> "Tenor":
        """`count` days (`D`), weeks (`W`), months (`M`) or years (`Y`)."""
        months = 12 * count * _YEARS_IN[unit]
        if unit in "MY" and count % 1 and abs(months - round(months)) < 0.005:  # 0.083Y is 1M
            count, unit = round(months), "M"
        if unit == "M" and count > 12 and count % 12 == 0:
            count, unit = count / 12, "Y"
        return cls(round(count * _YEARS_IN[unit], 12), f"{count:g}{unit}")

    def __str__(self) -> str:
        return self.label


@lru_cache(maxsize=8192)
def split_label(label: str) -> tuple[str, Tenor | None]:
    """A column label's series and tenor: `euribor_3m` is `euribor` at 3M. Either may be absent.

    A label with two different tenors has none, unless it is like `3M Company 5Y` and the last stands apart.
    """
    label = label.strip()
    if _RANGE.search(label) or (_CODES.search(label) and not _SPELLINGS[0].search(label)):
        return label, None
    for spelling in _SPELLINGS:
        found = list(spelling.finditer(label))
        if len({_tenor(one) for one in found}) > 1:
            between = label[found[-2].end() : found[-1].start()]
            if found[-1].end() < len(label) or not re.search(r"[^\W\d_]{2}", between.replace("minus", "")):
                break
            found = found[-1:]
        if found:
            return _series(label[: found[0].start()], label[found[0].end() :]), _tenor(found[0])
    return label, None


def _tenor(found: re.Match[str]) -> Tenor:
    parts = found.groupdict()
    unit = next(unit for unit in _UNITS if parts.get(unit) is not None)
    if hundredths := parts.get("hundredths"):
        return Tenor.of(int(hundredths) / 100, unit)
    digits = parts.get("count") or "1"
    count = float(digits.replace(",", "" if re.fullmatch(r"[1-9][0-9]*(?:,[0-9]{3})+", digits) else "."))
    return Tenor.of(12 * count + int(parts["months"]), "M") if parts.get("months") else Tenor.of(count, unit)


def _series(before: str, after: str) -> str:
    """What a label says besides its tenor. The `Y` of `Y120M` only says that it is a yield."""
    if before[-1:] + after[:1] in ("()", "[]"):
        before, after = before[:-1], after[1:]
    after = re.sub(r"^ ?[(\[](?:%|bps?|percent)[)\]]$", "", _MARKET_SECTOR.sub("", after))
    if before in ("Y", "y") and not after:
        return ""
    return f"{before.rstrip(_JOINERS)} {after.lstrip(_JOINERS)}".strip()


def check_length(tenor: Tenor, label: str) -> None:
    """Refuse a tenor that no market quotes, naming the unit that was probably meant."""
    if tenor.years <= 0:
        raise InputError(f"{label!r} has a tenor of zero. Leave it out, or call it '1D' if it is overnight.")
    if tenor.years > LONGEST_YEARS:
        count = float(tenor.label[:-1])
        unit, words = ("M", "months") if count <= 600 and count % 3 == 0 else ("D", "days")
        raise InputError(
            f"{label!r} has a tenor of {tenor.years:,.0f} years, and the longest is {LONGEST_YEARS}. "
            f"Its unit is probably {words}: write it as '{count:g}{unit}'."
        )


def parse_tenor(text: str) -> Tenor:
    """A tenor as a request gives it, such as `3M` or `10Y`."""
    series, tenor = split_label(text)
    if series or tenor is None or text.lstrip().startswith(tuple(_JOINERS)):
        raise InputError(
            f"{text!r} is not a tenor. Write it like '1W', '3M' or '10Y', up to {LONGEST_YEARS} years."
        )
    check_length(tenor, text)
    return tenor
