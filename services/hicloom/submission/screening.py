"""A contamination screen's actions, carried to the draft and applied to a layout."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from hicloom.curation.tags import organelle
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.genome.placement import Placement
from hicloom.io.text import quoted
from hicloom.submission.action_report import EXCLUDE, INNER_ADAPTOR, SPLIT, Action

_INNER_GAP = Gap(0, True, "contamination", "yes", "unspecified")  # it grows by the bases that are removed beside it
_IF_AMBIGUOUS = (
    "Give it to a job whose edits are the unchanged scaffolds.agp of the result that was screened. "
    "If it fits two files of one result, screen that result's scaffolds.fa.gz."
)


def on_draft(actions: Sequence[Action], name: str, draft: Draft, files: Iterable[tuple[str, Layout]]) -> list[Action]:
    """A report does not say what was screened, so its names and lengths must fit the draft or one of the `files`.

    Of files with one name, which differ by the reports that had been applied, the first that fits is taken.
    """
    wanted = {action.sequence for action in actions}
    contigs = (n for sequence in wanted if (n := draft.numbers.get(sequence)) is not None)
    own = Layout(tuple(Scaffold((Piece(n, 0, int(draft.lengths[n])),), name=draft.names[n]) for n in contigs))
    fitting: dict[str, list[Action]] = {}
    misfits: list[tuple[int, str, Action, int | None]] = []
    for file, layout in [("the draft", own), *(() if all(action.on_draft for action in actions) else files)]:
        placement = Placement.of(replace(layout, scaffolds=tuple(s for s in layout.scaffolds if s.name in wanted)))
        lengths = dict(zip((s.name for s in placement.layout.scaffolds), placement.lengths.tolist(), strict=True))
        if wrong := [action for action in actions if lengths.get(action.sequence) != action.length]:
            misfits.append((len(wrong) + len(wanted) - len(lengths), file, wrong[0], lengths.get(wrong[0].sequence)))
        elif file not in fitting:
            fitting[file] = sorted(_lifted(actions, placement, draft))
    if not fitting:
        _, file, action, length = min(misfits, key=lambda misfit: misfit[0])
        found = f"{length:,} in {file}" if length else f"{file} has no such sequence"
        cause = f"{quoted(action.sequence)} has {action.length:,} bases here, but {found}"
        remedy = "Give the report of this very draft, of its scaffolds.fa.gz, or of a FASTA in its submission/."
        raise InputError(cause, file=name, line=action.line, remedy=remedy)
    (first, lifted), *others = fitting.items()
    for other, differently in others:
        if differently != lifted:
            cause = f"fits both {first} and {other}, in which it means different bases"
            raise InputError(cause, file=name, remedy=_IF_AMBIGUOUS)
    return lifted


def _lifted(actions: Sequence[Action], placement: Placement, draft: Draft) -> Iterator[Action]:
    offsets, first, places = placement.offset.tolist(), 0, {}
    for scaffold in placement.layout.scaffolds:
        places[scaffold.name] = scaffold.pieces, offsets[first : first + len(scaffold.pieces)]
        first += len(scaffold.pieces)
    for action in actions:
        pieces, starts = places[action.sequence]
        for number in range(bisect_right(starts, action.start) - 1, bisect_left(starts, action.end)):
            piece, offset = pieces[number], starts[number]
            low, high = max(action.start - offset, 0), min(action.end - offset, piece.length)
            if low < high:
                start = piece.end - high if piece.reverse else piece.start + low
                contig, length = draft.names[piece.contig], int(draft.lengths[piece.contig])
                yield Action(contig, length, start, start + high - low, action.action, action.source, on_draft=True)


def screened(layout: Layout, draft: Draft, actions: Iterable[Action]) -> tuple[Layout, dict[Piece, str]]:
    """The layout with each of the actions' ranges as a piece of its own, and why each of those pieces must go."""
    ranges: dict[int, list[Action]] = {}
    for action in sorted(actions):
        earlier = ranges.setdefault(draft.numbers[action.sequence], [])
        if (start := max(action.start, earlier[-1].end if earlier else 0)) < action.end:
            earlier.append(action._replace(start=start))
        elif action.action == SPLIT and earlier[-1].action != EXCLUDE:  # the bases go already, but are not split at
            earlier[-1] = earlier[-1]._replace(action=SPLIT)
    scaffolds, gaps, removed = list[Scaffold](), dict(layout.gaps), dict[Piece, Action]()
    for scaffold in layout.scaffolds:
        pieces: list[Piece] = []
        for piece in scaffold.pieces:
            parts = list(_divided(piece, ranges.get(piece.contig, ())))[:: -1 if piece.reverse else 1]
            removed |= {part: found for part, found in parts if found}
            gaps |= {junction(left, right): _INNER_GAP for (left, _), (right, _) in pairwise(parts)}
            pieces += (part for part, _ in parts)
        scaffolds += _split(replace(scaffold, pieces=tuple(pieces)), removed)
    reasons = {piece: f"contamination: {found.action} {found.source}".strip() for piece, found in removed.items()}
    return Layout(tuple(scaffolds), gaps), reasons


def _divided(piece: Piece, ranges: Sequence[Action]) -> Iterator[tuple[Piece, Action | None]]:
    at, first = piece.start, bisect_right(ranges, piece.start, key=lambda action: action.end)
    for action in ranges[first : bisect_left(ranges, piece.end, key=lambda action: action.start)]:
        if at < action.start:
            yield piece._replace(start=at, end=action.start), None
        yield piece._replace(start=max(at, action.start), end=(at := min(action.end, piece.end))), action
    if at < piece.end:
        yield piece._replace(start=at), None


def _split(scaffold: Scaffold, removed: Mapping[Piece, Action]) -> list[Scaffold]:
    """The parts keep the scaffold's name. Only the longest part of a chromosome is one.

    FCS splits at an adaptor too, but in a chromosome the contacts hold the two sides together.
    """
    if scaffold.role in (Role.HAPLOTIG, Role.FOREIGN):
        splitting: tuple[str, ...] = (SPLIT,) if organelle(scaffold.tags) else ()
    else:
        splitting = (SPLIT,) if scaffold.role == Role.CHROMOSOME else (SPLIT, INNER_ADAPTOR)
    runs: list[list[Piece]] = [[]]
    for piece in scaffold.pieces:
        runs[-1].append(piece)
        if piece in removed and removed[piece].action in splitting:
            runs.append([])
    longest, *others = sorted(runs, key=lambda run: -sum(piece.length for piece in run if piece not in removed))
    role = Role.UNLOCALISED if scaffold.role == Role.CHROMOSOME else scaffold.role
    parts = (replace(scaffold, pieces=tuple(run), role=role) for run in others if run)
    return [replace(scaffold, pieces=tuple(longest)), *parts]
