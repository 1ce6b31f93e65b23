"""Alembic's entry point. `sago_platform.schema` hands it the connection."""

from alembic import context

from sago_platform.database import Row

context.configure(connection=context.config.attributes["connection"], target_metadata=Row.metadata)
with context.begin_transaction():
    context.run_migrations()
