"""`joins.tsv` and `breaks.tsv`. Positions count from 1, and ranges include both ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from hicloom.genome.layout import Layout, Piece
from hicloom.genome.placement import Placement
from hicloom.io.tsv import MISSING, text_cell, write_table
from hicloom.model.evidence import Evidence, Join

_EVIDENCE = ("contacts", "expected", "log_odds", "confidence")
JOIN_COLUMNS = (
    *("scaffold", "position", "gap"),
    *(f"{side}_{column}" for side in ("left", "right") for column in ("contig", "start", "end", "strand")),
    *_EVIDENCE,
    *("left_orientation", "right_orientation"),
)
BREAK_COLUMNS = (
    *("contig", "position"),
    *(f"{side}_{column}" for side in ("left", "right") for column in ("scaffold", "position")),
    *_EVIDENCE,
    "at_gap",
)


def evidence_by_piece(layout: Layout, evidence: Evidence | None) -> list[Join | None]:
    """For each piece in the layout's order, the evidence for the join that follows it, as its scaffold now reads."""
    known = {join.left: join for join in evidence.joins} if evidence else {}
    found: list[Join | None] = []
    for scaffold in layout.scaffolds:
        for left, right in pairwise(scaffold.pieces):
            join = known.get(left)
            if not join and known and (other := known.get(right.flipped())):
                join = Join(left, other.left.flipped(), *other[2:6], other.right_orientation, other.left_orientation)
            found.append(join if join and join.right == right else None)
        found.append(None)
    return found


def write_joins(path: Path, placement: Placement, names: Sequence[str], joins: Sequence[Join | None]) -> None:
    """`joins` is from `evidence_by_piece`."""

    def cells(piece: Piece) -> str:
        return f"{text_cell(names[piece.contig])}\t{piece.start + 1}\t{piece.end}\t{'-' if piece.reverse else '+'}"

    def lines() -> Iterator[str]:
        table, number, unknown = placement.layout.table, 0, "\t".join([MISSING] * 6)
        ends, gaps = (placement.offset + table.end - table.start).tolist(), placement.gap.tolist()
        for scaffold in placement.layout.scaffolds:
            if len(scaffold.pieces) > 1:
                name = text_cell(scaffold.name)
                for n, (left, right) in enumerate(pairwise(map(cells, scaffold.pieces)), number):
                    join = joins[n]
                    figures = "%d\t%.1f\t%.2f\t%.4f\t%.4f\t%.4f" % join[2:] if join else unknown  # noqa: UP031 - fastest
                    yield f"{name}\t{ends[n]}\t{gaps[n]}\t{left}\t{right}\t{figures}"
            number += len(scaffold.pieces)

    write_table(path, JOIN_COLUMNS, lines())


def write_breaks(path: Path, placement: Placement, names: Sequence[str], evidence: Evidence | None) -> None:
    """A cut lies after the base `position`; the left and right columns say where that base and the next went."""
    known = {(cut.contig, cut.position): cut for cut in evidence.cuts} if evidence else {}
    table = placement.layout.table
    inner = table.start > 0

    def lines() -> Iterator[str]:
        for contig, position in sorted(zip(table.contig[inner].tolist(), table.start[inner].tolist(), strict=True)):
            sides = (placement.locate(contig, base) for base in (position - 1, position))
            places = "\t".join(f"{text_cell(scaffold.name)}\t{place}" for scaffold, place in sides)
            figures = "\t".join([MISSING] * 5)
            if cut := known.get((contig, position)):
                figures = f"{cut.contacts}\t{cut.expected:.1f}\t{cut.log_odds:.2f}\t{cut.confidence:.4f}"
                figures += "\tyes" if cut.at_gap else "\tno"
            yield f"{text_cell(names[contig])}\t{position}\t{places}\t{figures}"

    write_table(path, BREAK_COLUMNS, lines())
