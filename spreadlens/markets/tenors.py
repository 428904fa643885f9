"""Tenors, and the column labels that carry them."""

import re
from dataclasses import dataclass, field

from spreadlens.errors import InputError

LONGEST_YEARS = 100
_YEARS_IN = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}
_TENOR = re.compile(r"(?:^|[^0-9A-Za-z.])(\d+(?:\.\d+)?) ?([DWMY])$", re.IGNORECASE)


@dataclass(frozen=True, order=True)
class Tenor:
    """A time to maturity. Tenors compare by length, so `12M` equals `1Y`."""

    years: float
    label: str = field(compare=False)

    @classmethod
    def of(cls, count: float, unit: str) -> "Tenor":
        """`count` days (`D`), weeks (`W`), months (`M`) or years (`Y`)."""
        if unit == "M" and count > 12 and count % 12 == 0:
            count, unit = count / 12, "Y"
        return cls(round(count * _YEARS_IN[unit], 12), f"{count:g}{unit}")

    def __str__(self) -> str:
        return self.label


def split_label(label: str) -> tuple[str, Tenor | None]:
    """A column label's series and tenor: `euribor_3m` is `euribor` at 3M. Either may be absent."""
    found = _TENOR.search(label.strip())
    if not found:
        return label.strip(), None
    return label.strip()[: found.start(1)].strip(" _-:/"), Tenor.of(float(found[1]), found[2].upper())


def parse_tenor(text: str) -> Tenor:
    """A tenor as a request gives it, such as `3M` or `10Y`."""
    series, tenor = split_label(text)
    if series or tenor is None or not 0 < tenor.years <= LONGEST_YEARS:
        raise InputError(
            f"{text!r} is not a tenor. Write it like '1W', '3M' or '10Y', up to {LONGEST_YEARS} years."
        )
    return tenor
