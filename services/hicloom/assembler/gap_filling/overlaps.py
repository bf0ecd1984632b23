"""Neighbouring contigs that overlap."""

from __future__ import annotations

import re

from hicloom.assembler.gap_filling.closures import MAX_TIP, Closure, Expected
from hicloom.assembler.graph.differences import MAX_DIFFERENCE, differences

SEED = 24
MIN_OVERLAP = 40
MAX_DIVERGENCE = 0.03  # differences a base: two haplotypes, where they differ most


def overlap_reach(expected: Expected) -> int:
    """How many bases of each contig `overlap` needs. 0 unless the estimate shows that they overlap."""
    certain = expected.size + expected.tolerance < -SEED
    return int(2 * expected.tolerance - expected.size) + 2 * MAX_DIFFERENCE if certain else 0


def overlap(left: bytes, right: bytes, expected: Expected) -> Closure | None:
    """Merge two contigs if one overlap alone fits the estimate, and holds base by base but for tips and alleles."""
    left, right = left.upper(), right.upper()
    lengths = {
        len(left) - hit.start() + offset
        for offset in range(0, min(len(right) - SEED + 1, 2 * MAX_TIP), SEED)
        for hit in re.finditer(b"(?=%b)" % re.escape(right[offset : offset + SEED]), left)
    }
    possible = (n for n in sorted(lengths) if MIN_OVERLAP <= n <= min(len(left), len(right)))
    found = [merge for n in possible if not expected.excludes(-n) and (merge := _verified(left[-n:], right))]
    if len({merge.size for merge in found}) == 1 and expected.admits(found[0].size):
        return found[0]
    return None


def _verified(tail: bytes, right: bytes) -> Closure | None:
    """The left contig is kept up to its first difference near its end, where the right one is the surer."""
    tip = min(MAX_TIP, len(tail) // 4)
    changes = differences(tail, right[: len(tail) + MAX_DIFFERENCE], prefix=True)
    kept = min([len(tail), *(change.start for change in changes if change.end >= len(tail) - tip)])
    before = [change for change in changes if change.start < kept]
    alleles = [change for change in before if change.start >= tip]
    if (
        len(tail) - kept > 2 * tip
        or len(alleles) > MAX_DIVERGENCE * (len(tail) - 2 * tip)
        or any(change.extent > MAX_DIFFERENCE for change in alleles)
    ):
        return None
    passed = kept + sum(change.growth for change in before)
    return Closure(len(tail) - kept, b"", passed, tuple(change.shifted(-kept) for change in alleles))
