"""A program that writes out the tables of a `.cool` file, or of the finest resolution of an `.mcool`.

The HDF5 library can crash or loop on a damaged file, so it runs apart, and against a clock.
It writes `MARK`, then as int64: the size of a JSON header, that header, rows (sequence, start, end) of the bins, and
rows (bin, bin, count) of the pixels. It exits with a message if the file is no valid map of raw counts.
"""

from __future__ import annotations

import json
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hicloom.limits import ALLOWANCE, MAX_BINS, MAX_CONTIGS, MAX_EXPANSION, MAX_PIXEL

MARK = b"\x89HDF"
ROWS = 2**18
PATIENCE = 10  # seconds of CPU for reading the header, or ROWS rows: some hundred times what it takes


def tables(path: Path) -> Iterator[bytes]:
    limit = ALLOWANCE + MAX_EXPANSION * path.stat().st_size
    with h5py.File(path, "r", locking=False) as file:
        group = _finest(file)
        names, lengths = _columns(group, "chroms", ("name", "length"), MAX_CONTIGS)
        bins = _columns(group, "bins", ("chrom", "start", "end"), MAX_BINS)
        pixels = _columns(group, "pixels", ("bin1_id", "bin2_id", "count"), limit)
        sizes = lengths[:].astype(np.int64)
        sequences = dict(zip(names.asstr("utf-8", "replace")[:].tolist(), sizes.tolist(), strict=True))
        if len(sequences) < len(sizes):
            raise ValueError("two sequences have one name")
        square = str(group.attrs.get("storage-mode")) == "square"
        header = json.dumps({"sequences": sequences, "bins": len(bins[0]), "pixels": len(pixels[0]), "square": square})
        yield MARK + np.int64(len(header)).tobytes() + header.encode()
        for first in range(0, len(bins[0]), ROWS):
            sequence, start, end = (column[first : first + ROWS].astype(np.int64) for column in bins)
            known = np.all((sequence >= 0) & (sequence < len(sizes)))
            if not known or not np.all((start >= 0) & (start < end) & (end <= sizes[sequence])):
                raise ValueError("a bin lies outside its sequence")
            yield np.column_stack([sequence, start, end]).tobytes()
        for first in range(0, len(pixels[0]), ROWS):
            bin1, bin2, count = (column[first : first + ROWS] for column in pixels)
            if not np.all((count >= 0) & (count <= MAX_PIXEL) & (count == np.floor(count))):
                raise ValueError(f"its counts are not whole numbers from 0 to {MAX_PIXEL:,}; it may be normalised")
            rows = np.column_stack([column.astype(np.int64) for column in (bin1, bin2, count)])
            if rows[:, :2].min() < 0 or rows[:, :2].max() >= len(bins[0]):
                raise ValueError("a pixel lies outside the bins")
            yield rows.tobytes()


def _member(group: Any, *path: str) -> Any:
    """HDF5 can point into other files, which an upload must not make a server read."""
    for name in path:
        if not isinstance(group, h5py.Group) or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"it does not hold {'/'.join(path)}")
        group = group[name]
    return group


def _columns(group: Any, table: str, names: tuple[str, ...], limit: int) -> list[Any]:
    columns = [_member(group, table, name) for name in names]
    for name, column in zip(names, columns, strict=True):
        if not isinstance(column, h5py.Dataset) or column.ndim != 1 or column.external or column.is_virtual:
            raise ValueError(f"{table}/{name} is no column stored in the file")
        if len(column) > limit or column.dtype.itemsize * len(column) > 64 * limit:
            raise ValueError(f"{table}/{name} is longer than the limit of {limit:,}")
        if len(column) != len(columns[0]):
            raise ValueError(f"the columns of its {table} differ in length")
    return columns


def _finest(file: Any) -> Any:
    if "pixels" in list(file):
        return file
    parent = _member(file, "resolutions") if "resolutions" in list(file) else file
    levels = [_member(parent, name) for name in parent if str(name).isdigit()]
    if not levels:
        raise ValueError("it holds no pixels and no resolutions")
    return max(levels, key=lambda level: len(_columns(level, "bins", ("start",), MAX_BINS)[0]))


def main() -> None:
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    try:
        for part in tables(Path(sys.argv[1])):
            with open(sys.stdout.fileno(), "wb", closefd=False) as out:
                out.write(part)
            signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    except Exception as error:  # h5py raises many kinds for damage
        sys.exit("it is truncated" if "truncated file" in str(error) else str(error) or 1)


if __name__ == "__main__":
    main()
