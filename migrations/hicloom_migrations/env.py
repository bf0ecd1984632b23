"""Alembic runs this on the connection that `hicloom_migrations.configuration` was given."""

from alembic import context

from hicloom_jobs.db.models import Base

context.configure(context.config.attributes["connection"], target_metadata=Base.metadata, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
