"""The bodies of the API's responses, which the client returns. Later releases may add fields."""

from __future__ import annotations

from datetime import datetime
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from hicloom.errors import InputError
from hicloom_jobs.schemas.states import UNFINISHED, JobState, StageState, UploadState

T = TypeVar("T")


class ResponseBody(BaseModel):
    model_config = ConfigDict(from_attributes=True, frozen=True, json_schema_serialization_defaults_required=True)


class Page(ResponseBody, Generic[T]):
    items: list[T]
    next_page_token: str | None = Field(description="Pass this as `page_token` for more; null on the last page.")

    @classmethod
    def model_parametrized_name(cls, params: tuple[Any, ...]) -> str:
        return f"{params[0].__name__}Page"


class Fault(ResponseBody):
    """What is wrong with an input, and where."""

    cause: str
    file: str | None = None
    line: int | None = None
    remedy: str | None = None

    def as_error(self) -> InputError:
        return InputError(self.cause, file=self.file, line=self.line, remedy=self.remedy)


class Problem(ResponseBody):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    request_id: str | None = None
    errors: list[Fault] = []


class Failure(Fault):
    kind: str = Field(description="`input` (yours to mend), `memory`, `system` or `internal`.")
    stage: str | None = None


class Upload(ResponseBody):
    id: str
    name: str
    size: int
    sha256: str | None
    verified: bool = Field(description="Whether the server has read the file and found this checksum.")
    state: UploadState
    part_size: int
    parts: int
    created_at: datetime


class Part(ResponseBody):
    number: int
    offset: int
    size: int
    received: bool
    url: str = Field(description="PUT the part's bytes here, with no token. May be relative to the API's address.")


class Input(ResponseBody):
    role: str
    name: str
    size: int
    sha256: str | None
    upload_id: str | None
    url: str | None


class Stage(ResponseBody):
    name: str
    shard: int
    state: StageState
    progress: float = Field(description="From 0 to 1.")
    message: str
    reused: bool = Field(description="Whether an earlier run's output was taken.")
    tries: int
    pool: str | None
    memory: int = Field(description="The estimate, in bytes, that chooses the pool.")
    peak_bytes: int | None
    started_at: datetime | None
    finished_at: datetime | None
    seconds: float | None


class JobSummary(ResponseBody):
    id: str
    state: JobState
    name: str | None
    species: str | None
    taxon_id: int | None
    biosample: str | None
    labels: dict[str, str]
    batch: str | None
    parent: str | None
    parameters: dict[str, Any] = Field(description="Those that were set; all others have their defaults.")
    error: Failure | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    seconds: float | None = Field(None, description="From its start to its end, less the time before each retry.")

    @property
    def finished(self) -> bool:
        return self.state not in UNFINISHED


class Job(JobSummary):
    webhook: str | None
    inputs: list[Input]
    stages: list[Stage] = Field(description="Those known so far: what a stage finds decides which follow.")


class Event(ResponseBody):
    number: int = Field(description="Counts from 1 within the job.")
    time: datetime
    type: str = Field(description="`job` or `stage` for a change of state, `progress`, `log`, `needs` or `webhook`.")
    stage: str | None
    shard: int | None
    state: str | None
    progress: float | None
    message: str | None


class Artifact(ResponseBody):
    name: str
    size: int
    sha256: str
    stage: str
    url: str = Field(description="GET the file here, with no token. May be relative to the API's address.")


class Batch(ResponseBody):
    id: str
    name: str | None
    state: JobState = Field(
        description="QUEUED or RUNNING while any job is; then the worst of the jobs' states; CANCELED if none is left."
    )
    size: int
    counts: dict[str, int] = Field(description="Jobs by state.")
    created_at: datetime

    @property
    def finished(self) -> bool:
        return self.state not in UNFINISHED


class SheetRow(ResponseBody):
    line: int
    job: dict[str, Any] = Field(description="A `JobRequest`.")


class Sheet(ResponseBody):
    rows: list[SheetRow]


class Account(ResponseBody):
    name: str
    stored_bytes: int
    quota_bytes: int | None
    unfinished_jobs: int
    quota_jobs: int | None
    rate_limit: int | None
    webhook_secret: str = Field(description="The key that signs this account's webhooks.")


class InputKind(ResponseBody):
    role: str
    description: str
    many: bool


class ServiceInfo(ResponseBody):
    version: str
    inputs: list[InputKind]
    parameters: dict[str, Any] = Field(description="A JSON Schema.")
    stages: list[str]
