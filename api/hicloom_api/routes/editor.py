"""The curation editor: a job's map, its saved edits, and the model's advice."""

from __future__ import annotations

import gzip
from typing import TypeVar

from flask import Response, current_app, request
from isal import igzip
from pydantic import BaseModel, Field, StrictBool, StrictInt

from hicloom.editor.editing import Editing
from hicloom.editor.result import Result
from hicloom.spec.editor import TILE_BINS, TRACK_BINS, EditorMap, EditorState, Question, Suggestion
from hicloom.spec.edits import Edits, SavedEdits
from hicloom.spec.sample import Text
from hicloom_api.openapi import api, content, request_body
from hicloom_api.routing import BYTES, JSON, Idempotency, JobPath, Query, caller, media_type, service, whole_body
from hicloom_jobs.editing import JobEditing
from hicloom_jobs.errors import NotFoundError
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.requests import RequestBody, validated

EDITOR = "/jobs/<id:job_id>/editor"
LOCAL = "hicloom.editing"  # the extension that holds the one result of `hicloom view`
OCTETS = "application/octet-stream"
BodyT = TypeVar("BodyT", bound=BaseModel)


class TrackPath(JobPath):
    level: int
    column: int


class TilePath(TrackPath):
    row: int


class PlacePath(JobPath):
    place: str


class TileQuery(Query):
    balanced: bool = Field(False, description="Divide by the two bins' visibilities.")
    low_mapq: bool = Field(False, description="Add the contacts below the job's MAPQ floor.")


class Waiting(Query):
    wait: bool = Field(True, description="Wait for the verdicts that the model has yet to give.")


class RevisionRequest(RequestBody):
    revision: StrictInt = Field(ge=0, description="The one that you last saw. Any other is refused with 409.")


class StepRequest(RevisionRequest):
    edits: Edits
    place: str | None = Field(None, description="The place of the queue that this step settles.")


class SuggestionRequest(RevisionRequest):
    question: Question


class FinishRequest(RevisionRequest):
    name: Text | None = Field(None, description="The new job's name.")


class MarkRequest(RequestBody):
    checked: StrictBool


class Suggestions(BaseModel):
    items: list[Suggestion] = Field(description="The best first.")


class Tracks(BaseModel):
    tracks: dict[str, list[float]]


@api.get(EDITOR, responses={200: EditorState})
def get_editor(path: JobPath, query: Waiting) -> EditorState:
    """The saved steps with their verdicts, and the layout that they make."""
    return _editing(path).state(query.wait)


@api.get(f"{EDITOR}/edits", responses={200: SavedEdits})
def get_edits(path: JobPath) -> SavedEdits:
    """The saved steps as a file, which `hicloom curate` and the input `edits` take."""
    return _editing(path).load()


@api.get(f"{EDITOR}/map", responses={200: EditorMap})
def get_editor_map(path: JobPath) -> Response:
    """The axis of the tiles, with its pieces and scaffolds, and the queue. None of it changes."""
    editing = _editing(path)
    editing.prepare()
    return _compressed(editing.result.packed, JSON)


@api.get(f"{EDITOR}/tiles/<int:level>/<int:row>/<int:column>", responses={200: content({OCTETS: BYTES})})
def get_tile(path: TilePath, query: TileQuery) -> Response:
    """Contacts in 256 rows of 256 bins, as little-endian float32. A bin has 256 bases, doubled at each level."""
    tiles = _holding(path, TILE_BINS, path.row, path.column).tiles
    tile = tiles.tile(path.level, path.row, path.column, low_mapq=query.low_mapq, balanced=query.balanced)
    return _compressed(igzip.compress(tile.astype("<f4").tobytes(), 1), OCTETS)


@api.get(f"{EDITOR}/tracks/<int:level>/<int:column>", responses={200: Tracks})
def get_tracks(path: TrackPath) -> Tracks:
    """Each track's mean in 2,048 bins, which are those of eight columns of tiles."""
    return Tracks(tracks=_holding(path, TRACK_BINS, path.column).tracks(path.level, path.column))


@api.post(f"{EDITOR}/steps", responses={200: EditorState}, openapi_extensions=request_body({JSON: StepRequest}))
def add_step(path: JobPath, query: Waiting, header: Idempotency) -> EditorState:
    """Make and save edits, which are judged and undone together. Steps that were undone are dropped."""
    editing, body = _editing(path), _body(StepRequest)
    return editing.state(query.wait, editing.add(body.revision, header.key, body.edits, body.place))


@api.post(f"{EDITOR}/undo", responses={200: EditorState}, openapi_extensions=request_body({JSON: RevisionRequest}))
def undo_step(path: JobPath, query: Waiting, header: Idempotency) -> EditorState:
    """Take back the last step."""
    editing = _editing(path)
    return editing.state(query.wait, editing.undo(_body(RevisionRequest).revision, header.key))


@api.post(f"{EDITOR}/redo", responses={200: EditorState}, openapi_extensions=request_body({JSON: RevisionRequest}))
def redo_step(path: JobPath, query: Waiting, header: Idempotency) -> EditorState:
    """Make the last step that was undone again."""
    editing = _editing(path)
    return editing.state(query.wait, editing.redo(_body(RevisionRequest).revision, header.key))


@api.put(f"{EDITOR}/places/<place>", responses={200: EditorState}, openapi_extensions=request_body({JSON: MarkRequest}))
def mark_place(path: PlacePath) -> EditorState:
    """Mark a place of the queue as checked, or open it again."""
    editing = _editing(path)
    return editing.state(False, editing.mark(path.place, _body(MarkRequest).checked))


@api.post(
    f"{EDITOR}/suggestions", responses={200: Suggestions}, openapi_extensions=request_body({JSON: SuggestionRequest})
)
def suggest_edits(path: JobPath) -> Suggestions:
    """Ask the model for alternatives at a place, where a selection belongs, how to tidy it, or where to cut."""
    editing, body = _editing(path), _body(SuggestionRequest)
    return Suggestions(items=editing.suggest(body.revision, body.question))


@api.post(f"{EDITOR}/finish", responses={201: responses.Job}, openapi_extensions=request_body({JSON: FinishRequest}))
def finish_editing(path: JobPath, header: Idempotency) -> tuple[BaseModel, int]:
    """Start the job that applies the saved steps and makes all results anew. The steps stay saved."""
    editing, body = _editing(path), _body(FinishRequest)
    return editing.finish(body.revision, body.name, header.key), 201


def _editing(path: JobPath) -> Editing:
    return current_app.extensions.get(LOCAL) or JobEditing(service(), caller(), path.job_id)


def _holding(path: TrackPath, bins: int, *numbers: int) -> Result:
    result = _editing(path).result
    if max(numbers) >= result.tiles.count(path.level, bins):
        raise NotFoundError("tile")
    return result


def _body(model: type[BodyT]) -> BodyT:
    media_type([JSON])
    return validated(model, whole_body())


def _compressed(data: bytes, kind: str) -> Response:
    if request.accept_encodings["gzip"]:
        return Response(data, mimetype=kind, headers={"Content-Encoding": "gzip"})
    return Response(gzip.decompress(data), mimetype=kind)
