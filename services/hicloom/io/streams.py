"""Users' files, whatever their compression, encoding and line ends."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from charset_normalizer.utils import identify_sig_or_bom

from hicloom._kernels.arrays import Bytes
from hicloom.errors import InputError
from hicloom.io.filler import limit_filler
from hicloom.io.inflate import (
    CHUNK,
    Chunk,
    DamagedError,
    TruncatedError,
    compression_of,
    inflate,
    inflate_within,
    lacks_end_marker,
)
from hicloom.io.text import ENCODINGS, not_text, numbered_lines
from hicloom.limits import ALLOWANCE, MAX_EXPANSION, MAX_LINE

BLOCK = 4 * 2**20
PADDING = 128  # kernels read 64 bytes at a time, also at the end of a block
HEAD = 2**16
SPREAD_STRETCH, TYPICAL_EXPANSION = 2**22, 4
MAX_LAYERS = 3  # a download may wrap a compressed file in gzip again
_ARCHIVES = {b"PK\x03\x04": "zip", b"Rar!\x1a\x07": "RAR", b"7z\xbc\xaf\x27\x1c": "7-Zip"}
BIG_FILES = (b"\x26\xfc\x8f\x88", b"\xeb\xf2\x89\x87")  # bigWig and bigBed
_BINARY = (b"BAM\x01", b"CRAM", b"\x89HDF", b"HIC\0", *BIG_FILES)


class Block(NamedTuple):
    """`size` bytes of `data`, which begin at `offset` in their stream. At least `PADDING` more bytes follow them."""

    data: Bytes
    size: int
    offset: int

    @classmethod
    def of(cls, content: bytes) -> Block:
        return cls(np.frombuffer(bytearray(content + bytes(PADDING)), np.uint8), len(content), 0)

    def line_at(self, at: int) -> bytes:
        """The start of the line that begins at this byte."""
        return self.data[at : min(self.size, at + HEAD)].tobytes().partition(b"\n")[0].rstrip(b"\r")


class Stream:
    """A file's content, decompressed, as UTF-8 with no byte-order mark and a line feed in each line end.

    `head` is its beginning. If `verbatim`, the stream is the file, byte for byte.
    """

    def __init__(self, path: Path, name: str, threads: int = 1, allowance: int = ALLOWANCE):
        self.path, self.name = path, name
        self.layers: list[str] = []  # of compression and recoding
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(str(error.strerror).lower(), file=name, remedy="Give a readable file.") from None
        self.size, self.delivered = path.stat().st_size, 0
        self._chunks: Iterator[Chunk] = iter(lambda: self._file.read(CHUNK // 4), b"")
        self._pending = memoryview(b"")
        try:
            self.head = self._unwrap(threads, allowance)
        except BaseException:
            self._file.close()
            raise
        self._direct = self.verbatim and self._file.seekable()
        if self._direct:
            self._file.seek(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._chunks = iter(())  # ends the threads of a decompressor that was not read to its end
        self._file.close()

    @property
    def verbatim(self) -> bool:
        return not self.layers

    @property
    def fraction(self) -> float:
        """How much of the file has been read; a decompressor reads a little ahead."""
        return min(1.0, self._file.tell() / self.size) if self.size else 1.0

    def readinto(self, buffer: Bytes) -> int:
        """Fill the buffer, unless the stream ends first."""
        view, filled = buffer.data, 0
        if self._direct:
            filled = self._file.readinto(view)
        while filled < len(view) and not self._direct:
            if not self._pending:
                if (chunk := next(self._chunks, None)) is None:
                    break
                self._pending = memoryview(chunk)
            size = min(len(view) - filled, len(self._pending))
            view[filled : filled + size], self._pending = self._pending[:size], self._pending[size:]
            filled += size
        self.delivered += filled
        return filled

    def read(self, size: int) -> bytes:
        buffer = np.empty(size, np.uint8)
        return buffer[: self.readinto(buffer)].tobytes()

    def copy_to(self, path: Path) -> Path:
        with path.open("wb") as copy:
            copy.writelines(iter(lambda: self.read(BLOCK), b""))
        return path

    def blocks(self, *, whole_lines: bool = True) -> Iterator[Block]:
        """Blocks that end with a line feed; the last is given one if it has none.

        Without `whole_lines`, a line that is longer than a block is cut anywhere.
        """
        rest = np.zeros(0, np.uint8)
        while True:
            offset, wanted = self.delivered - len(rest), max(BLOCK, len(rest))
            data = np.empty(len(rest) + wanted + PADDING, np.uint8)
            data[: len(rest)] = rest
            size = len(rest) + self.readinto(data[len(rest) : -PADDING])
            if size < len(rest) + wanted:
                if size and data[size - 1] != ord("\n"):
                    data[size], size = ord("\n"), size + 1
                if size:
                    yield Block(data, size, offset)
                return
            end = _last_line_end(data[:size]) or (0 if whole_lines else size)
            rest = data[end:size]
            if len(rest) >= MAX_LINE:
                raise LongLineError(self.name)
            if end:
                yield Block(data, end, offset)

    def spread_blocks(self, size: int) -> tuple[Iterator[Block], float] | None:
        """About `size` bytes of whole lines from all over a plain or bgzip file, and the share of it that they are."""
        if self.layers not in ([], ["bgzip"]):
            return None
        stretch = SPREAD_STRETCH // (TYPICAL_EXPANSION if self.layers else 1)
        count = max(1, min(size // SPREAD_STRETCH, self.size // stretch))

        def texts() -> Iterator[Chunk]:
            for number in range(count):
                data = os.pread(self._file.fileno(), stretch, (2 * number + 1) * (self.size - stretch) // (2 * count))
                yield inflate_within(data) if self.layers else data

        lines = map(bytes, self._guarded("bgzip", texts(), size * MAX_EXPANSION))
        blocks = (Block.of(text[text.find(b"\n") + 1 : text.rfind(b"\n") + 1]) for text in lines)
        return blocks, count * stretch / self.size

    def _unwrap(self, threads: int, allowance: int) -> bytes:
        head = self._peek()
        for _ in range(MAX_LAYERS):
            if compression := compression_of(head):
                self._chunks = self._guarded(compression, inflate(compression, self._chunks, threads), allowance)
                self.layers.append(compression)
                head = self._peek()
        archive = "tar" if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:100] else None
        if archive := next((kind for magic, kind in _ARCHIVES.items() if head.startswith(magic)), archive):
            remedy = "Unpack it and give the file inside; save a spreadsheet as text."
            raise InputError(f"is a {archive} archive", file=self.name, remedy=remedy)
        if head.startswith(_BINARY):
            return head
        encoding, _ = identify_sig_or_bom(head)
        if encoding in ENCODINGS:
            self._chunks = self._recoded(self._chunks, encoding)
            head, self.layers = self._peek(), [*self.layers, encoding]
        if b"\r" in head.rstrip(b"\r") and b"\n" not in head:
            self._chunks = (bytes(chunk).replace(b"\r", b"\n") for chunk in self._chunks)
            head, self.layers = self._peek(), [*self.layers, "CR"]
        return head

    def _peek(self) -> bytes:
        first = bytearray()
        while len(first) < HEAD and (chunk := next(self._chunks, None)) is not None:
            first += chunk
        self._chunks = chain([memoryview(first)], self._chunks)
        return bytes(first[:HEAD])

    def _recoded(self, chunks: Iterator[Chunk], encoding: str) -> Iterator[Chunk]:
        """Kernels read UTF-8. Files that were joined with `cat` each bring a byte-order mark."""
        try:
            for text in codecs.iterdecode(map(bytes, chunks), encoding):
                yield text.replace("\ufeff", "").encode()
        except UnicodeError:
            raise not_text(self.name) from None

    def _tail(self) -> bytes:
        return os.pread(self._file.fileno(), 2 * HEAD, max(0, self.size - 2 * HEAD)) if self._file.seekable() else b""

    def _guarded(self, compression: str, chunks: Iterator[Chunk], allowance: int) -> Iterator[Chunk]:
        size, remedy = 0, "Copy or download it again, and compare checksums."
        try:
            if self.layers == ["bgzip"] == [compression] and lacks_end_marker(self._tail()):
                raise TruncatedError  # told now, not after hours of reading
            for chunk in limit_filler(chunks, self.name):
                size += len(chunk)
                if size > allowance and size > allowance + MAX_EXPANSION * self.fraction * self.size:
                    cause = f"expands to over {MAX_EXPANSION} times its size, which no genomic data does"
                    raise InputError(cause, file=self.name, remedy="If it is the right file, give it uncompressed.")
                yield chunk
        except TruncatedError:
            cause = f"is truncated: its {compression} data stops before its end"
            raise InputError(cause, file=self.name, remedy=remedy) from None
        except DamagedError:
            cause = f"is damaged: its {compression} data cannot be decompressed"
            raise InputError(cause, file=self.name, remedy=remedy) from None


class LongLineError(InputError):
    """A reader that counts lines may fill in `line`."""

    def __init__(self, file: str):
        cause = f"has a line longer than the limit of {MAX_LINE // 2**20} MiB"
        super().__init__(cause, file=file, remedy="Check that it is the right file, and is text.")


def text_lines(path: Path, name: str) -> Iterator[tuple[int, str]]:
    """Each line's number, from 1, and its text without the line end."""
    number = 0
    with Stream(path, name) as stream:
        try:
            for block in stream.blocks():
                lines = numbered_lines(block.data[: block.size].tobytes(), name, number + 1)
                for number, line in lines:
                    yield number, line
        except LongLineError as error:
            error.line = number + 1
            raise


def _last_line_end(data: Bytes) -> int:
    for start in (max(0, len(data) - 4096), 0):
        if (found := data[start:].tobytes().rfind(b"\n")) >= 0:
            return start + found + 1
    return 0
