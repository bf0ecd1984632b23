"""How often the editor's verdicts and suggestions are right, on cases of the benchmark. CASES are their folders."""

from __future__ import annotations

import random
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import click

import hicloom
from hicloom.editor import advice
from hicloom.editor.breakpoints import cut_edit
from hicloom.editor.operations import apply
from hicloom.editor.result import FolderFiles, opened
from hicloom.editor.start import first_base
from hicloom.editor.working import Working
from hicloom.spec.editor import BelongQuestion
from hicloom.spec.edits import Edit, JoinEdit, MoveEdit, SplitEdit, TurnEdit

SHORTEST = 15_000  # bases, as in the benchmark's own figures


def _wrong_edits(working: Working, at: int, other: int) -> list[Edit]:
    start, piece = working.start, working.piece(at)
    here, there = start.locus(at), start.locus(other)
    return [
        TurnEdit(kind="turn", first=here),
        TurnEdit(kind="turn", first=here, last=start.locus(first_base(piece.scaffold.pieces))),
        SplitEdit(kind="split", after=here),
        JoinEdit(kind="join", left=here, right=there),
        MoveEdit(kind="move", first=here, to=there),
        cut_edit(start, at + (piece.high - piece.low) // 2),
    ]


def _measure(files: FolderFiles, places: int) -> Counter[str]:
    start, rng, found = opened(files).start, random.Random(1), Counter[str]()
    true = Working(start)
    placed = [at for at, piece in zip(start.edges, start.pieces, strict=False) if piece.length >= SHORTEST]
    placed = [at for at in placed if not true.piece(at).whole]
    for _ in range(places):
        at, other = rng.sample(placed, 2)
        for edit in _wrong_edits(true, at, other):
            with suppress(hicloom.InputError):
                if (verdict := advice.weigh(files, [(edit,)], [0])[0]).gain is not None:
                    found[f"wrong edits {verdict.support}"] += 1
        out = MoveEdit(kind="move", first=start.locus(at), turned=True)
        for first in advice.suggest(files, [(out,)], BelongQuestion(kind="belong", first=out.first))[:1]:
            if not apply(true, [out, *first.edits]).working.difference(true)[0]:
                found[f"put back and {first.verdict.support}"] += 1
    return found


@click.command(help=__doc__)
@click.argument("cases", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--places", default=100, show_default=True)
def main(cases: tuple[Path, ...], places: int) -> None:
    parameters = hicloom.Parameters(method="none", submission=False, resolution=(1_000_000,), pretext_texels=2048)
    for case in cases:
        with tempfile.TemporaryDirectory() as out:
            hicloom.run(case / "draft.fa", case / "contacts.pairs", out, parameters, files={"agp": case / "truth.agp"})
            click.echo(f"{case.name}\t{dict(sorted(_measure(FolderFiles(Path(out, 'editor')), places).items()))}")


if __name__ == "__main__":
    main()
