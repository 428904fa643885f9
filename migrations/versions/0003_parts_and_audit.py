"""Archives in parts, version numbers that are never used again, a reserve of space and the audit trail."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

PART = 2**20
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
REFUSAL = "The audit trail is append-only."


def upgrade() -> None:
    connection = op.get_bind()
    _move_datasets(connection)
    _split_results(connection)
    _add_audit(connection)
    op.add_column("jobs", sa.Column("submitted_by", sa.Text()))
    op.add_column("jobs", sa.Column("repeats", sa.Text()))
    # On SQLite the number of a deleted job is given out again, and its next holder could not be promoted.
    newest = "(SELECT max(number) FROM jobs)"
    op.execute(f"UPDATE current_fits SET outranks = {newest} WHERE outranks > {newest}")
    op.create_table("reserve", sa.Column("filler", sa.BigInteger()))
    if connection.dialect.name == "postgresql":
        op.execute("ALTER TABLE reserve SET (fillfactor = 10)")
        op.execute("INSERT INTO reserve SELECT generate_series(1, 2816)")


def _move_datasets(connection: sa.Connection) -> None:
    """Each version becomes a lineage of its own, one at a time, so that SQLite reuses the space."""
    op.create_table(
        "dataset_names",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("last_version", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_dataset_names"),
    )
    op.execute("INSERT INTO dataset_names SELECT name, max(version) FROM datasets GROUP BY name")
    parts, labels = (
        op.create_table(
            name,
            sa.Column("lineage", sa.Text(), nullable=False),
            sa.Column("place", sa.Integer(), nullable=False),
            content,
            sa.PrimaryKeyConstraint("lineage", "place", name=f"pk_{name}"),
        )
        for name, content in (
            ("dataset_parts", sa.Column("data", sa.LargeBinary(), nullable=False)),
            ("dataset_labels", sa.Column("labels", sa.JSON(), nullable=False)),
        )
    )
    op.add_column("datasets", sa.Column("lineage", sa.Text(), nullable=False, server_default=""))
    op.add_column("datasets", sa.Column("parts", sa.Integer(), nullable=False, server_default="0"))
    old = sa.table("datasets", *map(sa.column, ("id", "archive", "labels", "lineage", "parts")))
    for dataset_id in connection.scalars(sa.select(old.c.id)).all():
        this = old.c.id == dataset_id
        names = connection.execute(sa.select(sa.cast(old.c.labels, sa.Text)).where(this)).scalar_one()
        connection.execute(labels.insert(), {"lineage": dataset_id, "place": 0, "labels": json.loads(names)})
        count = _insert_parts(connection, parts, _bytes(connection, old.c.archive, this), lineage=dataset_id)
        connection.execute(old.update().where(this).values(archive=b"", lineage=dataset_id, parts=count))
    for column in ("archive", "labels"):
        op.execute(f"ALTER TABLE datasets DROP COLUMN {column}")


def _split_results(connection: sa.Connection) -> None:
    """The first part of each archive stays where it is."""
    parts = op.create_table(
        "result_parts",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_result_parts_job_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "name", "place", name="pk_result_parts"),
    )
    tables = sa.table("result_tables", *map(sa.column, ("job_id", "name", "archive")))
    results = sa.table("results", *map(sa.column, ("job_id", "estimate")))
    for table, name, column in ((tables, tables.c.name, "archive"), (results, sa.literal(""), "estimate")):
        large = sa.select(table.c.job_id, name).where(sa.func.length(table.c[column]) > 64 * PART)
        for job_id, its_name in connection.execute(large).all():
            this = (table.c.job_id == job_id) & (name == its_name)
            data = _bytes(connection, table.c[column], this)
            connection.execute(table.update().where(this).values({column: bytes(data[:PART])}))
            _insert_parts(connection, parts, data[PART:], job_id=job_id, name=its_name)


def _bytes(
    connection: sa.Connection, column: sa.ColumnClause[bytes], row: sa.ColumnElement[bool]
) -> memoryview:
    query = sa.select(column).where(row).execution_options(binary_results=True)
    return memoryview(connection.execute(query).scalar_one())


def _insert_parts(connection: sa.Connection, table: sa.Table, data: memoryview, **owner: str) -> int:
    starts = range(0, len(data), PART)
    for place, start in enumerate(starts):
        connection.execute(
            table.insert(), {**owner, "place": place, "data": bytes(data[start : start + PART])}
        )
    return len(starts)


def _add_audit(connection: sa.Connection) -> None:
    op.create_table(
        "audit",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("detail", sa.JSON(), nullable=False),
        sa.Column("request_id", sa.Text()),
        sa.PrimaryKeyConstraint("number", name="pk_audit"),
    )
    op.create_index("ix_audit_target", "audit", ["target"])
    if connection.dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER audit_refuses_{change} BEFORE {change} ON audit "
                f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
            )
    else:
        op.execute(
            "CREATE OR REPLACE FUNCTION spreadlens_refuse() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{REFUSAL}'; END $$"
        )
        op.execute(
            "CREATE TRIGGER audit_refuses_changes BEFORE UPDATE OR DELETE OR TRUNCATE ON audit "
            "FOR EACH STATEMENT EXECUTE FUNCTION spreadlens_refuse()"
        )
