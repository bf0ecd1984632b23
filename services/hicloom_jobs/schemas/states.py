"""The states of jobs, stages and uploads."""

from enum import StrEnum


class JobState(StrEnum):
    """The names are those of the GA4GH Workflow Execution Service."""

    QUEUED = "QUEUED"
    RUNNING = "RUNNING"
    COMPLETE = "COMPLETE"
    EXECUTOR_ERROR = "EXECUTOR_ERROR"
    SYSTEM_ERROR = "SYSTEM_ERROR"
    CANCELED = "CANCELED"


class StageState(StrEnum):
    """A stage is WAITING for earlier stages, and QUEUED for a worker."""

    WAITING = "WAITING"
    QUEUED = "QUEUED"
    RUNNING = "RUNNING"
    COMPLETE = "COMPLETE"
    FAILED = "FAILED"
    CANCELED = "CANCELED"


class UploadState(StrEnum):
    """An upload is DAMAGED if what arrived does not have the checksum that was declared."""

    PENDING = "PENDING"
    COMPLETE = "COMPLETE"
    DAMAGED = "DAMAGED"


UNFINISHED = (JobState.QUEUED, JobState.RUNNING)
FAILED = (JobState.EXECUTOR_ERROR, JobState.SYSTEM_ERROR)
STOPPED = (*FAILED, JobState.CANCELED)
