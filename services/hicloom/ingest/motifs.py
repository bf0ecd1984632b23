"""Telomere repeats and restriction sites, found in stretches of bases. A zero byte stands between sequences."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bytes, Ints
from hicloom._kernels.jit import inline_kernel, kernel
from hicloom.io.scan import byte_at, word_at
from hicloom.spec.enzymes import IUPAC, reverse_complement

BUDDING_YEAST = "TG1-3"  # irregular: each T is followed by one to three G
TELOMERE_MOTIFS = (
    "TTAGGG",  # vertebrates, most other animals, most fungi
    "TTTAGGG",  # most plants and green algae; Plasmodium
    "TTAGG",  # most arthropods
    "TTAGGC",  # nematodes
    "TCAGG",  # darkling beetles
    "TTAGGTCTGGG",  # bees and wasps
    "TTAGGTTGGGG",
    "TTTTAGGG",  # Chlamydomonas
    "TTCAGGG",  # Plasmodium
    "TTTCAGG",  # Genlisea
    "TTTTTTAGGG",  # Cestrum
    "CTCGGTTATGGG",  # Allium
    "TTGGGG",  # ciliates
    "TTTTGGGG",
    BUDDING_YEAST,
)
WORD = 8
STRIDE = 24
MIN_RUN = STRIDE + WORD - 1  # a run of exact repeat this long holds a word that begins at a multiple of STRIDE
MAX_INTERRUPTION = 200  # variant repeats and errors that lie between two runs of one array
MIN_ARRAY = 90  # bases of exact repeat: 15 copies of TTAGGG, more than chance or a small interstitial relic gives
END_ZONE = 2_000  # an array this close to a contig's end, facing out, speaks for its motif
SECOND_SHARE = 0.25  # a second motif is kept with this share of the commonest one's contig ends
CONTEXT = 64  # bases on each side of a seam between stretches: more than a run or a site needs to be seen


class Found(NamedTuple):
    """`runs` has rows (start, end, 2 * motif + 1 if it is the C-rich form). `sites` are motifs' first bases."""

    runs: Ints
    sites: Ints


class Finder:
    def __init__(self, telomere_motif: str | None, site_motifs: Sequence[str]):
        self.motifs = (telomere_motif,) if telomere_motif else TELOMERE_MOTIFS
        self._words = np.zeros(4**WORD, np.int32)
        for number, motif in enumerate(self.motifs):
            for word in _words_of(motif):
                self._words[_code(word)] |= 1 << 2 * number
                self._words[_code(reverse_complement(word))] |= 2 << 2 * number
        both_strands = sorted({form for motif in site_motifs for form in (motif, reverse_complement(motif))})
        self._patterns = [(len(motif), _pattern(motif)) for motif in both_strands]

    def find(self, bases: Bytes) -> Found:
        sites = [_sites(bases, pattern, length).copy() for length, pattern in self._patterns]
        return Found(_runs(bases, self._words).copy(), np.concatenate([np.zeros(0, np.int64), *sites]))


def telomere_arrays(runs: Ints, lengths: Ints) -> tuple[Ints, list[int]]:
    """Chain runs (contig, start, end, form) into the rows of `Draft.telomeres`; also gives the motifs that are kept.

    A genome has one motif, or a few, while the others turn up in its satellites. So only those are kept that are
    commonest at contigs' ends, or failing any there, the one with the most bases.
    """
    if not len(runs):
        return np.zeros((0, 4), np.int64), []
    contig, start, end, form = runs[np.lexsort(runs.T[[2, 1, 0, 3]])].T
    same = np.append(False, (contig[1:] == contig[:-1]) & (form[1:] == form[:-1]))
    before = np.where(same, np.roll(end, 1), 0)  # runs of one form overlap only where a seam has repeated one
    first = np.flatnonzero(~same | (start - before > MAX_INTERRUPTION))
    covered = np.add.reduceat(end - np.maximum(start, before), first)
    arrays = np.column_stack([contig[first], start[first], np.maximum.reduceat(end, first), 1 - 2 * (form[first] & 1)])
    arrays, motif, covered = (column[covered >= MIN_ARRAY] for column in (arrays, form[first] >> 1, covered))
    if not len(arrays):
        return arrays, []
    to_end = np.where(arrays[:, 3] > 0, lengths[arrays[:, 0]] - arrays[:, 2], arrays[:, 1])
    votes = np.bincount(motif[to_end <= END_ZONE])
    kept = np.flatnonzero(votes >= SECOND_SHARE * votes.max()) if len(votes) else [np.bincount(motif, covered).argmax()]
    arrays = arrays[np.isin(motif, kept)]
    return arrays[np.lexsort(arrays.T[::-1])], [int(number) for number in kept]


def _words_of(motif: str) -> set[str]:
    if motif != BUDDING_YEAST:
        return {(motif * (WORD + 1))[at : at + WORD] for at in range(len(motif))}
    words = map("".join, product("TG", repeat=WORD))
    return {word for word in words if not re.search(r"TT|GGGG|^(..)\1\1\1|^(...)\2(?=..$)", word)}  # no microsatellite


def _code(word: str) -> int:
    return sum(((ord(base) >> 1) & 3) << 2 * at for at, base in enumerate(word))


def _pattern(motif: str) -> Ints:
    """For each byte, the places of the motif that it fits."""
    pattern = np.zeros(256, np.int64)
    for at, code in enumerate(motif):
        pattern[list((IUPAC[code] + IUPAC[code].lower()).encode())] |= 1 << at
    return pattern


@inline_kernel
def _forms(bases: Bytes, at: int, words: Ints) -> int:
    """The forms of repeat that hold the word at this place, as bits."""
    word = word_at(bases, at)
    code = (word >> 1) & 0x0303030303030303
    code = (((code | (code >> 6)) & 0x000F000F000F000F) * 0x1001001001 >> 36) & 0xFFFF
    return int(words[code]) * (word & 0x4040404040404040 == 0x4040404040404040)


@kernel
def _runs(bases: Bytes, words: Ints) -> Ints:
    """The longest stretches, of MIN_RUN bases or more, whose every word belongs to one form of repeat."""
    runs, count, last = np.empty((len(bases) // WORD + 1, 3), np.int64), 0, len(bases) - WORD
    reached = np.zeros(32, np.int64)
    for at in range(0, last + 1, STRIDE):
        forms, form = _forms(bases, at, words), 0
        while forms >> form:
            if (forms >> form) & 1 and at >= reached[form]:
                low = high = at
                while low > 0 and (_forms(bases, low - 1, words) >> form) & 1:
                    low -= 1
                while high < last and (_forms(bases, high + 1, words) >> form) & 1:
                    high += 1
                reached[form] = high + 1
                if high + WORD - low >= MIN_RUN and count < len(runs):
                    runs[count, 0], runs[count, 1], runs[count, 2] = low, high + WORD, form
                    count += 1
            form += 1
    return runs[:count]


@kernel
def _sites(bases: Bytes, pattern: Ints, length: int) -> Ints:
    """Shift-and matching: bit k of the state says that the last k + 1 bases fit the motif's first."""
    sites, count, state = np.empty(len(bases) + 1, np.int64), 0, 0
    for at in range(len(bases)):
        state = ((state << 1) | 1) & pattern[byte_at(bases, at)]
        sites[count] = at + 1 - length
        count += state >> (length - 1)
    return sites[:count]
