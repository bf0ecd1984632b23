"""The operator's settings, from `HICLOOM_*` variables."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, ByteSize, Field, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import URL

from hicloom.errors import InputError
from hicloom.spec.validation import explain

PREFIX = "HICLOOM_"
UNBOUNDED = 2**62
LEAST_POOL = 128 * 2**20  # no stage starts in less, so the unit was forgotten
MOST_SECONDS, MOST_DAYS = 86_400, 36_500  # well within what timers and dates can hold


def _split(value: object) -> object:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _names_a_server(url: str, *schemes: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:  # its text may quote a password
        return False


def _sqlite_url(path: Path) -> str:
    return URL.create("sqlite", database=str(path)).render_as_string()


List = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]
PoolName = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9-]{0,39}$")]


class Pool(NamedTuple):
    """Workers that take the stages whose estimated memory lies in (`above`, `up_to`], and give each `memory` bytes."""

    name: str
    above: int
    up_to: int
    memory: int | None


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, allow_inf_nan=False)

    data_dir: Path = Field(Path("hicloom-data"), description="Holds whatever the next four settings leave unset.")
    database_url: str = Field("", repr=False, description="`postgresql://user:password@host/name`, or SQLite.")
    broker_url: str = Field("", repr=False, description="`redis://host:6379/0`, or `sqlite:///file`.")
    storage_url: str = Field("", description="`s3://bucket/prefix`, or a folder that the API and all workers share.")
    scratch_dir: Path = Field(Path(), description="A worker's own disk, for running stages and for its cache.")
    s3_endpoint_url: str | None = Field(None, description="The S3 server, if it is not Amazon's.")
    s3_public_url: str | None = Field(None, description="The S3 server as clients reach it, if that differs.")

    require_tokens: bool = Field(False, description="Ask for a token even before the first one is made.")
    metrics_token: str | None = Field(None, repr=False, description="If set, `/metrics` asks for this bearer token.")
    cors_origins: List = Field((), description="Origins whose pages may call the API, such as `https://example.org`.")
    webhook_hosts: List = Field((), description="`host` (ports 80 and 443) or `host:port` that webhooks may go to.")
    input_roots: List = Field(
        (),
        description="Folders and `s3://` prefixes whose files jobs may name in place. "
        "`{account}` stands for the caller's account.",
    )
    quota_bytes: ByteSize | None = Field(
        None, le=UNBOUNDED, description="Uploads and results that an account may store."
    )
    quota_jobs: int | None = Field(None, ge=0, le=UNBOUNDED, description="Unfinished jobs that an account may have.")
    rate_limit: int | None = Field(
        None, ge=1, le=UNBOUNDED, description="Requests that an account may make in a minute."
    )
    part_size: ByteSize = Field(
        ByteSize(16 * 2**20), ge=5 * 2**20, le=5 * 2**30, description="An upload's parts, unless it needs over 10,000."
    )
    link_seconds: int = Field(3600, ge=1, le=604_800, description="How long a signed upload or download link works.")
    silence_seconds: int = Field(
        60, ge=1, le=MOST_SECONDS, description="How long a client may be silent, or take over its headers."
    )

    pools: Annotated[dict[PoolName, ByteSize], NoDecode] = Field(
        {},
        description="Worker pools with the memory that one stage may use, such as `small=16GiB,large=120GiB`. "
        "Unset, there is one pool, `default`, with no limit.",
    )
    lease_seconds: float = Field(
        60, ge=1, le=MOST_SECONDS, description="A worker that is silent this long loses its stage."
    )
    sweep_seconds: float = Field(
        5, gt=0, le=MOST_SECONDS, description="How often lost stages and lost messages are looked for."
    )
    tries: int = Field(10, ge=1, description="Tries of a stage, or of a webhook, that meets passing faults.")
    memory_tries: int = Field(3, ge=1, description="Tries of a stage that is killed for memory.")
    retry_seconds: float = Field(
        5, gt=0, le=MOST_SECONDS, description="The wait before a second try. It doubles, up to 128 times this."
    )
    cache_size: ByteSize = Field(ByteSize(50 * 2**30), description="What a worker keeps of files that came from S3.")

    retention_days: float | None = Field(
        None, gt=0, le=MOST_DAYS, description="Delete jobs this long after they finish or were last edited."
    )
    cache_days: float = Field(
        14, ge=0, le=MOST_DAYS, description="Keep intermediate files this long after their last use."
    )
    upload_days: float = Field(
        7, gt=0, le=MOST_DAYS, description="Keep an upload, finished or not, that no job uses this long."
    )
    orphan_days: float = Field(
        7, ge=0, le=MOST_DAYS, description="Keep a stored object that the database does not know this long."
    )
    log_format: Literal["json", "text"] = Field("json", description="`json`, or `text`, which `serve` defaults to.")
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="The least that is logged.")

    @field_validator("broker_url")
    @classmethod
    def _broker(cls, url: str) -> str:
        """As Celery wants it, which takes a bare name for an AMQP host and by default trusts any certificate."""
        if url.startswith(("sqlite:///", "sqla+sqlite:///")):
            return f"sqla+{url.removeprefix('sqla+')}"
        if url and not _names_a_server(url, "redis", "rediss"):
            raise ValueError("must be redis://host:6379/0, rediss://host:6379/0 or sqlite:///file")
        if url.startswith("rediss") and "ssl_cert_reqs=" not in url:
            return f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"
        return url

    @field_validator("storage_url")
    @classmethod
    def _bucket_or_folder(cls, url: str) -> str:
        if "://" in url.removeprefix("file://") and not re.match(r"s3://[\w.-]+(/|$)", url, re.ASCII):
            raise ValueError("must be s3://bucket/prefix or a folder")
        return url

    @field_validator("s3_endpoint_url", "s3_public_url")
    @classmethod
    def _web_address(cls, url: str | None) -> str | None:
        if url is not None and not _names_a_server(url, "http", "https"):
            raise ValueError("must be like https://s3.example.org or http://host:9000")
        return url

    @field_validator("cors_origins")
    @classmethod
    def _origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        """As a browser sends them."""
        if not all(re.fullmatch(r"[^\s/*]+://[^\s/*]+/?", origin) for origin in origins):
            raise ValueError("each must be like https://example.org, with no path and no *")
        return tuple(origin.lower().rstrip("/") for origin in origins)

    @field_validator("webhook_hosts")
    @classmethod
    def _hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if any(re.search(r"[\s/*]", host) for host in hosts):
            raise ValueError("each must be host or host:port, with no scheme, no path and no *")
        return hosts

    @field_validator("pools", mode="before")
    @classmethod
    def _pairs(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        pairs = (item.partition("=") for item in value.split(",") if item.strip())
        return {name.strip(): memory.strip() for name, _, memory in pairs}

    @field_validator("pools")
    @classmethod
    def _usable(cls, pools: dict[str, ByteSize]) -> dict[str, ByteSize]:
        if any(memory < LEAST_POOL for memory in pools.values()):
            raise ValueError("a pool has too little memory for any stage; write it with a unit, like small=16GiB")
        if len(set(pools.values())) < len(pools):
            raise ValueError("no two pools may have the same memory")
        return pools

    @field_validator("input_roots")
    @classmethod
    def _absolute(cls, roots: tuple[str, ...]) -> tuple[str, ...]:
        if not all(root.startswith(("/", "s3://")) for root in roots):
            raise ValueError("each must start with / or s3://")
        return roots

    @model_validator(mode="after")
    def _fill(self) -> Self:
        self.data_dir = self.data_dir.resolve()
        self.database_url = self.database_url or _sqlite_url(self.data_dir / "hicloom.sqlite")
        self.broker_url = self.broker_url or f"sqla+{_sqlite_url(self.embedded_broker)}"
        self.storage_url = self.storage_url or str(self.data_dir / "store")
        given = "scratch_dir" in self.model_fields_set
        self.scratch_dir = self.scratch_dir.resolve() if given else self.data_dir / "scratch"
        return self

    @property
    def embedded_broker(self) -> Path:
        return self.data_dir / "broker.sqlite"

    @property
    def ladder(self) -> list[Pool]:
        """The pools from the smallest up. The largest also takes the stages that fit none."""
        if not self.pools:
            return [Pool("default", -1, UNBOUNDED, None)]
        names = sorted(self.pools, key=self.pools.__getitem__)
        edges = [-1, *(int(self.pools[name]) for name in names[:-1]), UNBOUNDED]
        return [Pool(name, edges[n], edges[n + 1], int(self.pools[name])) for n, name in enumerate(names)]

    def pool_for(self, memory: int) -> Pool:
        return next(pool for pool in self.ladder if memory <= pool.up_to)

    def backoff(self, faults: int) -> float:
        """Seconds to wait after this many faults."""
        return self.retry_seconds * 2.0 ** min(faults - 1, 7)


def load_settings(**given: Any) -> Settings:
    """The environment's settings, overridden by those of `given` that are not None."""
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        raise InputError(explain(error, "*", lambda name: PREFIX + name.partition(".")[0].upper())) from None
