"""Write cooler's multi-resolution format: schema 3 of a cooler, in version 2 of the .mcool layout.

Chunks are compressed here, on threads, and handed to HDF5 ready made; its own filter uses one core and a slower zlib.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.threads import ordered_map
from hicloom.maps.pixels import Pixels
from hicloom.version import __version__

CHUNK = 32_768  # values; a reader inflates whole chunks for each tile that it draws
CHUNKS_PER_TASK = 16
_FILTERS = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


@contextmanager
def write_mcool(path: Path, names: Sequence[str], lengths: Ints, threads: int) -> Iterator[McoolWriter]:
    """Call `add` for each resolution."""
    with h5py.File(path, "w", locking=False) as file:  # some cluster file systems have no locks
        file.attrs.update({"format": "HDF5::MCOOL", "format-version": 2})
        yield McoolWriter(file, names, lengths, threads)


class McoolWriter:
    def __init__(self, file: h5py.File, names: Sequence[str], lengths: Ints, threads: int):
        self._file, self._names, self._lengths, self._threads = file, names, lengths, threads

    def add(self, pixels: Pixels, weights: Floats, balancing: Mapping[str, Any], columns: Mapping[str, Floats]) -> None:
        """A weight of 0 marks a bin that is left out. `columns` hold further values of each bin."""
        group = self._file.create_group(f"resolutions/{pixels.resolution}")
        sequence, offset, size = pixels.sequence, pixels.offset, len(pixels.column)
        tables = {
            "chroms/name": np.array([name.encode() for name in self._names]),
            "chroms/length": self._lengths.astype(np.int32),
            "bins/chrom": sequence.astype(np.int32),
            "bins/start": offset.astype(np.int32),
            "bins/end": np.minimum(offset + pixels.resolution, self._lengths[sequence]).astype(np.int32),
            "bins/weight": np.where(weights > 0, weights, np.nan),
            **{f"bins/{name}": values.astype(np.float32) for name, values in columns.items()},
            "indexes/chrom_offset": pixels.first,
            "indexes/bin1_offset": pixels.starts,
        }
        for name, values in tables.items():
            group.create_dataset(name, data=values, **_FILTERS)
        group["bins/chrom"].attrs["enum_path"] = "/chroms/name"
        group["bins/weight"].attrs.update(balancing)
        self._column(group, "pixels/bin1_id", "<i8", size, lambda span: _rows(pixels.starts, span))
        self._column(group, "pixels/bin2_id", "<i8", size, lambda span: pixels.column[span])
        self._column(group, "pixels/count", "<i4", size, lambda span: pixels.count[span])
        group.attrs.update(
            {
                "format": "HDF5::Cooler",
                "format-version": 3,
                "format-url": "https://github.com/open2c/cooler",
                "generated-by": f"hicloom-{__version__}",
                "genome-assembly": "unknown",
                "metadata": "{}",
                "bin-type": "fixed",
                "bin-size": pixels.resolution,
                "storage-mode": "symmetric-upper",
                "nchroms": len(self._names),
                "nbins": pixels.bins,
                "nnz": size,
                "sum": int(pixels.count.sum(dtype=np.int64)),
            }
        )

    def _column(self, group: h5py.Group, name: str, kind: str, size: int, read: Callable[[slice], Ints]) -> None:
        """`read` gives values that fit in 32 bits."""
        chunk = min(CHUNK, max(size, 1))
        dataset = group.create_dataset(name, (size,), kind, maxshape=(None,), chunks=(chunk,), **_FILTERS)

        def compress(start: int) -> list[tuple[int, bytes]]:
            values = np.ascontiguousarray(read(slice(start, min(start + CHUNKS_PER_TASK * chunk, size))), "<i4")
            chunks = []
            for at in range(0, len(values), chunk):
                part = values[at : at + chunk].view(np.uint8).reshape(-1, 4)
                planes = np.zeros((np.dtype(kind).itemsize, chunk), np.uint8)  # HDF5's shuffle: byte by byte
                planes[:4, : len(part)] = part.T
                chunks.append((start + at, isal_zlib.compress(planes.data, 1)))
            return chunks

        for chunks in ordered_map(compress, range(0, size, CHUNKS_PER_TASK * chunk), self._threads):
            for at, data in chunks:
                dataset.id.write_direct_chunk((at,), data)


def _rows(starts: Ints, span: slice) -> Ints:
    """The row of each pixel in a span."""
    low, high = starts.searchsorted(span.start, "right") - 1, starts.searchsorted(span.stop)
    return np.repeat(np.arange(low, high, dtype=np.int32), np.diff(starts[low : high + 1].clip(span.start, span.stop)))
