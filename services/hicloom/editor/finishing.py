"""Saved edits as the input of a job."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from hicloom.curation.changes import Edit
from hicloom.editor.operations import Applied, apply
from hicloom.editor.start import Start
from hicloom.editor.verdicts import Judge
from hicloom.editor.working import Working
from hicloom.errors import InputError
from hicloom.genome.layout import Layout
from hicloom.genome.placement import Placement
from hicloom.io.streams import text_lines
from hicloom.model.saved import ContactModel
from hicloom.spec.edits import SavedEdits, parse_saved


def read_saved(path: Path, name: str) -> SavedEdits | None:
    """None for a file that is not JSON."""
    if not next((text for _, line in text_lines(path, name) if (text := line.strip())), "").startswith("{"):
        return None
    return parse_saved("\n".join(line for _, line in text_lines(path, name)), name)


class Replay:
    """The steps applied to the layout that they were made on, whose file has the checksum `base_sha256`."""

    def __init__(self, saved: SavedEdits, name: str, base: Layout, base_sha256: str | None, contigs: Sequence[str]):
        if saved.scaffolds_agp_sha256 != base_sha256:
            remedy = "Apply them to the result that was open in the editor."
            raise InputError("holds edits of other scaffolds than these", file=name, remedy=remedy)
        self.steps, self.start = saved.edits, Start(base, contigs)
        self.trail = [Applied(Working(self.start))]
        for number, edits in enumerate(self.steps, 1):
            try:
                self.trail.append(apply(self.trail[-1].working, edits))
            except InputError as error:
                raise InputError(f"step {number}: {error.cause}", file=name, remedy=error.remedy) from None

    @property
    def working(self) -> Working:
        return self.trail[-1].working

    def log(self, model: ContactModel, edited: Layout) -> list[Edit]:
        """A line for each step, in the curator's order, placed in the `edited` layout."""
        judge, placement, lines = Judge(model, self.start), Placement.of(edited), []
        for edits, before, after in zip(self.steps, self.trail, self.trail[1:], strict=False):
            verdict = judge.verdict(before.working, after.working, edits)
            scaffold, position = placement.locate(*self.start.base(after.at))
            figures = verdict.support, verdict.confidence, None, None
            lines.append(Edit(edits[-1].kind, scaffold.name, position, *figures, after.text, verdict.gain))
        return lines
