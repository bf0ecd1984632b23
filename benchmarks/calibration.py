"""Accuracy on genomes drawn at random, and how well the confidences tell right joins and cuts from wrong ones.

    python -m benchmarks.calibration BENCH FIRST LAST [--jobs N]

BENCH is the folder whose sweep.py draws a genome for each number from FIRST to LAST, and scores the result.
Each draw prints a line of JSON. The last line has the totals, the draws that are not right, and the calibration.
"""

from __future__ import annotations

import argparse
import csv
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.referee import HICLOOM, load_referee

SURE = 0.99
INSET = 15_000  # an end is looked up this far inside its piece, since a cut this close to a misjoin counts as exact
NEAR = 50_000  # the referee calls a cut needless that is further from a misjoin
BANDS = (0, 0.5, 0.9, SURE, float("inf"))
Judged = tuple[float, bool]


class Draw(NamedTuple):
    number: int
    figures: dict[str, Any]
    joins: list[Judged]
    cuts: list[Judged]


def judge(case: Path, joins: Path) -> list[Judged]:
    """Each join's confidence, and whether it is right.

    It is right if its two ends face each other on one chromosome, with no other joined piece between them.
    Pieces of every length count.
    """
    truth = defaultdict(list)
    for row in _rows(case / "truth.tsv"):
        truth[row["contig"]].append(row)

    def true_place(contig: str, start: int, end: int, right_side: bool) -> tuple[str, int]:
        inset = min((end - start) // 3, INSET)
        base = end - 1 - inset if right_side else start + inset
        row = next(r for r in truth[contig] if int(r["contig_start"]) <= base < int(r["contig_end"]))
        along = base - int(row["contig_start"]) if row["strand"] == "+" else int(row["contig_end"]) - base
        return row["chrom"] + "'" * int(row["haplotig"]), int(row["start"]) + along

    places, facing = set(), []
    rows = _rows(joins)
    for row in rows:
        pair = []
        for side, joined_strand in (("left", "+"), ("right", "-")):
            piece = row[f"{side}_contig"], int(row[f"{side}_start"]) - 1, int(row[f"{side}_end"])
            places |= {true_place(*piece, right_side=False), true_place(*piece, right_side=True)}
            pair.append(true_place(*piece, right_side=row[f"{side}_strand"] == joined_strand))
        facing.append(pair)
    rank = {place: number for number, place in enumerate(sorted(places))}
    right = (a[0] == b[0] and abs(rank[a] - rank[b]) == 1 for a, b in facing)
    return [(float(row["confidence"]), verdict) for row, verdict in zip(rows, right, strict=True)]


def judge_cuts(case: Path, breaks: Path) -> list[Judged]:
    """Each cut's confidence, and whether it is one of the two cuts nearest to a true misjoin, and near it."""
    cuts = {(row["contig"], int(row["position"])): float(row["confidence"]) for row in _rows(breaks)}
    needless = set(cuts)
    for row in _rows(case / "truth.tsv"):
        if misjoin := int(row["contig_start"]):
            own = sorted((abs(cut[1] - misjoin), cut) for cut in needless if cut[0] == row["contig"])
            needless -= {cut for distance, cut in own[:2] if distance <= NEAR}
    return [(confidence, cut not in needless) for cut, confidence in cuts.items()]


def by_band(judged: Sequence[Judged]) -> dict[str, dict[str, float]]:
    """The mean confidence beside the share that is right, both per cent, for each band that has any."""
    bands = {}
    for low, high in pairwise(BANDS):
        if inside := [call for call in judged if low <= call[0] < high]:
            confidence, right = (round(100 * sum(column) / len(inside), 2) for column in zip(*inside, strict=True))
            bands[f"{low} to {min(high, 1)}"] = {"count": len(inside), "confidence": confidence, "right": right}
    return bands


def calibration(judged: Sequence[Judged]) -> dict[str, float]:
    """Shares are per cent. Among joins of equal confidence the right ones count as the less confident."""
    sure = [right for confidence, right in judged if confidence >= SURE]
    rights = sum(right for _, right in judged)
    tenth = sorted(judged, key=lambda join: (join[0], not join[1]))[: len(judged) // 10]
    return {
        "joins": len(judged),
        "wrong": len(judged) - rights,
        "sure_that_are_right": round(100 * sum(sure) / max(len(sure), 1), 2),
        "right_that_are_sure": round(100 * sum(sure) / max(rights, 1), 2),
        "wrong_in_least_confident_tenth": round(100 * sum(not r for _, r in tenth) / max(len(judged) - rights, 1), 2),
    }


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open() as handle:
        return list(csv.DictReader(handle, delimiter="\t"))


def run_draw(bench: Path, options: Sequence[str], number: int) -> Draw:
    """A run that fails has its log's end as its only figure."""
    sweep = load_referee(bench, "sweep")
    genome = sweep.draw(number, sorted((bench / "data").glob("*.npz")))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        case, out = scratch / "case", scratch / "out"
        with redirect_stdout(sys.stderr):
            sweep.make(genome, bench, case, number, with_reference=False)
        try:
            figures = sweep.run_hicloom(HICLOOM, options, case, scratch)
        except SystemExit as failure:
            return Draw(number, {"right": False, "failed": str(failure)}, [], [])
        right = figures["whole"] == figures["chromosomes"] and not figures["translocations"] and figures["lossless"]
        joins, cuts = judge(case, out / "joins.tsv"), judge_cuts(case, out / "breaks.tsv")
        return Draw(number, {"right": right} | figures, joins, cuts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bench", type=Path)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--jobs", type=int, help="run this many draws side by side, on one thread each")
    args = parser.parse_args()
    run, draws = partial(run_draw, args.bench.resolve(), ["--threads=1"] if args.jobs else []), []
    with ProcessPoolExecutor(args.jobs or 1) as pool:
        for draw in pool.map(run, range(args.first, args.last + 1)):
            print(json.dumps({"draw": draw.number} | draw.figures), flush=True)
            draws.append(draw)
    summed = ["right", *load_referee(args.bench, "sweep").SUMMED]
    joins = [join for draw in draws for join in draw.joins]
    result = {
        "draws": len(draws),
        **{key: round(sum(draw.figures.get(key, 0) for draw in draws), 1) for key in summed},
        "not_right": [draw.number for draw in draws if not draw.figures["right"]],
        "failed": [draw.number for draw in draws if "failed" in draw.figures],
        "calibration": calibration(joins),
        "joins_by_confidence": by_band(joins),
        "cuts_by_confidence": by_band([cut for draw in draws for cut in draw.cuts]),
    }
    print(json.dumps(result))
    sys.exit(bool(result["failed"]))


if __name__ == "__main__":
    main()
