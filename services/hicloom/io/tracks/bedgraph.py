"""Write bedGraph tracks."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints


class Track(NamedTuple):
    """Intervals, 0-based and half open, along sequences that are laid end to end."""

    start: Ints
    end: Ints
    value: Ints | Floats


def disjoint(track: Track) -> Track:
    """Sorted, without overlaps or missing values: an interval ends where the next begins, at the latest."""
    start, end, value = (column[np.lexsort((track.end, track.start))] for column in track)
    end = np.minimum(end, np.append(start[1:], end[-1:]))
    kept = (end > start) & np.isfinite(value)
    return Track(start[kept], end[kept], value[kept])


def write_bedgraph(path: Path, track: Track, names: Sequence[str], edges: Ints) -> None:
    """Sorted and free of overlaps, as the format demands. An interval ends with its sequence, at the latest.

    There is no `track` line, which PretextGraph and bedGraphToBigWig would take for data.
    """
    start, end, value = disjoint(track)
    sequence = (np.searchsorted(edges, start, "right") - 1).clip(0, len(names) - 1)
    end = np.minimum(end, edges[sequence + 1])
    kept = end > start
    columns = (column[kept].tolist() for column in (sequence, start - edges[sequence], end - edges[sequence], value))
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{names[s]}\t{low}\t{high}\t{v:.10g}\n" for s, low, high, v in zip(*columns, strict=True))
