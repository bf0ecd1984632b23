"""Run published methods and refinements on a case, and measure them as their papers do.

    python -m benchmarks.published CASE_DIR STEP[,STEP...]... [--score SCORE.py]

Each argument is one run: a method or `flipped` (the true layout with a tenth of its pieces turned), then refinements.
The contacts are parsed once. LACHESIS alone is told the number of chromosomes. Each step prints a line of JSON,
whose memory is the peak of this process so far.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import pkgutil
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.referee import NEEDS_COUNT
from hicloom._kernels.threads import available_threads
from hicloom.evaluation.reference.accuracy import Contigs
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role
from hicloom.ingest.builder import Builder
from hicloom.ingest.sequence import index_sequence
from hicloom.io.layouts.agp import write_agp
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.spec.inputs import InputOptions
from hicloom.spec.published import REFINEMENTS

FLIPPED = 0.1
FUSED = 0.9  # a group with this share of a second chromosome is a fusion, which LACHESIS's paper sets aside
LARGE_PART = 0.1


class TruePiece(NamedTuple):
    chromosome: str
    position: int
    piece: Piece
    haplotig: bool


def read_truth(path: Path, draft: Draft) -> list[TruePiece]:
    with path.open() as handle:
        rows = list(csv.DictReader(handle, delimiter="\t"))
    return sorted(
        TruePiece(
            row["chrom"],
            int(row["start"]),
            Piece(draft.numbers[row["contig"]], int(row["contig_start"]), int(row["contig_end"]), row["strand"] == "-"),
            row["haplotig"] == "1",
        )
        for row in rows
    )


def flipped(truth: Sequence[TruePiece]) -> Layout:
    chromosomes = defaultdict(list)
    for row, turn in zip(truth, np.random.default_rng(0).random(len(truth)) < FLIPPED, strict=True):
        chromosomes[row.chromosome].append(row.piece.flipped() if turn else row.piece)
    return Layout.of(chromosomes.values(), Role.CHROMOSOME)


def clustering(layout: Layout, truth: Sequence[TruePiece]) -> dict[str, float]:
    """Per cent of the bases in a group; of those, the ones outside its main chromosome, and those left when
    fused chromosomes, or also large parts of chromosomes, are set aside."""
    chromosomes = [scaffold for scaffold in layout.scaffolds if scaffold.role == Role.CHROMOSOME]
    group = {piece.contig: number for number, scaffold in enumerate(chromosomes) for piece in scaffold.pieces}
    group |= {p.contig: group[s.host[0]] for s in layout.scaffolds if s.host for p in s.pieces}
    contents, sizes = defaultdict[int, Counter[str]](Counter), Counter[str]()
    for row in (row for row in truth if row.piece.contig in group):
        contents[group[row.piece.contig]][row.chromosome] += row.piece.length
        sizes[row.chromosome] += row.piece.length
    foreign = [share for content in contents.values() for share in content.most_common()[1:]]

    def misclustered(below: float) -> float:
        return round(100 * sum(bases for name, bases in foreign if bases < below * sizes[name]) / sizes.total(), 2)

    return {
        "clustered": round(100 * sizes.total() / layout.length, 2),
        "misclustered": misclustered(math.inf),
        "misclustered_fusions_aside": misclustered(FUSED),
        "misclustered_large_parts_aside": misclustered(LARGE_PART),
    }


def ordering(layout: Layout, truth: Sequence[TruePiece]) -> dict[str, float]:
    """Per cent of the bases that are ordered; of those, the ones in contigs that do not lie between their neighbours,
    and in contigs that face against their order. A contig's place is that of its longest true piece."""
    place = {row.piece.contig: row for row in sorted(truth, key=lambda row: row.piece.length)}
    rows = [
        (number, piece.length, true.chromosome, true.position, 1 if piece.reverse == true.piece.reverse else -1)
        for number, scaffold in enumerate(layout.scaffolds)
        if scaffold.role == Role.CHROMOSOME
        for piece in scaffold.pieces
        for true in [place[piece.contig]]
    ]
    contigs = Contigs(*map(np.array, zip(*rows, strict=True)))
    into, out = contigs.steps()
    return {
        "in_orders": round(100 * float(contigs.length.sum()) / layout.length, 2),
        "ordering_errors": round(100 * float(np.average(into * out < 0, weights=contigs.length)), 2),
        "orientation_errors": round(100 * float(np.average(into * contigs.strand < 0, weights=contigs.length)), 2),
    }


def merged_out(layout: Layout, truth: Sequence[TruePiece]) -> dict[str, int]:
    copies = {row.piece.contig: row.piece.length for row in truth if row.haplotig}
    removed = [piece for scaffold in layout.scaffolds if scaffold.role == Role.HAPLOTIG for piece in scaffold.pieces]
    return {
        "haplotig_bases": sum(copies.values()),
        "haplotig_bases_removed": sum(piece.length for piece in removed if piece.contig in copies),
        "other_bases_removed": sum(piece.length for piece in removed if piece.contig not in copies),
    }


def scored(script: Path, case: Path, layout: Layout, draft: Draft, scratch: Path) -> dict[str, Any]:
    write_agp(scratch / "scaffolds.agp", layout.tidied().named(draft.names), draft.names)
    command = [sys.executable, str(script), str(case), str(scratch / "scaffolds.agp")]
    return dict(json.loads(subprocess.run(command, check=True, capture_output=True).stdout))


def measure(arguments: argparse.Namespace, scratch: Path) -> None:
    case, threads, start = arguments.case, available_threads(), time.perf_counter()
    for name in ("draft", "parts", "contacts"):
        (scratch / name).mkdir()
    draft, sequence = index_sequence(case / "draft.fa", "draft.fa", scratch / "draft", threads)
    builder = Builder(draft, InputOptions(), scratch / "parts", threads)
    builder.read([(case / "contacts.pairs", "contacts.pairs")])
    builder.write(scratch / "contacts")
    print(json.dumps({"case": case.name, "step": "parse", "seconds": round(time.perf_counter() - start, 1)}))
    truth = read_truth(case / "truth.tsv", draft)
    count = len({row.chromosome for row in truth})
    given = ScaffoldingProblem(Layout.unscaffolded(draft.lengths), draft, Contacts.load(scratch / "contacts"))
    for run in arguments.runs:
        layout = given.layout
        for name in run.split(","):
            start = time.perf_counter()
            if name == "flipped":
                layout = flipped(truth)
            else:
                step, problem = REFINEMENTS[name], replace(given, layout=layout, threads=threads)
                if name == NEEDS_COUNT:
                    problem = replace(problem, chromosomes=count)
                extra = [sequence] if step.reads_sequence else []
                layout = pkgutil.resolve_name(step.entry)(problem, step.options(), *extra).layout.tidied()
            figures = {"case": case.name, "step": name, "seconds": round(time.perf_counter() - start, 1)}
            figures["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            if name == "lachesis":
                figures |= clustering(layout, truth) | ordering(layout, truth)
            elif name == "merge":
                figures |= merged_out(layout, truth)
            if arguments.score:
                figures |= scored(arguments.score, case, layout, draft, scratch)
            print(json.dumps(figures), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("runs", nargs="+", metavar="STEP[,STEP...]")
    parser.add_argument("--score", type=Path, help="the benchmark's score.py")
    with tempfile.TemporaryDirectory() as scratch:
        measure(parser.parse_args(), Path(scratch))


if __name__ == "__main__":
    main()
