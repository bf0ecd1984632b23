"""The tables. A change here needs a migration in `hicloom_migrations`."""

from __future__ import annotations

import secrets
import threading
import time
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar

from sqlalchemy import JSON, BigInteger, DateTime, Dialect, Double, ForeignKey, Index, MetaData, Text, TypeDecorator
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from hicloom.spec.graph import JobInput

_clock_lock, _last_tick = threading.Lock(), 0


def new_id(kind: str) -> str:
    """Ids sort by age, so that they serve as page tokens, yet tell nothing of how many others there are."""
    global _last_tick
    with _clock_lock:
        tick = _last_tick = max(_last_tick + 1, time.time_ns() // 1000)
    return f"{kind}_{tick:014x}{secrets.token_hex(5)}"


class Moment(TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which stores no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: Text,
        int: BigInteger,
        datetime: Moment,
        dict[str, Any]: JSON(none_as_null=True),
    }


Id = Annotated[str, mapped_column(primary_key=True)]
Owner = Annotated[str, mapped_column(ForeignKey("accounts.id"))]
OfJob = Annotated[str, mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)]
Count = Annotated[int, mapped_column(default=0)]


class Account(Base):
    """`id` is its name. A limit that is None follows the settings."""

    __tablename__ = "accounts"
    id: Mapped[Id]
    created_at: Mapped[datetime]
    link_secret: Mapped[str]
    webhook_secret: Mapped[str]
    quota_bytes: Mapped[int | None]
    quota_jobs: Mapped[int | None]
    rate_limit: Mapped[int | None]


class RequestCount(Base):
    """Apart from `Account`, whose row is locked for as long as a batch takes to submit."""

    __tablename__ = "request_counts"
    account_id: Mapped[str] = mapped_column(ForeignKey("accounts.id"), primary_key=True)
    minute: Mapped[Count]
    count: Mapped[Count]


class Token(Base):
    __tablename__ = "tokens"
    id: Mapped[Id]
    account_id: Mapped[Owner]
    digest: Mapped[str] = mapped_column(index=True, unique=True)
    note: Mapped[str | None]
    created_at: Mapped[datetime]
    revoked_at: Mapped[datetime | None]


class Upload(Base):
    """`sha256` is only the client's word until `verified`. `handle` is the store's name for the unfinished upload."""

    __tablename__ = "uploads"
    __table_args__ = (Index(None, "account_id", "id"), Index(None, "account_id", "sha256"))
    id: Mapped[Id]
    account_id: Mapped[Owner]
    name: Mapped[str]
    size: Mapped[int]
    part_size: Mapped[int]
    sha256: Mapped[str | None]
    verified: Mapped[bool] = mapped_column(default=False)
    state: Mapped[str]
    handle: Mapped[str | None]
    created_at: Mapped[datetime]
    used_at: Mapped[datetime]

    @property
    def folder(self) -> str:
        return f"uploads/{self.id}"

    @property
    def object_key(self) -> str:
        return f"{self.folder}/data"

    @property
    def parts(self) -> int:
        return max(1, -(-self.size // self.part_size))

    def span(self, number: int) -> tuple[int, int]:
        """The offset and size of a part. Parts count from 1."""
        offset = (number - 1) * self.part_size
        return offset, min(self.part_size, self.size - offset)


class Artifact(Base):
    """What a stage wrote. `id` is the lease that it was written under, so that no two tries share an object.

    `files` maps each name to its `size` and, for a result, `sha256`. When the artifact leaves the cache, `key` becomes
    None and only the results stay.
    """

    __tablename__ = "artifacts"
    __table_args__ = (Index(None, "account_id", "key", unique=True),)
    id: Mapped[Id]
    account_id: Mapped[Owner]
    key: Mapped[str | None]
    files: Mapped[dict[str, Any]]
    facts: Mapped[dict[str, Any]]
    result_bytes: Mapped[int]
    used_at: Mapped[datetime]


def artifact_folder(artifact_id: str) -> str:
    return f"artifacts/{artifact_id}"


class Submitted:
    """`fingerprint` is a digest of the request that came with `idempotency_key`."""

    id: Mapped[Id]
    account_id: Mapped[Owner]
    name: Mapped[str | None]
    idempotency_key: Mapped[str | None]
    fingerprint: Mapped[str | None]
    created_at: Mapped[datetime]


class Batch(Submitted, Base):
    __tablename__ = "batches"
    __table_args__ = (Index(None, "account_id", "id"), Index(None, "account_id", "idempotency_key", unique=True))


class Job(Submitted, Base):
    """Whoever changes a job or its stages locks this row first.

    `parameters` holds only those that the user set. `code` is the digest of the code that last planned the job.
    `corrects` is the first job of the batch's row that this one stands for. `idle_seconds` is the time since its start
    for which it stood failed or cancelled.
    """

    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "account_id", "idempotency_key", unique=True),
        Index(None, "account_id", "id"),
        Index(None, "state", "finished_at"),
        Index(None, "account_id", "created_at"),
        *(Index(None, "account_id", column, "id") for column in ("state", "name", "species", "taxon_id", "biosample")),
        *(Index(None, column, "id") for column in ("batch_id", "parent_id", "corrects")),
    )
    batch_id: Mapped[str | None] = mapped_column(ForeignKey("batches.id"))
    parent_id: Mapped[str | None]
    corrects: Mapped[str | None]
    state: Mapped[str]
    parameters: Mapped[dict[str, Any]]
    species: Mapped[str | None]
    taxon_id: Mapped[int | None]
    biosample: Mapped[str | None]
    webhook: Mapped[str | None]
    error: Mapped[dict[str, Any] | None]
    code: Mapped[str | None]
    event_count: Mapped[Count]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    idle_seconds: Mapped[float | None] = mapped_column(Double)

    files: Mapped[list[JobFile]] = relationship(order_by="JobFile.position", cascade="all, delete-orphan")
    stages: Mapped[list[Stage]] = relationship(order_by="Stage.position", cascade="all, delete-orphan")
    labels: Mapped[list[Label]] = relationship(order_by="Label.key", cascade="all, delete-orphan")

    @property
    def seconds(self) -> float | None:
        if not (self.started_at and self.finished_at):
            return None
        return round((self.finished_at - self.started_at).total_seconds() - (self.idle_seconds or 0), 2)


