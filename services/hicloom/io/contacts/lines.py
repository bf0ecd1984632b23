"""What the readers of text with one record a line share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hicloom.io.contacts.records import BlockError, Parsed, mismatches_in, new_examples, new_tally
from hicloom.io.streams import Block

SHORTEST_LINE = 8  # four fields of one character
REMEDY = "Check that the file is whole, and that all its lines are of one format."


def parse_lines(
    block: Block,
    parse: Callable[..., tuple[int, int, int]],
    settings: tuple[object, ...],
    width: int,
    fault: Callable[[bytes], str],
    shortest: int = SHORTEST_LINE,
) -> Parsed:
    """Run the kernel `parse(data, size, *settings, starts, ends, rows, tally, examples)` over a block.

    `starts` and `ends` are its scratch for `width` fields. It returns (rows, lines, offset), and stops before `size`
    at a line that it cannot read; `fault` says what is wrong with that line.
    """
    rows, tally, examples = np.empty((block.size // shortest + 1, 2), np.int64), new_tally(), new_examples()
    starts, ends = np.zeros((2, width), np.int64)
    count, lines, stop = parse(block.data, block.size, *settings, starts, ends, rows, tally, examples)
    if stop < block.size:
        raise BlockError(fault(block.line_at(stop)), lines, REMEDY)
    return Parsed(rows[:count], tally, lines, mismatches_in(block, tally, examples))
