"""Market conventions as position systems spell them."""

from spreadlens.intake.names import squashed

_FREQUENCIES = {
    "1": "1 0 a annual annually yearly 1y 12m p1y p12m pa zero",
    "2": "2 s sa semi semiannual semiannually halfyearly 6m p6m",
    "3": "3 4m",
    "4": "4 q quarterly 3m p3m",
    "6": "6 bimonthly 2m",
    "12": "12 m monthly 1m p1m",
}
_DAY_COUNTS = {
    "ACT/ACT": "actact actacticma actactisma actactbond aa icma",
    "ACT/360": "act360 a360",
    "ACT/365": "act365 act365f act365fixed a365 a365f",
    "30/360": "30360 30360us 30u360 30360usa 30360sia",
    "30E/360": "30e360 30360e 30360european 30360icma 30360isma isma30360 eurobond eurobondbasis",
    "ACT/ACT ISDA": "actactisda",
    "30/360 ISDA": "30360isda 30360bondbasis bondbasis 30a360",
    "30E/360 ISDA": "30e360isda 30360german",
    "NL/365": "nl365 act365nl act365noleap",
}
_CALENDARS = {
    "TARGET": "target target2 euta eur",
    "US": "us usa usgs usny nyc newyork usd",
    "UK": "uk gb gblo lon london gbp",
    "JP": "jp jpto tokyo japan jpy",
    "CH": "ch chzu zurich switzerland chf",
    "CA": "ca cato toronto canada cad",
    "AU": "au ausy sydney australia aud",
    "WEEKENDS": "weekends weekendsonly",
}
# A swap is bought by paying fixed and a CDS by buying protection, but desks differ on what `long` means.
_SIDES = {
    "cash": {
        "+": "long l buy b bought lend lent loan asset",
        "-": "short s sell sold borrow borrowed liability",
    },
    "swap": {"+": "receive receiver rec r receivefixed recfixed", "-": "pay payer p payfixed"},
    "cds": {"+": "sell s sold seller sellprotection", "-": "buy b bought buyer buyprotection"},
}


def frequency_of(text: str) -> str | None:
    """Payments a year, as digits, from `2`, `6M` or `Semi-annual`."""
    return None if "." in text or text.startswith("-") else _meaning(text, _FREQUENCIES)


def day_count_of(text: str) -> str | None:
    """One of `DAY_COUNTS`, from a spelling such as `Actual/365 (Fixed)`."""
    return _meaning(text.lower().replace("actual", "act"), _DAY_COUNTS)


def calendar_of(text: str) -> str | None:
    """One of `CALENDARS`, from a spelling such as `GBLO`."""
    return _meaning(text, _CALENDARS)


def sign_of(side: str, kind: str) -> str | None:
    """`+` or `-`, the sign of the notional that a word such as `Pay` means for that type of position."""
    return _meaning(side, _SIDES.get(kind, _SIDES["cash"]))


def _meaning(text: str, spellings: dict[str, str]) -> str | None:
    return next((name for name, words in spellings.items() if squashed(text) in words.split()), None)
