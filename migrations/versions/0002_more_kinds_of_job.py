"""Jobs that build on several others, and verdicts beyond a fit's two."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("verdicts", sa.JSON(none_as_null=True)))
    op.create_table(
        "job_links",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("linked_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_job_links_job_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["linked_id"], ["jobs.id"], name="fk_job_links_linked_id"),
        sa.PrimaryKeyConstraint("job_id", "linked_id", name="pk_job_links"),
    )
    op.create_index("ix_job_links_linked_id", "job_links", ["linked_id"])
