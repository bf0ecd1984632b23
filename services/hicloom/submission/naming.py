"""Names for submitted scaffolds and contigs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from hicloom.curation.tags import CIRCULAR, ORGANELLES, organelle, topology
from hicloom.genome.layout import Piece, Role, Scaffold

_LONGEST_NAME = 40  # leaves room for a suffix under the archives' 50 characters
_UNSAFE = re.compile(r"^[^A-Za-z0-9]+|[^A-Za-z0-9.-]+")  # ENA reads several _ as one, and none at either end
_PATTERNS = {  # of a chromosome, an unlocalised scaffold, an unplaced one and an organelle
    "sanger": ("SUPER_{label}", "SUPER_{label}_unloc_{number}", "SCAFFOLD_{rank}", "SCAFFOLD_{label}"),
    "chr": ("chr{label}", "chr{label}_unloc_{number}", "scaffold_{rank}", "chr{label}"),
    "dna-zoo": ("HiC_scaffold_{rank}",) * 4,
    "keep": ("{name}",) * 4,
}


class Entry(NamedTuple):
    """A scaffold under its submitted `name`. `chromosome` labels the one that it is or lies on, if any.

    An organelle has a `location`, and the archives list it among the chromosomes.
    """

    scaffold: Scaffold
    name: str
    chromosome: str | None
    location: str | None = None
    circular: bool = False

    @property
    def listed(self) -> bool:
        """Whether it is a whole chromosome or organelle."""
        return bool(self.location) or self.scaffold.role == Role.CHROMOSOME


def entries(
    scaffolds: Sequence[Scaffold], labels: Mapping[str, str], hosts: Mapping[str, str], convention: str
) -> Iterator[Entry]:
    """One haplotype: each chromosome followed by what is unlocalised on it, the rest by length, then organelles."""
    by_length = sorted(scaffolds, key=lambda scaffold: -scaffold.length)
    chromosomes = sorted((s for s in by_length if s.role == Role.CHROMOSOME), key=lambda s: _natural(labels[s.name]))
    guests: dict[str, list[Scaffold]] = {chromosome.name: [] for chromosome in chromosomes}
    unplaced: list[Scaffold] = []
    for scaffold in (s for s in by_length if s.role in (Role.UNLOCALISED, Role.UNPLACED)):
        guests.get(hosts.get(scaffold.name, ""), unplaced).append(scaffold)
    chromosome_ranks, other_ranks, unique = count(1), count(len(chromosomes) + 1), Unique()

    def entry(scaffold: Scaffold, kind: int, label: str | None, number: int = 0) -> Entry:
        rank = next(other_ranks if kind else chromosome_ranks)
        name = _PATTERNS[convention][kind].format(label=label, number=number, rank=rank, name=_safe(scaffold.name))
        return Entry(scaffold, unique(name), label)

    for chromosome in chromosomes:
        label = labels[chromosome.name]
        yield entry(chromosome, 0, label)
        yield from (entry(guest, 1, label, number) for number, guest in enumerate(guests[chromosome.name], 1))
    yield from (entry(replace(scaffold, role=Role.UNPLACED), 2, None) for scaffold in unplaced)
    organelles = [(s, location) for s in by_length if (location := organelle(s.tags))]
    totals, seen = Counter(ORGANELLES[location] for _, location in organelles), Counter[str]()
    unique_label = Unique(list(labels.values()))
    for scaffold, location in sorted(organelles, key=lambda pair: ORGANELLES[pair[1]]):
        seen[label := ORGANELLES[location]] += 1
        named = entry(scaffold, 3, unique_label(f"{label}{seen[label]}" if totals[label] > 1 else label))
        yield named._replace(location=location, circular=topology(scaffold.tags) == CIRCULAR)


def contig_names(pieces: Sequence[Piece], names: Sequence[str], taken: Sequence[str]) -> list[str]:
    """The draft's names where the archives allow them; a contig's parts end in _1, _2 and so on."""
    parts, seen, unique = Counter(piece.contig for piece in pieces), Counter[int](), Unique(taken)
    found = {}
    for piece in sorted(pieces, key=lambda piece: (parts[piece.contig] > 1, piece)):
        seen[piece.contig] += 1
        found[piece] = unique(
            _safe(names[piece.contig]) + (f"_{seen[piece.contig]}" if parts[piece.contig] > 1 else "")
        )
    return [found[piece] for piece in pieces]


class Unique:
    """Adds .2, .3 and so on to a name that is taken in any letter case, which the archives do not tell apart."""

    def __init__(self, taken: Sequence[str] = ()):
        self._uses = dict.fromkeys(map(str.lower, taken), 1)

    def __call__(self, wanted: str) -> str:
        name, key = wanted, wanted.lower()
        while name.lower() in self._uses:
            self._uses[key] += 1
            name = f"{wanted}.{self._uses[key]}"
        self._uses[name.lower()] = 1
        return name


def _safe(name: str) -> str:
    return _UNSAFE.sub("_", name).lstrip("_")[:_LONGEST_NAME].rstrip("_") or "sequence"


def _natural(label: str) -> list[tuple[int, str]]:
    """Sorts 2 before 10, and numbers before letters."""
    return [(len(part), part) if part.isdigit() else (99, part) for part in re.findall(r"\d+|\D+", label)]
