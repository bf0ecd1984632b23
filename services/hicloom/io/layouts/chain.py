"""UCSC chain files. The draft is the target, which features are lifted from, and the scaffolds are the query."""

from __future__ import annotations

import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.placement import Placement
from hicloom.io.layouts.coverage import whole_number
from hicloom.io.streams import text_lines

_HEADER_WORDS = 12  # chain, score, and name, size, strand, start and end of each side; an id may follow


class Block(NamedTuple):
    """`length` bases from `start` of `source` lie from `target_start` of `target`, on its forward strand's count."""

    source: str
    start: int
    length: int
    target: str
    target_start: int
    reverse: bool

    def inverted(self) -> Block:
        return Block(self.target, self.target_start, self.length, self.source, self.start, self.reverse)


def write_chain(path: Path, placement: Placement, draft: Draft) -> None:
    """One chain a piece, gzipped with no time stamp."""

    def chains() -> Iterator[str]:
        sizes, offsets, number = draft.lengths.tolist(), placement.offset.tolist(), 0
        for scaffold, total in zip(placement.layout.scaffolds, placement.lengths.tolist(), strict=True):
            for contig, start, end, reverse in scaffold.pieces:
                length = end - start
                at = total - offsets[number] - length if reverse else offsets[number]
                query = f"{scaffold.name} {total} {'-' if reverse else '+'} {at} {at + length}"
                number += 1
                yield f"chain {length} {draft.names[contig]} {sizes[contig]} + {start} {end} {query} {number}\n"
                yield f"{length}\n\n"

    path.write_bytes(gzip.compress("".join(chains()).encode(), 1, mtime=0))


def chain_lengths(path: Path, name: str) -> tuple[dict[str, int], dict[str, int]]:
    """Of the sequences that a sound file lifts from, and of those that it lifts to."""
    headers = [words for _, line in text_lines(path, name) if (words := line.split())[:1] == ["chain"]]
    sides = ({words[n]: int(words[n + 1][:18]) for words in headers if words[n + 1].isdecimal()} for n in (2, 7))
    return next(sides), next(sides)


def read_chain(path: Path, name: str) -> Iterator[Block]:
    remedy = "Give a whole chain file."
    header: list[str] = []
    at = to = size = end = number = 0
    for number, line in text_lines(path, name):
        if not (words := line.split()) or words[0].startswith("#"):
            continue
        if not header:
            if words[0] != "chain" or len(words) < _HEADER_WORDS or words[4] != "+" or words[9] not in ("+", "-"):
                raise InputError("expected a chain's header", file=name, line=number, remedy=remedy)
            header = words
            at, end, size, to = (whole_number(words[n], "a position", name, number) for n in (5, 6, 8, 10))
            continue
        if len(words) not in (1, 3):
            raise InputError("expected one number or three", file=name, line=number, remedy=remedy)
        length, *skips = (whole_number(word, "a length", name, number) for word in words)
        if to + length > size or (not skips and at + length != end):
            raise InputError("the blocks do not add up to their chain", file=name, line=number, remedy=remedy)
        reverse = header[9] == "-"
        yield Block(header[2], at, length, header[7], size - to - length if reverse else to, reverse)
        if skips:
            at, to = at + length + skips[0], to + length + skips[1]
        else:
            header = []
    if header:
        raise InputError("the file ends inside a chain", file=name, line=number, remedy=remedy)
