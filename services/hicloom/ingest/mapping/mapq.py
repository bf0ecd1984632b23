"""A short read's MAPQ is the least of three, one for each way in which its best match can be wrong.

Each is -10 log10 of a probability, from points of score (see `matches`). The slopes and offsets were fitted to reads
simulated from human sequence, so as to err low; `benchmarks/mapping.py` checks them.
"""

from __future__ import annotations

from hicloom._kernels.jit import lean_kernel
from hicloom.ingest.mapping.matches import DIFFERENCE
from hicloom.io.scan import leading_zeros

MAX_MAPQ = 60
MAX_CROWD = 128  # of the places of a more frequent seed, few resemble the rest of the read


@lean_kernel
def _doublings(count: int) -> int:
    return 63 - leading_zeros(count)


@lean_kernel
def among_rivals(lead: int, rivals: int) -> int:
    """The read is from one of the `rivals` that lie `lead` points behind. One with one mismatch more leaves 21."""
    return 6 * lead - 9 - 4 * _doublings(rivals)


@lean_kernel
def against_unseen(apart: int, lost: int, crowd: int) -> int:
    """The read is from a place that was never compared, while the match has `lost` so many points to mismatches.

    That place has a mismatch in each of the seeds that were followed and lie `apart`. The most frequent seed that was
    not followed has `crowd` places, and tells how many such places there may be.
    """
    margin = 4 * (DIFFERENCE * apart - lost)
    return margin + (5 + 5 * apart if crowd == 1 else 10 - 3 * _doublings(min(crowd, MAX_CROWD)))


@lean_kernel
def against_chance(spare: int, lost: int) -> int:
    """The read's own place is not in the draft. The match scores `spare` points more than random sequence would give.

    Genomes are full of old repeats, so this rises far more slowly than chance would have it.
    """
    return 2 * (spare - 10) - 2 * lost
