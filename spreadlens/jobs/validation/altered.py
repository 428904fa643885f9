"""A fit's inputs, altered for a refit: moved in time to make a placebo, or short of some of their members."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.errors import InputError
from spreadlens.intake.columns import to_panel, to_records
from spreadlens.jobs.checks import Tables
from spreadlens.jobs.references import dataset_holders

Inputs = dict[str, Any]

_FIRST_VERSION = 900_000_000
"""An altered table keeps its dataset's name, which may be its series' too, under a version that none has."""


@dataclass
class Alterations:
    """Alters a request's `inputs`, and serves the altered tables beside the originals."""

    inputs: Inputs
    originals: Tables
    _made: dict[str, pd.DataFrame] = field(default_factory=dict)

    def table(self, ref: str) -> pd.DataFrame:
        """A dataset's table, altered or not."""
        return self._made[ref] if ref in self._made else self.originals(ref)

    def shifted(self, roles: Sequence[str], dates: pd.DatetimeIndex, share: float) -> Inputs:
        """With the inputs in `roles` moved in time, by `share` of a cycle that runs through `dates` and back.

        That keeps their levels, persistence and relations to each other, and breaks those to everything else.
        """
        inputs = deepcopy(self.inputs)
        for role in roles:
            for _, holder in dataset_holders(inputs.get(role)):
                self._replace(holder, _shifted(self.originals(holder["dataset"]), dates, share))
        return inputs

    def members(self, role: str) -> list[str]:
        """The series, or the bonds, that the input `role` holds."""
        return sorted({name for part in self._parts(self.inputs, role) for name in self._members(part)})

    def without(self, left_out: Collection[tuple[str, str]]) -> Inputs:
        """Without these members, each a role and a name."""
        inputs = deepcopy(self.inputs)
        for role in {role for role, _ in left_out}:
            names, kept = {name for its, name in left_out if its == role}, []
            for part in self._parts(inputs, role):
                members = self._members(part)
                if members and members.keys() <= names:
                    continue
                if gone := members.keys() & names:
                    table = self.originals(part["dataset"])
                    for name in gone:
                        table = members[name](table)
                    self._replace(part, table)
                kept.append(part)
            inputs[role] = kept if isinstance(inputs[role], list) else next(iter(kept), None)
        return inputs

    def _replace(self, holder: Inputs, table: pd.DataFrame) -> None:
        holder["dataset"] = f"{holder['dataset'].partition('@')[0]}@{_FIRST_VERSION + len(self._made)}"
        self._made[holder["dataset"]] = table

    @staticmethod
    def _parts(inputs: Inputs, role: str) -> list[Inputs]:
        given = inputs.get(role) or []
        return given if isinstance(given, list) else [given]

    def _members(self, part: Inputs) -> dict[str, Callable[[pd.DataFrame], pd.DataFrame]]:
        """Each member of one part of an input, with what takes it out of that part's table."""
        if "dataset" not in part:  # a parity deviation
            return {part["name"]: lambda table: table}
        table, name = self.originals(part["dataset"]), part["dataset"].partition("@")[0]
        if "unit" not in part and "bond" in (records := to_records(table, name, part["columns"])):
            bonds = records["bond"].astype(str)
            return {bond: _without_rows(bonds.index[bonds == bond]) for bond in bonds.unique()}
        labels: dict[str, list[str]] = {}
        for series, label in _series_of(table, name, part["columns"]):
            labels.setdefault(series, []).append(label)
        return {series: _blanking(its) for series, its in labels.items()}


def _series_of(table: pd.DataFrame, name: str, picks: Any) -> Iterator[tuple[str, str]]:
    """Each picked column's series, and its label in the table."""
    renames = picks if isinstance(picks, dict) else {label: label for label in picks or table}
    for new, label in renames.items():
        with suppress(InputError):  # the dates, or text
            if label in table and table[label].dtype.kind == "f":
                yield to_panel(table, name, {new: label}).series[0], label


def _without_rows(rows: pd.Index) -> Callable[[pd.DataFrame], pd.DataFrame]:
    return lambda table: table.drop(index=rows)


def _blanking(labels: Sequence[str]) -> Callable[[pd.DataFrame], pd.DataFrame]:
    return lambda table: table.assign(**dict.fromkeys(labels, np.nan))


def _shifted(table: pd.DataFrame, dates: pd.DatetimeIndex, share: float) -> pd.DataFrame:
    if "date" not in table or not table["date"].is_unique:
        raise InputError("This input is not a plain time series, so it has no placebo.")
    first, last = dates[[0, -1]].to_numpy("M8[D]")
    days, span = np.busday_count(first, table["date"].to_numpy("M8[D]")), np.busday_count(first, last)
    moved = span - np.abs((np.clip(days, 0, span) + round(2 * span * share)) % (2 * span) - span)
    rows = np.maximum(np.searchsorted(days, moved, side="right") - 1, 0)
    return table.ffill().iloc[rows].reset_index(drop=True).assign(date=table["date"].to_numpy())
