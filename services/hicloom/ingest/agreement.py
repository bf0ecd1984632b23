"""Whether contacts belong to a draft: refusals when they plainly do not, and notes when a few do not."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.library import EXAMPLES, Library
from hicloom.io.contacts.records import Category, Mismatch
from hicloom.io.text import quoted

# A draft may have lost contaminants since the alignment, or be one of two haplotypes, which 60% of pairs then miss.
MAX_UNKNOWN_SHARE = 2 / 3
# Some pipelines move a clipped read's position outwards, so a few pass a contig's end even on the right draft.
MAX_PAST_END_SHARE, FEW = 0.01, 5
MAX_LONE_SHARE = 0.4  # of records; hard genomes leave a third without a mapped mate
BOTH_MATES = "Both mates must have one name, or /1 and /2 after it. If each was aligned apart, give both files."
REALIGN = "Give the FASTA that the reads were aligned to, or align them to this one."


def check_header(declared: Mapping[str, int], draft: Draft, name: str) -> None:
    numbers = draft.numbers
    shared = [
        (contig, length, int(draft.lengths[numbers[contig]]))
        for contig, length in declared.items()
        if contig in numbers
    ]
    if declared and not shared:
        cause = f"was aligned to another assembly: the draft has none of its {len(declared):,} sequence names"
        raise InputError(f"{cause}. {_contrast(list(islice(declared, EXAMPLES)), draft)}", file=name, remedy=REALIGN)
    if differing := [row for row in shared if row[1] != row[2]]:
        examples = "; ".join(
            f"{quoted(c)} has {a:,} bp here and {b:,} in the draft" for c, a, b in differing[:EXAMPLES]
        )
        cause = (
            f"was aligned to another assembly: the lengths of {len(differing):,} of its sequences differ ({examples})"
        )
        raise InputError(cause, file=name, remedy=REALIGN)


def check_records(library: Library, draft: Draft, min_mapq: int) -> list[str]:
    """Returns notes. A sample from the head of a sorted file is no ground for refusing it."""
    if library.biased:
        return []
    tally, mapped, notes = library.tally, library.mapped, []
    unknown, past_end = int(tally[Category.UNKNOWN_CONTIG]), int(tally[Category.PAST_CONTIG_END])
    among = f"of {mapped:,} mapped records{' in a sample' if library.sampled else ''}"
    if unknown:
        mismatches = _of(library, Category.UNKNOWN_CONTIG)
        fact = f"{unknown:,} {among} name sequences that the draft lacks"
        if unknown > MAX_UNKNOWN_SHARE * mapped:
            cause = f"was aligned to another assembly: {fact}. {_contrast([s.contig for s in mismatches], draft)}"
            raise InputError(cause, file=library.name, line=mismatches[0].line, remedy=REALIGN)
        notes.append(
            f"{library.name}: {fact}, such as {_listed(s.contig for s in mismatches)}{_at(mismatches[0])}. "
            "They were dropped."
        )
    if past_end:
        first = _of(library, Category.PAST_CONTIG_END)[0]
        length = draft.lengths[draft.numbers[first.contig]] if first.contig in draft.numbers else 0
        fact = (
            f"{past_end:,} {among} lie past the end of their contig, "
            f"such as position {first.position:,} of {quoted(first.contig)}, which has {length:,} bp"
        )
        if past_end > max(FEW, MAX_PAST_END_SHARE * mapped) or past_end + unknown == mapped:
            cause = f"{fact}, so it was aligned to another assembly"
            raise InputError(cause, file=library.name, line=first.line, remedy=REALIGN)
        notes.append(f"{library.name}: {fact}{_at(first)}. They were dropped.")
    if not tally[Category.USED] and not library.sampled:
        raise _useless(library, min_mapq)
    if (lone := int(tally[Category.NO_MATE])) > MAX_LONE_SHARE * mapped:
        notes.append(f"{library.name}: {lone:,} {among} have no mate, and were dropped. {BOTH_MATES}")
    return notes


def _useless(library: Library, min_mapq: int) -> InputError:
    tally = library.tally
    dropped = ", ".join(f"{c.name.lower().replace('_', ' ')}: {tally[c]:,}" for c in Category if tally[c])
    remedy = "Check that the step that made it succeeded."
    if tally[Category.LOW_MAPQ]:
        remedy = f"No pair reaches MAPQ {min_mapq}; lower --min-mapq."
    elif tally[Category.NO_MATE] and not library.records_per_contact:
        remedy = "No read has two pieces. Give Pore-C or CiFi reads whole, not cut at their restriction sites."
    elif tally[Category.NO_MATE]:
        remedy = BOTH_MATES
    elif tally[Category.UNMAPPED]:
        remedy = "Align the reads to the draft, or give them as FASTQ."
    cause = f"holds no usable contacts ({dropped})" if dropped else "holds a header but no contacts"
    return InputError(cause, file=library.name, remedy=remedy)


def _of(library: Library, category: Category) -> list[Mismatch]:
    return [mismatch for mismatch in library.mismatches if mismatch.category == category]


def _at(mismatch: Mismatch) -> str:
    return f" (line {mismatch.line})" if mismatch.line else ""


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, names))


def _contrast(foreign: Sequence[str], draft: Draft) -> str:
    """Names of both sides, and how they differ where that is plain."""
    text = f"It has {_listed(foreign)}, and the draft has {_listed(draft.names[:EXAMPLES])}"
    if foreign[0].lower() in map(str.lower, draft.names):
        return f"{text}: the names differ in letter case"
    if f"chr{foreign[0]}" in draft.numbers or foreign[0].removeprefix("chr") in draft.numbers:
        return f"{text}: the names differ by the prefix 'chr'"
    return text
