"""Celery messages. Each says only that a pool has a stage due, and not which, so one may be lost or doubled."""

from __future__ import annotations

import logging
import queue
import sys
import threading
from collections import Counter
from collections.abc import Mapping
from typing import Any

from celery import Celery

from hicloom_jobs.settings import Settings

TASK = "hicloom.stage"
TIMEOUT_SECONDS = 2
MOST_MESSAGES = 100  # sent to one pool at a time; the sweeper sends more as they are taken
log = logging.getLogger(__name__)


def queue_name(pool: str) -> str:
    return f"hicloom.{pool}"


def celery_app(settings: Settings, **transport: Any) -> Celery[Any]:
    if settings.broker_url.startswith("redis"):
        transport |= {"socket_connect_timeout": TIMEOUT_SECONDS, "socket_keepalive": True}
    else:
        settings.data_dir.mkdir(parents=True, exist_ok=True)
        transport.pop("socket_timeout", None)
    app: Celery[Any] = Celery("hicloom", set_as_current=False)
    app.conf.update(
        broker_read_url=settings.broker_url,
        broker_write_url=settings.broker_url,
        broker_transport_options=transport,
        task_ignore_result=True,
        task_publish_retry=False,
    )
    return app


class Broker:
    """Fails at once when the broker is away; the sweeper makes up for it."""

    def __init__(self, settings: Settings):
        self._app = celery_app(settings, max_retries=0, socket_timeout=TIMEOUT_SECONDS)
        self._unsent: queue.SimpleQueue[Mapping[str, int]] | None = None

    def hint(self, counts: Mapping[str, int]) -> None:
        """Say how many stages of each pool have come due."""
        if self._unsent:
            self._unsent.put(counts)
        else:
            self.send(counts)

    def hint_in_background(self) -> None:
        """From now on one thread sends the hints, so that no request waits for a broker that is slow or away."""
        unsent = self._unsent = queue.SimpleQueue()

        def loop() -> None:
            while True:
                counts = Counter(unsent.get())
                while not unsent.empty():
                    counts.update(unsent.get())
                try:
                    self.send(counts)
                except Exception as error:
                    log.warning("Left for the sweeper: %s", error)

        threading.Thread(target=loop, daemon=True).start()

    def send(self, counts: Mapping[str, int]) -> None:
        with self._app.connection_for_write() as connection:
            for pool, count in counts.items():
                for _ in range(min(count, MOST_MESSAGES)):
                    self._app.send_task(
                        TASK, (pool,), queue=queue_name(pool), connection=connection, ignore_result=True
                    )

    def length(self, pool: str) -> int:
        with self._app.connection_for_write() as connection:
            channel: Any = connection.default_channel
            return int(channel.queue_declare(queue_name(pool), durable=True, auto_delete=False).message_count)

    def close(self) -> None:
        """Drop the connections that the SQL transport keeps for the whole process, which a fork must not share."""
        if transport := sys.modules.get("kombu.transport.sqlalchemy"):
            while transport.Channel._engines:
                transport.Channel._engines.popitem()[1][0].dispose()
