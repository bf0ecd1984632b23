"""Write BGZF (bgzip) with its `.gzi` index. Unlike htslib's writer, threads may compress parts of one file."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from isal import igzip_lib

from hicloom._kernels.arrays import Bytes

BLOCK = 0xFF00  # bytes of text in a block, as in htslib: stored raw, it still fits the format's 64 kB
_HEAD = bytes.fromhex("1f8b08040000000000ff060042430200")  # a gzip header, up to the block's size
_EOF = _HEAD + bytes.fromhex("1b0003000000000000000000")


class Blocks(NamedTuple):
    """Finished blocks, with the (compressed, plain) size of each."""

    data: bytes
    sizes: list[tuple[int, int]]


def compress(text: Bytes) -> Blocks:
    """ISA-L's level 1 is the fastest deflate at hand, and its higher levels pack DNA no tighter."""
    parts, sizes = [], []
    for start in range(0, len(text), BLOCK):
        plain = text[start : start + BLOCK].data
        body = igzip_lib.compress(plain, 1, igzip_lib.COMP_GZIP_NO_HDR)  # ends with the checksum and the size
        total = len(_HEAD) + 2 + len(body)
        parts += [_HEAD, struct.pack("<H", total - 1), body]
        sizes.append((total, len(plain)))
    return Blocks(b"".join(parts), sizes)


def write(path: Path, batches: Iterable[Blocks]) -> None:
    """Write the file and its `.gzi`, which lists where each block but the first begins, compressed and plain."""
    sizes: list[tuple[int, int]] = []
    with path.open("wb") as handle:
        for batch in batches:
            handle.write(batch.data)
            sizes += batch.sizes
        handle.write(_EOF)
    starts = np.cumsum(np.array(sizes, np.int64).reshape(-1, 2), axis=0)[:-1]
    Path(f"{path}.gzi").write_bytes(struct.pack("<Q", len(starts)) + starts.astype("<u8").tobytes())
