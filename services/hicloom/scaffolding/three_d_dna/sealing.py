"""Sealing: putting back what was cut out of a contig whose two sides came together again."""

from __future__ import annotations

from collections.abc import Sequence

from hicloom.genome.layout import End
from hicloom.scaffolding.shared.chains import Chain, turned


def seal(scaffolds: Sequence[Chain], excised: Sequence[Chain]) -> tuple[list[Chain], list[Chain]]:
    """The sealed scaffolds, and the excised chains that stay out."""
    by_head: dict[End, tuple[int, Chain]] = {}
    for number, chain in enumerate(excised):
        for facing in (chain, turned(chain)):
            by_head[facing[0].head] = number, facing
    sealed, restored = [], set[int]()
    for scaffold in scaffolds:
        pieces = [scaffold[0]]
        for piece in scaffold[1:]:
            between, last = [], pieces[-1]
            while found := by_head.get(last.tail._replace(piece_is_left=last.reverse)):
                between.append(found)
                last = found[1][-1]
            if piece.continues(last):
                restored.update(number for number, _ in between)
                pieces += [part for _, chain in between for part in chain]
            pieces.append(piece)
        sealed.append(tuple(pieces))
    return sealed, [chain for number, chain in enumerate(excised) if number not in restored]
