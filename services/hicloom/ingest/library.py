"""Read one library into a sorter, and account for each of its records."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from hicloom._kernels.arrays import Ints
from hicloom._kernels.threads import ordered_map
from hicloom.ingest.mates import pair_neighbours, pair_sorted
from hicloom.ingest.sorter import Sorter
from hicloom.io.contacts.records import BlockError, Category, Mismatch, Parsed, Reader, Rules, line_after, new_tally
from hicloom.io.streams import Block, LongLineError

EXAMPLES = 3


@dataclass
class Library:
    """`tally` counts records by `Category`; duplicates are still among the used. A contact is made of
    `records_per_contact` records, or 0 where the pieces of multi-way reads each serve several.

    `share` is the part of the file that was read. `biased` says that this part is not typical of the whole.
    """

    name: str
    format: str
    tally: Ints = field(default_factory=new_tally)
    mismatches: list[Mismatch] = field(default_factory=list)
    records_per_contact: int = 1
    has_strands: bool = True
    binned: bool = False
    share: float = 1.0
    sampled: bool = False
    biased: bool = False
    extra: dict[str, Any] = field(default_factory=dict)

    def add(self, tally: Ints, mismatches: list[Mismatch]) -> None:
        self.tally += tally
        for mismatch in mismatches:
            alike = [kept.contig for kept in self.mismatches if kept.category == mismatch.category]
            if len(alike) < EXAMPLES and mismatch.contig not in alike:
                self.mismatches.append(mismatch)

    @property
    def mapped(self) -> int:
        """Records that name a place on some sequence, whether or not the draft has it."""
        return int(self.tally[Category.USED] + self.tally[Category.UNKNOWN_CONTIG :].sum())


def read_library(
    reader: Reader,
    name: str,
    rules: Rules,
    keep: Callable[[Ints], None],
    scratch: Path,
    threads: int,
    *,
    mates: tuple[Reader, str] | None = None,
    sample: int | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Library:
    """`keep` is given the contacts, from several threads. `sample` stops the reading after about so many bytes.

    `mates` is a second file, which holds the mates of the first one's reads.
    """
    library = Library(
        f"{name} and {mates[1]}" if mates else name, reader.format, has_strands=reader.has_strands, binned=reader.binned
    )
    waiting = Sorter(scratch / "ends.bin")

    def blocks(reader: Reader) -> Iterator[Block | LongLineError]:
        """An error is passed along like a block, so that it arrives once the lines before it are counted."""
        size = 0
        try:
            for block in reader.blocks:
                if sample is not None and size >= sample:
                    library.sampled, library.biased, library.share = True, reader.ordered, size / (size + block.size)
                    return
                size += block.size
                yield block
        except LongLineError as error:
            yield error

    def parse(reader: Reader, block: Block | LongLineError) -> Parsed:
        if isinstance(block, LongLineError):
            raise BlockError(block.cause, 0, str(block.remedy))
        parsed = reader.parse(block, reader.own_rules or rules)
        if not reader.gives_ends:
            keep(parsed.rows)
        elif reader.marks_primaries:
            contacts, left = pair_neighbours(parsed.rows, rules, parsed.tally)
            keep(contacts)
            waiting.add(left)
        else:
            waiting.add(parsed.rows)
        return parsed

    def pair(ends: Ints) -> tuple[Ints, bool]:
        tally, any_multi_way = new_tally(), False
        for contacts, multi_way in pair_sorted(ends, rules, tally):
            keep(contacts.copy())
            any_multi_way |= multi_way
        return tally, any_multi_way

    for source, file in filter(None, [(reader, name), mates]):
        line = source.first_line
        try:
            for parsed in ordered_map(partial(parse, source), blocks(source), threads):
                library.add(parsed.tally, [m._replace(line=line_after(line, m.line)) for m in parsed.mismatches])
                line = line_after(line, parsed.lines)
                tick()
        except BlockError as error:
            raise error.located(file, line) from None
    library.records_per_contact = 2 if reader.gives_ends else 1
    for tally, multi_way in waiting.parts(pair, threads):
        library.tally += tally
        library.records_per_contact *= not multi_way
    return library
