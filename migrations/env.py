"""Runs inside the transaction that `models.migrate` opens."""

from alembic import context

from models.tables import metadata

context.configure(context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
context.run_migrations()
