"""Decompression of gzip, bgzip, bzip2, xz and zstd, as chunks of bounded size.

The standard library's file objects pass over a damaged second stream in silence, and zstandard's over a missing end,
so the decompressors are driven directly.
"""

from __future__ import annotations

import bz2
import io
import lzma
import re
from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from typing import Any, cast

from isal import igzip, igzip_lib

from hicloom._kernels.threads import ordered_map

Chunk = bytes | memoryview
_IsalError = cast(type[Exception], igzip_lib.IsalError)
CHUNK = 2**20
ZSTD_FEED = 4096  # its decompressor takes no cap on output, and 4 KiB expands to 128 MiB at most
BGZF_HEADER, BGZF_BLOCK, BGZF_EMPTY = 18, 2**16, 28
_BGZF_START = re.compile(rb"(?s)\x1f\x8b\x08\x04.{6}\x06\0BC\x02\0(..)")
BGZF_BATCH = 32  # blocks that a thread inflates at a time


class TruncatedError(Exception):
    """The compressed data stops before its end."""


class DamagedError(Exception):
    """The compressed data is not valid."""


def compression_of(head: bytes) -> str | None:
    if head[:2] == b"\x1f\x8b":
        return "bgzip" if _is_bgzf(head, 0) else "gzip"
    if head[:3] == b"BZh" and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bzip2"
    if head[:6] == b"\xfd7zXZ\0":
        return "xz"
    if head[:4] == b"\x28\xb5\x2f\xfd" or (head[1:4] == b"\x2a\x4d\x18" and head[0] >> 4 == 5):  # or a skippable frame
        return "zstd"
    return None


def inflate(compression: str, chunks: Iterator[Chunk], threads: int) -> Iterator[Chunk]:
    if compression == "bgzip":
        return _bgzf(chunks, threads)
    if compression == "zstd":
        return _zstd(chunks)
    return _streams(chunks, _DECOMPRESSORS[compression])


_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "gzip": lambda: igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP),
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ),
}


def _streams(chunks: Iterator[Chunk], new: Callable[[], Any]) -> Iterator[Chunk]:
    """Streams may follow one another, with zeros between them."""
    decompressor = None
    for data in _pieces(chunks, CHUNK // 4):
        while True:
            if decompressor is None:
                if not (data := bytes(data).lstrip(b"\0")):
                    break
                decompressor = new()
            try:
                out = decompressor.decompress(data, CHUNK)
            except (OSError, lzma.LZMAError, _IsalError) as error:
                raise DamagedError from error
            yield out
            data = b""
            if decompressor.eof:
                data, decompressor = decompressor.unused_data, None
            elif decompressor.needs_input and len(out) < CHUNK:
                break
    if decompressor is not None:
        raise TruncatedError


def _zstd(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    import zstandard

    context, frame = zstandard.ZstdDecompressor(max_window_size=2**31), None  # the window of `zstd --long=31`
    for data in _pieces(chunks, ZSTD_FEED):
        while data:
            frame = frame or context.decompressobj()
            try:
                out = frame.decompress(data)
            except zstandard.ZstdError as error:
                raise DamagedError from error
            yield out
            data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame is not None:
        raise TruncatedError


def _pieces(chunks: Iterator[Chunk], size: int) -> Iterator[Chunk]:
    return (memoryview(chunk)[at : at + size] for chunk in chunks for at in range(0, len(chunk), size))


def _is_bgzf(data: bytes, at: int) -> bool:
    return data.startswith(b"\x1f\x8b\x08\x04", at) and data.startswith(b"\x06\0BC\x02\0", at + 10)


def _bgzf(chunks: Iterator[Chunk], threads: int) -> Iterator[Chunk]:
    """Blocks state their own size, so they can be inflated in parallel. An empty block marks the end."""
    rest, closed = b"", False

    def batches() -> Iterator[list[memoryview]]:
        nonlocal rest, closed
        for chunk in chunks:
            data, at, blocks = rest + chunk, 0, []
            view = memoryview(data)
            while at + BGZF_HEADER <= len(data) and _is_bgzf(data, at):
                size = data[at + 16] + (data[at + 17] << 8) + 1
                if at + size > len(data):
                    break
                blocks.append(view[at : at + size])
                at, closed = at + size, size == BGZF_EMPTY
            yield from (blocks[first : first + BGZF_BATCH] for first in range(0, len(blocks), BGZF_BATCH))
            rest = data[at:]
            if len(rest) >= BGZF_HEADER and not _is_bgzf(rest, 0):
                return

    yield from ordered_map(_inflate_blocks, batches(), threads)
    if rest:  # an ordinary gzip member was appended, or the last block is cut short
        yield from _streams(chain([rest], chunks), _DECOMPRESSORS["gzip"])
    elif not closed:
        raise TruncatedError


def lacks_end_marker(tail: bytes) -> bool:
    """Whether the last bgzip block that begins in the last bytes of a file is any but the empty one."""
    sizes = _BGZF_START.findall(tail)
    return bool(sizes) and int.from_bytes(sizes[-1], "little") + 1 != BGZF_EMPTY


def inflate_within(data: bytes) -> bytes:
    """The content of the whole blocks in a stretch cut out of a bgzip file."""
    starts = [found.start() for found in _BGZF_START.finditer(data)]
    return (
        bytes(_inflate_blocks([memoryview(data)[start:end] for start, end in pairwise(starts)])) if starts[1:] else b""
    )


def _inflate_blocks(blocks: list[memoryview]) -> Chunk:
    """The reader checks each block's CRC, and holds the GIL for none of them."""
    most = len(blocks) * BGZF_BLOCK
    try:
        with igzip.open(io.BytesIO(b"".join(blocks))) as reader:  # type: ignore[no-untyped-call]
            out: bytes = reader.read(most + 1)
    except (OSError, EOFError, _IsalError) as error:
        raise DamagedError from error
    if len(out) > most:
        raise DamagedError
    return out
