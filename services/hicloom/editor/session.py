"""Saved edits: how a request changes them, and the state that they amount to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from hicloom.editor.result import Result
from hicloom.errors import InputError
from hicloom.spec.editor import EditorState, LoggedStep, Place
from hicloom.spec.edits import MOST_IN_ALL, MOST_STEPS, Edits, SavedEdits, Step, Verdict

NEAR_MISJOIN = 50_000  # bases; the model places a misjoin no better than this where the sequence is unmappable


class StaleError(Exception):
    """The request was made for a revision that is not the present one."""

    def __init__(self) -> None:
        super().__init__("The edits were changed elsewhere, so this request was refused. Look at them again.")


def is_repeat(saved: SavedEdits, revision: int, key: str | None) -> bool:
    """Whether this very request made the present revision. Raises if another did."""
    if key and (saved.revision, saved.key) == (revision + 1, key):
        return True
    if saved.revision != revision:
        raise StaleError
    return False


def add(saved: SavedEdits, key: str | None, edits: Edits, place: str | None) -> SavedEdits:
    if len(saved.steps) >= MOST_STEPS or sum(map(len, saved.edits)) + len(edits) > MOST_IN_ALL:
        cause = f"one result takes at most {MOST_STEPS:,} steps and {MOST_IN_ALL:,} edits"
        raise InputError(cause, remedy="Finish, and edit the new result.")
    step = Step(edits=edits, place=place)
    return _next(saved, key, steps=(*saved.steps, step), undone=())


def undo(saved: SavedEdits, key: str | None) -> SavedEdits:
    if not saved.steps:
        raise InputError("there is nothing to undo")
    return _next(saved, key, steps=saved.steps[:-1], undone=(*saved.undone, saved.steps[-1]))


def redo(saved: SavedEdits, key: str | None) -> SavedEdits:
    if not saved.undone:
        raise InputError("there is nothing to redo")
    return _next(saved, key, steps=(*saved.steps, saved.undone[-1]), undone=saved.undone[:-1])


def mark(saved: SavedEdits, place: str, checked: bool) -> SavedEdits:
    """A mark changes no layout, so it makes no new revision."""
    others = tuple(other for other in saved.checked if other != place)
    return saved.model_copy(update={"checked": (*others, place) if checked else others})


def with_verdicts(saved: SavedEdits, weighed: Sequence[Edits], verdicts: Mapping[int, Verdict]) -> SavedEdits:
    """`verdicts` go by their steps' numbers in `weighed`. They hold as far as the steps have not changed since."""
    steps, done = [*saved.steps, *reversed(saved.undone)], len(saved.steps)
    for number, (step, edits) in enumerate(zip(steps, weighed, strict=False)):
        if step.edits != edits:
            break
        if number in verdicts:
            steps[number] = step.model_copy(update={"verdict": verdicts[number]})
    return saved.model_copy(update={"steps": tuple(steps[:done]), "undone": tuple(reversed(steps[done:]))})


def state(saved: SavedEdits, result: Result | str) -> EditorState:
    """In place of a result, the reason why there is none."""
    known: dict[str, Any] = {
        "revision": saved.revision,
        "saved_steps": len(saved.steps),
        "undone_steps": len(saved.undone),
    }
    if isinstance(result, str):
        return EditorState(**known, unavailable=result, log=[], counts=None, layout=None, places={})
    trail = result.replay(saved.edits)
    log = [
        LoggedStep(kind=step.edits[-1].kind, text=applied.text, at=applied.at, verdict=step.verdict)
        for step, applied in zip(saved.steps, trail[1:], strict=True)
    ]
    working = trail[-1].working
    ends, answered = working.new_ends(), {step.place for step in saved.steps}

    def is_edited(place: Place) -> bool:
        if place.kind == "misjoin":
            return any(abs(cut - place.second) <= NEAR_MISJOIN and cut in ends for cut in working.cuts)
        return place.first in ends or place.second in ends

    places: dict[str, Literal["checked", "edited"]] = dict.fromkeys(saved.checked, "checked")
    places |= {place.id: "edited" for place in result.map.places if place.id in answered or is_edited(place)}
    counts, layout = working.interventions(), working.changes()
    return EditorState(**known, unavailable=None, log=log, counts=counts, layout=layout, places=places)


def _next(saved: SavedEdits, key: str | None, **changes: object) -> SavedEdits:
    return saved.model_copy(update={"revision": saved.revision + 1, "key": key, **changes})
