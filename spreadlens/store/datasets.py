"""Datasets: immutable tables, in numbered versions under a name."""

from dataclasses import asdict
from typing import Any

from sqlalchemy import delete, func, insert, select

from spreadlens.errors import listing
from spreadlens.schemas.responses import Dataset, Page
from spreadlens.store.clock import now
from spreadlens.store.database import Database, new_id
from spreadlens.store.errors import ConflictError, NotFoundError, RaceError
from spreadlens.store.idempotency import Idempotency
from spreadlens.store.paging import page
from spreadlens.store.tables import datasets, job_datasets
from spreadlens.store.uploads import Upload

DESCRIPTION = select(*(column for column in datasets.c if column.name != "archive"))


def add(database: Database, name: str, upload: Upload, version: int, idempotency: Idempotency) -> Dataset:
    """Store `upload` as exactly that version. Raises `RaceError` if the version or the key is taken."""
    dataset_id = new_id()
    values = {"id": dataset_id, "name": name, "version": version, **vars(upload), **asdict(idempotency)}
    with database.write() as connection:
        connection.execute(insert(datasets).values(created_at=now()), values)
        return describe(connection.execute(DESCRIPTION.where(datasets.c.id == dataset_id)).one())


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
        row = connection.execute(
            DESCRIPTION.filter_by(**match).order_by(datasets.c.version.desc()).limit(1)
        ).first()
    return describe(row) if row else None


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
    with database.read() as connection:
        found = connection.execute(select(datasets.c.archive).where(datasets.c.id == dataset.id)).scalar()
    if found is None:
        raise NotFoundError(f"Dataset {dataset.ref!r} has just been deleted.")
    return bytes(found)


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
            connection.execute(delete(datasets).where(datasets.c.id == dataset.id))
    except RaceError:
        users = select(job_datasets.c.job_id).where(job_datasets.c.dataset_id == dataset.id).limit(3)
        with database.read() as connection:
            some = listing(connection.execute(users).scalars())
        raise ConflictError(f"Jobs refer to {dataset.ref!r}, among them {some}. Delete them first.") from None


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
