"""Plant reciprocal translocations in a finished genome's contacts, and look for them.

    python -m benchmarks.rearrangements CASE_DIR [--plantings N]

Two chromosomes exchange tails of one length, so the reference stays as it is. Every second planting moves only half
of the contacts, as a translocation in one of two homologues would. The untouched contacts and the first planting go
through `hicloom rearrangements`; the others are searched in memory.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hicloom._kernels.arrays import Ints, edges_of
from hicloom.evaluation.karyotype.rearrangements import find_rearrangements
from hicloom.evaluation.shared.windows import Genome
from hicloom.spec.evaluation import RearrangementOptions

FOUND_WITHIN = 2_000_000
Call = tuple[int, int, int, int]  # (chromosome, position, chromosome, position)


def exchanged(ends: Ints, first: tuple[int, int], second: tuple[int, int]) -> Ints:
    """Places on one axis, after two of its intervals of one length have changed places."""
    shift = second[0] - first[0]
    inside = [(low <= ends) & (ends < high) for low, high in (first, second)]
    return np.select(inside, [ends + shift, ends - shift], ends)


def _command(reference: Path, contacts: Path, names: Sequence[str]) -> list[Call]:
    command = [sys.executable, "-m", "hicloom_cli", "rearrangements", str(reference), str(contacts), "--json"]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    print(f"  window {found['window']:,}, candidates {found['candidates']}")
    return [
        (names.index(f["chromosome1"]), f["position1"], names.index(f["chromosome2"]), f["position2"])
        for f in found["fusions"]
    ]


def _through_file(reference: Path, ends: Ints, names: Sequence[str], edges: Ints) -> list[Call]:
    sequence = np.searchsorted(edges, ends, "right") - 1
    columns = [
        column
        for side in (0, 1)
        for column in (pl.Series(names).gather(sequence[side]), ends[side] - edges[sequence[side]] + 1)
    ]
    with tempfile.NamedTemporaryFile(suffix=".pairs") as file:
        file.write(b"## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2\n")
        pl.DataFrame(dict(zip("abcde", [np.arange(ends.shape[1]), *columns], strict=True))).write_csv(
            file.file, separator="\t", include_header=False
        )
        file.flush()
        return _command(reference, Path(file.name), names)


def _in_memory(ends: Ints, names: Sequence[str], edges: Ints) -> list[Call]:
    genome = Genome(names, edges, lambda: [(ends.min(axis=0), ends.max(axis=0))])
    fusions = find_rearrangements(genome, np.ones(len(names), np.bool_), RearrangementOptions()).fusions
    return [(f.sequence1, f.position1, f.sequence2, f.position2) for f in fusions]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--plantings", type=int, default=20)
    args = parser.parse_args()
    reference, pairs, rng = args.case / "draft.fa", args.case / "contacts.pairs", np.random.default_rng(1)
    index = pl.read_csv(args.case / "draft.fa.fai", separator="\t", has_header=False)
    names, lengths = index[:, 0].to_list(), index[:, 1].to_numpy()
    edges = edges_of(lengths)
    table = pl.read_csv(pairs, separator="\t", has_header=False, comment_prefix="#", columns=[1, 2, 3, 4])
    ends = np.stack([(table[:, n].replace_strict(names, edges[:-1]) + table[:, n + 1] - 1).to_numpy() for n in (0, 2)])
    print(f"untouched: {len(_command(reference, pairs, names))} fusions")
    print("copies\tchromosomes\ttail\tjunctions found\tworst error\tother calls")
    for number in range(args.plantings):
        a, b = sorted(rng.choice(len(names), 2, replace=False).tolist())
        tail, both = int(min(lengths[a], lengths[b]) * rng.uniform(0.2, 0.8)), number % 2 == 0
        moved = exchanged(ends, (edges[a + 1] - tail, edges[a + 1]), (edges[b + 1] - tail, edges[b + 1]))
        planted = moved if both else np.where(rng.random(ends.shape[1]) < 0.5, moved, ends)
        calls = _in_memory(planted, names, edges) if number else _through_file(reference, planted, names, edges)
        errors = [
            max(abs(lengths[a] - tail - x), abs(lengths[b] - tail - y)) for i, x, j, y in calls if (i, j) == (a, b)
        ]
        near = [error for error in errors if error <= FOUND_WITHIN]
        row = "both" if both else "one", f"{names[a]} {names[b]}", tail, len(near), max(near, default="-")
        print(*row, len(calls) - len(near), sep="\t", flush=True)


if __name__ == "__main__":
    main()
