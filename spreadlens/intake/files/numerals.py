"""Numbers as people write them, and the marks that stand for none."""

import re
import unicodedata
from typing import NamedTuple

_MISSING = re.compile(
    r"[-.:?*_\u2013\u2014\u2026 ]*|#[a-z/ ]+[!?]?|#n/a.*|#div/0!|err:5[0-9]{2}|#+|\$\$er.*|<na>|\\n"
    r"|n[./ ]?[acd]\.?|-?nan|nat|null|none|nil|missing|: [a-z]{1,3}",
    re.IGNORECASE,
)
PLAIN = re.compile(r"-?[0-9]{1,30}(?:[.,][0-9]{1,30})?")
_MONEY = r"[$€£¥]|usd|eur|gbp|jpy|chf"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?:(?:{_MONEY}) ?)?(?P<inner>-)?"
    r"(?P<digits>[0-9](?:[0-9.,' ]*[0-9])?\.?|[.,][0-9]+)(?P<power>e[-+]?[0-9]{1,3})?(?P<after>-)?"
    rf" ?(?P<unit>%|pct|percent|bps?|{_MONEY})?(?(open)\)%?)"
    # `30 d` is a tenor, so most letters are flags only after decimals.
    r"(?P<flag> ?\*+| \(?[bepr]\)?|\([bepr]\)|(?:(?<=\.\d)|(?<=\.\d\d)|(?<=\.\d{3})) (?-i:[b-fprsu]{1,3}))?",
    re.IGNORECASE,
)
_SAME_UNIT = {"pct": "%", "percent": "%", "bps": "bp"}
_LOOK_ALIKES = str.maketrans("\u2212\u2013\u2019", "--'")


def _written_with(mark: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+{group}[0-9]{{3}}"
    )
    return re.compile(rf"-?(?:{whole})(?:[{mark}][0-9]*)?(?:e[-+]?[0-9]+)?")


WRITTEN_WITH = {".": _written_with(".", ","), ",": _written_with(",", r"\.")}
"""For each decimal mark, the numerals that make sense with it. `1,234` makes sense with both."""


class Numeral(NamedTuple):
    """A number's sign, digits and marks, apart from what was written around them."""

    digits: str
    unit: str = ""
    flagged: bool = False


def is_missing(text: str) -> bool:
    """Whether this is blank, or a usual mark for a missing value."""
    return bool(_MISSING.fullmatch(text))


def numeral(text: str) -> Numeral | None:
    """The number in `text`, if it is one under either decimal mark."""
    if len(text) > 64:
        return None
    if PLAIN.fullmatch(text):
        return Numeral(text)
    if ":" in text:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]+\\)?$", "*", text)).translate(_LOOK_ALIKES)
    found = _DRESSED.fullmatch(text)
    if not found:
        return None
    minuses = [found["open"], found["sign"] == "-", found["inner"], found["after"]]
    digits = "-" * sum(map(bool, minuses)) + found["digits"] + (found["power"] or "").lower()
    if not any(pattern.fullmatch(digits) for pattern in WRITTEN_WITH.values()):
        return None
    unit = (found["unit"] or "").lower()
    return Numeral(digits, _SAME_UNIT.get(unit, unit), bool(found["flag"]))


def without_fraction(text: str) -> float | None:
    """A coupon as a desk writes it: `6 5/8`, `4¼` or `zero`."""
    if text.lower() == "zero":
        return 0.0
    plain = unicodedata.normalize("NFKC", re.sub("(?=[¼-¾⅛-⅞])", " ", text)).replace("\u2044", "/")
    found = re.fullmatch(r"([0-9]{1,2})? *\b([0-9]{1,2})/(2|4|8|16) ?%?", plain)
    return (
        int(found[1] or 0) + int(found[2]) / int(found[3])
        if found and int(found[2]) < int(found[3])
        else None
    )


def value_of(digits: str, mark: str) -> float:
    """A numeral's value under a decimal mark that it makes sense with."""
    bare = digits.replace(" ", "").replace("'", "")
    return float(bare.replace(",", "") if mark == "." else bare.replace(".", "").replace(",", "."))
