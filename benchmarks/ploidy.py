"""Diploids and polyploids.

    python -m benchmarks.ploidy draws BENCH FIRST LAST --yahs BINARY
    python -m benchmarks.ploidy large BENCH [--gigabases 6] [--contacts 60000000]

`draws` makes a genome for each number, of 2 to 8 copies that differ at 0.05% to 3% of their bases. The exit status is 1
if hicloom has more gross errors than YaHS in a draw, or over half as many in sum. `large` scaffolds a diploid from two
files, and holds it to 12 GiB. Each run prints a line of JSON.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.referee import HICLOOM, load_referee
from hicloom.simulate import simulate

SUMMED = ("chromosomes", "whole", "breakpoints", "needless_cuts", "gross", "gross_silent")
LARGE_MEGABYTES = 12 * 1024
CHROMOSOMES = 24
TRANS = 0.15  # of the large diploid's contacts


def draw(number: int) -> dict[str, Any]:
    """A case as BENCH's generator takes it, with 30 to 70 Mb in all copies together."""
    rng = np.random.default_rng([number, 16])

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    copies, total = int(rng.integers(2, 9)), between(30, 70)
    sizes = np.sort(rng.lognormal(0, 0.3, int(rng.integers(2, 5))))[::-1]
    sizes *= total / copies / sizes.sum()
    n50, files = max(int(sizes.min() * 1e6 / between(4, 20)), 100_000), bool(rng.random() < 0.3)
    identical, cis = rng.uniform(0.05, 0.3) / (copies - 1) * (rng.random() < 0.6), rng.uniform(0.5, 0.8)
    draft = {"n50": n50, "misjoins": int(rng.integers(5)), "gap": int(n50 * between(0.002, 0.01)), "min_length": 20_000}
    nucleus = {"contacts": int(total * between(15e3, 50e3)), "cis": cis, "centromere": int(sizes.min() * 2e4)}
    nucleus["rabl"] = 0.4 * (1 - cis) * (rng.random() < 0.3)
    ploidy = {"copies": copies, "divergence": between(0.0005, 0.03), "identical": identical}
    ploidy |= {"run": int(n50 * between(0.5, 1.5)), "collapsed": not files and rng.random() < 0.6}
    ploidy |= {"switches": rng.uniform(0, 0.04), "inversions": int(rng.integers(2) * (identical == 0))}
    ploidy |= {"paired": 0.1 * (rng.random() < 0.2), "files": files, "misfiled": 2 * files}
    return {"megabases": sizes.round(2).tolist(), "draft": draft, "nucleus": nucleus, "ploidy": ploidy}


def draws(args: argparse.Namespace) -> bool:
    referee, maker = load_referee(args.bench), load_referee(args.bench, "make_case")
    totals, worse = {"hicloom": Counter[str](), "yahs": Counter[str]()}, 0
    for number in range(args.first, args.last + 1):
        with tempfile.TemporaryDirectory() as name:
            case, scratch = draw(number), Path(name)
            with contextlib.redirect_stdout(sys.stderr):
                maker.make(case, args.bench, scratch / "case", number, with_reference=False)
            results = {
                "yahs": referee.run_yahs(args.yahs, [], scratch / "case", scratch),
                "hicloom": referee.run_hicloom(HICLOOM, [], scratch / "case", scratch),
            }
            summary = json.loads((scratch / "out" / "summary.json").read_text())
        figures = {tool: {key: result[key] for key in SUMMED} for tool, result in results.items()}
        found = {"copies": summary["ploidy"]["copies"], "phase": summary["phase"]}
        print(json.dumps({"draw": number, "ploidy": case["ploidy"], "found": found} | figures), flush=True)
        worse += figures["hicloom"]["gross"] > figures["yahs"]["gross"]
        for tool, total in totals.items():
            total.update(figures[tool])
    print(json.dumps({"draw": "total", "worse": worse} | totals))
    return not worse and 2 * totals["hicloom"]["gross"] <= totals["yahs"]["gross"]


def large(args: argparse.Namespace) -> bool:
    """Each pair of homologues is simulated alone, and some of its contacts are then led to an earlier pair."""
    rng, earlier, size = np.random.default_rng(0), list[int](), 500 * args.gigabases / CHROMOSOMES
    values: dict[str, Any] = {
        "ploidy": 2,
        "divergence": 0.001,
        "identical": 0.1,
        "n50": int(size * 1e6 / 12),
        "misjoins": 1,
    }
    values |= {"megabases": (size,), "contacts": args.contacts // CHROMOSOMES}
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        *fastas, pairs = (stack.enter_context((folder / file).open("wb")) for file in ("1.fa", "2.fa", "c.pairs"))
        pairs.write(b"## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2 strand1 strand2 mapq1 mapq2\n")
        for chromosome in range(CHROMOSOMES):
            genome, first = simulate(**values, seed=chromosome), len(earlier)
            assert genome.haplotype is not None
            assert genome.unique is not None
            for copy, bases in zip(genome.haplotype.tolist(), genome.contigs, strict=True):
                fastas[copy].writelines((b">c%d\n" % len(earlier), bases, b"\n"))
                earlier.append(len(bases))
            ends, lengths = genome.ends + np.array([[first], [1], [first], [1]]), np.array(earlier)
            led = np.flatnonzero(rng.random(ends.shape[1]) < TRANS)
            ends[2, led] = rng.choice(len(lengths), len(led), p=lengths / lengths.sum())
            ends[3, led] = rng.integers(lengths[ends[2, led]]) + 1
            rows = zip(*ends.tolist(), *[(60 * genome.unique).tolist()] * 2, strict=True)
            pairs.write(b"".join(b".\tc%d\t%d\tc%d\t%d\t+\t+\t%d\t%d\n" % row for row in rows))
        stack.close()
        files = [folder / "1.fa", folder / "c.pairs", "--haplotype", folder / "2.fa", "-o", folder / "out"]
        cost = load_referee(args.bench).timed([*HICLOOM.split(), "run", *files, "--until", "export"], folder / "log")
        summary = json.loads((folder / "out" / "summary.json").read_text())
    print(json.dumps(cost | {key: summary[key] for key in ("before", "haplotypes", "stages")}))
    return bool(cost["megabytes"] <= LARGE_MEGABYTES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    random, whole = commands.add_parser("draws"), commands.add_parser("large")
    for command, function in ((random, draws), (whole, large)):
        command.add_argument("bench", type=Path)
        command.set_defaults(function=function)
    random.add_argument("first", type=int)
    random.add_argument("last", type=int)
    random.add_argument("--yahs", type=Path, required=True)
    whole.add_argument("--gigabases", type=float, default=6)
    whole.add_argument("--contacts", type=int, default=60_000_000)
    args = parser.parse_args()
    sys.exit(not args.function(args))


if __name__ == "__main__":
    main()
