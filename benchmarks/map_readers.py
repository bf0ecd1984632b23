"""Check that other readers find the .mcool's counts in the .hic: python -m benchmarks.map_readers OUT

OUT is a folder of results. hic-straw is no dependency, since it compiles against libcurl: install it for this check.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from hicloom._kernels.arrays import Ints


def by_hictkpy(path: Path, resolution: int) -> Ints:
    """Rows of bin, bin and count."""
    pixels = importlib.import_module("hictkpy").File(str(path), resolution).fetch()
    return np.array([(pixel.bin1_id, pixel.bin2_id, pixel.count) for pixel in pixels], np.int64)


def by_straw(path: Path, resolution: int, first: Ints, pairs: Ints) -> Ints:
    """The same, for the given pairs of sequences; hic-straw cannot be asked for a pair that has no contacts."""
    file = importlib.import_module("hicstraw").HiCFile(str(path))
    sequences = file.getChromosomes()[1:]

    def rows() -> Iterator[tuple[int, int, float]]:
        for a, b in pairs.tolist():
            zoom = file.getMatrixZoomData(sequences[a].name, sequences[b].name, "observed", "NONE", "BP", resolution)
            for record in zoom.getRecords(0, sequences[a].length, 0, sequences[b].length):
                yield first[a] + record.binX // resolution, first[b] + record.binY // resolution, record.counts

    return np.array(list(rows()), np.int64)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out, agreed = parser.parse_args().out, True
    with h5py.File(out / "scaffolds.mcool") as mcool:
        for resolution in sorted(map(int, mcool["resolutions"])):
            group, hic = mcool[f"resolutions/{resolution}"], out / "scaffolds.hic"
            expected = np.column_stack([group[f"pixels/{name}"][:] for name in ("bin1_id", "bin2_id", "count")])
            first, pairs = group["indexes/chrom_offset"][:], np.unique(group["bins/chrom"][:][expected[:, :2]], axis=0)
            found = {"hictkpy": by_hictkpy(hic, resolution), "hic-straw": by_straw(hic, resolution, first, pairs)}
            same = {name: np.array_equal(rows[np.lexsort(rows.T[::-1])], expected) for name, rows in found.items()}
            print(f"{resolution:,} bp: {len(expected):,} pixels, {expected[:, 2].sum():,} contacts, the same in {same}")
            agreed &= all(same.values())
    sys.exit(0 if agreed else 1)


if __name__ == "__main__":
    main()
