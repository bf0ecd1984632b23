"""Writes the file that `Tiles` reads, and balances the map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import ordered_map
from hicloom.genome.contacts import Contacts
from hicloom.genome.projection import Projection
from hicloom.maps.tiles import TILE_BITS, counted, morton, packed, top_level
from hicloom.spec.editor import FINEST_BIN, TILE_BINS

LEAF = 2**16  # contacts; as many as a tile has pixels
IN_MEMORY = 2**23  # contacts that are sorted together
SAMPLE = 2**24  # contacts on which the map is balanced
ENDS_PER_BIN = 200  # of those, so that chance varies a bin's visibility by 7%
FAINTEST = 0.1  # visibility; balancing a fainter bin fully would only magnify its noise
ROUNDS = 12


def write_tiles(
    path: Path, projection: Projection, layers: Sequence[Contacts], scratch: Path, threads: int
) -> dict[str, Any]:
    """Returns the arrays that `Tiles` takes."""
    length, step = int(projection.edges[-1]), 1 + sum(layer.total for layer in layers) // SAMPLE
    bins = max(1, 2 * layers[0].total // step // ENDS_PER_BIN)
    level = min((length // bins // FINEST_BIN).bit_length(), top_level(length))
    sample: list[Ints] = [np.zeros((2, 0), np.int32)]
    visibility = []

    def sort(chunk: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
        row, column = (side // FINEST_BIN for side in chunk)
        return np.sort(morton(row, column)), np.array([row[::step] >> level, column[::step] >> level], np.int32)

    with path.open("wb") as file:
        tree = _Tree(file)
        for layer, contacts in enumerate(layers):
            sizes = []
            with (spill := scratch / f"codes-{layer}").open("wb") as runs:
                for codes, sampled in ordered_map(sort, projection.contacts(contacts), threads):
                    runs.write(codes.data)
                    sizes.append(len(codes))
                    sample.append(sampled)
            if sum(sizes):
                stored = np.asarray(np.memmap(spill, np.int64, "r"))
                tree.add(layer, top_level(length), 0, np.split(stored, np.cumsum(sizes)[:-1]))
            spill.unlink()
            sample = [np.hstack(sample)]
            visibility.append(_balance(sample[0][0], sample[0][1], -(-length // (FINEST_BIN << level))))
    nodes = np.array(tree.nodes, np.int64).reshape(-1, 6)
    return {"nodes": nodes, "visibility": np.array(visibility, np.float32), "balanced_level": level}


@dataclass
class _Tree:
    file: BinaryIO
    nodes: list[tuple[int, ...]] = field(default_factory=list)

    def add(self, layer: int, level: int, code: int, runs: list[Ints]) -> Ints:
        """Write a node and those below it from the sorted runs of its contacts. Returns its tile."""
        total = sum(map(len, runs))
        if len(runs) > 1 and total <= IN_MEMORY:
            runs = [np.sort(np.concatenate(runs))]
        if leaf := total <= LEAF:
            tile, data = counted(runs[0], level), packed(np.diff(runs[0], prepend=0))
        else:
            tile = self._from_quarters(layer, level, code, runs) if level else np.sum([counted(r, 0) for r in runs], 0)
            data = packed(tile)
        self.nodes.append((layer, level, code, leaf, self.file.tell(), len(data)))
        self.file.write(data)
        return tile

    def _from_quarters(self, layer: int, level: int, code: int, runs: list[Ints]) -> Ints:
        bounds = (4 * code + np.arange(1, 4)) << 2 * (TILE_BITS + level - 1)
        parts = [np.split(run, run.searchsorted(bounds)) for run in runs]
        tile, half = np.zeros((TILE_BINS, TILE_BINS), np.int64), TILE_BINS // 2
        for quarter in range(4):
            if inside := [part[quarter] for part in parts if len(part[quarter])]:
                fine, (row, column) = self.add(layer, level - 1, 4 * code + quarter, inside), divmod(quarter, 2)
                rows = fine[::2] + fine[1::2]
                tile[row * half :, column * half :][:half, :half] = rows[:, ::2] + rows[:, 1::2]
        return tile


def _balance(row: Ints, column: Ints, bins: int) -> Floats:
    """Iterative correction: visibilities, 1 as a rule, whose products divide the counts so that rows sum alike."""
    visibility = np.ones(bins)
    for _ in range(ROUNDS):
        sums = _row_sums(row, column, 1 / visibility)
        if not (seen := sums > 0).any():
            break
        visibility *= np.sqrt(sums / np.median(sums[seen]))
        visibility = (visibility / np.median(visibility[seen])).clip(min=FAINTEST)
    return visibility


@kernel
def _row_sums(row: Ints, column: Ints, weight: Floats) -> Floats:
    """Contacts inside a bin are left out, as they are mostly unligated fragments."""
    sums = np.zeros(len(weight))
    for n in range(len(row)):
        if row[n] != column[n]:
            value = weight[row[n]] * weight[column[n]]
            sums[row[n]] += value
            sums[column[n]] += value
    return sums
