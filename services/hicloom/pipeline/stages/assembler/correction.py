"""The stages that correct fragment reads. Each pass is a task for each partition of k-mers, and one that gathers.

That one passes through the reads a block at a time.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.mapped import forget, mapped
from hicloom.assembler.reads import correction
from hicloom.assembler.reads.correction import Census
from hicloom.assembler.reads.findings import filed, filing, read_blocks
from hicloom.assembler.reads.kmers import Partition
from hicloom.assembler.reads.packed import Reads, Sequences, appending
from hicloom.assembler.reads.spectrum import Spectrum, estimate, plot_spectrum
from hicloom.errors import InputError
from hicloom.pipeline.stage import StageContext
from hicloom.spec.graph import MIB, Facts

WORDS, CANDIDATES, HISTOGRAM = "words.bin", "candidates.bin", "histogram.json"
RARE, ADVICE = "rare.bin", "advice.bin"


def memory_of(context: StageContext) -> int:
    return int(context.settings["kmer_memory"]) * MIB


def partition_of(context: StageContext) -> Partition:
    number, count = context.settings["partition"], context.settings["partitions"]
    return Partition(number, count, memory_of(context), context.scratch, context.threads, context.progress)


def blocks_of(context: StageContext, reads: Sequences) -> Ints:
    return read_blocks(reads.number, memory_of(context))


def by_block(context: StageContext, reads: Sequences) -> Iterator[tuple[int, Sequences]]:
    blocks = blocks_of(context, reads)
    for number, span in enumerate(pairwise(blocks)):
        yield number, reads.part(*span)
        forget(*reads)
        context.progress((number + 1) / len(blocks), "gathering")


def found(context: StageContext, name: str, edges: Ints, block: int) -> Ints:
    """What the partitions filed under this name for one block."""
    return filed((part.path / name for part in context.inputs["parts"]), edges, block)


def corrected_reads(context: StageContext) -> Reads:
    """The input `corrected` has only their bases."""
    (_, starts), qualities = Reads.load(context.path("reads"))
    return Reads(Sequences(mapped(context.path("corrected") / WORDS, np.uint64), starts), qualities)


def precorrect(context: StageContext) -> None:
    reads, (library,) = Reads.load(context.path("reads")), context.facts("reads")
    if library["longest"] < correction.LEAST_READ:
        cause = f"the longest read has {library['longest']} bases, and fragment reads need {correction.LEAST_READ}"
        raise InputError(cause, file=library["name"], remedy="Give longer reads; the method is made for 100 bases.")
    _save_census(correction.census(reads, partition_of(context)), context)


def spectrum(context: StageContext) -> Facts:
    """Estimate the genome, and adopt PreCorrect's recommendations."""
    reads, edges = Sequences.load(context.path("reads")), _edges(context)
    histogram, beyond = _histogram(context)
    genome = estimate(histogram, beyond, correction.SPLIT, int(edges[-1]), context.settings["name"])
    (context.out / HISTOGRAM).write_text(json.dumps(histogram.tolist()))
    with (context.out / CANDIDATES).open("wb") as file:  # written out, so that a full disk is an error and no crash
        for start in range(0, edges[-1] // 8 + 1, MIB):
            file.write(bytes(min(MIB, edges[-1] // 8 + 1 - start)))
    words, candidates, count = _copy(context.path("reads"), WORDS, context.out), _writable(context.out / CANDIDATES), 0
    for number, block in by_block(context, reads):
        correction.mark(found(context, RARE, edges, number), candidates)
        correction.mark_candidates(block.starts, candidates)
        advice = correction.isolated(found(context, ADVICE, 4 * edges, number), block.starts)
        correction.adopt(advice, words.view(np.uint64), candidates)
        count += len(advice)
        forget(words, candidates)
    return {"genome": genome.genome_size, "spectrum": genome._asdict(), "corrected_bases": count}


def find_errors(context: StageContext) -> None:
    reads, words = Reads.load(context.path("reads")), corrected_reads(context).bases.words
    candidates = mapped(context.path("corrected") / CANDIDATES, np.uint8)
    with filing(context.out / ADVICE, 4 * _edges(context)) as add:
        for advice in correction.find_errors(
            reads, words, candidates, context.settings["round"], partition_of(context)
        ):
            add(advice)


def correct(context: StageContext) -> Facts:
    words, candidates = (_copy(context.path("corrected"), name, context.out) for name in (WORDS, CANDIDATES))
    edges, count = _edges(context), context.facts("corrected")[0]["corrected_bases"]
    for number in range(len(edges) - 1):
        advice = correction.unanimous(found(context, ADVICE, 4 * edges, number))
        correction.adopt(advice, words.view(np.uint64), candidates)
        count += len(advice)
        forget(words, candidates)
    return {"corrected_bases": count}


def recount(context: StageContext) -> None:
    _save_census(correction.recount(corrected_reads(context).bases, partition_of(context)), context)


def screen(context: StageContext) -> Facts:
    """Cut the reads that still hold a unique 25-mer, and draw the spectrum."""
    edges, kept = _edges(context), 0
    with appending(context.out) as append:
        for number, block in by_block(context, corrected_reads(context).bases):
            append(heads := correction.screened(block, found(context, RARE, edges, number)))
            kept += int(heads.starts[-1])
    before = np.array(json.loads((context.path("spectrum") / HISTOGRAM).read_text()))
    genome = Spectrum(**context.facts("spectrum")[0]["spectrum"])
    plot_spectrum(before, _histogram(context)[0], genome, correction.SPLIT, context.out / "spectrum.png")
    return {**context.facts("corrected")[0], "screened_bases": int(edges[-1]) - kept}


def _edges(context: StageContext) -> Ints:
    """Where the blocks of reads begin, in bases."""
    reads = Sequences.load(context.path("reads"))
    return reads.starts[blocks_of(context, reads)]


def _save_census(buckets: Iterable[Census], context: StageContext) -> None:
    histogram, beyond, edges = np.zeros(correction.MOST_COUNTED + 1, np.int64), 0, _edges(context)
    with filing(context.out / RARE, edges) as rare, filing(context.out / ADVICE, 4 * edges) as advice:
        for bucket in buckets:
            histogram += bucket.histogram
            beyond += bucket.beyond
            rare(bucket.rare)
            advice(bucket.recommendations)
    (context.out / HISTOGRAM).write_text(json.dumps([histogram.tolist(), beyond]))


def _histogram(context: StageContext) -> tuple[Ints, int]:
    counted = [json.loads((part.path / HISTOGRAM).read_text()) for part in context.inputs["parts"]]
    return np.sum([histogram for histogram, _ in counted], axis=0), sum(beyond for _, beyond in counted)


def _copy(source: Path, name: str, out: Path) -> Bytes:
    return _writable(shutil.copyfile(source / name, out / name))


def _writable(path: Path) -> Bytes:
    return np.asarray(np.memmap(path, np.uint8, "r+"))
