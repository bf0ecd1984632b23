"""The rules that NCBI's `agp_validate` applies to an AGP 1.1 or 2 file without looking at sequence."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from hicloom.io.layouts.agp import COMPONENT_TYPES, GAP_TYPES

LARGEST_POSITION = 4_294_967_294
UNKNOWN_GAP_LENGTH = 100
Level = Literal["scaffolds", "chromosomes"]

_AT_ENDS = {"centromere", "heterochromatin", "short_arm", "telomere"}  # gaps that may begin or end an object
_NEVER_LINKED = {*_AT_ENDS, "contig"}
_GAPS = {1: {*_NEVER_LINKED, "repeat", "fragment", "clone"}, 2: {*_NEVER_LINKED, "repeat", "scaffold", "contamination"}}
_ORIENTATIONS = {1: {"+", "-", "0", "na"}, 2: {"+", "-", "?", "na"}}
_EVIDENCE = {
    *("paired-ends", "align_genus", "align_xgenus", "align_trnscpt", "within_clone", "clone_contig"),
    *("map", "pcr", "proximity_ligation", "strobe", "unspecified"),
}
_UNFINISHED = {"A", "D", "P"}  # a clone of these types may come in several parts
_WGS_ACCESSION = re.compile(r"[A-Z]{4}(?:[A-Z]{2})?\d{8,}(?:\.\d+)?")
_CLONE_ACCESSION = re.compile(r"(?:[A-Z]\d{5}|[A-Z]{2}\d{6})(?:\.\d+)?")
_COMMENT = re.compile(r"^((?:[^\t]*\t){8}[^#]*?|(?:[^\t]*\t){7}[^#\t]*?) *#.*")
_VERSION = re.compile(r"##agp-version\s+([12])\.")


class Finding(NamedTuple):
    """An error makes the archive refuse the file; anything else is a warning."""

    line: int
    error: bool
    text: str


class _Line(NamedTuple):
    number: int
    cells: Sequence[str]
    start: int
    end: int
    part: int

    @property
    def gap(self) -> bool:
        return self.cells[4] in GAP_TYPES

    @property
    def breaks(self) -> bool:
        return self.gap and self.cells[7] == "no" and self.cells[6] != "fragment"


def validate(lines: Iterable[str], level: Level | None = None) -> list[Finding]:
    """`level` says what the objects are, unplaced scaffolds or chromosomes, and adds the rules for those."""
    validator = _Validator(level)
    for number, line in enumerate(lines, 1):
        validator.read(number, line.rstrip("\r\n"))
    validator.end_object()
    return validator.findings


class _Validator:
    """`previous` is the last sound line. After a faulty one, `adjacent` is off and the two are not compared."""

    def __init__(self, level: Level | None):
        self.level, self.version, self.findings = level, 0, list[Finding]()
        self.previous: _Line | None = None
        self.adjacent, self.has_component, self.scaffold_count = True, False, 0
        self.objects: set[str] = set()
        self.scaffold: list[_Line] = []
        self.spans: dict[str, list[tuple[int, int, int]]] = {}

    def read(self, number: int, text: str) -> None:
        if text.startswith("#"):
            if declared := _VERSION.match(text):
                self.version = int(declared[1])
            return
        cells = (_COMMENT.sub(r"\1", text) if "#" in text else text).split("\t")
        if len(cells) == 10 and not cells[9]:
            cells.pop()
            if "#" not in text:
                self.findings.append(Finding(number, False, "a tab ends the line"))
        elif len(cells) == 8 and cells[4] in GAP_TYPES:
            cells.append("")
        if faults := _shape_faults(cells) or _number_faults(cells) or list(self._value_faults(cells)):
            self.findings += (Finding(number, True, fault) for fault in faults)
            self.adjacent = False
            return
        line = _Line(number, cells, *map(int, cells[1:4]))
        self._place(line)
        if line.gap:
            self._gap(line)
        else:
            self._component(line)
        self.previous, self.adjacent = line, True

    def end_object(self) -> None:
        self._end_scaffold()
        if last := self.previous:
            if self.adjacent and last.gap and last.cells[6] not in _AT_ENDS:
                self._warn(last, "a gap ends the object")
            if self.adjacent and not self.has_component:
                self._warn(last, "the object has no component")
        self.has_component = False

    def _value_faults(self, cells: Sequence[str]) -> Iterator[str]:
        size, versions = int(cells[2]) - int(cells[1]) + 1, [self.version] if self.version else [1, 2]
        if size < 1:
            yield "the object's range ends before it begins"
        elif cells[4] in COMPONENT_TYPES:
            if int(cells[7]) < int(cells[6]):
                yield "the component's range ends before it begins"
            elif int(cells[7]) - int(cells[6]) + 1 != size:
                yield "the ranges of object and component differ in length"
            elif not any(cells[8] in _ORIENTATIONS[version] for version in versions):
                yield f"{cells[8]!r} is no orientation"
        elif cells[4] not in GAP_TYPES:
            yield f"{cells[4]!r} is no component type"
        elif int(cells[5]) != size:
            yield "the object's range and the gap differ in length"
        elif not any(cells[6] in _GAPS[version] for version in versions):
            yield f"{cells[6]!r} is no gap type"
        elif cells[7] not in ("yes", "no"):
            yield f"{cells[7]!r} is no linkage"
        elif cells[6] in (_NEVER_LINKED if cells[7] == "yes" else {"scaffold"}):
            yield f"a gap of type {cells[6]} cannot have linkage {cells[7]}"
        else:
            self.version = self.version or (2 if cells[8] else 1)
            allowed = {""} if self.version == 1 else _EVIDENCE if cells[7] == "yes" else {"na"}
            if not allowed.issuperset(cells[8].split(";")):
                yield f"{cells[8]!r} is no evidence for linkage {cells[7]} in AGP {self.version}"

    def _place(self, line: _Line) -> None:
        name, previous = line.cells[0], self.previous
        if previous and previous.cells[0] == name:
            if self.adjacent and line.start != previous.end + 1:
                self._error(line, "the range does not follow on from the line before")
            if self.adjacent and line.part != previous.part + 1:
                self._error(line, "the part number does not follow on from the line before")
            if self.adjacent and line.gap and previous.gap:
                report = self._error if line.cells[6:8] == previous.cells[6:8] else self._warn
                report(line, "a gap follows a gap")
            return
        self.end_object()
        if name in self.objects:
            self._error(line, f"the object {name} comes twice")
        self.objects.add(name)
        if " " in name:
            self._warn(line, "the object's name holds a space")
        if self.adjacent and line.start != 1:
            self._error(line, "the object does not begin at base 1")
        if self.adjacent and line.part != 1:
            self._error(line, "the object does not begin with part 1")
        if self.adjacent and line.gap and line.cells[6] not in _AT_ENDS:
            self._warn(line, "a gap begins the object")

    def _gap(self, line: _Line) -> None:
        if line.cells[4] == "U" and int(line.cells[5]) != UNKNOWN_GAP_LENGTH:
            self._warn(line, f"a gap of unknown size is not {UNKNOWN_GAP_LENGTH} long")
        if line.breaks:
            if self.level == "scaffolds":
                self._error(line, "a gap without linkage breaks the scaffold")
            self._end_scaffold()

    def _component(self, line: _Line) -> None:
        name, _, _, _, kind, component, first, last, orientation = line.cells
        if self.scaffold:
            before = self.scaffold[0].cells[8] if self.adjacent and len(self.scaffold) == 1 else "+"
            if not {before, orientation} <= {"+", "-"}:
                self._error(line, "only a scaffold's lone component may lack an orientation")
        self.scaffold.append(line)
        self.has_component = True
        if name == component:
            self._warn(line, "the object is named as its component")
        if kind != "W" and _WGS_ACCESSION.fullmatch(component):
            self._warn(line, "a WGS accession is not of type W")
        elif kind in "ADF" and not _CLONE_ACCESSION.fullmatch(component):
            self._warn(line, f"a component of type {kind} has no clone's accession")
        start, end = int(first), int(last)
        if spans := self.spans.setdefault(component, []):
            if any(low <= end and start <= high for low, high, _ in spans):
                self._warn(line, "the range overlaps an earlier one of this component")
            elif any(low < start if orientation == "-" else low > start for low, _, _ in spans):
                self._warn(line, "the component's ranges are out of order")
            elif kind not in _UNFINISHED:
                self._warn(line, "a finished component comes twice")
            if spans[-1][2] != self.scaffold_count:
                self._warn(line, "the component is also in another scaffold")
        spans.append((start, end, self.scaffold_count))

    def _end_scaffold(self) -> None:
        if self.level and len(self.scaffold) == 1:
            (lone,) = self.scaffold
            if lone.cells[8] != "+" and (self.level == "scaffolds" or lone.cells[8] != "-"):
                report = self._error if self.level == "scaffolds" else self._warn
                report(lone, "a scaffold's lone component is not +")
            if self.level == "scaffolds" and int(lone.cells[6]) != 1:
                self._warn(lone, "a scaffold's lone component is not used whole")
        self.scaffold = []
        self.scaffold_count += 1

    def _error(self, line: _Line, text: str) -> None:
        self.findings.append(Finding(line.number, True, text))

    def _warn(self, line: _Line, text: str) -> None:
        self.findings.append(Finding(line.number, False, text))


def _shape_faults(cells: Sequence[str]) -> list[str]:
    if len(cells) != 9:
        return [f"the line has {len(cells)} columns, not 9" if any(cells) else "the line is empty"]
    if cells[0].startswith(" ") or " " in "".join(cells[1:]):
        return ["a column holds a space"]
    return [f"column {cells.index('') + 1} is empty"] if not all(cells[:8]) else []


def _number_faults(cells: Sequence[str]) -> list[str]:
    faults = []
    for column in (1, 2, 3, *((5,) if cells[4] in GAP_TYPES else (6, 7) if cells[4] in COMPONENT_TYPES else ())):
        digits = cells[column].lstrip("0")
        if not (digits.isascii() and digits.isdigit()):
            faults.append(f"column {column + 1} is no positive whole number")
        elif len(digits) > 10 or int(digits) > LARGEST_POSITION:
            faults.append(f"column {column + 1} is above {LARGEST_POSITION:,}")
    return faults
