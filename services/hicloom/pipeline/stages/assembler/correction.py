"""The stages that correct fragment reads. Each pass is a task for each partition of k-mers, and one that gathers."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hicloom._kernels.arrays import Bytes, Ints
from hicloom.assembler.reads import correction
from hicloom.assembler.reads.correction import Census
from hicloom.assembler.reads.kmers import Partition
from hicloom.assembler.reads.packed import Reads, Sequences, mapped, words_for
from hicloom.assembler.reads.spectrum import Spectrum, estimate, plot_spectrum
from hicloom.errors import InputError
from hicloom.pipeline.stage import StageContext
from hicloom.spec.graph import MIB, Facts

CANDIDATES, RARE, ADVICE, HISTOGRAM = "candidates.bin", "rare.bin", "advice.bin", "histogram.json"


def partition_of(context: StageContext) -> Partition:
    number, count, memory = (context.settings[name] for name in ("partition", "partitions", "kmer_memory"))
    return Partition(number, count, memory * MIB, context.scratch, context.threads, context.progress)


def parts(context: StageContext, name: str, dtype: type[np.generic] = np.int64) -> Iterator[NDArray[Any]]:
    """What each partition wrote under this name."""
    return (mapped(part.path / name, dtype) for part in context.inputs["parts"])


def new_sequences(starts: Ints, folder: Path) -> Sequences:
    """Sequences in this folder, whose bases are yet to be written."""
    starts.tofile(folder / "starts.bin")
    return Sequences(_writable(folder / "words.bin", np.uint64, words_for(starts[-1])), starts)


def precorrect(context: StageContext) -> None:
    reads, (library,) = Reads.load(context.path("reads")), context.facts("reads")
    if library["longest"] < correction.LEAST_READ:
        cause = f"the longest read has {library['longest']} bases, and fragment reads need {correction.LEAST_READ}"
        raise InputError(cause, file=library["name"], remedy="Give longer reads; the method is made for 100 bases.")
    _save_census(correction.census(reads.bases, partition_of(context), reads.qualities), context.out)


def spectrum(context: StageContext) -> Facts:
    """Estimate the genome, and adopt PreCorrect's recommendations."""
    starts = Sequences.load(context.path("reads")).starts
    histogram, beyond = _histogram(context)
    found = estimate(histogram, beyond, correction.SPLIT.k, int(starts[-1]), context.settings["name"])
    (context.out / HISTOGRAM).write_text(json.dumps(histogram.tolist()))
    correction.mark_candidates(starts, _marked(context, context.out / CANDIDATES, int(starts[-1])))
    advice = correction.isolated(np.concatenate(list(parts(context, ADVICE))), starts)
    _adopt(advice, context.path("reads"), context.out)
    return {"genome": found.genome_size, "spectrum": found._asdict(), "corrected_bases": len(advice)}


def find_errors(context: StageContext) -> None:
    reads, folder = Reads.load(context.path("reads")), context.path("corrected")
    candidates = mapped(folder / CANDIDATES, np.uint8)
    advice = correction.find_errors(reads, Sequences.load(folder).words, candidates, partition_of(context))
    advice.tofile(context.out / ADVICE)


def correct(context: StageContext) -> Facts:
    advice = correction.unanimous(np.concatenate(list(parts(context, ADVICE))))
    shutil.copyfile(context.path("corrected") / CANDIDATES, context.out / CANDIDATES)
    _adopt(advice, context.path("corrected"), context.out)
    return {"corrected_bases": context.facts("corrected")[0]["corrected_bases"] + len(advice)}


def recount(context: StageContext) -> None:
    _save_census(correction.census(Sequences.load(context.path("corrected")), partition_of(context)), context.out)


def screen(context: StageContext) -> Facts:
    """Cut the reads that still hold a unique 25-mer, and draw the spectrum."""
    reads = Sequences.load(context.path("corrected"))
    unique = _marked(context, context.scratch / RARE, int(reads.starts[-1]))
    kept = new_sequences(correction.screened_starts(reads.starts, unique), context.out)
    correction.copy_heads(*reads, *kept)
    before = np.array(json.loads((context.path("spectrum") / HISTOGRAM).read_text()))
    found = Spectrum(**context.facts("spectrum")[0]["spectrum"])
    plot_spectrum(before, _histogram(context)[0], found, correction.SPLIT.k, context.out / "spectrum.png")
    return {**context.facts("corrected")[0], "screened_bases": int(reads.starts[-1] - kept.starts[-1])}


def _save_census(buckets: Iterable[Census], out: Path) -> None:
    histogram, beyond = np.zeros(correction.MOST_COUNTED + 1, np.int64), 0
    with (out / RARE).open("wb") as rare, (out / ADVICE).open("wb") as advice:
        for bucket in buckets:
            histogram += bucket.histogram
            beyond += bucket.beyond
            rare.write(bucket.rare.data)
            advice.write(bucket.recommendations.data)
    (out / HISTOGRAM).write_text(json.dumps([histogram.tolist(), beyond]))


def _histogram(context: StageContext) -> tuple[Ints, int]:
    counted = [json.loads((part.path / HISTOGRAM).read_text()) for part in context.inputs["parts"]]
    return np.sum([histogram for histogram, _ in counted], axis=0), sum(beyond for _, beyond in counted)


def _marked(context: StageContext, path: Path, bases: int) -> Bytes:
    """A bit for each base, set where a rare 25-mer starts."""
    bits = _writable(path, np.uint8, bases // 8 + 1)
    for positions in parts(context, RARE):
        correction.mark(positions, bits)
    return bits


def _adopt(advice: Ints, source: Path, out: Path) -> None:
    for name in ("words.bin", "starts.bin"):
        shutil.copyfile(source / name, out / name)
    correction.adopt(advice, _writable(out / "words.bin", np.uint64), _writable(out / CANDIDATES, np.uint8))


def _writable(path: Path, dtype: type[np.generic], size: int | None = None) -> NDArray[Any]:
    """With a size, a new file of zeros. It is written out at once, so that a full disk is an error and no crash."""
    if size is not None:
        with path.open("wb") as file:
            for start in range(0, size, MIB):
                file.write(np.zeros(min(MIB, size - start), dtype).data)
    return np.asarray(np.memmap(path, dtype, "r+"))
