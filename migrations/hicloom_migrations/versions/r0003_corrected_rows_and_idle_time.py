"""The row of a batch that a job corrects, and the time for which a retried job had stood still."""

from collections import defaultdict
from datetime import datetime

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("corrects", sa.Text(), nullable=True))
    op.add_column("jobs", sa.Column("idle_seconds", sa.Double(), nullable=True))
    op.create_index("ix_jobs_corrects_id", "jobs", ["corrects", "id"])

    jobs = sa.table("jobs", sa.column("id"), sa.column("idle_seconds"))
    columns = [sa.column(name, sa.Text()) for name in ("job_id", "type", "state", "message")]
    events = sa.table("events", sa.column("number"), sa.column("time", sa.DateTime(timezone=True)), *columns).c
    history = sa.select(events.job_id, events.time, events.state, events.message).where(events.type == "job")
    retried = history.with_only_columns(events.job_id).where(events.message == "retried").correlate(None)
    idle: dict[str, float] = defaultdict(float)
    latest: dict[str, datetime] = {}  # for each job that has started, the time of its last change of state
    history = history.where(events.job_id.in_(retried)).order_by(events.job_id, events.number)
    for job, time, state, message in op.get_bind().execute(history).all():
        if job in latest and message == "retried":
            idle[job] += (time - latest[job]).total_seconds()
        if job in latest or state == "RUNNING":
            latest[job] = time
    for job, seconds in idle.items():
        op.execute(jobs.update().where(jobs.c.id == job).values(idle_seconds=seconds))
