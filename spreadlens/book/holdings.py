"""A book: the positions that can be priced, their groups, and an account of the rest."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spreadlens.arrays import Array, Indices
from spreadlens.book.columns import SPELLINGS, Columns, Texts, bare
from spreadlens.book.positions import Positions, Reader
from spreadlens.errors import InputError, at_field, listing
from spreadlens.intake.columns import pick
from spreadlens.intake.names import find_label
from spreadlens.results import Caution
from spreadlens.schemas.risk import RiskRequest

BOOK, ALL, BLANK = "book", "all", "(none)"
_MOST_REASONS, _MOST_ROWS = 6, 8


@dataclass(frozen=True)
class Groups:
    """Every group of every grouping, the whole book first."""

    by: pd.Categorical
    names: pd.Categorical
    members: sparse.csc_array
    """By group and position, 1 where the position is in the group."""

    def __len__(self) -> int:
        return len(self.by)

    def table(self, inner: Mapping[str, Sequence[object] | Array], **values: Array) -> pd.DataFrame:
        """For each group, a row for each row of the `inner` keys, with `values` in that order."""
        each = len(next(iter(inner.values()))) if inner else 1
        keys = {name: _tiled(column, len(self)) for name, column in inner.items()}
        figures = {name: array.ravel() + 0.0 for name, array in values.items()}
        groups = {"by": self.by.repeat(each), "group": self.names.repeat(each)}
        return pd.DataFrame({**groups, **keys, **figures}, copy=False)


@dataclass(frozen=True)
class Book:
    """What was read from a book's table."""

    positions: Positions
    groups: Groups
    currency: str
    """The report's. It is empty where neither the request nor the book names one."""
    unpriced: pd.DataFrame
    cautions: list[Caution]


def read_book(
    request: RiskRequest,
    table: pd.DataFrame,
    day: np.datetime64,
    bases: Mapping[str, str],
    convertible: Callable[[str], Collection[str]],
) -> Book:
    """A request's book on its valuation `day`. Raises `InputError` for rows that it cannot price or skip.

    Args:
        request: Says how to read and group the book.
        table: Its dataset.
        day: The valuation date.
        bases: The base curve of each of the request's curves, in their order.
        convertible: The currencies that the exchange rates can turn into a given one.
    """
    with at_field("book"):
        columns = Columns(_renamed(table, request), request.book.defaults)
        reader = Reader(columns, day)
        positions = reader.positions(bases, request.currency, convertible)
        priced = columns.faults == ""
        unpriced = _unpriced(columns, positions)
        as_of = _other_date(columns, day)
        if not priced.any() or (len(unpriced) and not request.skip_unpriced):
            cure = (
                ' Correct them, or set "skip_unpriced": true to list them and go on.' if priced.any() else ""
            )
            count = f"{len(unpriced):,} of the book's {len(priced):,} rows cannot be priced."
            raise InputError(f"{count} {_reasons(unpriced)}{cure} {as_of}".strip())
    known = {"id": positions.ids, "type": positions.types, "currency": positions.currencies}
    known["curve"] = np.where(
        positions.types == "cash", "", np.array(list(bases), dtype=object)[positions.curves]
    )
    groupings = {}
    asked = [(label, "by") for label in request.by]
    for label, field in asked + [(limit.by, f"limits.{i}.by") for i, limit in enumerate(request.limits)]:
        with at_field(field):
            if label == BOOK and field == "by" and (own := find_label(BOOK, columns.table.columns)):
                rename = f'"columns": {{"portfolio": "{own[0]}"}}'
                raise InputError(
                    f"`book` means the whole book. To group by your column, rename it: {rename}."
                )
            if label != BOOK and label not in groupings:
                groupings[label] = (known[label] if label in known else columns.grouping(label))[priced]
    cautions = reader.cautions + _left_out(unpriced, positions.take(priced))
    if as_of:
        cautions.append(Caution("book_date", as_of))
    if unused := [name for name in columns.defaults if name not in SPELLINGS and name not in groupings]:
        message = (
            f"{listing(unused)} is no column of a book, nor in `by`. The columns are {', '.join(SPELLINGS)}."
        )
        raise InputError(message, field="book.defaults")
    return Book(
        positions.take(priced), _groups(groupings, int(priced.sum())), reader.currency, unpriced, cautions
    )


