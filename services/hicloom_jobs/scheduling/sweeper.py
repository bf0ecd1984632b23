"""What runs beside the API and the workers to make good lost workers and lost messages. Any number may run at once."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable

from sqlalchemy import func, select

from hicloom_jobs.broker import MOST_MESSAGES
from hicloom_jobs.db.models import Chore, Job, Stage
from hicloom_jobs.scheduling import collection, leases, lifecycle
from hicloom_jobs.service import Service, is_passing

COLLECT_SECONDS = 3600
log = logging.getLogger(__name__)


def sweep(service: Service) -> None:
    """Take back the leases that have run out, and see that each queue holds a message for each stage that is due."""
    if lost := leases.reclaim(service):
        log.warning("Took back %d stages from lost workers", lost)
    with service.read() as tx:
        count = select(func.count()).select_from(Stage)
        due = {pool.name: tx.scalar(count.where(leases.claimable(tx, pool))) for pool in service.settings.ladder}
        abandoned = Job.created_at < tx.later(-service.settings.lease_seconds)  # by the request that stored them
    lifecycle.plan_waiting(service, abandoned)
    try:
        for pool, stages in due.items():
            if stages and (short := min(stages, MOST_MESSAGES) - service.broker.length(pool)) > 0:
                service.broker.send({pool: short})
    except Exception as error:  # each of Celery's transports has errors of its own
        log.warning("The broker is away, so stages start only when a worker looks for them: %s", error)


def collect_when_due(service: Service) -> None:
    """Once an hour, on whichever replica gets there first."""
    with service.read() as tx:  # asked as a writer, every minute, this would use up a full disk's reserve
        if (chore := tx.get(Chore, "collect")) and chore.due_at > tx.now:
            return
    with service.write(deleting=True) as tx:
        chore = tx.get(Chore, "collect", with_for_update=True) or Chore(id="collect", due_at=tx.now)
        if chore.due_at > tx.now:
            return
        chore.due_at = tx.later(COLLECT_SECONDS)
        tx.add(chore)
    if removed := +collection.collect(service):
        log.info("Removed %s", ", ".join(f"{count} {kind}" for kind, count in removed.items()))


def repeat(duty: Callable[[], object], seconds: float, stop: threading.Event) -> None:
    """Do a duty now and then again, in a thread that no fault ends."""

    def loop() -> None:
        while not stop.is_set():
            try:
                duty()
            except Exception as error:
                log.warning("Will try again: %s", error, exc_info=not is_passing(error))
            stop.wait(seconds)

    threading.Thread(target=loop, daemon=True).start()
