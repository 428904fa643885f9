"""Datasets: immutable tables, in numbered versions under a name.

Versions that were appended to one another form a lineage, and share its parts: each is the first so many.
"""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, Select, delete, func, insert, select

from spreadlens.errors import listing
from spreadlens.schemas.audit import Action
from spreadlens.schemas.responses import Dataset, Page
from spreadlens.store import audit, parts
from spreadlens.store.clock import now
from spreadlens.store.database import Database, new_id, upsert
from spreadlens.store.errors import ConflictError, NotFoundError, RaceError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.paging import page
from spreadlens.store.tables import dataset_labels, dataset_names, dataset_parts, datasets, job_datasets
from spreadlens.store.uploads import Upload

_LABELS = (
    select(dataset_labels.c.labels)
    .where(dataset_labels.c.lineage == datasets.c.lineage, dataset_labels.c.place < datasets.c.parts)
    .order_by(dataset_labels.c.place.desc())
    .limit(1)
    .scalar_subquery()
)
DESCRIPTION = select(datasets, _LABELS.label("labels"))


def add(
    database: Database,
    name: str,
    upload: Upload,
    after: Dataset | None,
    idempotency: Idempotency,
    *,
    appended: bool = False,
) -> Dataset:
    """Store `upload` as the name's next version. No version's number is ever given out twice.

    Args:
        after: The name's newest version when the upload was read, if it had one.
        appended: Whether the upload's rows went on top of that version's.

    Raises:
        RaceError: If `after` is no longer the newest, or the idempotency key is taken.
    """
    database.require_space(len(upload.archive))
    dataset_id = new_id()
    with database.write() as connection:
        version = _next_version(connection, name)
        last = connection.execute(_newest(name=name)).first()
        if (last and last.id) != (after and after.id):
            raise RaceError
        base = last if upload.is_addition else None
        lineage, first = (base.lineage, base.parts) if base else (dataset_id, 0)
        if base is None or base.labels != upload.labels:
            labels = {"lineage": lineage, "place": first, "labels": upload.labels}
            connection.execute(insert(dataset_labels), labels)
        count = parts.write(connection, dataset_parts, upload.archive, first, lineage=lineage)
        described = {field: value for field, value in vars(upload).items() if field in datasets.c}
        place = {"id": dataset_id, "name": name, "version": version, "lineage": lineage, "parts": count}
        connection.execute(insert(datasets).values(created_at=now()), place | described | asdict(idempotency))
        action: Action = "dataset.append" if appended else "dataset.upload"
        audit.record(connection, action, f"{name}@{version}", rows=upload.row_count, sha256=upload.sha256)
        return describe(connection.execute(DESCRIPTION.where(datasets.c.id == dataset_id)).one())


def _next_version(connection: Connection, name: str) -> int:
    """Also locks the name until the transaction ends."""
    statement = upsert(connection, dataset_names).values(name=name, last_version=1)
    raised = {"last_version": dataset_names.c.last_version + 1}
    statement = statement.on_conflict_do_update(index_elements=["name"], set_=raised)
    return int(connection.execute(statement.returning(dataset_names.c.last_version)).scalar_one())


def repeat_of(database: Database, idempotency: Idempotency) -> Dataset | None:
    """The dataset that an earlier upload with this idempotency key made."""
    earlier = idempotency.earlier(database, datasets)
    return get(database, earlier) if earlier else None


def find(database: Database, ref: str) -> Dataset | None:
    """By id, by `name@version`, or by name for its newest version."""
    name, _, version = ref.partition("@")
    if version:
        return _first(database, name=name, version=int(version))
    return _first(database, id=ref) or newest(database, name)


def newest(database: Database, name: str) -> Dataset | None:
    return _first(database, name=name)


def _first(database: Database, **match: object) -> Dataset | None:
    with database.read() as connection:
        row = connection.execute(_newest(**match)).first()
    return describe(row) if row else None


def _newest(**match: object) -> Select[Any]:
    return DESCRIPTION.filter_by(**match).order_by(datasets.c.version.desc()).limit(1)


def get(database: Database, ref: str) -> Dataset:
    if found := find(database, ref):
        return found
    with database.read() as connection:
        by_age = (
            select(datasets.c.name).group_by(datasets.c.name).order_by(func.max(datasets.c.number).desc())
        )
        names = connection.execute(by_age.limit(8)).scalars().all()
    others = f" The newest are {listing(names)}." if names else ""
    raise NotFoundError(f"There is no dataset {ref!r}. Upload it to /v1/datasets?name=... first.{others}")


def archive(database: Database, dataset: Dataset) -> bytes:
    """The dataset's table, in its stored form."""
    where = select(datasets.c.lineage, datasets.c.parts).where(datasets.c.id == dataset.id)
    with database.read() as connection:
        if row := connection.execute(where).first():
            data = parts.read(connection, dataset_parts, most=row.parts, lineage=row.lineage)
            if connection.execute(where).first():
                return data
    raise NotFoundError(f"Dataset {dataset.ref!r} has just been deleted.")


def used_by(database: Database, job_id: str) -> list[Dataset]:
    query = DESCRIPTION.join(job_datasets).where(job_datasets.c.job_id == job_id).order_by(datasets.c.number)
    with database.read() as connection:
        return [describe(row) for row in connection.execute(query)]


def browse(database: Database, name: str | None, limit: int, cursor: str | None) -> Page[Dataset]:
    query = DESCRIPTION.where(datasets.c.name == name) if name else DESCRIPTION
    with database.read() as connection:
        rows, next_cursor = page(connection, query, datasets.c.number, limit, cursor)
    return Page[Dataset](rows=[describe(row) for row in rows], next_cursor=next_cursor)


def remove(database: Database, ref: str) -> None:
    """Delete one version, unless a job refers to it."""
    dataset = get(database, ref)
    try:
        with database.write() as connection:
            delete_versions(connection, [dataset.id])
    except RaceError:
        users = select(job_datasets.c.job_id).where(job_datasets.c.dataset_id == dataset.id).limit(3)
        with database.read() as connection:
            some = listing(connection.execute(users).scalars())
        raise ConflictError(f"Jobs refer to {dataset.ref!r}, among them {some}. Delete them first.") from None


def delete_versions(connection: Connection, ids: Collection[str]) -> int:
    """Delete those versions, and the parts that no other needs. Returns how many there were."""
    chosen = datasets.c.id.in_(ids)
    names = select(dataset_names).where(dataset_names.c.name.in_(select(datasets.c.name).where(chosen)))
    connection.execute(names.order_by(dataset_names.c.name).with_for_update()).all()  # no append meanwhile
    columns = datasets.c["name", "version", "lineage", "sha256"]
    gone = connection.execute(delete(datasets).where(chosen).returning(*columns)).all()
    for name, lineage in {(row.name, row.lineage) for row in gone}:
        needed = connection.scalar(select(func.max(datasets.c.parts)).filter_by(name=name, lineage=lineage))
        for table in (dataset_parts, dataset_labels):
            connection.execute(
                delete(table).where(table.c.lineage == lineage, table.c.place >= (needed or 0))
            )
    for row in gone:
        audit.record(connection, "dataset.delete", f"{row.name}@{row.version}", sha256=row.sha256)
    return len(gone)


def describe(row: Any) -> Dataset:
    return Dataset(
        id=row.id,
        name=row.name,
        version=row.version,
        rows=row.row_count,
        columns=row.labels,
        start=row.first_date,
        end=row.last_date,
        notes=row.notes,
        sha256=row.sha256,
        created_at=row.created_at,
    )
