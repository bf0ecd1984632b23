"""The client's calls for the curation editor."""

from __future__ import annotations

import uuid
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from hicloom.spec.editor import TILE_BINS, EditorMap, EditorState, Suggestion
from hicloom.spec.edits import SavedEdits
from hicloom_cli.client.connection import Connection
from hicloom_jobs.schemas.responses import Job

if TYPE_CHECKING:
    from hicloom._kernels.arrays import Floats


class Editor:
    """One job's saved edits. `state` is the last that this object saw.

    If the edits were changed elsewhere since then, a call raises `ServiceError` with the status 409 and changes
    nothing, until `reload`.
    """

    def __init__(self, connection: Connection, path: str):
        self._connection, self._path = connection, path
        self.reload()

    def reload(self) -> EditorState:
        self.state = self._connection.fetch(EditorState, "GET", self._path)
        return self.state

    def map(self) -> EditorMap:
        """The axis of the tiles, and the queue as `places`."""
        return self._connection.fetch(EditorMap, "GET", f"{self._path}/map")

    def tile(self, level: int, row: int, column: int, *, balanced: bool = False, low_mapq: bool = False) -> Floats:
        import numpy as np  # it would slow the start of every command

        query = {"balanced": balanced, "low_mapq": low_mapq}
        response = self._connection.request("GET", f"{self._path}/tiles/{level}/{row}/{column}", params=query)
        return np.frombuffer(response.content, "<f4").reshape(TILE_BINS, TILE_BINS)

    def tracks(self, level: int, column: int) -> dict[str, list[float]]:
        return dict(self._connection.request("GET", f"{self._path}/tracks/{level}/{column}").json()["tracks"])

    def saved(self) -> SavedEdits:
        return self._connection.fetch(SavedEdits, "GET", f"{self._path}/edits")

    def edit(self, *edits: Mapping[str, Any], place: str | None = None) -> EditorState:
        """Make edits as one step. Its verdict is the last in the state's `log`."""
        return self._change("steps", edits=edits, place=place)

    def accept(self, suggestion: Suggestion, place: str | None = None) -> EditorState:
        return self.edit(*(edit.model_dump(mode="json") for edit in suggestion.edits), place=place)

    def undo(self) -> EditorState:
        return self._change("undo")

    def redo(self) -> EditorState:
        return self._change("redo")

    def check(self, place: str, checked: bool = True) -> None:
        """Mark a place of the queue as checked, or open it again."""
        path = f"{self._path}/places/{quote(place, safe='')}"
        places = self._connection.fetch(EditorState, "PUT", path, json={"checked": checked}).places
        self.state = self.state.model_copy(update={"places": places})

    def suggest(self, kind: str, **question: Any) -> list[Suggestion]:
        """`kind` is place, belong, tidy or cut. The best comes first."""
        body = {"revision": self.state.revision, "question": {"kind": kind, **question}}
        response = self._connection.request("POST", f"{self._path}/suggestions", json=body)
        return [Suggestion.model_validate(item) for item in response.json()["items"]]

    def finish(self, name: str | None = None) -> Job:
        """Start the job that applies the steps."""
        return self._connection.fetch(Job, "POST", f"{self._path}/finish", **self._request(name=name))

    def _change(self, route: str, **body: object) -> EditorState:
        self.state = self._connection.fetch(EditorState, "POST", f"{self._path}/{route}", **self._request(**body))
        return self.state

    def _request(self, **body: object) -> dict[str, Any]:
        return {"json": {"revision": self.state.revision, **body}, "headers": {"Idempotency-Key": str(uuid.uuid4())}}
