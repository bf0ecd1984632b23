"""What is known of a layout's haplotypes, beside the tags Hap1, Hap2 and so on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hicloom.genome.layout import End, Layout, Piece, Role, Scaffold
from hicloom.genome.placement import Placement


class Phased(NamedTuple):
    """A piece, read forward, and the probability that it belongs to its scaffold's haplotype."""

    piece: Piece
    confidence: float


class Shared(NamedTuple):
    """A stretch that was assembled once, has the `depth` of so many copies, and also belongs to `haplotype` (from 0).

    There it would be read outwards from the end `beside`, or stand alone if that copy has no sequence of its own.
    """

    piece: Piece
    depth: float
    haplotype: int
    beside: End | None


class Block(NamedTuple):
    """`first` is a copy of `second`. `divergence` is None where only the contacts show that."""

    first: Piece
    second: Piece
    divergence: float | None


@dataclass(frozen=True)
class Haplotypes:
    """`ploidy` goes into summary.json. `phased` is empty unless the copies were told apart."""

    ploidy: dict[str, Any]
    blocks: Sequence[Block] = ()
    phased: Sequence[Phased] = ()
    shared: Sequence[Shared] = ()

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Haplotypes:
        """From its fields, as JSON gives them back."""
        return cls(
            stored["ploidy"],
            [Block(Piece(*first), Piece(*second), divergence) for first, second, divergence in stored["blocks"]],
            [Phased(Piece(*piece), confidence) for piece, confidence in stored["phased"]],
            [Shared(Piece(*piece), depth, copy, end and End(*end)) for piece, depth, copy, end in stored["shared"]],
        )


def with_shared(layout: Layout, shared: Sequence[Shared]) -> Layout:
    """With each shared stretch written into every copy that it belongs to. Such a layout holds some bases twice."""
    beyond: dict[End | None, list[Piece]] = {}
    for stretch in shared:
        beyond.setdefault(stretch.beside, []).append(stretch.piece)

    def filled(scaffold: Scaffold) -> Scaffold:
        pieces: list[Piece] = []
        for piece in scaffold.pieces:
            pieces += [*(p.flipped() for p in beyond.get(piece.head, [])[::-1]), piece, *beyond.get(piece.tail, [])]
        return replace(scaffold, pieces=tuple(pieces)).fused()

    alone: dict[tuple[str, int], list[Piece]] = {}
    placement = Placement.of(layout)
    for piece, _, haplotype, _ in (stretch for stretch in shared if not stretch.beside):
        alone.setdefault((placement.locate(piece.contig, piece.start)[0].stem, haplotype), []).append(piece)
    copies = (
        Scaffold(tuple(pieces), Role.CHROMOSOME, f"{stem}_hap{haplotype + 1}").in_haplotype(haplotype).fused()
        for (stem, haplotype), pieces in alone.items()
    )
    return replace(layout, scaffolds=(*map(filled, layout.scaffolds), *copies))
