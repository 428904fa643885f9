"""From a batch's requests to each series' own, checked. Like any check, this runs in a child process."""

import copy
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from spreadlens.archive import unpack
from spreadlens.errors import InputError, at_field, listing
from spreadlens.intake.columns import by_date, pick
from spreadlens.intake.names import folded
from spreadlens.jobs.checks import Tables
from spreadlens.jobs.kinds import Document, Settled
from spreadlens.jobs.references import dataset_holders
from spreadlens.jobs.submission import settle
from spreadlens.markets.tenors import split_label
from spreadlens.schemas.errors import with_field
from spreadlens.schemas.requests import Kind

Parts = dict[str, tuple[str, list[Document]]]
"""By folded series name: its spelling, and the parts of an input that hold only its columns."""


@dataclass(frozen=True)
class CheckedMember:
    """One series' requests, or why they were refused. Those after the fit do not name it yet."""

    series: str
    jobs: dict[Kind, Settled] = field(default_factory=dict)
    error: str | None = None


def fan_out(
    requests: Mapping[Kind, Document],
    over: Sequence[str] | None,
    wanted: Sequence[str] | None,
    datasets: Mapping[str, bytes],
    most_seconds: float,
) -> tuple[list[str], list[CheckedMember]]:
    """The inputs that were cut, and each series' requests. A bad series stops no other.

    Args:
        requests: By kind, with each dataset named by its version.
        over: Dotted paths of the fit's inputs to cut by series, or None to find them.
        wanted: The series, or None for all that the first of `over` has.
        datasets: The archives that the requests name.
        most_seconds: The limit on each job's estimated cost.
    """
    tables = {ref: unpack(archive) for ref, archive in datasets.items()}
    cut = _cut_inputs(requests["fit"]["inputs"], over, tables)
    offered = next(iter(cut.values()))
    if unknown := [series for series in wanted or () if folded(series) not in offered]:
        known = listing(name for name, _ in offered.values())
        raise InputError(f"There is no series {listing(unknown)}. There are {known}.", field="series")
    series = [offered[key][0] for key in dict.fromkeys(map(folded, wanted or offered))]
    names = _fit_names(requests["fit"]["name"], series)
    members = [
        _member(one, names.get(one), requests, cut, tables.__getitem__, most_seconds) for one in series
    ]
    if all(member.error for member in members):
        raise InputError(f"Every series was refused. For {members[0].series!r}, {members[0].error}")
    return list(cut), members


def _cut_inputs(
    inputs: Document, over: Sequence[str] | None, tables: dict[str, pd.DataFrame]
) -> dict[str, Parts]:
    roles = dict(_roles(inputs))
    if unknown := [role for role in over or () if role not in roles]:
        raise InputError(
            f"The input {listing(unknown)} cannot be cut. Choose from {listing(roles)}.", field="over"
        )
    cut: dict[str, Parts] = {}
    for role in over or roles:
        try:
            with at_field(f"fit.inputs.{role}"):
                parts = _by_series(roles[role], tables)
        except InputError:
            if over or not cut:
                raise
            continue  # such as one whose `columns` has `{series}`; any real fault shows in each member
        if over or not cut or parts.keys() & next(iter(cut.values())).keys():
            cut[role] = parts
    return cut


def _roles(node: Any, path: str = "") -> Iterator[tuple[str, list[Document]]]:
    """Each input that is made of datasets' columns, by its dotted path, as a list of parts."""
    parts = node if isinstance(node, list) else [node]
    if parts and all(isinstance(part, dict) and "dataset" in part for part in parts):
        yield path, parts
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from _roles(child, f"{path}.{key}".lstrip("."))


def _by_series(parts: list[Document], tables: dict[str, pd.DataFrame]) -> Parts:
    found: Parts = {}
    for part in parts:
        ref, name = part["dataset"], part["dataset"].partition("@")[0]
        if "unit" not in part:
            raise InputError(
                "These are records, not series, so they cannot be cut. Upload each issuer's own."
            )
        tables[ref] = by_date(tables[ref], name)  # once, rather than for each member
        for series, columns in _picks_by_series(tables[ref], name, part["columns"]).items():
            found.setdefault(folded(series), (series, []))[1].append({**part, "columns": columns})
    return found


def _picks_by_series(table: pd.DataFrame, name: str, picks: Any) -> dict[str, dict[str, str]]:
    """For each series among the picked columns, the `columns` that select it alone."""
    found: dict[str, dict[str, str]] = {}
    spellings: dict[str, str] = {}
    for label in pick(table.head(0), picks, name).select_dtypes(["number", "bool"]):
        series = split_label(label)[0] or name
        own = found.setdefault(spellings.setdefault(folded(series), series), {})
        own[label] = picks[label] if isinstance(picks, dict) else label
    return found


def _fit_names(stem: str | None, series: Sequence[str]) -> dict[str, str]:
    names = {one: f"{stem}-{re.sub(r'[^A-Za-z0-9_.-]+', '_', one)}"[:100] for one in series if stem}
    uses = Counter(names.values())
    if clashing := [one for one, name in names.items() if uses[name] > 1]:
        cure = "Rename them with `columns`, or leave `name` out."
        raise InputError(f"The series {listing(clashing)} would share a fit's name. {cure}", field="fit.name")
    return names


def _member(
    series: str,
    name: str | None,
    template: Mapping[Kind, Document],
    cut: Mapping[str, Parts],
    tables: Tables,
    most_seconds: float,
) -> CheckedMember:
    requests = {kind: {**document, "fit": "fit"} for kind, document in copy.deepcopy(template).items()}
    del requests["fit"]["fit"]
    requests["fit"]["name"] = name
    for _, holder in dataset_holders(requests):
        holder["columns"] = _filled(holder.get("columns"), series)
    for role, parts in cut.items():
        if folded(series) not in parts:
            return CheckedMember(series, error=f"fit.inputs.{role}: It has no column for {series!r}.")
        *path, last = role.split(".")
        holder = requests["fit"]["inputs"]
        for step in path:
            holder = holder[step]
        own = parts[folded(series)][1]
        holder[last] = own if isinstance(holder[last], list) else own[0]
    jobs: dict[Kind, Settled] = {}
    for kind, document in requests.items():
        try:
            earlier = {"fit": jobs["fit"].document} if jobs else {}
            jobs[kind] = settle(kind, document, earlier, tables, most_seconds)
        except InputError as error:
            error.field = f"{kind}.{error.field}" if error.field else kind
            return CheckedMember(series, error=with_field(error))
    return CheckedMember(series, jobs)


def _filled(columns: Any, series: str) -> Any:
    if isinstance(columns, dict):
        return {_filled(new, series): _filled(old, series) for new, old in columns.items()}
    if isinstance(columns, list):
        return [_filled(label, series) for label in columns]
    return columns and columns.replace("{series}", series)
