"""A layout's sequence as bgzip FASTA, with its `.fai` and `.gzi`."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import repeat
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.placement import Placement
from hicloom.io.sequence import bgzf
from hicloom.progress import Progress, no_progress

LINE = 80
BATCH = 2_000_000  # bases that one thread takes at a time; fixed, so that the file is the same with any thread count
_COMPLEMENT = np.frombuffer(
    bytes.maketrans(b"ACGTURYKMBVDHacgturykmbvdh", b"TGCAAYRMKVBHDtgcaayrmkvbhd"), np.uint8
).copy()
_MANY_SPANS = 64  # threads that each make many short reads lose more time passing the GIL than they gain
_SHORT_READS = threading.Lock()
_GAP = -1  # in place of a contig's number
_NEWLINE, _N = b"\nN"


class Bases(Protocol):
    """The draft's sequence, as `hicloom.ingest.sequence.DraftSequence` gives it."""

    def read(self, contig: int, start: int, end: int) -> Bytes: ...


class _Batch(NamedTuple):
    """A row of `spans` is (contig, start, end, reverse, offset on the scaffold, whether it ends the scaffold).

    `headers` holds the line of each scaffold that begins in the batch.
    """

    spans: Ints
    headers: bytes


def write_fasta(
    path: Path,
    placement: Placement,
    sequence: Bases,
    threads: int = 1,
    progress: Progress = no_progress,
    descriptions: Sequence[str] = (),
) -> None:
    """Case and ambiguity codes are kept, and gaps are written as N. A description begins with a space."""
    described = zip(placement.layout.scaffolds, descriptions or repeat(""), strict=False)
    headers = [f">{scaffold.name}{text}\n".encode() for scaffold, text in described]
    spans, edges = _spans(placement)

    def batches() -> Iterator[_Batch]:
        begun = np.concatenate([[0], np.cumsum(spans[:, 4] == 0)])
        for number in range(len(edges) - 1):
            progress(number / (len(edges) - 1), "writing sequence")
            first, last = edges[number : number + 2]
            yield _Batch(spans[first:last], b"".join(headers[begun[first] : begun[last]]))

    bgzf.write(path, ordered_map(lambda batch: bgzf.compress(_text(batch, sequence)), batches(), threads))
    Path(f"{path}.fai").write_bytes(b"".join(_index(headers, placement.lengths.tolist())))


def _spans(placement: Placement) -> tuple[Ints, Ints]:
    """The pieces and gaps, divided where a batch ends; and the first row of each batch, then the number of rows."""
    table = placement.layout.table
    size = table.end - table.start
    axis = np.concatenate([[0], np.cumsum(size + placement.gap)])
    limits = np.append(np.arange(0, axis[-1], BATCH), axis[-1])
    points = np.sort(np.concatenate([axis, axis[:-1] + size, limits]))
    points = points[np.diff(points, prepend=-1) > 0]
    piece, length = np.searchsorted(axis, points[:-1], "right") - 1, np.diff(points)
    inside, reverse = points[:-1] - axis[piece], table.reverse[piece]
    start = np.where(reverse, table.end[piece] - inside - length, table.start[piece] + inside)
    contig = np.where(inside < size[piece], table.contig[piece], _GAP)
    offset = placement.offset[piece] + inside
    last = offset + length == placement.lengths[table.scaffold[piece]]
    return np.column_stack([contig, start, start + length, reverse, offset, last]), np.searchsorted(points, limits)


def _text(batch: _Batch, sequence: Bases) -> Bytes:
    spans = batch.spans
    with _SHORT_READS if len(spans) > _MANY_SPANS else nullcontext():
        parts = [sequence.read(*span) for span in spans[spans[:, 0] != _GAP, :3].tolist()]
    bases = parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.uint8), *parts])
    size = int((spans[:, 2] - spans[:, 1]).sum())
    text = np.empty(len(batch.headers) + size + size // LINE + len(spans) + 1, np.uint8)
    headers = np.frombuffer(bytearray(batch.headers), np.uint8)
    return text[: _lay_out(spans, bases, headers, _COMPLEMENT, text)]


@kernel
def _lay_out(spans: Ints, bases: Bytes, headers: Bytes, complement: Bytes, text: Bytes) -> int:
    """Write headers and lines of sequence into `text`, and return how many bytes they take.

    The inner loops' indices are unsigned, which spares the test for negative ones and lets the copy be vectorised.
    """
    out = source = header = 0
    for row in range(len(spans)):
        length, offset = spans[row, 2] - spans[row, 1], spans[row, 4]
        while offset == 0:
            text[out] = headers[header]
            out, header = out + 1, header + 1
            if headers[header - 1] == _NEWLINE:
                break
        done, room = 0, LINE - offset % LINE
        while done < length:
            count, target = min(room, length - done), np.uint64(out)
            if spans[row, 0] == _GAP:
                for i in range(count):
                    text[target + np.uint64(i)] = _N
            elif spans[row, 3]:
                origin = np.uint64(source + length - done - 1)
                for i in range(count):
                    text[target + np.uint64(i)] = complement[bases[origin - np.uint64(i)]]
            else:
                origin = np.uint64(source + done)
                for i in range(count):
                    text[target + np.uint64(i)] = bases[origin + np.uint64(i)]
            out, done = out + count, done + count
            if count == room or (done == length and spans[row, 5]):
                text[out] = _NEWLINE
                out += 1
            room = LINE
        if spans[row, 0] != _GAP:
            source += length
    return out


def _index(headers: Sequence[bytes], lengths: Sequence[int]) -> Iterator[bytes]:
    at = 0
    for header, length in zip(headers, lengths, strict=True):
        at, width = at + len(header), min(length, LINE)
        yield b"%b\t%d\t%d\t%d\t%d\n" % (header[1:-1].partition(b" ")[0], length, at, width, width + 1)
        at += length + -(-length // LINE)
