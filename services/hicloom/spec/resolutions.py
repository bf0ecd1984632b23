"""The bin sizes that suit a genome's size and a library's depth."""

from __future__ import annotations

from collections.abc import Sequence

from hicloom.errors import InputError

LADDER = (1_000, 5_000, *(step * 10**power for power in range(3, 8) for step in (10, 25, 50)))  # as Juicer has it
CONTACTS_PER_BIN = 50  # with fewer, a map is mostly empty even beside the diagonal, and cannot be balanced
MOST_BINS = 8_000_000  # bounds the memory of the vectors that have an entry for each bin
SCREEN = 800  # bins; the coarsest map fits a window whole


def choose_resolutions(length: int, contacts: int) -> list[int]:
    """Finest first."""
    coarsest = next((size for size in LADDER if length / size <= SCREEN), LADDER[-1])
    most = min(MOST_BINS, contacts / CONTACTS_PER_BIN)
    return [size for size in LADDER if size < coarsest and length / size <= most] + [coarsest]


def check_resolutions(sizes: Sequence[int], length: int) -> None:
    if sizes and length / min(sizes) > MOST_BINS:
        raise InputError(
            f"resolution: {min(sizes):,} gives more than {MOST_BINS:,} bins",
            remedy=f"Ask for {-(-length // MOST_BINS):,} or more.",
        )
