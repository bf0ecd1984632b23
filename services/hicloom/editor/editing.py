"""One result under edit, wherever its edits are kept."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from pydantic import BaseModel

from hicloom.editor import session
from hicloom.editor.operations import apply
from hicloom.editor.result import Files, Result, UnavailableError, opened
from hicloom.editor.scoring import SEARCHES, VERDICTS
from hicloom.errors import InputError
from hicloom.spec.editor import EditorState, Question, Suggestion
from hicloom.spec.edits import Edits, SavedEdits, Step

Change = Callable[[SavedEdits], SavedEdits]
NO_FILES = "This result has no map and model for the editor. It was made by an earlier release, or without maps."


class Editing(ABC):
    """A change names the revision that it was made for, and a `key` by which it is known if it is sent again."""

    files: Files | None

    @abstractmethod
    def load(self) -> SavedEdits: ...

    @abstractmethod
    def change(self, how: Change) -> SavedEdits:
        """Load, change and save the edits, while no one else can."""

    @abstractmethod
    def submit(self, edits: SavedEdits, name: str | None, key: str | None) -> BaseModel:
        """Start the job that applies these edits."""

    @property
    def result(self) -> Result:
        if not self.files:
            raise UnavailableError(NO_FILES)
        return opened(self.files)

    def state(self, wait: bool, saved: SavedEdits | None = None) -> EditorState:
        """With `wait`, every step has its verdict."""
        saved = saved or self.load()
        try:
            result = self.result
        except UnavailableError as reason:
            return session.state(saved, str(reason))
        if wait and (due := [number for number, step in enumerate(saved.steps) if not step.verdict]):
            weighed = saved.edits[: due[-1] + 1]
            verdicts = dict(zip(due, VERDICTS.ask("weigh", result.files, weighed, due), strict=True))
            latest = self.change(lambda now: session.with_verdicts(now, weighed, verdicts))
            saved = latest if latest.revision == saved.revision else session.with_verdicts(saved, weighed, verdicts)
        return session.state(saved, result)

    def prepare(self) -> None:
        for scorer in (VERDICTS, SEARCHES):
            scorer.start("prepare", self.result.files)

    def add(self, revision: int, key: str | None, edits: Edits, place: str | None) -> SavedEdits:
        """A step that cannot be applied is not saved."""
        if not session.is_repeat(saved := self.load(), revision, key):
            apply(self.result.replay(saved.edits)[-1].working, edits)
        if place is not None:
            self._check_place(place)
        return self._revise(revision, key, lambda now: session.add(now, key, edits, place))

    def undo(self, revision: int, key: str | None) -> SavedEdits:
        return self._revise(revision, key, lambda now: session.undo(now, key))

    def redo(self, revision: int, key: str | None) -> SavedEdits:
        return self._revise(revision, key, lambda now: session.redo(now, key))

    def mark(self, place: str, checked: bool) -> SavedEdits:
        self._check_place(place)
        return self.change(lambda now: session.mark(now, place, checked))

    def suggest(self, revision: int, question: Question) -> list[Suggestion]:
        found: list[Suggestion] = SEARCHES.ask("suggest", self.result.files, self._at(revision).edits, question)
        return found

    def finish(self, revision: int, name: str | None, key: str | None) -> BaseModel:
        """The job is given the steps alone, so that the same edits reuse its stages."""
        saved = self._at(revision)
        steps = tuple(Step(edits=edits) for edits in saved.edits)
        return self.submit(SavedEdits(scaffolds_agp_sha256=saved.scaffolds_agp_sha256, steps=steps), name, key)

    def _at(self, revision: int) -> SavedEdits:
        session.is_repeat(saved := self.load(), revision, None)
        return saved

    def _revise(self, revision: int, key: str | None, how: Change) -> SavedEdits:
        return self.change(lambda now: now if session.is_repeat(now, revision, key) else how(now))

    def _check_place(self, place: str) -> None:
        if all(place != known.id for known in self.result.map.places):
            raise InputError("the queue has no such place")
