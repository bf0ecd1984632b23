"""Write contacts as gzipped 4DN pairs, which PretextMap takes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from isal import igzip

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map

TEXT_BYTES = 32 * 2**20  # the most that one thread formats at once
FIXED_BYTES = 34  # of a line: two positions of up to 12 digits, three dots, six tabs and the newline
TAB, NEWLINE, DOT, ZERO = b"\t\n.0"


def write_pairs(
    path: Path, chunks: Iterable[tuple[Ints, Ints]], names: Sequence[str], edges: Ints, threads: int
) -> None:
    """`chunks` hold (x, y), x <= y, along the sequences laid end to end. Read names and strands are left as dots."""
    encoded = [name.encode() for name in names]
    letters = np.frombuffer(bytearray(b"".join(encoded)), np.uint8)
    name_edges = np.cumsum([0, *map(len, encoded)])
    widest = FIXED_BYTES + 2 * max(map(len, encoded))
    rows = max(1, TEXT_BYTES // widest)

    def member(part: tuple[Ints, Ints]) -> bytes:
        ends = np.stack(part, axis=1).ravel()
        sequence = np.searchsorted(edges, ends, "right") - 1
        return igzip.compress(
            _lines(sequence, ends - edges[sequence] + 1, letters, name_edges, widest).data, 1, mtime=0
        )

    sizes = (f"#chromsize: {name} {size}\n" for name, size in zip(names, np.diff(edges).tolist(), strict=True))
    header = "## pairs format v1.0\n#shape: upper triangle\n" + "".join(sizes)
    header += "#columns: readID chr1 pos1 chr2 pos2 strand1 strand2\n"
    parts = ((x[at : at + rows], y[at : at + rows]) for x, y in chunks for at in range(0, len(x), rows))
    with path.open("wb") as file:
        file.write(igzip.compress(header.encode(), 1, mtime=0))
        file.writelines(ordered_map(member, parts, threads))


@kernel
def _lines(sequence: Ints, position: Ints, letters: Bytes, name_edges: Ints, widest: int) -> Bytes:
    """Each two consecutive ends make a line."""
    text, at = np.empty(len(sequence) // 2 * widest, np.uint8), 0
    for end in range(len(sequence)):
        if end % 2 == 0:
            text[at], text[at + 1] = DOT, TAB
            at += 2
        for letter in range(name_edges[sequence[end]], name_edges[sequence[end] + 1]):
            text[at] = letters[letter]
            at += 1
        text[at] = TAB
        digits, limit = 1, 10
        while position[end] >= limit:
            digits, limit = digits + 1, limit * 10
        rest = np.uint64(position[end])
        for digit in range(digits):
            text[at + digits - digit] = np.uint64(ZERO) + rest % np.uint64(10)
            rest //= np.uint64(10)
        text[at + digits + 1] = TAB
        at += digits + 2
        if end % 2 == 1:
            text[at], text[at + 1], text[at + 2], text[at + 3] = DOT, TAB, DOT, NEWLINE
            at += 4
    return text[:at]
