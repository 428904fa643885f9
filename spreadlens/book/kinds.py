"""What each row of a book is, from its `type` or else from how a holdings file describes it."""

import re
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Mask
from spreadlens.book.columns import Columns, Texts, bare, mapped

TYPES = ("bond", "floater", "deposit", "swap", "cds", "cash")

_CLASS_LABELS = {"securitytype", "assetclass", "assettype", "instrument", "securitytyp", "coupontype"}
_SECTOR_LABELS = {"sector", "subsector", "category", "issuerticker", "ticker"}
_INFLATION_LABELS = {"inflationcompensation", "indexratio", "inflationfactor"}

_INFLATION = (
    r"\btips\b|inflation|\binfl\b|linkers?\b|index.?linked|\bi/l\b|\([cr]pi\)|^[cr]pi$|[cr]pi.?link|\bhicp|\bilbs?\b"
    r"|\b(?:oat|btp|bund)\s?[e€]?i\b|\b(?:tii|dbri|ukti)\b|btp italia"
)
_POOLS = (
    r"\b[acru]?mbs\b|\bcmos?\b|\bclos?\b|\btba\b|mortpass|pass.?thr|(?:mortgage|asset).?backed|\bremic\b"
    r"|\b(?:fnma|fhlmc|fgold|gnma\w*)\b.*\b(?:\d\d ?yr|pool)\b"
)
_POOL_CLASSES = rf"{_POOLS}|\babs\b|securiti[sz]ed|^(?:agency )?mortgages?$"
_OTHER_CLASSES = (
    r"equit|\bstocks?\b|futures?\b|forwards?\b|options?\b|swaptions?\b|^fx\b|warrant|convertible|\betfs?\b"
    r"|\bfunds?\b|\brepos?\b|(?:return|currency|basis) swap"
)
_FLOATING = r"\bfrns?\b|\bfloat(?:ers?|ing)?\b|^variable"
_NO_COUPON = r"\b(?:t-?)?bills?\b|\bzero|\bstrips?\b|commercial paper|discount note"
_CASH_NAME = (
    r"^(?:([a-z]{3}) cash|cash(?: ([a-z]{3}))?|cash (?:collateral|balance|(?:and|&) .*equivalents).*)$"
)
_CLASSES = {
    "cash": r"^cash\b(?! management)|^money market$|^currency$",
    "cds": r"\bcds\b|\bcdx\b|credit default",
    "swap": r"\bswaps?\b|^irs$|^ois$",
    "deposit": r"\bdepo(?:sits?)?\b|^loan$",
    "floater": _FLOATING,
    "bond": (
        rf"bonds?\b|\bnotes?\b|^fixed|\bdebts?\b|debenture|\bgilts?\b|{_NO_COUPON}"
        r"|^(?:gov|corp|treasur|sovereign|agenc|supra|covered|muni)"
    ),
}


@dataclass(frozen=True)
class Kinds:
    """Each row's type, and what else its description says."""

    types: Texts
    inferred: Mask
    """The type is not from a `type` column or default."""
    pays_no_coupon: Mask
    cash_currencies: Texts
    """The currency in a name such as `GBP CASH`."""


def classify(columns: Columns) -> Kinds:
    """Each row's type. Rows that are none of `TYPES` are refused, even where `type` calls them bonds."""
    given, names = columns.text("type", defaults=False), columns.text("name")
    classes, sectors = (
        [columns.cells(label) for label in columns.table if bare(label) in labels]
        for labels in (_CLASS_LABELS, _SECTOR_LABELS)
    )
    nowhere = np.zeros(len(names), dtype=bool)

    def says(pattern: str, *texts: Texts) -> Mask:
        search = re.compile(pattern, re.IGNORECASE).search
        found = [mapped(cells, lambda cell: bool(search(cell.replace("_", " ")))) for cells in texts]
        return np.asarray(np.any([nowhere, *found], axis=0), dtype=bool)

    types = mapped(given, _type_of)
    unknown = (given != "") & (types == "")
    for cells in classes:
        described = mapped(cells, _type_of)
        types = np.where((given == "") & np.isin(types, ["", "bond"]) & (described != ""), described, types)
    undecided = (given == "") & np.isin(types, ["", "bond"])
    types[undecided & says(_FLOATING, names)] = "floater"
    types[undecided & says(_CASH_NAME, names)] = "cash"
    inferred = (given == "") & (types != "")
    usual = mapped(columns.text("type"), lambda cell: _type_of(cell) if cell else "bond")
    unknown |= (types == "") & (usual == "")
    types = np.where(types == "", usual, types)

    held = types != "cash"
    linked = says(_INFLATION, given, names, *classes, *sectors)
    for label in columns.table.select_dtypes("number"):
        if bare(label) in _INFLATION_LABELS:
            linked |= ~columns.table[label].fillna(0).isin([0, 1]).to_numpy()
    columns.refuse(held & linked, "it is inflation-linked, and there is no inflation curve to price it on")
    pooled = says(_POOL_CLASSES, given, *classes, *sectors) | says(_POOLS, names)
    columns.refuse(
        held & pooled, "it is backed by mortgages or other assets, whose prepayments are not modelled"
    )
    known = f"the types are {', '.join(TYPES)}"
    for cells in (given, *classes):
        other = says(_OTHER_CLASSES, cells) & ((given == "") | (cells is given))
        columns.refuse(held & other, lambda row, cells=cells: f"it is {cells[row]!r}, and {known}")  # type: ignore[misc]
    stated = columns.text("type")
    columns.refuse(unknown, lambda row: f"it is {stated[row]!r}, and {known}")
    return Kinds(types, inferred, says(_NO_COUPON, given, names, *classes), mapped(names, _cash_currency))


def _type_of(text: str) -> str:
    words = text.replace("_", " ")
    return next((name for name, pattern in _CLASSES.items() if re.search(pattern, words, re.IGNORECASE)), "")


def _cash_currency(name: str) -> str:
    found = re.match(_CASH_NAME, name, re.IGNORECASE)
    code = (found[1] or found[2] or "").upper() if found else ""
    return "" if code == "NET" else code
