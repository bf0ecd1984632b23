"""A typed client of the REST API. The names in `__all__` are public."""

from hicloom.spec.editor import EditorMap, EditorState, Suggestion
from hicloom_cli.client.client import Client
from hicloom_cli.client.connection import ServiceError
from hicloom_cli.client.editor import Editor
from hicloom_jobs.schemas.responses import Account, Artifact, Batch, Event, Failure, Job, JobSummary, Stage, Upload
from hicloom_jobs.schemas.states import JobState, StageState, UploadState

__all__ = [
    "Account",
    "Artifact",
    "Batch",
    "Client",
    "Editor",
    "EditorMap",
    "EditorState",
    "Event",
    "Failure",
    "Job",
    "JobState",
    "JobSummary",
    "ServiceError",
    "Stage",
    "StageState",
    "Suggestion",
    "Upload",
    "UploadState",
]
