"""What a curator changed, and whether the contacts support it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from hicloom.export.review import DOUBTFUL
from hicloom.genome.layout import ASIDE, Junction, Layout, Piece, junction
from hicloom.genome.placement import Placement
from hicloom.io.layouts.juicebox import DEBRIS
from hicloom.io.tsv import MISSING, text_cell, write_table
from hicloom.model.evidence import Cut, Join
from hicloom.scaffolding.outcome import Outcome

KINDS = ("cut", "break", "join", "mend", "reverse", "role", "tag")


class Edit(NamedTuple):
    """`scaffold` and `position` (from 1) are in the new layout. `confidence` is the probability that it is right.

    A step of the editor has the `gain` in log-likelihood that it made, in place of counts of contacts. It is in the
    summary, and no column of the table.
    """

    kind: str
    scaffold: str
    position: int
    support: str
    confidence: float | None
    contacts: int | None
    expected: float | None
    text: str
    gain: float | None = None


def edits(before: Outcome, after: Outcome, names: Sequence[str]) -> list[Edit]:
    """What is made is judged by the evidence of `after`, and what is undone by that of `before`."""
    placement = Placement.of(after.layout)

    def edit(kind: str, base: tuple[int, int], judged: Join | Cut | None, text: str) -> Edit:
        scaffold, position = placement.locate(*base)
        if not judged:
            return Edit(kind, scaffold.name, position, "undecided", None, None, None, text)
        confidence = round(1 - judged.confidence if kind in ("break", "mend") else judged.confidence, 4)
        support = (
            "supported" if confidence >= DOUBTFUL else "undecided" if confidence > 1 - DOUBTFUL else "contradicted"
        )
        return Edit(
            kind, scaffold.name, position, support, confidence, judged.contacts, round(judged.expected, 1), text
        )

    def label(piece: Piece) -> str:
        return f"{names[piece.contig]}:{piece.start + 1}-{piece.end} ({'-' if piece.reverse else '+'})"

    found = []
    for kind, outcome, other, verb in (("cut", after, before, "Cut"), ("mend", before, after, "Undid the cut in")):
        cuts = {cut[:2]: cut for cut in outcome.evidence.cuts} if outcome.evidence else {}
        for contig, position in sorted({*outcome.layout.cuts()} - {*other.layout.cuts()}):
            text = f"{verb} {names[contig]} after base {position:,}."
            found.append(edit(kind, (contig, position - 1), cuts.get((contig, position)), text))
    for kind, outcome, other, verb in (("break", before, after, "Parted"), ("join", after, before, "Joined")):
        joins = {junction(*join[:2]): join for join in outcome.evidence.joins} if outcome.evidence else {}
        kept = _junctions(other.layout)
        for key, (left, right) in _junctions(outcome.layout).items():
            if key not in kept:
                last = left.contig, left.start if left.reverse else left.end - 1
                found.append(edit(kind, last, joins.get(key), f"{verb} {label(left)} and {label(right)}."))
    found += _whole_scaffolds(before.layout, after.layout)
    order = {scaffold.name: number for number, scaffold in enumerate(after.layout.scaffolds)}
    return sorted(found, key=lambda edit: (order[edit.scaffold], edit.position, KINDS.index(edit.kind)))


def report(found: Sequence[Edit], log: Sequence[Edit], before: Outcome, after: Outcome) -> dict[str, Any]:
    """`found` are the differences of the two layouts, which are counted, and `log` is what is listed."""
    counts = {f"{kind}s": sum(edit.kind == kind for edit in found) for kind in KINDS}
    change = before.evidence and after.evidence and after.evidence.log_likelihood - before.evidence.log_likelihood
    return {
        "counts": {**counts, "removals": _removals(before.layout, after.layout)},
        "log_likelihood_change": change and round(change, 1),
        "edits": [edit._asdict() for edit in log],
    }


def verdict(found: Sequence[Edit]) -> str:
    if not found:
        return "The edited file changes no cut, join, role or tag."
    supported, against = (sum(edit.support == word for edit in found) for word in ("supported", "contradicted"))
    total = f"{len(found):,} {'edit' if len(found) == 1 else 'edits'}"
    return f"Of {total}, the contacts support {supported:,} and contradict {against:,}: see curation/edits.tsv."


def interventions(counts: Mapping[str, int]) -> str:
    """As curators report them: a cut in a contig is a break too."""
    figures = {"break": counts["breaks"] + counts["cuts"], "join": counts["joins"], "removal": counts["removals"]}
    breaks, joins, removals = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in figures.items())
    return f"The curation made {breaks} ({counts['cuts']:,} inside contigs), {joins} and {removals}."


def write_edits(path: Path, found: Sequence[Edit]) -> None:
    def cell(value: object) -> str:
        return text_cell(value) if isinstance(value, str) else MISSING if value is None else str(value)

    write_table(path, Edit._fields[:-1], ("\t".join(map(cell, edit[:-1])) for edit in found))


def _removals(before: Layout, after: Layout) -> int:
    """Haplotigs and foreign scaffolds that hold sequence which was neither."""
    placement = Placement.of(before)
    return sum(
        any(placement.locate(p.contig, at)[0].role not in ASIDE for p in scaffold.pieces for at in (p.start, p.end - 1))
        for scaffold in after.scaffolds
        if scaffold.role in ASIDE
    )


def _junctions(layout: Layout) -> Mapping[Junction, tuple[Piece, Piece]]:
    return {junction(*pair): pair for scaffold in layout.scaffolds for pair in pairwise(scaffold.pieces)}


def _whole_scaffolds(before: Layout, after: Layout) -> Iterator[Edit]:
    """Contacts say nothing of a scaffold's direction, and its role and tags are the curator's call."""
    placement = Placement.of(before)
    for scaffold in after.scaffolds:
        source, _ = placement.locate(*max(scaffold.pieces, key=lambda piece: piece.length)[:2])
        texts = {}
        if scaffold.pieces != source.pieces and scaffold.pieces[0] == source.pieces[-1].flipped():
            texts = {"reverse": f"Reversed {scaffold.name}."} if scaffold.flipped().pieces == source.pieces else {}
        if scaffold.role != source.role:
            texts["role"] = f"The role of {scaffold.name} is {scaffold.role}; that of its sequence was {source.role}."
        tags, earlier = ({*one.tags} - {DEBRIS} for one in (scaffold, source))  # debris shows as cuts and a role
        if tags and tags != earlier:  # a part that is cut off a scaffold has lost no tag
            now, then = (", ".join(sorted(names)) or "none" for names in (tags, earlier))
            texts["tag"] = f"The tags of {scaffold.name} are {now}; its sequence had {then}."
        yield from (Edit(kind, scaffold.name, 1, "undecided", None, None, None, text) for kind, text in texts.items())
