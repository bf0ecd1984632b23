"""Small jobs with the usual kinds of input, which are run for the kernels that they compile."""

from __future__ import annotations

import tempfile
from pathlib import Path

import pysam

from hicloom.ingest.chunks import split_reads
from hicloom.io.reads import Reads
from hicloom.pipeline.runner.checking import check_inputs
from hicloom.pipeline.runner.local import run_job
from hicloom.progress import no_progress
from hicloom.simulate import Simulation, simulate
from hicloom.spec.parameters import Parameters

READS, MATE, PIECE = 2_000, 100, 400


def rehearse() -> None:
    with tempfile.TemporaryDirectory(prefix="hicloom-compile-") as temporary:
        folder = Path(temporary)
        genome = simulate(megabases=(1.0, 0.8, 0.6), n50=100_000, misjoins=2, contacts=80_000, telomeres=True, rabl=0.1)
        files, reads = genome.write(folder), _write_reads(genome, folder)
        given = [("draft", files.draft), *(("contacts", path) for path in (files.contacts, *reads))]
        parameters = Parameters(enzyme="DpnII")
        check_inputs(given, parameters)
        run_job(given, folder / "out", parameters)
        with Reads([(reads[0], "pairs")]) as pairs:  # as a server does
            split_reads(pairs, folder, READS, False, 1, no_progress)
        diploid = simulate(megabases=(0.5, 0.4), n50=100_000, misjoins=1, contacts=60_000, ploidy=2)
        files = diploid.write(folder / "diploid")
        run_job([("draft", files.draft), ("contacts", files.contacts)], folder / "phased", Parameters())


def _write_reads(genome: Simulation, folder: Path) -> list[Path]:
    """Some of the contacts as read pairs, as multi-way reads, and as alignments in SAM and BAM."""
    draft, paths = genome.draft, [folder / name for name in ("pairs.fq", "multi-way.fq", "pairs.sam", "pairs.bam")]
    pairs, multi_way = [], []
    alignments = [f"@SQ\tSN:{name}\tLN:{size}\n" for name, size in zip(draft.names, draft.lengths, strict=True)]
    for number, ends in enumerate(genome.ends[:, :READS].T.reshape(-1, 2, 2).tolist()):
        pieces = [genome.contigs[contig][at : at + PIECE].decode() for contig, at in ends]
        pairs += [_fastq(number, piece[:MATE]) for piece in pieces]
        multi_way.append(_fastq(number, "".join(pieces)))
        for flag, (contig, at) in zip((65, 129), ends, strict=True):
            alignments.append(f"{number}\t{flag}\t{draft.names[contig]}\t{at + 1}\t60\t1M\t*\t0\t0\t*\t*\n")
    for path, lines in zip(paths, (pairs, multi_way, alignments), strict=False):
        path.write_text("".join(lines))
    pysam.view("-b", "-o", str(paths[3]), str(paths[2]), catch_stdout=False)
    return paths


def _fastq(number: int, bases: str) -> str:
    return f"@{number}\n{bases}\n+\n{'I' * len(bases)}\n"
