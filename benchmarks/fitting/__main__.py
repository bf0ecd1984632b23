"""Fits the trees in hicloom/model/trees again, from the questions that the method asks with the present ones.

    python -m benchmarks.fitting BENCH FOLDER [--rounds N] [--jobs N]

BENCH is the referee's folder. FOLDER keeps the cases, about 8 GB, and each round's examples. A round scaffolds every
case and fits to the examples of all rounds so far. It needs lightgbm, which hicloom does not.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import get_args

import polars as pl

from benchmarks.fitting.examples import ask
from benchmarks.fitting.trees import fit
from hicloom.model.judge import Question

# Published figures come from draws above 1000 and from the named cases' seeds 1 to 3, so those must stay out.
DRAWS, FIRST_SEED = 600, 11
SEEDS = {"mouse-bridged": 6, "yeast-bridged": 6, "yeast-w303": 4, "mouse-finished": 3, "mouse": 2, "mouse-hifi": 2}
SEEDS |= {"fly": 2, "plant-bridged": 2, "mosquito": 1, "hifi": 1}
CASES = [("draw", number + 1) for number in range(DRAWS)]
CASES += [(name, FIRST_SEED + n) for name, count in SEEDS.items() for n in range(count)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bench", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    for turn in range(args.rounds):
        with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:  # new processes read the new trees
            list(pool.map(partial(ask, args.bench, args.folder, turn), CASES))
        for question in get_args(Question):
            fit(question, [pl.read_parquet(path) for path in sorted(args.folder.glob(f"*/{question}.*.parquet"))])


if __name__ == "__main__":
    main()
