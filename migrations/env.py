"""Alembic's entry point. `migrations.upgrade` supplies the connection."""

from alembic import context

from spreadlens.store.database import version_table
from spreadlens.store.tables import metadata

connection = context.config.attributes["connection"]
context.configure(
    connection=connection,
    target_metadata=metadata,
    render_as_batch=True,
    version_table=version_table(connection),
)
with context.begin_transaction():
    context.run_migrations()
