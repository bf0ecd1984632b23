"""Ranges of one assembly as ranges of another."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.io.layouts import agp
from hicloom.io.layouts.chain import Block, chain_lengths, read_chain
from hicloom.io.streams import text_lines

UNKNOWN_SEQUENCE = "its sequence is unknown"


class Unlifted(NamedTuple):
    """Why a feature has no place in the other assembly."""

    reason: str


class Mapping:
    """Positions are 0-based, and ranges half open.

    `targets` holds the sequences that it lifts to, in order, with their `lengths`, or 0 where those are unknown.
    """

    def __init__(self, blocks: Sequence[Block], file: str, lengths: dict[str, int]):
        self.targets = {block.target: lengths.get(block.target, 0) for block in blocks}
        self._blocks: dict[str, list[Block]] = {}
        for block in sorted(blocks):
            self._blocks.setdefault(block.source, []).append(block)
        for source, listed in self._blocks.items():
            if any(left.start + left.length > right.start for left, right in pairwise(listed)):
                cause = f"maps some bases of {source} to two places"
                raise InputError(cause, file=file, remedy="Give a result's scaffolds.agp or chain file.")
        if not self._blocks:
            raise InputError("maps no sequence", file=file, remedy="Give a result's scaffolds.agp or chain file.")

    @classmethod
    def read(cls, path: Path, name: str, *, back: bool = False, whole: bool = False) -> Mapping:
        """From a chain file or an AGP: components to objects, or with `back` objects to components.

        An AGP gives its components' lengths only if it is known to use each of them `whole`.
        """
        if _is_chain(path, name):
            blocks, (sources, targets) = list(read_chain(path, name)), chain_lengths(path, name)
        else:
            blocks = list(_agp_blocks(parsed := agp.parse(path, name)))
            targets = {scaffold: max(row.end for row in rows) for scaffold, rows in parsed.objects.items()}
            sources = {block.source: block.start + block.length for block in sorted(blocks) if whole}
        return cls([block.inverted() for block in blocks], name, sources) if back else cls(blocks, name, targets)

    def __contains__(self, source: object) -> bool:
        return source in self._blocks

    @property
    def example(self) -> str:
        return next(iter(self._blocks))

    def find(self, source: str, start: int, end: int) -> Block | Unlifted:
        """The block that holds a whole range."""
        if not (blocks := self._blocks.get(source)):
            return Unlifted(UNKNOWN_SEQUENCE)
        row = bisect_right(blocks, start, key=lambda block: block.start) - 1
        reach = blocks[row].start + blocks[row].length if row >= 0 else -1
        if end <= reach:
            return blocks[row]
        if row + 1 == len(blocks):
            return Unlifted(f"it passes base {reach:,}, the last that is mapped")
        if blocks[row + 1].start == reach:
            return Unlifted(f"it spans the cut after base {reach:,}")
        return Unlifted(
            f"it covers bases between {max(reach, 0):,} and {blocks[row + 1].start + 1:,}, which are unmapped"
        )


def moved(block: Block, start: int, end: int) -> tuple[int, int]:
    """A range inside `block`, on its target."""
    at = block.target_start + (block.start + block.length - end if block.reverse else start - block.start)
    return at, at + end - start


def turned(block: Block, strand: str) -> str:
    return {"+": "-", "-": "+"}.get(strand, strand) if block.reverse else strand


def read_blocks(path: Path, name: str) -> Iterable[Block]:
    return read_chain(path, name) if _is_chain(path, name) else _agp_blocks(agp.parse(path, name))


def _is_chain(path: Path, name: str) -> bool:
    first = next((line.split() for _, line in text_lines(path, name) if line.strip() and line[0] != "#"), [""])
    return first[0] == "chain" and len(first) > 9


def _agp_blocks(parsed: agp.Agp) -> Iterator[Block]:
    for name, rows in parsed.objects.items():
        for _, start, end, part in agp.ordered(name, rows, parsed.file):
            if isinstance(part, agp.Component):
                yield Block(part.name, part.start, end - start, name, start, part.reverse)
