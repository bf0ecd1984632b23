"""GFF3 and GTF. A gene is lifted whole or not at all, so that no feature loses its parent or a part."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple
from urllib.parse import quote, unquote

from hicloom.errors import InputError
from hicloom.io.layouts.chain import Block
from hicloom.io.layouts.coverage import whole_number
from hicloom.io.tables import comments_beside
from hicloom.liftover.mapping import Mapping, Unlifted, moved, turned

Lines = Iterable[tuple[int, str]]
_LINKS = re.compile(r'(?:^|;)\s*(?:(?:ID|Parent)=([^;]+)|gene_id "([^"]+)")')
_LOCATION = re.compile(r"pos:(complement\()?(\d{1,18})(?:\.\.(\d{1,18}))?(?(1)\))")  # in transl_except and anticodon
_OPEN_END = re.compile(r"\b(start|end)_range=(?:\.,\d+|\d+,\.)")  # NCBI's mark of a partial feature
_GTF = re.compile(r'(?:^|;)\s*(?:gene|transcript)_id "')
_UNESCAPED = ".:^*$@!+_?-|"  # what a seqid may hold beside letters and digits


class _Feature(NamedTuple):
    """`links` are its own id and its parents', each with the sequence's name, since ids may recur on another."""

    cells: list[str]
    start: int
    end: int
    place: Block | Unlifted
    links: list[str]


def looks_like_gff(line: str) -> bool:
    cells = line.split("\t")
    return len(cells) >= 8 and not (cells[1] + cells[2]).strip().replace(" ", "").isdigit()


def lift_gff(read: Callable[[], Lines], name: str, mapping: Mapping) -> Iterator[tuple[str, Unlifted | None]]:
    """Each line lifted, or as it was with the reason. `read` is called twice.

    `##sequence-region` lines and a `##FASTA` section describe the old sequences, and are left out.
    """
    families, gtf = _Families(), False
    for _, feature in _features(read(), name, mapping):
        if feature:
            families.add(feature)
            gtf = gtf or bool(_GTF.search(feature.cells[-1]))
    broken = families.broken()
    for line, feature in _features(read(), name, mapping):
        if not feature:
            yield line, None
        elif isinstance(feature.place, Unlifted):
            yield line, feature.place
        elif feature.links and families.root(feature.links[0]) in broken:
            yield line, Unlifted("it belongs with features that a cut or a gap parts from it")
        else:
            yield _lifted(feature, feature.place, gtf), None


class _Families:
    """Features connected by ids. A family is broken if a member is not lifted, or lies in another piece."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._places: set[tuple[str, Block | Unlifted]] = set()

    def root(self, link: str) -> str:
        while (parent := self._parents.get(link, link)) != link:
            self._parents[link] = self._parents.get(parent, parent)
            link = parent
        return link

    def add(self, feature: _Feature) -> None:
        if feature.links:
            root = self.root(feature.links[-1])
            self._parents.update((self.root(link), root) for link in feature.links[:-1])
            self._places.add((root, feature.place))

    def broken(self) -> set[str]:
        seen: dict[str, Block | Unlifted] = {}
        rooted = ((self.root(link), place) for link, place in self._places)
        return {root for root, place in rooted if isinstance(place, Unlifted) or seen.setdefault(root, place) != place}


def _features(lines: Lines, name: str, mapping: Mapping) -> Iterator[tuple[str, _Feature | None]]:
    for number, line in lines:
        if line.startswith(("##FASTA", ">")):
            return
        if not line.strip() or line.startswith("##sequence-region"):
            continue
        if comments_beside(mapping)([line.strip()]):
            yield line, None
            continue
        if len(cells := line.strip().split("\t")) < 8:
            cause = f"expected 9 columns and found {len(cells)}"
            raise InputError(cause, file=name, line=number, remedy="Give GFF3, with tabs between the columns.")
        cells = [cell.strip() for cell in cells]
        first, last = (whole_number(cells[n], f"column {n + 1}", name, number) for n in (3, 4))
        if not 1 <= first <= last:
            remedy = "Positions count from 1, and the lower one comes first on either strand."
            raise InputError(f"{first} to {last} is no range of bases", file=name, line=number, remedy=remedy)
        if cells[6] not in ("+", "-", ".", "?"):
            raise InputError(f"{cells[6][:40]!r} is no strand", file=name, line=number, remedy="Write +, -, . or ?.")
        source = cells[0] if cells[0] in mapping else unquote(cells[0])
        ids = (",".join(filter(None, found)) for found in _LINKS.findall(cells[8] if len(cells) > 8 else ""))
        links = [f"{source}\t{link}" for listed in ids for link in listed.split(",")]
        yield line, _Feature(cells, first - 1, last, mapping.find(source, first - 1, last), links)


def _lifted(feature: _Feature, block: Block, gtf: bool) -> str:
    """GFF3 escapes some characters of a sequence's name, and GTF has no escapes."""
    cells, (start, end) = feature.cells, moved(block, feature.start, feature.end)

    def location(found: re.Match[str]) -> str:
        low, high = moved(block, int(found[2]) - 1, int(found[3] or found[2]))
        text = f"{low + 1}..{high}" if found[3] else str(high)
        return f"pos:complement({text})" if bool(found[1]) != block.reverse else f"pos:{text}"

    def open_end(found: re.Match[str]) -> str:
        return f"start_range=.,{start + 1}" if (found[1] == "start") != block.reverse else f"end_range={end},."

    cells[0] = block.target if gtf else quote(block.target, _UNESCAPED)
    cells[3], cells[4] = str(start + 1), str(end)
    cells[6] = turned(block, cells[6])
    if len(cells) > 8:
        cells[8] = _OPEN_END.sub(open_end, _LOCATION.sub(location, cells[8]))
    return "\t".join(cells)
