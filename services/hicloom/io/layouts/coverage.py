"""What the readers of layouts share: each base of the draft may be used once, and what is not used is kept."""

from __future__ import annotations

import difflib

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Piece, Scaffold

OTHER_DRAFT = "Check that the file was made from this draft."
# Gaps are written out as N, so a slip in one number could fill a disk. The longest in GRCh38 has 30 Mb.
GAP_ALLOWANCE, GAP_BASES_PER_BASE = 10**9, 10


class Coverage:
    """Collects the pieces that the file `file` names."""

    def __init__(self, draft: Draft, file: str):
        self.draft, self.file = draft, file
        self._lengths: list[int] = draft.lengths.tolist()
        self._taken: list[tuple[int, int, int, int]] = []
        self._gap_room = GAP_ALLOWANCE + GAP_BASES_PER_BASE * sum(self._lengths)

    def contig(self, name: str, end: int, line: int) -> int:
        """The number of the contig `name`, which must have `end` bases or more."""
        if (contig := self.draft.numbers.get(name)) is None:
            close = difflib.get_close_matches(name[:200], self.draft.names[:2_000], 1, 0.8)
            remedy = f"{OTHER_DRAFT} It has {(close or self.draft.names)[0]!r}, for one."
            cause = f"the draft has no sequence named {name[:200]!r}"
            raise InputError(cause, file=self.file, line=line, remedy=remedy)
        if end > self._lengths[contig]:
            cause = f"base {end:,} lies beyond the end of {name}, which has {self._lengths[contig]:,}"
            raise InputError(cause, file=self.file, line=line, remedy=OTHER_DRAFT)
        return contig

    def take(self, name: str, start: int, end: int, reverse: bool, line: int) -> Piece:
        contig = self.contig(name, end, line)
        self._taken.append((contig, start, end, line))
        return Piece(contig, start, end, reverse)

    def take_gap(self, length: int, line: int) -> None:
        self._gap_room -= length
        if self._gap_room < 0:
            cause = f"with this gap of {length:,} bp, gaps are over {GAP_BASES_PER_BASE} times the draft's length"
            raise InputError(cause, file=self.file, line=line, remedy="Check their lengths.")

    def rest(self) -> list[Scaffold]:
        """A scaffold for each stretch that was not taken. Raises if a base was taken twice."""
        left: list[Piece] = []
        reached, lines = [0] * len(self._lengths), dict[int, int]()
        for contig, start, end, line in sorted(self._taken):
            if start < reached[contig]:
                first, second = sorted((lines[contig], line))
                cause = f"base {start + 1:,} of {self.draft.names[contig]} is also used on line {first}"
                raise InputError(cause, file=self.file, line=second, remedy="Use each base of the draft once.")
            if start > reached[contig]:
                left.append(Piece(contig, reached[contig], start))
            reached[contig], lines[contig] = end, line
        ends = enumerate(zip(reached, self._lengths, strict=True))
        left += (Piece(contig, start, end) for contig, (start, end) in ends if start < end)
        return [Scaffold((piece,)) for piece in sorted(left)]


def whole_number(text: str, what: str, file: str, line: int) -> int:
    """A number of plain digits. A spreadsheet's 1.2E+07 has lost bases, so it is refused too."""
    if not (text.isascii() and text.isdigit() and len(text) <= 18):
        cause = f"{what} is {text[:40]!r}, not a whole number"
        raise InputError(cause, file=file, line=line, remedy="Write it in plain digits.")
    return int(text)
