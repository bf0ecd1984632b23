"""Where two nearly equal texts differ."""

from __future__ import annotations

import re
from typing import NamedTuple

import edlib
import numpy as np

MAX_DIFFERENCE = 50  # bases in one allele; a longer one is a structural variant, or another copy of a repeat
APART = 8  # equal bases that end a difference
_BASES = {"A": 1, "C": 2, "G": 4, "T": 8, "U": 8, "R": 5, "Y": 10, "S": 6, "W": 9, "K": 12, "M": 3}
_BASES |= {"B": 14, "D": 13, "H": 11, "V": 7, "N": 15}
_MASKS = np.array([_BASES.get(chr(letter).upper(), 0) for letter in range(256)], np.uint8)
_EQUAL = [(code, base) for code in "RYSWKMBDHVU" for base in "ACGT" if _BASES[code] & _BASES[base]]


class Difference(NamedTuple):
    """Bases `start` to `end` of one text read as `other` in another."""

    start: int
    end: int
    other: bytes

    @property
    def growth(self) -> int:
        return len(self.other) - (self.end - self.start)

    @property
    def extent(self) -> int:
        return max(len(self.other), self.end - self.start)

    def shifted(self, by: int) -> Difference:
        return Difference(self.start + by, self.end + by, self.other)


def agreement(a: bytes, b: bytes) -> int:
    """How many of their first letters agree. Case is ignored, and an IUPAC code agrees with each of its bases."""
    size = min(len(a), len(b))
    clashes = (_MASKS[np.frombuffer(a, np.uint8, size)] & _MASKS[np.frombuffer(b, np.uint8, size)]) == 0
    return int(clashes.argmax()) if clashes.any() else size


def differences(a: bytes, b: bytes, *, prefix: bool = False) -> list[Difference]:
    """How `b`, or with `prefix` its most similar beginning, differs from `a`. Both are in upper case.

    Edits close to an insertion or a deletion are one difference with it, since edit distance scatters those.
    """
    i = j = max(0, min(agreement(a, b), len(a) - 1, len(b) - 1))
    shared = 0 if prefix else agreement(a[:i:-1], b[:j:-1])
    middles = a[i : len(a) - shared], b[j : len(b) - shared]
    cigar = edlib.align(*middles, "SHW" if prefix else "NW", "path", additionalEqualities=_EQUAL)["cigar"]
    found: list[Difference] = []
    for count, operation in re.findall(r"(\d+)(.)", cigar):
        end, other_end = i + int(count) * (operation != "D"), j + int(count) * (operation != "I")
        if operation != "=":
            change = Difference(i, end, b[j:other_end])
            while found and change.start - found[-1].end < APART and (change.growth or found[-1].growth):
                last = found.pop()
                change = Difference(last.start, end, last.other + a[last.end : change.start] + change.other)
            found.append(change)
        i, j = end, other_end
    return found
