"""JSON, as a grid: records, columns or rows, at the top of the document or inside a wrapper."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

from spreadlens.errors import InputError, TooLargeError, listing
from spreadlens.intake.files.grid import Grid, as_cell, shown
from spreadlens.intake.files.kinds import Kind, kind_of
from spreadlens.intake.files.options import Reading, ReadLimits

JSON_START = re.compile(r'\s*(?:\{|\[\s*(?:[\[\]{"\d-]|$))')
Rows = list[list[Any]]


def read_json(text: str, reading: Reading) -> Grid:
    """The table in a JSON document, or in one document a line."""
    document = _parsed(text, reading.limits)
    tables = dict(_tables(document, "", reading.limits))
    if not tables:
        raise InputError('The JSON holds no table. Send rows like [{"date": "2024-01-31", "IT 10Y": 3.7}].')
    path = max(
        tables, key=lambda path: (len(tables[path]) > 2 and _has_dates(tables[path]), len(tables[path]))
    )
    if rivals := [other for other in tables if other != path and tables[other][0] == tables[path][0]]:
        raise InputError(f"The JSON holds several tables: {listing([path, *rivals])}. Send one at a time.")
    reading.note(f"Read as JSON, from {shown(path)}; the rest was left out." if path else "Read as JSON.")
    rows = tables[path]
    if _nested(chain.from_iterable(rows)):
        raise InputError("A cell of the JSON table holds a list. Send one number, date or text in each.")
    grid = Grid.of_rows(rows, reading.limits)
    return Grid(grid.codes, grid.values, grid.lines - 1)


def _has_dates(rows: Rows) -> bool:
    """Metadata may be longer than the observations, but they have a number beside a date."""
    cells = [as_cell(cell) for cell in rows[-1][:50] if not isinstance(cell, list | dict)]
    return {Kind.DATE, Kind.NUMBER} <= set(map(kind_of, cells))


def _parsed(text: str, limits: ReadLimits) -> Any:
    too_deep = TooLargeError(f"The JSON is nested deeper than the limit of {limits.json_depth} levels.")
    decoder = json.JSONDecoder(parse_int=float, object_pairs_hook=_object, strict=False)
    documents, gap, end = [], re.compile(r"\s*"), 0
    try:
        while (start := gap.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            document, end = decoder.raw_decode(text, start)
            documents.append(document)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is not valid at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from None
    level = documents
    for _ in range(limits.json_depth):
        level = [child for node in level for child in _children(node) if type(child) in (list, dict)]
    if level:
        raise too_deep
    return documents[0] if len(documents) == 1 else documents


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"A JSON object gives {shown(key)} twice. Keep one of them.")
    return members


def _children(node: Any) -> Any:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _tables(node: Any, path: str, limits: ReadLimits) -> Iterator[tuple[str, Rows]]:
    """Every table at or under `node`, with its header row first."""
    rows = _from_list(node, limits) if isinstance(node, list) else _from_object(node, limits)
    if rows:
        yield path, rows
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list):
                yield from _tables(child, f"{path}.{key}" if path else str(key), limits)


def _from_list(items: list[Any], limits: ReadLimits) -> Rows:
    kinds = set(map(type, items))
    if kinds == {dict}:
        return _records(items, limits)
    return items if kinds == {list} and not any(map(_nested, items)) else []


def _from_object(node: Any, limits: ReadLimits) -> Rows:
    if not isinstance(node, dict) or not node:
        return []
    names = next((node[key] for key in ("columns", "column_names", "fields") if key in node), None)
    if isinstance(names, list) and isinstance(data := node.get("data"), list) and _all(data, list):
        names = [name.get("name") if isinstance(name, dict) else name for name in names]
        index = node.get("index")
        if isinstance(index, list) and len(index) == len(data):
            return [["", *names], *([key, *row] for key, row in zip(index, data, strict=True))]
        return [names, *data]
    members = list(node.values())
    if _all(members, list) and not any(map(_nested, members)) and len(members) > 1:
        if len(set(map(len, members))) > 1:
            raise InputError(f"The JSON's columns differ in length: {listing(node)}. Fill gaps with null.")
        return [list(node), *map(list, zip(*members, strict=True))]
    if _all(members, dict):
        return _keyed(node, limits)
    if _nested(members):
        return []
    by_date = all(key[:4].isdigit() and len(key) > 5 for key in node)
    return [["", "value"], *map(list, node.items())] if by_date else [list(node), members]


def _keyed(node: dict[str, dict[str, Any]], limits: ReadLimits) -> Rows:
    """`{row: {column: value}}` or `{column: {row: value}}`. The keys of rows are dates or numbers."""
    first = next(iter(node.values()))
    if _numbered(first) and not _numbered(node):
        keys = list(dict.fromkeys(chain.from_iterable(node.values())))
        limits.check_grid(len(keys), len(node))
        if any(_nested(column.values()) for column in node.values()):
            return []
        return [["", *node], *([key, *(column.get(key) for column in node.values())] for key in keys)]
    rows = (
        _records(list(node.values()), limits)
        if _numbered(node) or len(set(map(tuple, node.values()))) == 1
        else []
    )
    return [[key, *row] for key, row in zip(["", *node], rows, strict=True)] if rows else []


def _numbered(node: dict[str, Any]) -> bool:
    return all(re.fullmatch(r"\d+|\d.*\d.*\d.*\d.*", key[:12]) for key in node)


def _records(records: list[dict[str, Any]], limits: ReadLimits) -> Rows:
    if _nested(chain.from_iterable(map(dict.values, records))):
        records = [dict(_flattened(record, "")) for record in records]
        if any(isinstance(value, list) for record in records for value in record.values()):
            return []
    names = list(dict.fromkeys(chain.from_iterable(records)))
    limits.check_grid(len(records), len(names))
    return [names, *(list(map(record.get, names)) for record in records)]


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """`{"IT": {"2Y": 1.5}}` has a column `IT 2Y`."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key} ")
        else:
            yield prefix + key, value


def _all(items: list[Any], kind: type) -> bool:
    return set(map(type, items)) == {kind}


def _nested(items: Any) -> bool:
    """Whether any item is a list or an object."""
    return not {list, dict}.isdisjoint(map(type, items))
