"""The database, the store and the broker, as one process holds them."""

from __future__ import annotations

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Literal

from botocore.exceptions import BotoCoreError, ClientError
from sqlalchemy.exc import DataError, DBAPIError, ProgrammingError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from hicloom_jobs.broker import Broker
from hicloom_jobs.db.database import Transaction, Turns, connect
from hicloom_jobs.disk import Reserve
from hicloom_jobs.settings import Settings
from hicloom_jobs.store import open_store

# The connections that one process may hold. `slow` readers plan jobs or ask the store, and `transfers` come in bursts.
READERS, WRITERS = {"quick": 5, "slow": 3, "transfers": 2}, 5
QUICK_SECONDS, SLOW_SECONDS = 5, 1800  # between statements; a slow reader may ask S3 about every file of a batch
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
        self.engine = connect(settings, sum(READERS.values()) + WRITERS)
        self.store = open_store(settings)
        self.postgres = self.engine.dialect.name == "postgresql"
        self.reserve = None if self.postgres else Reserve(Path(str(self.engine.url.database)))
        snapshot = {"isolation_level": "REPEATABLE READ"} if self.postgres else {}
        self._reader = self.engine.execution_options(reading=True, **snapshot)
        self._autocommit = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._readers = {kind: Turns(size) for kind, size in READERS.items()}
        self._writers = Turns(WRITERS if self.postgres else 1)
        self._accounts: dict[str, Turns] = {}

    @cached_property
    def broker(self) -> Broker:
        return Broker(self.settings)

    @contextmanager
    def read(self, kind: Literal["quick", "slow", "transfers"] = "quick") -> Iterator[Transaction]:
        """One consistent view, which waits for no writer and for no reader of another kind."""
        with self._readers[kind].take(), Transaction(self._reader, self.settings, self.store) as tx:
            tx.limit_silence(SLOW_SECONDS if kind == "slow" else QUICK_SECONDS)
            yield tx

    @contextmanager
    def autocommit(self) -> Iterator[Transaction]:
        """On PostgreSQL, for a write of one statement. It holds no lock afterwards, so it may go with the readers."""
        with self._readers["quick"].take(), Transaction(self._autocommit, self.settings, self.store) as tx:
            yield tx

    @contextmanager
    def write(self, locks: str | None = None, *, deleting: bool = False) -> Iterator[Transaction]:
        """Commits at the end, and only then sends messages and removes objects.

        Writers that will lock the account `locks` wait for each other here, where they hold no connection. One that
        is `deleting` rows, or stopping a job that writes to the disk, may draw on the disk's reserve.
        """
        account = self._accounts.setdefault(locks, Turns(1)).take() if locks else nullcontext()
        with account, self._writers.take(), Transaction(self.engine, self.settings, self.store) as tx:
            if self.reserve:
                (self.reserve.release if deleting else self.reserve.refill)()
            tx.limit_silence(QUICK_SECONDS)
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
