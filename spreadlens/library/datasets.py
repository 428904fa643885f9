"""A caller's DataFrames and files as datasets, read as an upload would be."""

import re
from collections.abc import Mapping
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from spreadlens.archive import pack
from spreadlens.client.frames import Data, file_of
from spreadlens.errors import InputError, at_field
from spreadlens.examples import example_file
from spreadlens.intake.reading import ReadOptions, read_table
from spreadlens.jobs.references import OWN_NAMES

_READ_OPTIONS = [option.name for option in fields(ReadOptions)]


class Datasets(dict[str, bytes]):
    """Archives by `name@version`. The simulated examples are always there."""

    def add(self, name: str, data: Data, **options: Any) -> str:
        """Read a table or a file, and return its reference. `options` are those of an upload."""
        try:
            content = file_of(data)
        except OSError as error:
            raise InputError(f"The file {str(data)!r} cannot be read: {error.strerror}.") from None
        return self.keep(name, pack(read_table(content, ReadOptions(**options)).frame))

    def keep(self, name: str, archive: bytes) -> str:
        """The reference of a table that has been read. One that is here already keeps its own."""
        versions = [ref for ref in self if ref.partition("@")[0] == name]
        ref = next((ref for ref in versions if self[ref] == archive), f"{name}@{len(versions) + 1}")
        self[ref] = archive
        return ref

    def named(self, node: Any, names: Mapping[str, str], path: str = "") -> Any:
        """A request, or the part of one at `path`, with each `data` read and replaced by its `dataset`.

        A dataset takes the name that `names` has for its place, or else its file's, or else its field's.
        """
        if isinstance(node, np.generic | np.ndarray):
            return node.tolist()
        if isinstance(node, list | tuple):
            return [self.named(item, names, f"{path}.{i}") for i, item in enumerate(node)]
        if not isinstance(node, Mapping):
            return node
        given = dict(node)
        if "data" in given and not isinstance(given["data"], Mapping):
            data, options = given.pop("data"), {key: given.pop(key) for key in _READ_OPTIONS if key in given}
            with at_field(f"{path}.data"):
                name = given.get("dataset") or names.get(path) or _name_for(data, path)
                given["dataset"] = self.add(name, data, **options)
        elif isinstance(ref := given.get("dataset"), str):
            given["dataset"] = self._known(ref, f"{path}.dataset")
        return {
            key: item if key in OWN_NAMES else self.named(item, names, f"{path}.{key}".lstrip("."))
            for key, item in given.items()
        }

    def _known(self, ref: str, field: str) -> str:
        if found := [known for known in self if ref in (known, known.partition("@")[0])]:
            return found[-1]
        if file := example_file(ref):
            return self.add(ref, file)
        message = f"There is no dataset {ref!r} here. Give `data`, a DataFrame or a path, in its place."
        raise InputError(message, field=field)


def _name_for(data: Data, path: str) -> str:
    words = Path(data).stem if isinstance(data, str | PathLike) else re.sub(r"^(inputs|curves)\.", "", path)
    return re.sub(r"[^A-Za-z0-9_.-]+", "_", words).strip("_.-")[:100] or "data"
