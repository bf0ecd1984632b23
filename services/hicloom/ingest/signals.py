"""From a user's file of depth or other values on the draft to a `Signal`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hicloom._kernels.threads import ordered_map
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.signal import Signal
from hicloom.ingest.agreement import MAX_UNKNOWN_SHARE, check_header
from hicloom.io.contacts.files import open_contacts
from hicloom.io.contacts.records import BlockError, Category, Reading, Rules, line_after
from hicloom.io.detect import ALIGNMENTS, Kind, kind_of
from hicloom.io.programs import output_of
from hicloom.io.streams import Stream
from hicloom.io.tracks.bed import FORM, LARGEST, OTHER_DRAFT, Intervals, read_intervals
from hicloom.progress import Progress, no_progress
from hicloom.spec.tracks import DEPTH, LEAST_WINDOW, MOST_WINDOWS

_Opened = Iterator[tuple[str, Iterator[Intervals]]]


def read_signal(
    file: tuple[Path, str], name: str, draft: Draft, scratch: Path, threads: int = 1, progress: Progress = no_progress
) -> Signal:
    """Intervals that overlap add up, and a base that none covers has the value 0."""
    window = LEAST_WINDOW * -(-int(draft.lengths.sum()) // (LEAST_WINDOW * MOST_WINDOWS))
    first = np.concatenate([[0], np.cumsum(-(-draft.lengths // window))])
    # Each end of an interval changes its own window's sum by a part, and all later windows' by the whole.
    parts, steps = np.zeros((2, first[-1] + 2))
    total = unknown = 0
    with (
        Stream(*file, threads) as stream,
        _opened(stream, draft, name == DEPTH, scratch, threads) as (meaning, batches),
    ):
        for batch in batches:
            contig, start, end, value = Intervals._make(column[batch.contig >= 0] for column in batch)
            total, unknown = total + len(batch.contig), unknown + len(batch.contig) - len(contig)
            for position, change in ((start, value), (end, -value)):
                at, inside = np.divmod(first[contig] * window + np.minimum(position, draft.lengths[contig]), window)
                np.add.at(parts, at, change * (window - inside))
                np.add.at(steps, at + 1, change)
            progress(stream.fraction, f"reading {stream.name}")
    fact = f"{unknown:,} of its {total:,} records name sequences that the draft lacks"
    if not total:
        raise InputError("holds no interval or aligned read", file=stream.name, remedy=FORM)
    if unknown > MAX_UNKNOWN_SHARE * total:
        raise InputError(fact, file=stream.name, remedy=f"{OTHER_DRAFT} It has {draft.names[0]!r}, for one.")
    sizes = np.full(first[-1], window)
    sizes[first[1:] - 1] = (draft.lengths - 1) % window + 1
    values = (parts + window * np.cumsum(steps))[:-2] / sizes
    values[np.abs(values) < 1e-9 * np.abs(values).max()] = 0  # what rounding leaves of sums that cancel
    source = f"{stream.name} ({meaning}{f'; {fact}, and are left out' if unknown else ''})"
    return Signal(name, window, first, values.astype(np.float32), [source])


@contextmanager
def _opened(stream: Stream, draft: Draft, depth: bool, scratch: Path, threads: int) -> _Opened:
    """What the file's values mean, and its intervals."""
    if (kind := kind_of(stream)) == Kind.TEXT:
        yield read_intervals(stream, draft, depth=depth)
    elif kind == Kind.BIGWIG:
        yield from _big(stream, draft, depth, scratch)
    elif kind in ALIGNMENTS:
        yield from _alignments(stream, draft, scratch, threads)
    else:
        raise InputError("is empty" if kind == Kind.EMPTY else f"holds {kind}", file=stream.name, remedy=FORM)


def _alignments(stream: Stream, draft: Draft, scratch: Path, threads: int) -> _Opened:
    """Primary and supplementary alignments count over their whole span, at any MAPQ."""
    rules = Rules.of(draft, 0)

    def batches() -> Iterator[Intervals]:
        line = reader.first_line
        try:
            for parsed in ordered_map(lambda block: reader.parse(block, rules), reader.blocks, threads):
                if beyond := [one for one in parsed.mismatches if one.category == Category.PAST_CONTIG_END]:
                    cause = f"base {beyond[0].position:,} lies beyond the end of {beyond[0].contig}"
                    raise BlockError(cause, beyond[0].line, OTHER_DRAFT)
                contig = rules.offsets.searchsorted(parsed.rows[:, 0], "right") - 1
                start, end = parsed.rows.T - rules.offsets[contig]
                yield Intervals(contig, start, end, np.ones(len(contig)))
                unknown = np.full(parsed.tally[Category.UNKNOWN_CONTIG], -1)
                yield Intervals(unknown, unknown, unknown, np.zeros(len(unknown)))
                line = line_after(line, parsed.lines)
        except BlockError as error:
            raise error.located(stream.name, line) from None

    with open_contacts(stream, draft, scratch, threads) as reader:
        check_header(reader.declared, draft, stream.name)
        reader.reading = Reading.SPANS
        yield f"depth of {reader.format}", batches()


def _big(stream: Stream, draft: Draft, depth: bool, scratch: Path) -> _Opened:
    path, remedy = stream.path if stream.verbatim else stream.copy_to(scratch / "unpacked"), "Copy or make it again."

    def batches() -> Iterator[Intervals]:
        contigs = np.array([draft.numbers.get(name, -1) for name in header["sequences"]], np.int64)
        while content := rows.read(2**21):
            sequence, start, end, value = np.frombuffer(content, count=len(content) // 32 * 4).reshape(-1, 4).T
            value = np.where(np.isnan(value), 0, value) * (100 if header["features"] and not depth else 1)
            if np.any((start > end) | (np.abs(value) > LARGEST)):
                raise InputError("is damaged: it holds an impossible interval", file=stream.name, remedy=remedy)
            yield Intervals(contigs[sequence.astype(np.int64)], start.astype(np.int64), end.astype(np.int64), value)

    try:
        with output_of([sys.executable, "-P", "-m", "hicloom.io.tracks.bigwig_rows", path], stream.name, 0) as rows:
            if not (text := rows.read(int.from_bytes(rows.read(12)[4:], sys.byteorder))):
                raise InputError("cannot be read as bigWig", file=stream.name, remedy=remedy)
            check_header((header := json.loads(text))["sequences"], draft, stream.name)
            yield "bigBed" + ", in percent covered" * (not depth) if header["features"] else "bigWig", batches()
    except ChildProcessError as error:
        raise InputError(f"cannot be read as bigWig: {error}", file=stream.name, remedy=remedy) from None