def _renamed(table: pd.DataFrame, request: RiskRequest) -> pd.DataFrame:
    """A list of `columns` picks. An object renames, and keeps the other columns."""
    picks, name = request.book.columns, request.book.dataset.partition("@")[0]
    picked = pick(table, picks, name)
    if not isinstance(picks, dict):
        return picked
    taken = [label for old in picks.values() for label in find_label(old, table.columns)]
    return pd.concat([picked, table.drop(columns=[*picked, *taken], errors="ignore")], axis=1)


def _unpriced(columns: Columns, positions: Positions) -> pd.DataFrame:
    rows = np.flatnonzero(columns.faults != "")
    notionals = pd.Series(positions.notionals)
    for label in columns.table.select_dtypes("number"):  # a mortgage pool's amount has its own column
        if bare(label).startswith("currentface"):
            notionals = notionals.fillna(pd.Series(columns.table[label].to_numpy()))
    texts = {"id": positions.ids, "currency": positions.currencies, "reason": columns.faults}
    table = pd.DataFrame({name: pd.array(cells[rows], dtype="str") for name, cells in texts.items()})
    amounts = notionals.where(np.isfinite(notionals)).to_numpy()[rows]
    return table.assign(row=rows + 1, notional=amounts)[["row", "id", "notional", "currency", "reason"]]


def _reasons(unpriced: pd.DataFrame) -> str:
    """The commonest reasons, each with its first rows, counted from 1 below the header."""
    sentences, counts = [], unpriced["reason"].value_counts()
    for reason, count in counts.head(_MOST_REASONS).items():
        first = unpriced[unpriced["reason"] == reason].head(_MOST_ROWS)
        rows = ", ".join(
            str(row) if name == f"row {row}" else f"{row} ({name[:40]!r})"
            for row, name in zip(first["row"], first["id"], strict=True)
        )
        more = f" and {count - len(first):,} more" if count > len(first) else ""
        sentences.append(f"Row{'s' if count > 1 else ''} {rows}{more}: {reason}.")
    if rest := counts.iloc[_MOST_REASONS:].sum():
        sentences.append(f"{rest:,} more have other faults.")
    return " ".join(sentences)


def _left_out(unpriced: pd.DataFrame, priced: Positions) -> list[Caution]:
    if not len(unpriced):
        return []
    kept = pd.Series(np.abs(priced.notionals)).groupby(priced.currencies).sum()
    lost = unpriced["notional"].abs().groupby(unpriced["currency"]).sum()
    shares = (lost / lost.add(kept, fill_value=0)).dropna()
    sizes = " and ".join(
        f"{share:.1%} of the {f'{name} ' if name else ''}notional" for name, share in shares.items()
    )
    unsized = int(unpriced["notional"].isna().sum())
    message = (
        f"{len(unpriced):,} of {len(unpriced) + len(priced):,} rows are in no figure, since they cannot be "
        "priced: "
        f"{sizes or 'no known notional'}{f', not counting {unsized:,} with none' if unsized else ''}. The "
        "table `unpriced` gives each one's reason."
    )
    return [Caution("unpriced", message)]


def _other_date(columns: Columns, day: np.datetime64) -> str:
    """A sentence, if the book says that it is of one day and is valued on another."""
    dates = set(columns.text("date"))
    if len(dates) != 1 or dates <= {"", str(day)}:
        return ""
    return f"The book is dated {dates.pop()}, but is valued on {day}. Set `date` to value it on its own day."


def _groups(groupings: Mapping[str, Texts], count: int) -> Groups:
    by, names, rows = [BOOK], [ALL], [np.zeros(count, dtype=np.int64)]
    for label, cells in groupings.items():
        codes, distinct = pd.factorize(np.where(cells == "", BLANK, cells), sort=True)
        rows.append(codes + len(names))
        by += [label] * len(distinct)
        names += list(distinct)
    places: tuple[Indices, Indices] = np.concatenate(rows), np.tile(np.arange(count), len(rows))
    members = sparse.csc_array((np.ones(len(places[0])), places), shape=(len(names), count))
    return Groups(_tiled(by, 1), _tiled(names, 1), members)


def _tiled(column: Sequence[object] | Array, times: int) -> pd.Categorical | Array:
    if len(column) and not isinstance(column[0], str):
        return np.tile(np.asarray(column), times)
    codes, distinct = pd.factorize(np.array(column, dtype=object))
    labels = pd.Categorical.from_codes(codes, pd.Index(distinct, dtype="str"))
    return pd.Categorical.from_codes(np.tile(labels.codes, times), dtype=labels.dtype)
