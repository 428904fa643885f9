"""One label for each column, from the rows above a table."""

import re

import numpy as np

from spreadlens.intake.files.anchors import Flags
from spreadlens.intake.files.grid import Grid, as_text, shown
from spreadlens.intake.files.kinds import Kind, Kinds
from spreadlens.intake.files.options import Reading, counted
from spreadlens.intake.names import long_form_columns, record_columns, squashed
from spreadlens.markets.tenors import split_label

LONGEST_LABEL = 480
_MOST_ROWS = 60
_BARE = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_TENOR_UNIT = re.compile(r"(?:maturity|tenor|term)?(?:in)?(year|month|week|day)s?(?:tomaturity)?")
_SHORT = 60
"""A longer label is a description."""
_SAYS_NOTHING = re.compile(
    r"(?:px)?(?:last|mid|close)(?:price)?|(?:obs)?value|(?:in)?(?:percent(?:pa|perannum|peryear)?|pct|bps?)"
    r"|pa|basispoints|usd|eur|units?|"
)
"""Field names and units, squashed. They do not tell one series from another."""


def read_labels(
    above: Grid, kinds: Kinds, used: Flags, numeric: Flags, anchor: int | None, reading: Reading
) -> list[str]:
    """The row that names the `used` columns best, joined with any other that is needed to tell them apart."""
    rows = {
        row: _with_tenor_unit([_label(as_text(cell)) for cell in above.row(row)], anchor)
        for row in range(max(above.height - _MOST_ROWS, 0), above.height)
    }
    places = [int(place) for place in np.flatnonzero(used) if place != anchor] or [anchor or 0]
    covering = [row for row, cells in rows.items() if 2 * sum(bool(cells[i]) for i in places) >= len(places)]
    covering = covering or [row for row, cells in rows.items() if any(cells[i] for i in places)]
    if not covering:
        reading.note("No header was found, so the columns are named by their places.")
        return [""] * above.width
    # `Period: Daily` is a setting if a row further down also has a name for the dates.
    dating = [row for row in covering if anchor is not None and _is_date_label(rows[row][anchor])]
    covering = [row for row in covering if row not in dating[:-1] or len(set(rows[row]) - {""}) > 2]
    measured = [place for place in places if numeric[place]] or places
    main = max(covering, key=lambda row: _merit(rows[row], kinds[row], measured, anchor, row))
    main = _plainer(main, rows, measured, above, reading)
    chosen = {main: rows[main]}
    valued = [place for place in places if not _is_date_label(rows[main][place])] or places
    for row in sorted(rows.keys() - {main}, key=lambda row: abs(row - main)):
        spread = _spread(rows[row], rows[main], valued)
        if tenors := _as_tenors(chosen[main], spread, valued):
            chosen[main] = tenors
        elif _adds(
            _joined(chosen, valued), [spread[place] for place in valued], titled=not rows[row][valued[0]]
        ):
            chosen[row] = spread
    labels = list(chosen[main])
    for place, label in zip(valued, _joined(_without_constant(chosen, valued), valued), strict=True):
        labels[place] = label[:LONGEST_LABEL] if used[place] or labels[place] else ""
    _note(above, sorted(chosen), reading)
    return _with_french_days(labels)


def _label(text: str) -> str:
    return (
        ""
        if re.fullmatch(r"Unnamed: \d+(?:_level_\d+)?|:?-{3,}:?", text)
        else " ".join(text.split())[:LONGEST_LABEL]
    )


def _is_date_label(label: str) -> bool:
    return "date" in record_columns([label])


def _merit(
    cells: list[str], kinds: Kinds, places: list[int], anchor: int | None, row: int
) -> tuple[int, ...]:
    names = [cells[place] for place in places if cells[place] and not _is_date_label(cells[place])]
    telling = {name for name in names if not _SAYS_NOTHING.fullmatch(squashed(name))}
    known = record_columns(cells)
    open_corner = anchor is not None and not cells[anchor]
    worded = bool((kinds[places] == Kind.TEXT).any())
    # A lone name is as likely a setting, like `Source: ECB`, so it must do more than be there.
    naming = anchor is not None and "series" in long_form_columns([cells[anchor]])
    heads = bool(telling) and ("date" in known or open_corner or naming or len(telling) > 1 or len(known) > 1)
    return (
        heads,
        len(known.keys() & {"date", "bond", "price", "coupon", "maturity"}),
        len(telling) if heads else 0,
        len(names),
        worded,
        sum(split_label(name)[1] is not None for name in telling),
        open_corner,
        max(map(len, names), default=0) <= _SHORT,
        -row if open_corner else row,
    )


def _with_tenor_unit(cells: list[str], anchor: int | None) -> list[str]:
    """Bare numbers are tenors in a row that is headed `years` or `months`."""
    unit = (
        re.search(r"\b(y)ears\b|\b(m)onths\b", cells[anchor].lower().replace("_", " "))
        if anchor is not None
        else None
    )
    if not unit:
        return cells
    letter = (unit[1] or unit[2]).upper()
    return [_rounded(cell) + letter if _BARE.fullmatch(cell) else cell for cell in cells]


