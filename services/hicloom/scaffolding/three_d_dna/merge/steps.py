"""Align near neighbours, build the overlap graph, tile it, and put the tiles back into the scaffolds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from hicloom._kernels.threads import ordered_map
from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold
from hicloom.ingest.sequence import DraftSequence
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, joined, length, turned
from hicloom.scaffolding.three_d_dna.merge.overlaps import align
from hicloom.scaffolding.three_d_dna.merge.sketch import candidates
from hicloom.scaffolding.three_d_dna.merge.support import neighbours, true_duplications
from hicloom.scaffolding.three_d_dna.merge.tiling import Component, Tiling, abutting, components, tile
from hicloom.spec.published import MergeOptions

LEFT_ALONE = (Role.HAPLOTIG, Role.FOREIGN)


def merge(problem: ScaffoldingProblem, options: MergeOptions, sequence: DraftSequence) -> Outcome:
    layout = Layout(tuple(scaffold for scaffold in problem.layout.scaffolds if scaffold.role not in LEFT_ALONE))
    pieces = list(layout.pieces())
    problem.progress(0, "looking for shared sequence")
    pairs = list(candidates(sequence, pieces, options.merge_min_length, problem.threads))
    pairs = neighbours(problem, layout, pairs, options.merge_band)
    problem.progress(0.5, "aligning neighbours")
    aligned = ordered_map(lambda pair: align(sequence, pieces, pair, options), pairs, problem.threads)
    overlaps = [overlap for overlap in aligned if overlap]
    duplicated = true_duplications(problem, layout, overlaps, options.merge_max_coverage).tolist() if overlaps else []
    mergeable = [overlap for overlap, kept in zip(overlaps, duplicated, strict=True) if not kept]
    found = components(mergeable)
    problem.progress(0.9, "tiling")
    stand_ins: dict[int, Chain] = {}
    removed: list[Scaffold] = []
    for component in (component for component in found if component.consistent):
        tiling = tile(component, pieces, problem.may_cut)
        stand_ins |= _placed(component, tiling, layout, pieces, problem.join)
        removed += tiling.removed
    alternative = [scaffold for scaffold in removed if scaffold.role == Role.HAPLOTIG]
    details = {
        "aligned_pairs": len(pairs),
        "overlaps": len(overlaps),
        "true_duplications": sum(duplicated),
        "components": len(found),
        "conflicting_components": sum(not component.consistent for component in found),
        "merged_out": {"pieces": len(alternative), "bases": sum(scaffold.length for scaffold in alternative)},
    }
    others = (scaffold for scaffold in problem.layout.scaffolds if scaffold.role in LEFT_ALONE)
    gaps = {**problem.layout.gaps, **dict.fromkeys(abutting(mergeable, pieces), Gap(0, sized=True))}
    return Outcome(Layout((*_rebuilt(layout, stand_ins), *removed, *others), gaps), details)


def _placed(
    component: Component, tiling: Tiling, layout: Layout, pieces: Sequence[Piece], join: bool
) -> dict[int, Chain]:
    """What stands in for each member. They vote, by the bases they keep, on where the tiling goes and how it faces.

    If that would move a chromosome's own sequence to another scaffold, every tile stays where it was.
    """
    members = sorted(component.places)
    owners = dict(zip(members, layout.table.scaffold[members].tolist(), strict=True))
    parts = {number: tuple(sorted(part for _, n, part in tiling.tiles if n == number)) for number in members}
    weight = {number: length(parts[number]) for number in members}
    placed = {number for number in members if layout.scaffolds[owners[number]].role == Role.CHROMOSOME}
    votes: Counter[int] = Counter()
    for number in [number for number in members if number in placed and weight[number]] or members:
        votes[owners[number]] += weight[number]
    ((home, _),) = votes.most_common(1)
    if not join or any(owners[number] != home and 2 * weight[number] > pieces[number].length for number in placed):
        return {n: turned(tuple(part._replace(reverse=False) for part in parts[n]), pieces[n].reverse) for n in members}
    voters = [number for number in members if owners[number] == home]
    facing = sum(weight[n] * component.places[n].direction * (-1 if pieces[n].reverse else 1) for n in voters)
    path = turned(tuple(part for _, _, part in tiling.tiles), facing < 0)
    return dict.fromkeys(members, ()) | {max(voters, key=weight.__getitem__): path}


def _rebuilt(layout: Layout, stand_ins: Mapping[int, Chain]) -> list[Scaffold]:
    scaffolds, first = [], 0
    for scaffold in layout.scaffolds:
        pieces = joined(stand_ins.get(number, (piece,)) for number, piece in enumerate(scaffold.pieces, first))
        first += len(scaffold.pieces)
        if pieces:
            scaffolds.append(replace(scaffold, pieces=pieces))
    return scaffolds
