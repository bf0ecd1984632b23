"""Connections and transactions, alike on SQLite and PostgreSQL."""

from __future__ import annotations

import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session

from hicloom.errors import InputError
from hicloom_jobs.db.models import Batch, Job, Upload
from hicloom_jobs.errors import NotFoundError
from hicloom_jobs.settings import Settings
from hicloom_jobs.store import Store

Owned = TypeVar("Owned", Job, Batch, Upload)
KINDS = {Job: "job", Batch: "batch", Upload: "upload"}
WAIT_SECONDS = 30  # for a turn, and again for SQLite's lock


class Turns:
    """Admits `size` threads at a time, in order of arrival. At a semaphore or SQLAlchemy's pool, newcomers overtake."""

    def __init__(self, size: int):
        self._free, self._moved = size, 0.0
        self._lock = threading.Lock()
        self._waiting: deque[threading.Event] = deque()

    @contextmanager
    def take(self) -> Iterator[None]:
        """Waits for as long as those ahead succeed, so that a busy database makes requests slow and fails none."""
        granted, arrived = threading.Event(), time.monotonic()
        try:
            with self._lock:
                self._waiting.append(granted)
                self._grant()
            while not granted.wait(max(arrived, self._moved) + WAIT_SECONDS - time.monotonic()):
                if time.monotonic() >= max(arrived, self._moved) + WAIT_SECONDS:
                    raise TimeoutError(f"no database connection came free in {WAIT_SECONDS} s")
            yield
            self._moved = time.monotonic()
        finally:
            with self._lock:
                if granted.is_set():
                    self._free += 1
                else:
                    self._waiting.remove(granted)
                self._grant()

    def _grant(self) -> None:
        if self._free and self._waiting:
            self._free -= 1
            self._waiting.popleft().set()


def connect(settings: Settings, connections: int) -> Engine:
    pool: dict[str, Any] = {"pool_size": connections, "hide_parameters": True}
    try:
        url = make_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = make_url("unknown://")
    if url.get_backend_name() in ("postgres", "postgresql"):
        # Without these, a server that vanishes holds a connection for as long as the kernel's TCP timers run.
        timeouts = {"connect_timeout": 5, "keepalives_idle": 20, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
        arguments: dict[str, int | None] = {name: value for name, value in timeouts.items() if name not in url.query}
        arguments["prepare_threshold"] = None  # behind PgBouncer, clients share a session and its prepared statements
        url = url.set(drivername="postgresql+psycopg")
        return create_engine(url, pool_pre_ping=True, connect_args=arguments, **pool)
    if url.get_backend_name() != "sqlite" or not url.database:
        raise InputError("HICLOOM_DATABASE_URL must be postgresql://user:password@host/name or sqlite:///file")
    Path(url.database).parent.mkdir(parents=True, exist_ok=True)
    engine = create_engine(url, connect_args={"timeout": WAIT_SECONDS, "isolation_level": None}, **pool)
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def _prepare_sqlite(connection: Any, record: object) -> None:
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA foreign_keys=ON")
    # SQLite's own knows only ASCII.
    connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)


def _begin_sqlite(connection: Connection) -> None:
    # SQLite has no row locks. A writer takes the one lock at the start: asked for later, it fails without waiting.
    connection.exec_driver_sql("BEGIN" if connection.get_execution_options().get("reading") else "BEGIN IMMEDIATE")


class Transaction(Session):
    """A session that also gathers what is to be done outside the database once it has committed."""

    def __init__(self, engine: Engine, settings: Settings, store: Store):
        super().__init__(engine, expire_on_commit=False)
        self.settings, self.store = settings, store
        self.postgres = engine.dialect.name == "postgresql"
        self.wake: Counter[str] = Counter()
        self.afterwards: list[Callable[[], object]] = []
        self._now: datetime | None = None

    @property
    def now(self) -> datetime:
        """The database's clock, so that machines whose clocks differ agree on when a lease ends.

        Not a `cached_property`: on Python 3.11 all instances share its lock, and this may wait for the database.
        """
        if self._now is None:
            self.connection()
            moment = self.execute(select(func.clock_timestamp())).scalar_one() if self.postgres else datetime.now(UTC)
            self._now = moment.astimezone(UTC)
        return self._now

    def later(self, seconds: float) -> datetime:
        return self.now + timedelta(seconds=seconds)

    def limit_silence(self, at_least: float) -> None:
        """Have the server end this transaction if its process is silent for a lease, so that its locks are freed."""
        if self.postgres:
            milliseconds = int(max(self.settings.lease_seconds, at_least) * 1000)
            self.connection().exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = {milliseconds}")

    def owned(self, model: type[Owned], account_id: str, identifier: str, *, lock: bool = False) -> Owned:
        """The one way in which a request reaches a job, a batch or an upload by its id."""
        query = select(model).where(model.id == identifier, model.account_id == account_id)
        if found := self.scalar(query.with_for_update(key_share=True) if lock else query):
            return found
        raise NotFoundError(KINDS[model])

    def locked_job(self, job_id: str) -> Job | None:
        return self.scalar(select(Job).where(Job.id == job_id).with_for_update(key_share=True))

    def discard(self, folder: str) -> None:
        """Remove a folder of the store after the commit. If that fails, it is collected later as an orphan."""
        self.afterwards.append(lambda: self.store.remove_folder(folder))
