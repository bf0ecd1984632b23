"""Seeds: the k-mers by which a read is looked up in the draft.

A k-mer is a seed if its two middle bases are a purine and then a pyrimidine. That holds on both strands or on neither,
picks about two k-mers in nine, and is tested for 64 places at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel
from hicloom.ingest.mapping.planes import KETO, STRONG, lowest, plane_at, reversed_bits, shifted_pair
from hicloom.spec.inputs import SPARSE_SEEDS_FROM

SPARE_BASES = 2.5  # of a seed, beyond those that make it unique by chance
SHORTEST = 14
STRIDE = 60  # places that one word tests, since each test takes four bases


class Seeding(NamedTuple):
    """`k` is even. If `sparse`, the bases on either side of the middle two must be of one class: half are."""

    k: int
    sparse: bool

    @classmethod
    def of(cls, bases: int) -> Seeding:
        return cls(max(SHORTEST, 2 * math.ceil((math.log(bases, 4) + SPARE_BASES) / 2)), bases >= SPARSE_SEEDS_FROM)


@lean_kernel
def seed_starts(seeding: Seeding, planes: Ints, base: int, length: int) -> int:
    """A bit for each of `STRIDE` bases from this one on at which a seed begins, in a sequence of this length."""
    middle = base + (seeding.k >> 1) - 2
    pyrimidines = plane_at(planes, KETO, middle) ^ plane_at(planes, STRONG, middle)
    starts = ~(pyrimidines >> 1) & (pyrimidines >> 2)
    if seeding.sparse:
        starts &= ~(pyrimidines ^ (pyrimidines >> 3))
    return starts & lowest(min(STRIDE, length - seeding.k + 1 - base))


@lean_kernel
def seed_at(seeding: Seeding, planes: Ints, base: int) -> int:
    """A hash that is the same on both strands and not negative. Its lowest bit tells the strands apart."""
    k = seeding.k
    keto, strong = plane_at(planes, KETO, base) & ((1 << k) - 1), plane_at(planes, STRONG, base) & ((1 << k) - 1)
    forward = keto << k | strong
    reverse = shifted_pair(0, reversed_bits(strong << k | keto ^ ((1 << k) - 1)), 64 - 2 * k)
    return (min(forward, reverse) * 0x2545F4914F6CDD1D & 0x7FFFFFFFFFFFFFFE) | (reverse < forward)