class Label(Base):
    __tablename__ = "labels"
    __table_args__ = (Index(None, "key", "value", "job_id"),)
    job_id: Mapped[OfJob]
    key: Mapped[Id]
    value: Mapped[str]


class JobFile(Base):
    """An input: an upload or another job's result, at `object_key` in the store, or a file in place, at `url`.

    One whose checksum a worker must find has a `version`, which changes whenever its content may have.
    One that must stay as an earlier job found it has `expected_sha256`.
    """

    __tablename__ = "job_files"
    job_id: Mapped[OfJob]
    position: Mapped[int] = mapped_column(primary_key=True)
    role: Mapped[str]
    name: Mapped[str]
    size: Mapped[int]
    sha256: Mapped[str | None]
    upload_id: Mapped[str | None] = mapped_column(ForeignKey("uploads.id"), index=True)
    artifact_id: Mapped[str | None] = mapped_column(ForeignKey("artifacts.id"), index=True)
    object_key: Mapped[str | None]
    url: Mapped[str | None]
    version: Mapped[str | None]
    expected_sha256: Mapped[str | None]

    def as_input(self) -> JobInput:
        return JobInput(self.role, self.name, self.size, f"sha256:{self.sha256}")


class Stage(Base):
    """One shard of a job's stage. While RUNNING, `worker` holds `lease` until `due_at`; QUEUED, it waits till then."""

    __tablename__ = "stages"
    __table_args__ = (Index(None, "state", "account_id", "key"), Index(None, "account_id", "started_at"))
    job_id: Mapped[OfJob]
    name: Mapped[Id]
    shard: Mapped[int] = mapped_column(primary_key=True)
    account_id: Mapped[Owner]
    position: Mapped[int]
    key: Mapped[str]
    state: Mapped[str]
    memory: Mapped[int]
    pool: Mapped[str | None]
    due_at: Mapped[datetime | None]
    lease: Mapped[str | None]
    worker: Mapped[str | None]
    tries: Mapped[Count]
    faults: Mapped[Count]
    memory_kills: Mapped[Count]
    progress: Mapped[float] = mapped_column(default=0)
    message: Mapped[str] = mapped_column(default="")
    artifact_id: Mapped[str | None] = mapped_column(ForeignKey("artifacts.id"), index=True)
    reused: Mapped[bool] = mapped_column(default=False)
    peak_bytes: Mapped[int | None]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]


class Event(Base):
    __tablename__ = "events"
    job_id: Mapped[OfJob]
    number: Mapped[int] = mapped_column(primary_key=True)
    time: Mapped[datetime]
    type: Mapped[str]
    stage: Mapped[str | None]
    shard: Mapped[int | None]
    state: Mapped[str | None]
    progress: Mapped[float | None]
    message: Mapped[str | None]


class EditSession(Base):
    """A curator's work on a job's result. `saved` is `SavedEdits` as JSON. Whoever changes it locks the job first."""

    __tablename__ = "edit_sessions"
    job_id: Mapped[OfJob]
    saved: Mapped[str]
    changed_at: Mapped[datetime]


class Delivery(Base):
    """A webhook that has yet to be accepted."""

    __tablename__ = "deliveries"
    id: Mapped[Id]
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), index=True)
    body: Mapped[str]
    tries: Mapped[Count]
    due_at: Mapped[datetime] = mapped_column(index=True)


class Chore(Base):
    """When work that only one replica need do is next due."""

    __tablename__ = "chores"
    id: Mapped[Id]
    due_at: Mapped[datetime]
