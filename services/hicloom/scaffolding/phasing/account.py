"""What the summary says of a draft's copies."""

from __future__ import annotations

import math
from collections.abc import Sequence

from hicloom.genome.haplotypes import Block, Haplotypes
from hicloom.genome.layout import Piece
from hicloom.scaffolding.phasing.ploidy import MANY, Ploidy

_NAMED = 10  # scaffolds in a note


def describe(ploidy: Ploidy, hint: int | None) -> Haplotypes:
    blocks, divergence = ploidy.blocks, ploidy.divergence
    columns = (
        column.tolist() for column in (blocks.contigs, blocks.starts, blocks.ends, blocks.reverse, blocks.divergence)
    )
    rows = [
        Block(Piece(a, starts[0], ends[0]), Piece(b, starts[1], ends[1], reverse), None if math.isnan(apart) else apart)
        for (a, b), starts, ends, reverse, apart in zip(*columns, strict=True)
    ]
    figures = {
        "copies": ploidy.copies,
        "inferred": ploidy.found,
        "hint": hint,
        "evidence": None if not rows else "contacts" if rows[0].divergence is None else "sequence",
        "divergence": divergence and round(divergence, 5),
        "share_by_copies": [round(share, 4) for share in (ploidy.shares - [*ploidy.shares[1:], 0]).tolist()],
        "older_divergence": ploidy.older and round(ploidy.older, 4),
    }
    return Haplotypes(figures, rows)


def ploidy_notes(ploidy: Ploidy, hint: int | None, files: int, phased: bool) -> list[str]:
    notes, apart = [], ploidy.divergence
    by = "by the contacts between them" if apart is None else f"which differ at {apart:.2%} of their bases"
    if ploidy.copies > 1 and phased:
        notes.append(
            f"The draft holds {ploidy.copies} copies of its chromosomes, {by}. Each is a haplotype of its own."
        )
    elif ploidy.copies > files:
        notes.append(
            f"The draft holds {ploidy.copies} copies of its chromosomes, {by}. Only the method likelihood tells them "
            "apart, so this result may mix them."
        )
    elif ploidy.duplicated >= MANY and files == 1:
        notes.append(
            f"{ploidy.duplicated:.0%} of the genome is in the draft in two copies, {by}. It is taken for one haplotype "
            "with haplotigs; give a ploidy of 2 if it is two haplotypes."
        )
    if ploidy.older is not None:
        notes.append(
            f"Further copies that differ at {ploidy.older:.1%} of their bases are taken for chromosomes of their own, "
            "as in an allopolyploid. Give the ploidy if they are haplotypes."
        )
    if hint and hint != ploidy.found:
        taken = "was followed" if hint == ploidy.copies else "was not followed"
        notes.append(f"The hint of ploidy {hint} {taken}; the draft's homology alone suggests {ploidy.found}.")
    return notes


def floor_note(share: float) -> str:
    """For a method that found no signal in what the floor left it."""
    return (
        f"The MAPQ floor drops {share:.0%} of the contacts, and the rest do not fall with distance along the contigs. "
        "The draft is returned as it came; lower min_mapq to use more of them."
    )


def partner_notes(sets: Sequence[Sequence[str]]) -> list[str]:
    if not (alone := [names[0] for names in sets if len(names) == 1]):
        return []
    listed = ", ".join(alone[:_NAMED]) + (f" and {len(alone) - _NAMED} more" if len(alone) > _NAMED else "")
    return [
        f"No homologue was found for {listed}: a sex chromosome, one that was assembled once, "
        "or one whose homologue is in several scaffolds."
    ]
