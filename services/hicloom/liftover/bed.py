"""BED, with its thick range and blocks; also bedGraph and narrowPeak, whose other columns are kept."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from hicloom.errors import InputError
from hicloom.io.layouts.chain import Block
from hicloom.io.layouts.coverage import whole_number
from hicloom.io.tables import begins_comment
from hicloom.liftover.mapping import Mapping, Unlifted, moved, turned

_NUMBER = re.compile(r"[0-9]{1,18}")
_NUMBERS = re.compile(r"[0-9]{1,18}(,[0-9]{1,18})*,?")


def is_header(line: str, mapping: Mapping) -> bool:
    """Whether a line that is not blank is a comment or a setting, and not on a sequence that is named like one."""
    line = line.strip()
    marked = begins_comment(line) or (line.split(maxsplit=1)[0] in ("track", "browser") and line.count("\t") < 2)
    return marked and _cells(line)[0] not in mapping


def lift_bed(lines: Iterable[tuple[int, str]], name: str, mapping: Mapping) -> Iterator[tuple[str, Unlifted | None]]:
    """Each line lifted, or as it was with the reason."""
    peaks = "narrowpeak" in name.lower()
    for number, line in lines:
        cells = _cells(line)
        if not cells:
            continue
        if is_header(line, mapping):
            peaks |= "type=narrowPeak" in line
            if not line.startswith("browser position"):
                yield line, None
            continue
        if len(cells) < 3:
            cause = f"expected 3 columns or more and found {len(cells)}"
            raise InputError(cause, file=name, line=number, remedy="Give BED or GFF3, with tabs between the columns.")
        start, end = (whole_number(cells[n].strip(), f"column {n + 1}", name, number) for n in (1, 2))
        if end < start:
            raise InputError("the end comes before the start", file=name, line=number, remedy="Put the lower first.")
        if _has_second_range(cells, mapping):
            cause = "columns 4 to 6 hold a second range, as in BEDPE, which would stay where it is"
            raise InputError(cause, file=name, line=number, remedy="Give each range a line of its own.")
        block = mapping.find(cells[0].strip(), start, end)
        if isinstance(block, Unlifted):
            yield line, block
        else:
            yield "\t".join(_lifted(cells, block, start, end, peaks)), None


def _cells(line: str) -> list[str]:
    return line.strip().split("\t") if line.strip().count("\t") >= 2 else line.split()


def _has_second_range(cells: list[str], mapping: Mapping) -> bool:
    """A number in column 4 may be a count as well as a sequence's name."""
    return len(cells) >= 6 and cells[3] in mapping and [cell.isdigit() for cell in cells[3:6]] == [False, True, True]


def _lifted(cells: list[str], block: Block, start: int, end: int, peaks: bool) -> list[str]:
    cells[:3] = block.target, *map(str, moved(block, start, end))
    if len(cells) >= 6:
        cells[5] = turned(block, cells[5].strip())
    if peaks:
        if block.reverse and len(cells) >= 10 and _NUMBER.fullmatch(cells[9]):
            cells[9] = str(end - start - 1 - int(cells[9]))
        return cells
    if len(cells) >= 8 and all(map(_NUMBER.fullmatch, cells[6:8])) and start <= int(cells[6]) <= int(cells[7]) <= end:
        cells[6:8] = map(str, moved(block, int(cells[6]), int(cells[7])))
    if block.reverse and len(cells) >= 12 and all(map(_NUMBERS.fullmatch, cells[10:12])):
        sizes, starts = ([int(n) for n in cell.rstrip(",").split(",")][::-1] for cell in cells[10:12])
        if len(sizes) == len(starts):
            starts = [end - start - first - size for first, size in zip(starts, sizes, strict=True)]
            tail = "," * cells[10].endswith(",")
            cells[10:12] = (",".join(map(str, numbers)) + tail for numbers in (sizes, starts))
    return cells
