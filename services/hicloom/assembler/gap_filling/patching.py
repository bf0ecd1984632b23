"""Patching the gaps of scaffolds, and the runs of N in their contigs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, compress
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.threads import ordered_map
from hicloom.assembler.gap_filling.closures import FLANK, MAX_TIP, UNKNOWN, Closure, Expected, Refusal, close
from hicloom.assembler.gap_filling.depths import repeated
from hicloom.assembler.gap_filling.open_gaps import OpenGap
from hicloom.assembler.gap_filling.overlaps import overlap, overlap_reach
from hicloom.assembler.gap_filling.probes import PROBE, credible, heterozygosity, probing
from hicloom.assembler.gap_filling.recruits import Paired, Pools, Side, Site, in_blocks
from hicloom.assembler.gap_filling.stacks import Pool
from hicloom.assembler.gap_filling.stitching import Patch, inward, spelled
from hicloom.assembler.mate_pairs.scaffolding import Placed
from hicloom.assembler.reads.packed import Reads
from hicloom.genome.layout import Piece
from hicloom.ingest.sequence import DraftSequence
from hicloom.progress import Progress, no_progress

LONG_OVERLAP = 150  # bases: no read spans a longer one, so reads have nothing to add to the contigs' own agreement
SKIPPED = 200  # bases that a closure loses at least, if the reads of its two sides met in two copies of a repeat


class Jumps(NamedTuple):
    reads: Reads
    placed: Placed


def find_closures(
    sequence: DraftSequence,
    gaps: Sequence[OpenGap],
    expected: Sequence[Expected],
    share: range,
    fragments: Sequence[Paired],
    jumps: Sequence[Jumps],
    threads: int,
    progress: Progress = no_progress,
) -> list[Closure | Refusal]:
    """For each gap whose number is in `share`. The others are only its surroundings. `expected` has all their sizes."""
    if not share:
        return []
    starts = np.append(0, np.cumsum(sequence.draft.lengths))
    probes = probing([piece for gap in gaps for piece in gap[:2]])
    tried, sizes = [*gaps, *probes], [*expected, *[Expected(PROBE, 0)] * len(probes)]
    jumps = [given for given in jumps if given.placed.library.known]

    near = [paired for paired in fragments if paired.library.known]
    far = [Paired(reads, in_blocks(placed.placements), placed.library, placed.library.kept) for reads, placed in jumps]
    sites = list(_sites(tried, sizes, starts, max((paired.reach for paired in (*far, *near)), default=0)))
    numbers = [*share, *range(len(gaps), len(tried))]
    gaps = [gaps[n] for n in share]
    tried, sizes, sites = [tried[n] for n in numbers], [sizes[n] for n in numbers], [sites[n] for n in numbers]
    progress(0, "pooling reads")
    # Jumps come first: their anchors lie beyond a repeat at the gap, whose other copies send fragments into the pool.
    tiers = [Pools(sites, starts, libraries) for libraries in (far, near) if libraries]

    def attempts(numbers: range, rate: float) -> Iterator[Closure | Refusal]:
        return ordered_map(
            lambda n: _attempt(sequence, tried[n], sizes[n], (pools[n] for pools in tiers), rate), numbers, threads
        )

    rate = heterozygosity([c for c in attempts(range(len(gaps), len(tried)), math.inf) if isinstance(c, Closure)])
    results: list[Closure | Refusal] = []
    for closure in attempts(range(len(gaps)), rate):
        results.append(closure)
        progress((1 + len(results) / len(gaps)) / 2, "closing gaps")
    unsure = {
        number: _around(sequence, gaps[number], closure)
        for number, closure in enumerate(results)
        if isinstance(closure, Closure) and sizes[number].admits(closure.size + max(SKIPPED, -closure.size))
    }
    if unsure and tiers:
        usual = [spelled(sequence, inward(probe.left, probe.left.length - FLANK, 0)) for probe in tried[len(gaps) :]]
        for number in compress(unsure, repeated((near or far)[0].reads, list(unsure.values()), usual)):
            results[number] = Refusal.REPEAT
    return results


def _around(sequence: DraftSequence, gap: OpenGap, closure: Closure) -> bytes:
    """A closure with as much of each contig as the reads that cross it hold."""
    left = inward(gap.left, max(0, gap.left.length - closure.left - MAX_TIP), closure.left)
    right = inward(gap.right, closure.right, max(0, gap.right.length - closure.right - MAX_TIP))
    return spelled(sequence, left) + closure.text + spelled(sequence, right)


def accepted(gaps: Sequence[OpenGap], results: Sequence[Closure | Refusal]) -> tuple[list[Patch], Counter[Refusal]]:
    """The gaps that close, in their order, and why the others do not."""
    patches: list[Patch] = []
    refusals: Counter[Refusal] = Counter()
    for (left, right, _), closure in zip(gaps, results, strict=True):
        taken = patches[-1].closure.right if patches and patches[-1].right == left else 0
        if isinstance(closure, Refusal):
            refusals[closure] += 1
        elif taken + closure.left >= left.length or closure.right >= right.length:
            refusals[Refusal.SIZE] += 1  # nothing would be left of a short contig
        else:
            patches.append(Patch(left, right, closure))
    return patches, refusals


def _attempt(
    sequence: DraftSequence, gap: OpenGap, expected: Expected, pools: Iterable[Pool], rate: float
) -> Closure | Refusal:
    """Add one pool after another until the gap closes.

    All are heard if there are alleles to find, at this `rate`, and only all together may overrule a contig's tip.
    """
    needed = overlap_reach(expected)
    left = spelled(sequence, inward(gap.left, max(0, gap.left.length - max(FLANK, needed)), 0))
    right = spelled(sequence, inward(gap.right, 0, max(0, gap.right.length - max(FLANK, needed))))
    merged = overlap(left, right, expected) if needed else None
    if merged and -merged.size > LONG_OVERLAP:
        return _if_credible(merged, rate)
    found: Closure | Refusal = Refusal.UNCROSSED
    for pool in accumulate(pools, lambda *two: Pool.joined(two)):
        closure = _if_credible(close(pool, left, right, expected), rate)
        if isinstance(closure, Closure) and not rate and not closure.replaced:
            return closure
        if isinstance(closure, Closure) or isinstance(found, Refusal) or found.replaced:
            found = closure
    return _if_credible(merged, rate) if merged and found is Refusal.UNCROSSED else found


def _if_credible(closure: Closure | Refusal, rate: float) -> Closure | Refusal:
    return Refusal.REPEAT if isinstance(closure, Closure) and not credible(closure, rate) else closure


def _sites(gaps: Sequence[OpenGap], sizes: Sequence[Expected], starts: Ints, reach: int) -> Iterator[Site]:
    """A gap of unknown size is laid out so wide that no read is looked for across it."""
    widths = [2 * reach if size == UNKNOWN else round(size.size) for size in sizes]

    def side(piece: Piece, offset: int) -> Side:
        origin = int(starts[piece.contig])
        return Side(origin + piece.start, origin + piece.end, piece.reverse, offset)

    for number, gap in enumerate(gaps):
        left, n = [side(gap.left, -gap.left.length)], number
        while n > 0 and gaps[n - 1].right == gaps[n].left and left[-1].offset > -reach:
            n -= 1
            left.append(side(gaps[n].left, left[-1].offset - widths[n] - gaps[n].left.length))
        right, n = [side(gap.right, widths[number])], number + 1
        while n < len(gaps) and gaps[n].left == gaps[n - 1].right:
            if (end := right[-1].offset + right[-1].length) > widths[number] + reach:
                break
            right.append(side(gaps[n].right, end + widths[n]))
            n += 1
        yield Site(left, right)
