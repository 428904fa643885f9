"""Text whose columns are set apart by spaces. There a blank cell leaves no mark but its position."""

import re
from collections import defaultdict
from typing import NamedTuple

from spreadlens.errors import InputError
from spreadlens.intake.files.kinds import Kind, kind_of

WORDS = re.compile(r'"[^"]*"|\S+')
PHRASES = re.compile(r'"[^"]*"|[^\s"]+(?: [^\s"]+)*')
"""Cells that may hold single spaces, as `15 Jan 2024` and `3 Mo` do."""
_SAMPLE = 60


class Span(NamedTuple):
    start: int
    end: int


def split_aligned(text: str) -> list[list[str]]:
    """Each line's cells. In a row with gaps, each goes to the column that it stands in."""
    lines = text.expandtabs().split("\n")
    usual = best_pattern([line for line in lines if line.strip()][-_SAMPLE:])
    rows = [usual.findall(line) for line in lines]
    width = _width(rows)
    full = [line for line, row in zip(lines, rows, strict=True) if len(row) == width]
    spaced_out = full[:: -(len(full) // _SAMPLE + 1)]
    columns = _columns([line for line in spaced_out if _is_data(usual.findall(line))], usual)
    for number, line in enumerate(lines):
        if rows[number] and len(rows[number]) != width:
            rows[number] = _refitted(line, number + 1, usual, columns, width)
    return [[cell.strip('"') for cell in row] for row in rows]


def best_pattern(lines: list[str]) -> re.Pattern[str]:
    """Whichever of `PHRASES` and `WORDS` leaves more dates whole, and then more numbers."""

    def merit(pattern: re.Pattern[str]) -> tuple[int, int]:
        rows = [kinds for line in lines if _mostly_values(kinds := _kinds(pattern.findall(line)))]
        return sum(Kind.DATE in kinds for kinds in rows), sum(kinds.count(Kind.NUMBER) for kinds in rows)

    return max(PHRASES, WORDS, key=merit)


def _kinds(cells: list[str]) -> list[Kind]:
    return [kind_of(cell.strip('"')) for cell in cells[:30]]


def _mostly_values(kinds: list[Kind]) -> bool:
    return len(kinds) > 1 and 2 * kinds.count(Kind.TEXT) <= len(kinds)


def _is_data(cells: list[str]) -> bool:
    """Whether it has a date and values, or starts with a number. `Updated: 2024-01-15` is no data."""
    kinds = _kinds(cells)
    valued = Kind.NUMBER in kinds or Kind.MISSING in kinds
    return (Kind.DATE in kinds and valued) or (kinds[:1] == [Kind.NUMBER] and _mostly_values(kinds))


def _width(rows: list[list[str]]) -> int:
    """That of the widest row of values, or else the commonest."""
    by_width = defaultdict(list)
    for row in filter(None, rows):
        by_width[len(row)].append(row)
    commonest = max(by_width, key=lambda width: len(by_width[width]), default=0)
    widths = [
        width
        for width, alike in by_width.items()
        if any(_is_data(row) and _mostly_values(_kinds(row)) for row in (alike[len(alike) // 2], alike[-1]))
    ]
    return max(widths, default=commonest)


def _columns(lines: list[str], pattern: re.Pattern[str]) -> list[Span]:
    """Where each column's cells lie."""
    spans = zip(*([found.span() for found in pattern.finditer(line)] for line in lines), strict=True)
    return [Span(min(start for start, _ in column), max(end for _, end in column)) for column in spans]


def _refitted(line: str, number: int, usual: re.Pattern[str], columns: list[Span], width: int) -> list[str]:
    """A line with the wrong number of cells: a title, a header spaced unlike the data, or a row with gaps."""
    cells = usual.findall(line)
    if not _is_data(cells):
        for pattern in (PHRASES, WORDS):
            if len(other := pattern.findall(line)) == width:
                return other
        return _placed(line, PHRASES, columns) or PHRASES.findall(line)
    if placed := _placed(line, usual, columns) if "  " in line.strip() else None:
        return placed
    if not _mostly_values(_kinds(cells)):
        return [line.strip()]
    raise InputError(
        f"Row {number} has {len(cells)} cells where others have {width}, and its spaces do not show which "
        "are blank. Write NA in each gap, or save the table as CSV."
    )


def _placed(line: str, pattern: re.Pattern[str], columns: list[Span]) -> list[str] | None:
    """The cells by position, if each stands in one column and has it to itself."""
    cells = [""] * len(columns)
    for found in pattern.finditer(line):
        under = [i for i, span in enumerate(columns) if span.start < found.end() and found.start() < span.end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = found[0]
    return cells
