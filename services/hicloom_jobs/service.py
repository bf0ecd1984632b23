"""The database, the store and the broker, as one process holds them."""

from __future__ import annotations

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path

from botocore.exceptions import BotoCoreError, ClientError
from sqlalchemy.exc import DataError, DBAPIError, ProgrammingError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from hicloom_jobs.broker import Broker
from hicloom_jobs.database import Transaction, Turns, connect
from hicloom_jobs.disk import Reserve
from hicloom_jobs.settings import Settings
from hicloom_jobs.store import open_store

READERS, SLOW_READERS, WRITERS = 6, 4, 5  # the connections that one process may hold
DISK_FULL = ("SQLITE_FULL", "53100")  # the second is PostgreSQL's disk_full
log = logging.getLogger(__name__)


def is_passing(error: BaseException) -> bool:
    """Whether another try may succeed: a server that is away, a full disk, or a race that a constraint caught."""
    passing = (OSError, DBAPIError, PoolTimeoutError, BotoCoreError, ClientError)
    return isinstance(error, passing) and not isinstance(error, DataError | ProgrammingError)


def is_disk_full(error: BaseException) -> bool:
    """Whether the folder store, S3, SQLite or PostgreSQL has no room left."""
    if isinstance(error, ClientError):
        return error.response.get("ResponseMetadata", {}).get("HTTPStatusCode") == 507
    if isinstance(error, DBAPIError):
        return (getattr(error.orig, "sqlite_errorname", None) or getattr(error.orig, "sqlstate", None)) in DISK_FULL
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


class Service:
    """Readers and writers draw on connections of their own, so that writers who wait for a lock stall no reader."""

    def __init__(self, settings: Settings):
        self.settings = settings
        self.engine = connect(settings, READERS + SLOW_READERS + WRITERS)
        self.store = open_store(settings)
        self.postgres = self.engine.dialect.name == "postgresql"
        self.reserve = None if self.postgres else Reserve(Path(str(self.engine.url.database)))
        snapshot = {"isolation_level": "REPEATABLE READ"} if self.postgres else {}
        self._reader = self.engine.execution_options(reading=True, **snapshot)
        self._readers, self._slow_readers = Turns(READERS), Turns(SLOW_READERS)
        self._writers = Turns(WRITERS if self.postgres else 1)
        self._accounts: dict[str, Turns] = {}

    @cached_property
    def broker(self) -> Broker:
        return Broker(self.settings)

    @contextmanager
    def read(self, *, slow: bool = False) -> Iterator[Transaction]:
        """One consistent view, which waits for no writer. A reader is `slow` if it plans jobs or asks the store."""
        readers = self._slow_readers if slow else self._readers
        with readers.take(), Transaction(self._reader, self.settings, self.store) as tx:
            yield tx

    @contextmanager
    def write(self, locks: str | None = None, *, brief: bool = False, deleting: bool = False) -> Iterator[Transaction]:
        """Commits at the end, and only then sends messages and removes objects.

        Writers that will lock the account `locks` wait for each other here, where they hold no connection. A `brief`
        one needs no lock that others hold for long. One that is `deleting` rows, or stopping a job that
        writes to the disk, may draw on the disk's reserve.
        """
        account = self._accounts.setdefault(locks, Turns(1)).take() if locks else nullcontext()
        writers = self._readers if brief and self.postgres else self._writers
        with account, writers.take(), Transaction(self.engine, self.settings, self.store) as tx:
            if self.reserve:
                (self.reserve.release if deleting else self.reserve.refill)()
            tx.limit_silence()
            yield tx
            tx.commit()
        if wake := +tx.wake:
            tx.afterwards.insert(0, lambda: self.broker.hint(wake))
        for action in tx.afterwards:
            try:
                action()
            except Exception as error:
                log.warning("Left for the sweeper: %s", error)

    def close(self) -> None:
        self.engine.dispose()
