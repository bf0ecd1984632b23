"""The figures of an assembly before and after scaffolding."""

from __future__ import annotations

from itertools import zip_longest
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.export.chromosomes import earth_biogenome, likely_sex_chromosomes
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, Piece, Role
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Evidence

TELOMERE_REACH = 10_000  # an array this close to a scaffold's end caps it


def statistics(placement: Placement, draft: Draft, evidence: Evidence | None = None) -> dict[str, Any]:
    """The keys of `summary.json` that describe the layout."""
    layout, table = placement.layout, placement.layout.table
    before = np.concatenate([[0], np.cumsum(draft.lengths)])
    runs = draft.gaps[draft.gaps[:, 2] - draft.gaps[:, 1] >= SHORTEST_GAP]
    gaps = before[runs[:, :1]] + runs[:, 1:]
    bases = np.bincount(table.scaffold, table.end - table.start, len(layout.scaffolds)).astype(np.int64).tolist()
    roles = {role.value: {"scaffolds": 0, "bases": 0} for role in Role}
    for scaffold, size in zip(layout.scaffolds, bases, strict=True):
        counts = roles[scaffold.role]
        counts["scaffolds"] += 1
        counts["bases"] += size
    chromosomes = roles[Role.CHROMOSOME]
    nuclear = sum(bases) - roles[Role.HAPLOTIG]["bases"] - roles[Role.FOREIGN]["bases"]
    verdict = earth_biogenome(placement, nuclear, evidence.doubts if evidence else ())
    depths = evidence.depths if evidence else ()
    piece_edges = np.append(before[table.contig] + table.start, before[-1])
    several = draft.haplotype.any() or any(scaffold.haplotype for scaffold in layout.scaffolds)
    return {
        "before": _contiguity(draft.lengths, before, gaps, 0),
        "after": _contiguity(placement.lengths, piece_edges, gaps, int(np.count_nonzero(placement.gap))),
        "joins": len(table.contig) - len(layout.scaffolds),
        "cuts": int(np.count_nonzero(table.start)),
        "chromosomes": {"count": chromosomes["scaffolds"], "bases": chromosomes["bases"], "share": verdict["share"]},
        "earth_biogenome": verdict,
        # Where haplotypes are apart, each chromosome has one copy, and its depth follows its heterozygosity.
        "likely_sex_chromosomes": [] if several else likely_sex_chromosomes(layout, depths),
        "roles": roles,
        "scaffolds": [
            {
                "name": scaffold.name,
                "role": scaffold.role,
                "length": length,
                "bases": size,
                "pieces": len(scaffold.pieces),
                "host": host.name if (host := placement.host(scaffold)) else None,
                "tags": scaffold.tags,
                "telomeres": [_capped(scaffold.pieces[0].flipped(), draft), _capped(scaffold.pieces[-1], draft)],
                "depth": round(depth, 3) if depth else None,
            }
            for scaffold, length, size, depth in zip_longest(
                layout.scaffolds, placement.lengths.tolist(), bases, depths
            )
            if scaffold.role != Role.UNPLACED or scaffold.tags
        ],
    }


def _contiguity(lengths: Ints, edges: Ints, gaps: Ints, added_gaps: int) -> dict[str, int]:
    """`edges` (of pieces) and `gaps` (start, end) lie on one axis along the draft."""
    points = np.sort(np.concatenate([edges, gaps.ravel()]))
    contigs = np.diff(points)[np.searchsorted(gaps.ravel(), points[:-1], "right") % 2 == 0]
    contigs = contigs[contigs > 0]
    (n50, l50), (n90, l90) = _nx(lengths, 50), _nx(lengths, 90)
    return {
        "sequences": len(lengths),
        "length": int(lengths.sum()),
        "longest": int(lengths.max(initial=0)),
        "n50": n50,
        "l50": l50,
        "n90": n90,
        "l90": l90,
        "gaps": len(gaps) + added_gaps,
        "contigs": len(contigs),
        "contig_n50": _nx(contigs, 50)[0],
    }


def _nx(lengths: Ints, percent: int) -> tuple[int, int]:
    """The length and the number of the longest sequences that reach `percent` of the total."""
    if not len(lengths):
        return 0, 0
    ordered = np.sort(lengths)[::-1]
    rank = int(np.searchsorted(np.cumsum(ordered) * 100, ordered.sum() * percent))
    return int(ordered[rank]), rank + 1


def _capped(piece: Piece, draft: Draft) -> bool:
    """Whether a telomere that points outwards lies at the piece's tail."""
    first, last = np.searchsorted(draft.telomeres[:, 0], [piece.contig, piece.contig + 1])
    for _, start, end, strand in draft.telomeres[first:last].tolist():
        distance = start - piece.start if piece.reverse else piece.end - end
        if start < piece.end and end > piece.start and distance <= TELOMERE_REACH and (strand < 0) == piece.reverse:
            return True
    return False
