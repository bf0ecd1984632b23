"""The ends of reads that are not of the genome: adapters beyond a short fragment, and runs of N or of dark cycles."""

from __future__ import annotations

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import lean_kernel

SHARED = 8  # first bases in which a kit's two adapters agree: Illumina's share 13 or more, and MGI's 8
SHORTEST = 20  # bases of a fragment; a shorter overlap may be chance
ERROR_SPACING = 8  # bases of overlap for each mismatch that is allowed
BLANK = 24  # uncalled bases that end a read: so many would be the same k-mer in every such read, and pass for true
DARK = 2  # the code of G, which an instrument with two colours calls when a cluster gives no light


@lean_kernel
def trim_adapters(lengths: Ints, codes: Bytes, qualities: Bytes) -> int:
    """Cut off those ends and close up the arrays, which hold mates in turn. Returns the pairs that had adapters."""
    source = target = cut = 0
    for read in range(0, len(lengths), 2):
        fragment = _fragment(codes, source, source + lengths[read], min(lengths[read], lengths[read + 1]))
        cut += fragment > 0
        for mate in range(read, read + 2):
            kept = fragment if fragment else _called(codes, qualities, source, lengths[mate])
            for n in range(kept if target < source else 0):
                codes[target + n], qualities[target + n] = codes[source + n], qualities[source + n]
            source, target, lengths[mate] = source + lengths[mate], target + kept, kept
    return cut


@lean_kernel
def _fragment(codes: Bytes, one: int, other: int, length: int) -> int:
    """The most bases over which the mates are each other's reverse complement, and after which they go on alike."""
    unlike = 0  # a bit for each of the `SHARED` bases after `size`; one may be an error
    for size in range(length - 1, SHORTEST - 1, -1):
        unlike = (2 * unlike + (codes[one + size] != codes[other + size])) & ((1 << SHARED) - 1)
        if unlike & (unlike - 1) == 0:
            n = wrong = 0
            while n < size and ERROR_SPACING * wrong <= min(size, n + 2 * ERROR_SPACING):
                wrong += codes[one + n] + codes[other + size - 1 - n] != 3
                n += 1
            if n == size:
                return size
    return 0


@lean_kernel
def _called(codes: Bytes, qualities: Bytes, start: int, length: int) -> int:
    """A read's length without the run of N or of G that ends it, if that is long. An N is an A of quality 0.

    A run of G that is in the genome is still read from the other strand.
    """
    called, last = length, start + length - 1
    while called and codes[start + called - 1] == codes[last]:
        if codes[last] != DARK and (codes[last] != 0 or qualities[start + called - 1] != 0):
            break
        called -= 1
    return called if length - called >= BLANK else length