def _rounded(count: str) -> str:
    """Without the noise of a spreadsheet's arithmetic: 15.000000000000002 is 15."""
    return count if len(count) < 12 else f"{float(count.replace(',', '.')):.10g}"


def _plainer(main: int, rows: dict[int, list[str]], places: list[int], above: Grid, reading: Reading) -> int:
    """Where two rows disagree on a tenor, the one that is in words and not in codes. Notes the dispute."""
    for row, cells in rows.items():
        pairs = [(rows[main][place], cells[place]) for place in places]
        tenors = [(split_label(ours)[1], split_label(theirs)[1]) for ours, theirs in pairs]
        disputed = [pair for pair, (a, b) in zip(pairs, tenors, strict=True) if a and b and a != b]
        if not disputed or len({tenor for _, tenor in tenors}) < min(len(places), 2):
            continue
        worded = all(" " in theirs and " " not in ours for ours, theirs in pairs)
        used = row if worded and len({theirs for _, theirs in pairs}) == len(pairs) else main
        ours, theirs = (f"{shown(label)} is {split_label(label)[1]}" for label in disputed[0])
        reading.note(
            f"The header's {above.axis}s {above.lines[main]} and {above.lines[row]} disagree on a tenor: "
            f"{ours}, but {theirs}. The labels of {above.axis} {above.lines[used]} were used. If they are "
            "wrong, rename them with `columns`."
        )
        return used
    return main


def _with_french_days(labels: list[str]) -> list[str]:
    """Beside `1A` or `2 ans`, the J of `7J` stands for jours and not for Jahre."""
    if not any(re.search(r"[0-9] ?(?:a|ans?|mois)$", label, re.IGNORECASE) for label in labels):
        return labels
    return [re.sub(r"(?<=[0-9]) ?[jJ]$", " jours", label) for label in labels]


def _as_tenors(labels: list[str], units: list[str], places: list[int]) -> list[str] | None:
    """The labels as tenors, if they are bare numbers and `units` says of what."""
    tenors = list(labels)
    for place in places:
        unit = _TENOR_UNIT.fullmatch(squashed(units[place]))
        if not unit or not _BARE.fullmatch(labels[place]):
            return None
        tenors[place] = _rounded(labels[place]) + unit[1][0].upper()
    return tenors


def _spread(cells: list[str], labels: list[str], places: list[int]) -> list[str]:
    """A merged cell holds its text in its first column only, and a centred name in any of its group's.

    A group ends where one of its `labels` would come again.
    """
    groups: list[dict[str, int]] = [{}]
    for place in places:
        if labels[place] in groups[-1]:
            groups.append({})
        groups[-1][labels[place]] = place
    names = [[cells[place] for place in group.values() if cells[place]] for group in groups]
    spread: list[str] = []
    for cell in cells:
        spread.append(cell or (spread[-1] if spread else ""))
    if len(groups) > 1 and all(len(found) == 1 for found in names):
        for group, (name,) in zip(groups, names, strict=True):
            for place in group.values():
                spread[place] = name
    return spread


def _joined(rows: dict[int, list[str]], places: list[int]) -> list[str]:
    return [" ".join(filter(None, (rows[row][place] for row in sorted(rows)))) for place in places]


def _adds(labels: list[str], cells: list[str], *, titled: bool) -> bool:
    """Whether `cells` tell equal labels apart, or give the tenors or series that the labels lack.

    A row that is `titled` starts left of the values, as a title with a remark at its right does.
    """
    if len(set(zip(labels, cells, strict=True))) > len(set(labels)) and "" not in labels:
        return "" not in cells
    if all(map(_is_tenor, cells)):
        return not any(split_label(label)[1] for label in labels)
    grouping = 1 < len(set(cells)) < len(cells) and not any(
        _SAYS_NOTHING.fullmatch(squashed(c)) for c in cells
    )
    return grouping and not titled and all(map(_is_tenor, labels))


def _is_tenor(label: str) -> bool:
    series, tenor = split_label(label)
    return tenor is not None and not series


def _without_constant(rows: dict[int, list[str]], places: list[int]) -> dict[int, list[str]]:
    """Without a row that says `PX_LAST` all along, if another is left."""
    kept = {
        row: cells
        for row, cells in rows.items()
        if len({cells[place] for place in places}) > 1
        or not _SAYS_NOTHING.fullmatch(squashed(cells[places[0]]))
    }
    return kept or rows


def _note(above: Grid, chosen: list[int], reading: Reading) -> None:
    if above.height == 1:
        return
    lines = " and ".join(str(above.lines[row]) for row in chosen)
    note = f"The labels are from {above.axis} {lines}."
    if others := [row for row in range(above.height) if row not in chosen]:
        first = next(cell for cell in above.row(others[0]) if cell != "")
        note += (
            f" Left out ahead of the data: {counted(len(others), above.axis)}, starting with {shown(first)}."
        )
    reading.note(note)
