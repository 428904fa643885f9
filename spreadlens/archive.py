"""The stored form of tables and estimates: a zip of one JSON document and `.npy` arrays, never a pickle.

In `document.json` an object with a `"$"` key stands for a value that JSON lacks: an array (by its file's
number), a date index, a table, or a float that is not finite. A dataclass is an object of its fields, so
a field added later needs a default, and none may be renamed.

A table's zip may be followed by the changes that appends made to it (see `changes.py`), each with a trailer
that gives its length.
"""

import dataclasses
import hashlib
import io
import json
import math
import struct
import types
import typing
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spreadlens import changes

FORMAT = 1
_TRAILER, _MARK = struct.Struct("<Q8s"), b"change/1"


def pack(value: Any) -> bytes:
    """Dataclasses, tables, arrays and plain values, nested in any way, as bytes."""
    arrays: list[Any] = []
    document = json.dumps({"format": FORMAT, "value": _flatten(value, arrays)}, allow_nan=False)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("document.json"), document, zipfile.ZIP_DEFLATED, 1)
        for number, array in enumerate(arrays):
            member = io.BytesIO()
            np.save(member, array, allow_pickle=False)
            # Computed floats barely compress, and trying costs more than the rest of a small fit.
            method = zipfile.ZIP_STORED if array.dtype.kind == "f" else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(f"{number}.npy"), member.getvalue(), method, 1)
    return buffer.getvalue()


def unpack(data: bytes, kind: Any = Any) -> Any:
    """What `pack` was given. `kind` is its type, from which dataclasses and tuples are rebuilt."""
    if data.endswith(_MARK):
        return changes.apply(*_first_and_changes(data))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:

        def revive(node: dict[str, Any]) -> Any:
            match node.get("$"):
                case "array":
                    return np.load(io.BytesIO(archive.read(f"{node['file']}.npy")), allow_pickle=False)
                case "dates":
                    return pd.DatetimeIndex(node["values"])
                case "text":
                    return pd.Categorical.from_codes(node["codes"], pd.Index(node["labels"], dtype="str"))
                case "flags":
                    return pd.arrays.BooleanArray(node["values"], node["missing"])
                case "table":
                    return pd.DataFrame(dict(node["columns"]), copy=False)
                case "mapping":
                    return dict(node["items"])
                case "float":
                    return float(node["value"])
            return node

        document = json.loads(archive.read("document.json"), object_hook=revive)
    if document["format"] > FORMAT:
        raise RuntimeError(f"This was stored in format {document['format']}: upgrade spreadlens to read it.")
    return _rebuild(document["value"], kind)


def addition(data: bytes, table: pd.DataFrame, sha256: str) -> bytes | None:
    """What to put after `data`, a stored table, so that it unpacks as `table`.

    Args:
        data: The table before an append.
        table: The table after it.
        sha256: Of `pack(table)`. The addition is read back and checked against it.

    Returns:
        None if `table` has to be stored whole.
    """
    first, earlier = _first_and_changes(data)
    if (change := changes.difference(first, earlier, table)) is None:
        return None
    read_back = changes.apply(first, [*earlier, change])
    del first
    if hashlib.sha256(pack(read_back)).hexdigest() != sha256:
        return None
    return change + _TRAILER.pack(len(change), _MARK)


def _first_and_changes(data: bytes) -> tuple[pd.DataFrame, list[bytes]]:
    end, found = len(data), []
    while data.endswith(_MARK, 0, end):  # a zip ends in the length of its comment, which is zero
        end -= _TRAILER.size
        length = _TRAILER.unpack_from(data, end)[0]
        found.append(data[end - length : end])
        end -= length
    return unpack(data[:end]), found[::-1]


def _flatten(value: Any, arrays: list[Any]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"$": "array", "file": len(arrays) - 1}
    if isinstance(value, pd.DatetimeIndex):
        return {"$": "dates", "values": _flatten(value.to_numpy(), arrays)}
    if isinstance(value, pd.DataFrame):
        return {"$": "table", "columns": [[name, _column(cells, arrays)] for name, cells in value.items()]}
    if dataclasses.is_dataclass(value):
        return {part.name: _flatten(getattr(value, part.name), arrays) for part in dataclasses.fields(value)}
    if isinstance(value, Mapping):  # its keys may be users' names, "$" among them
        return {"$": "mapping", "items": [[key, _flatten(item, arrays)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_flatten(item, arrays) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$": "float", "value": str(value)}
    return value


def _column(cells: pd.Series, arrays: list[Any]) -> Any:
    """Numbers, flags and dates as they are; text as codes into its distinct labels."""
    cells = cells.infer_objects()
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind != "O":
        return _flatten(cells.to_numpy(), arrays)
    if isinstance(cells.dtype, pd.BooleanDtype):
        values, missing = cells.to_numpy(bool, na_value=False), cells.isna().to_numpy()
        return {"$": "flags", "values": _flatten(values, arrays), "missing": _flatten(missing, arrays)}
    codes, labels = pd.factorize(cells)
    if not all(isinstance(label, str) for label in labels):
        raise TypeError(f"Column {cells.name!r} must hold one of: floats, integers, flags, dates or text.")
    narrow = codes.astype(np.min_scalar_type(-len(labels) - 1))
    return {"$": "text", "codes": _flatten(narrow, arrays), "labels": list(labels)}


def _rebuild(value: Any, kind: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if value is None:
        return None
    if origin in (typing.Union, types.UnionType):
        return _rebuild(value, next(option for option in arguments if option is not type(None)))
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(**{name: _rebuild(item, hints[name]) for name, item in value.items()})
    if origin is tuple:
        kinds = [arguments[0]] * len(value) if arguments[-1] is ... else arguments
        return tuple(_rebuild(item, each) for item, each in zip(value, kinds, strict=True))
    if isinstance(value, list) and arguments:
        return [_rebuild(item, arguments[0]) for item in value]
    if isinstance(value, dict) and arguments:
        return {key: _rebuild(item, arguments[1]) for key, item in value.items()}
    return value
