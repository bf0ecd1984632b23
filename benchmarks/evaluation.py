"""`hicloom evaluate`, given only sequences, beside the benchmark's own score of the same scaffolds.

    python -m benchmarks.evaluation CASE_DIR [AGP...] [--damaged N]

CASE_DIR is from `make_case.py --reference`. Each AGP is scored, and so are N copies of the true layout in which runs
of contigs were moved at random.
"""

from __future__ import annotations

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from hicloom._kernels.threads import available_threads
from hicloom.genome.layout import Layout
from hicloom.genome.placement import Placement
from hicloom.ingest.sequence import index_sequence
from hicloom.io.layouts.agp import write_agp
from hicloom.io.layouts.files import read_layout
from hicloom.io.sequence.fasta_writer import write_fasta

FIGURES = ("translocations", "whole")


def damaged(truth: Layout, seed: int) -> Layout:
    """Runs of up to eight contigs moved, half of them turned round; more of them with a higher seed."""
    rng, scaffolds = random.Random(seed), [list(scaffold.pieces) for scaffold in truth.scaffolds]
    for _ in range(3 * seed):
        source, target = rng.choice([s for s in scaffolds if len(s) > 1]), rng.choice(scaffolds)
        first = rng.randrange(1, len(source))
        run = source[first : first + rng.randint(1, 8)]
        del source[first : first + len(run)]
        at = rng.randint(0, len(target))
        target[at:at] = run if rng.random() < 0.5 else [piece.flipped() for piece in reversed(run)]
    return Layout.of(scaffolds)


def _json_of(*command: str | Path) -> Any:
    return json.loads(subprocess.run([sys.executable, *command], check=True, capture_output=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("agps", type=Path, nargs="*")
    parser.add_argument("--damaged", type=int, default=0)
    parser.add_argument("--score", type=Path, default=Path("../shared/bench/score.py"))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        agp, fasta, threads = Path(folder, "scaffolds.agp"), Path(folder, "scaffolds.fa.gz"), available_threads()
        draft, sequence = index_sequence(args.case / "draft.fa", "draft.fa", Path(folder, "draft"), threads)
        truth = read_layout(args.case / "truth.agp", "truth.agp", draft)
        layouts = {str(path): read_layout(path, path.name, draft) for path in args.agps}
        layouts |= {f"damaged {seed}": damaged(truth, seed) for seed in range(1, args.damaged + 1)}
        print("layout", *(f"{figure} (evaluate, score)" for figure in FIGURES), "seconds", sep="\t")
        for name, layout in layouts.items():
            named = layout.named(draft.names)
            write_agp(agp, named, draft.names)
            write_fasta(fasta, Placement.of(named), sequence, threads)
            started = time.perf_counter()
            ours = _json_of("-m", "hicloom_cli", "evaluate", fasta, args.case / "reference.fa", "--json")
            seconds, theirs = time.perf_counter() - started, _json_of(args.score, args.case, agp)
            print(name, *(f"{ours[f]}, {theirs[f]}" for f in FIGURES), f"{seconds:.0f}", sep="\t", flush=True)


if __name__ == "__main__":
    main()
