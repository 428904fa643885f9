"""The tables. A change here needs a migration, and a new `REVISION`."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

from spreadlens.store.clock import Moment

REVISION = "0004"
"""The migration that this code expects."""

metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "pk": "pk_%(table_name)s",
    }
)
Serial = BigInteger().with_variant(Integer(), "sqlite")
Document = JSON(none_as_null=True)  # not JSONB, which reorders keys and refuses some text

datasets = Table(
    "datasets",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Column("row_count", Integer, nullable=False),
    Column("first_date", Date),
    Column("last_date", Date),
    Column("notes", Document, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("idempotency_key", Text, unique=True),
    Column("request_hash", Text),
    Column("created_at", Moment, nullable=False),
    Column("lineage", Text, nullable=False),  # the id of the version that it was appended to, or its own
    Column("parts", Integer, nullable=False),  # its archive is that many of the lineage's parts
    UniqueConstraint("name", "version"),
)

# A row outlives the name's datasets, so that `name@2` never comes to mean another table.
dataset_names = Table(
    "dataset_names",
    metadata,
    Column("name", Text, primary_key=True),
    Column("last_version", Integer, nullable=False),
)

dataset_parts = Table(
    "dataset_parts",
    metadata,
    Column("lineage", Text, primary_key=True),
    Column("place", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

# The names of a lineage's columns from that part on. They can take more room than a day's row.
dataset_labels = Table(
    "dataset_labels",
    metadata,
    Column("lineage", Text, primary_key=True),
    Column("place", Integer, primary_key=True),
    Column("labels", Document, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("model", Text, nullable=False),
    Column("name", Text),
    Column("fit_id", ForeignKey("jobs.id"), index=True),
    Column("schedule", Text),
    Column("status", Text, nullable=False),
    Column("fraction", Double, nullable=False),
    Column("stage", Text, nullable=False),
    Column("attempts", Integer, nullable=False),  # also the fence: only the newest attempt may write
    Column("crashes", Integer, nullable=False),
    Column("worker", Text),
    Column("lease_until", Moment),
    Column("converged", Boolean),
    Column("identified", Boolean),
    Column("error", Document),
    Column("webhook_url", Text),
    Column("idempotency_key", Text, unique=True),
    Column("request_hash", Text),
    Column("created_at", Moment, nullable=False),
    Column("started_at", Moment),
    Column("finished_at", Moment, index=True),
    Column("request", Document, nullable=False),
    Column("verdicts", Document),
    Column("submitted_by", Text),
    Column("repeats", Text),  # the id of the named fit whose resolved request this one sent again
    Index(None, "status", "number"),
    Index(None, "name", "number"),
    Index(None, "schedule", "status"),
)

job_datasets = Table(
    "job_datasets",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("dataset_id", ForeignKey("datasets.id"), primary_key=True, index=True),
)

# The jobs that a job builds on, besides its own fit.
job_links = Table(
    "job_links",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("linked_id", ForeignKey("jobs.id"), primary_key=True, index=True),
)

results = Table(
    "results",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("attempt", Integer, nullable=False),
    Column("document", Document, nullable=False),
    Column("estimate", LargeBinary),
)

result_tables = Table(
    "result_tables",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("archive", LargeBinary, nullable=False),
)

# All but the first part of a result's large archives. The estimate's name is empty.
result_parts = Table(
    "result_parts",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("place", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

current_fits = Table(
    "current_fits",
    metadata,
    Column("name", Text, primary_key=True),
    Column("job_id", ForeignKey("jobs.id"), nullable=False, index=True),
    Column("outranks", BigInteger, nullable=False),  # only a job with a higher number may replace it
)

schedules = Table(
    "schedules",
    metadata,
    Column("name", Text, primary_key=True),
    Column("definition", Document, nullable=False),
    Column("next_fire_at", Moment, nullable=False, index=True),
)

schedule_runs = Table(
    "schedule_runs",
    metadata,
    Column("schedule", ForeignKey("schedules.name", ondelete="CASCADE"), primary_key=True),
    Column("fired_at", Moment, primary_key=True),
    Column("jobs", Document, nullable=False),
    Column("error", Text),
    Column("idempotency_key", Text),
)

batches = Table(
    "batches",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("model", Text, nullable=False),
    Column("idempotency_key", Text, unique=True),
    Column("request_hash", Text),
    Column("created_at", Moment, nullable=False),
    Column("inputs", Document, nullable=False),  # those that were cut by series
    Column("members", Document, nullable=False),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("state", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Moment, nullable=False),
    Column("last_error", Text),
    Index(None, "state", "due_at"),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
)

# Triggers refuse to change or delete a row.
audit = Table(
    "audit",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("at", Moment, nullable=False),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("target", Text, nullable=False, index=True),
    Column("detail", Document, nullable=False),
    Column("request_id", Text),
)

# Space that PostgreSQL gives up when its disk is full: see `space.py`.
reserve = Table("reserve", metadata, Column("filler", BigInteger))

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("alive_until", Moment, nullable=False),
)

# Finished jobs by duration. Counted apart from `jobs`, so that deleting one never turns a metric back.
tallies = Table(
    "tallies",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("model", Text, primary_key=True),
    Column("outcome", Text, primary_key=True),
    Column("bucket", Integer, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
