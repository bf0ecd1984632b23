"""The new draft that closures make of the old one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

from hicloom.assembler.gap_filling.closures import Closure
from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.graph.graph import turned
from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.assembler.reads.packed import reverse_complement
from hicloom.genome.ambiguities import Ambiguity
from hicloom.genome.layout import Layout, Piece, Scaffold, junction
from hicloom.ingest.sequence import DraftSequence

LINE = 80


class Patch(NamedTuple):
    """Closes all that lies between two stretches of a scaffold: runs of N, and joins of pieces."""

    left: Piece
    right: Piece
    closure: Closure


class _Chain(NamedTuple):
    """Pieces of a scaffold that become one contig, and the patches in and between them."""

    pieces: list[Piece]
    patches: list[Patch]

    def stretches(self) -> list[Piece]:
        """What is kept of the draft before, between and after the patches."""
        heads = [self.pieces[0], *(inward(patch.right, patch.closure.right, 0) for patch in self.patches)]
        tails = [*(inward(patch.left, 0, patch.closure.left) for patch in self.patches), self.pieces[-1]]
        spans = (sorted((head.head.position, tail.tail.position)) for head, tail in zip(heads, tails, strict=True))
        return [head._replace(start=start, end=end) for head, (start, end) in zip(heads, spans, strict=True)]


def inward(piece: Piece, head: int, tail: int) -> Piece:
    """Without its first `head` and its last `tail` bases, as its scaffold reads it."""
    low, high = (tail, head) if piece.reverse else (head, tail)
    return piece._replace(start=piece.start + low, end=piece.end - high)


def spelled(sequence: DraftSequence, piece: Piece) -> bytes:
    text = sequence.read(*piece[:3]).tobytes()
    return reverse_complement(text) if piece.reverse else text


def stitch(
    sequence: DraftSequence, scaffolds: Scaffolds, patches: Sequence[Patch], old: Iterable[Ambiguity], fasta: Path
) -> tuple[Scaffolds, list[Ambiguity]]:
    """Write the new contigs, and restate scaffolds and ambiguities over them. `patches` are in the layout's order.

    A contig keeps its name and its direction unless it is joined to another, or is both patched and broken.
    """
    draft, layout = sequence.draft, scaffolds.layout
    lines = _chains(layout, patches)
    patched = {piece.contig for line in lines for chain in line if chain.patches for piece in chain.pieces}
    contigs = [chain for line in lines for chain in line if chain.pieces[0].contig in patched]
    whole = [Piece(contig, 0, length) for contig, length in enumerate(draft.lengths.tolist())]
    contigs += [_Chain([piece], []) for piece in whole if piece.contig not in patched]
    known: dict[int, list[Ambiguity]] = defaultdict(list)
    for ambiguity in old:
        known[ambiguity.contig].append(ambiguity)

    names = (name for number in count(1) if (name := f"patched_{number}") not in draft.numbers)
    renamed: dict[Piece, Piece] = {}
    ambiguities: list[Ambiguity] = []
    with fasta.open("wb") as out:
        for number, chain in enumerate(sorted(contigs, key=lambda chain: min(chain.pieces))):
            first = chain.pieces[0]
            same = len(chain.pieces) == 1 and first[:3] == whole[first.contig][:3]
            text, alleles = _text(sequence, chain, known)
            if flipped := same and first.reverse:
                text, alleles = reverse_complement(text), [turned(allele, len(text)) for allele in alleles]
            renamed[first] = Piece(number, 0, len(text), flipped)
            ambiguities += _ambiguities(number, text, alleles)
            out.write(f">{draft.names[first.contig] if same else next(names)}\n".encode())
            out.writelines(text[start : start + LINE] + b"\n" for start in range(0, len(text), LINE))

    def new(chain: _Chain) -> Piece:
        first = chain.pieces[0]
        return renamed[first] if first.contig in patched else first._replace(contig=renamed[whole[first.contig]].contig)

    joins = {
        junction(new(left), new(right)): junction(left.pieces[-1], right.pieces[0])
        for line in lines
        for left, right in pairwise(line)
    }
    gaps = {join: layout.gaps[was] for join, was in joins.items() if was in layout.gaps}
    laid = (
        Scaffold(tuple(map(new, line)), was.role, was.name) for line, was in zip(lines, layout.scaffolds, strict=True)
    )
    return Scaffolds(
        Layout(tuple(laid), gaps), {join: scaffolds.estimates[was] for join, was in joins.items()}
    ), ambiguities


def _chains(layout: Layout, patches: Sequence[Patch]) -> list[list[_Chain]]:
    def holds(piece: Piece, part: Piece) -> bool:
        return piece.contig == part.contig and piece.start <= part.start < piece.end

    lines, waiting, crossing = [], list(reversed(patches)), None
    for scaffold in layout.scaffolds:
        line: list[_Chain] = []
        for piece in scaffold.pieces:
            if crossing is None:
                line.append(_Chain([], []))
            elif holds(piece, crossing.right):
                crossing = None
            line[-1].pieces.append(piece)
            while waiting and holds(piece, waiting[-1].left):
                line[-1].patches.append(patch := waiting.pop())
                crossing = None if holds(piece, patch.right) else patch
        lines.append(line)
    return lines


def _text(
    sequence: DraftSequence, chain: _Chain, known: Mapping[int, Sequence[Ambiguity]]
) -> tuple[bytes, list[Difference]]:
    text, alleles, stretches = bytearray(), [], chain.stretches()
    for number, piece in enumerate(stretches):
        if number:
            closure = chain.patches[number - 1].closure
            low, high = -stretches[number - 1].length, len(closure.text) + piece.length
            alleles += [one.shifted(len(text)) for one in closure.alleles if low <= one.start and one.end <= high]
            text += closure.text
        for _, start, end, others in known.get(piece.contig, ()):
            if piece.start <= start and end <= piece.end:
                own = (Difference(start - piece.start, end - piece.start, other.encode()) for other in others)
                alleles += [(turned(one, piece.length) if piece.reverse else one).shifted(len(text)) for one in own]
        text += spelled(sequence, piece)
    return bytes(text), alleles


def _ambiguities(contig: int, text: bytes, alleles: Iterable[Difference]) -> Iterator[Ambiguity]:
    """Alleles that overlap become the choices of one ambiguity."""
    groups: list[list[Difference]] = []
    end = -1
    for allele in sorted(alleles, key=lambda allele: allele[:2]):
        if allele.start >= end and not (groups and allele.start == groups[-1][0].start):
            groups.append([])
        groups[-1].append(allele)
        end = max(end, allele.end)
    for group in groups:
        start, end = group[0].start, max(allele.end for allele in group)
        others = (text[start : one.start].upper() + one.other + text[one.end : end].upper() for one in group)
        yield Ambiguity(contig, start, end, tuple(dict.fromkeys(other.decode() for other in others)))
