"""Names for submitted scaffolds and contigs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from hicloom.curation.tags import chromosome_label, homologue_tag
from hicloom.genome.layout import Piece, Role, Scaffold

_LONGEST_NAME = 40  # leaves room for a suffix under NCBI's 50 characters
_UNSAFE = re.compile(r"^[^A-Za-z0-9]+|[^A-Za-z0-9_.-]")
_HAPLOTYPE_MARK = re.compile(r"^hap\d+[_.]|[_.]hap\d+$", re.IGNORECASE)
_LABELLED = re.compile(r"(?:chr(?:omosome)?|super)[_-]?([A-Za-z0-9][A-Za-z0-9_.-]{0,20})", re.IGNORECASE)
_PATTERNS = {  # of a chromosome, an unlocalised scaffold and an unplaced one
    "sanger": ("SUPER_{label}", "SUPER_{label}_unloc_{number}", "SCAFFOLD_{rank}"),
    "chr": ("chr{label}", "chr{label}_unloc_{number}", "scaffold_{rank}"),
    "dna-zoo": ("HiC_scaffold_{rank}",) * 3,
    "keep": ("{name}",) * 3,
}


class Entry(NamedTuple):
    """A scaffold under its submitted `name`. `chromosome` labels the one that it is or lies on, if any."""

    scaffold: Scaffold
    name: str
    chromosome: str | None


def chromosome_labels(haplotypes: Sequence[Sequence[Scaffold]]) -> dict[str, str]:
    """A label such as 1 or X for each chromosome's name, from its tags, its name or its rank by length.

    Homologues share a label, and are ranked by the first haplotype that has them.
    """
    groups: dict[str, list[tuple[int, Scaffold]]] = {}
    for haplotype, scaffolds in enumerate(haplotypes):
        for scaffold in (s for s in scaffolds if s.role == Role.CHROMOSOME):
            key = chromosome_label(scaffold.tags) or homologue_tag(scaffold.tags) or _stem(scaffold)
            if any(other == haplotype for other, _ in groups.get(key, ())):
                key = f"{key} {scaffold.name}"
            groups.setdefault(key, []).append((haplotype, scaffold))
    ranked = sorted(groups.values(), key=lambda group: -group[0][1].length)
    given = [_given_label(group[0][1]) for group in ranked]
    numbers, unique = (str(n) for n in count(1) if str(n) not in given), _Unique()
    labels = [unique(label or next(numbers)) for label in given]
    return {scaffold.name: label for group, label in zip(ranked, labels, strict=True) for _, scaffold in group}


def entries(
    scaffolds: Sequence[Scaffold], labels: Mapping[str, str], hosts: Mapping[str, str], convention: str
) -> Iterator[Entry]:
    """One haplotype: each chromosome followed by what is unlocalised on it, then the rest, longest first."""
    by_length = sorted(scaffolds, key=lambda scaffold: -scaffold.length)
    chromosomes = sorted((s for s in by_length if s.name in labels), key=lambda s: _natural(labels[s.name]))
    guests: dict[str, list[Scaffold]] = {chromosome.name: [] for chromosome in chromosomes}
    unplaced: list[Scaffold] = []
    for scaffold in (s for s in by_length if s.name not in guests):
        guests.get(hosts.get(scaffold.name, ""), unplaced).append(scaffold)
    chromosome_ranks, other_ranks, unique = count(1), count(len(chromosomes) + 1), _Unique()

    def entry(scaffold: Scaffold, kind: int, label: str | None, number: int = 0) -> Entry:
        rank = next(other_ranks if kind else chromosome_ranks)
        name = _PATTERNS[convention][kind].format(label=label, number=number, rank=rank, name=_safe(scaffold.name))
        return Entry(scaffold, unique(name), label)

    for chromosome in chromosomes:
        label = labels[chromosome.name]
        yield entry(chromosome, 0, label)
        yield from (entry(guest, 1, label, number) for number, guest in enumerate(guests[chromosome.name], 1))
    yield from (entry(scaffold, 2, None) for scaffold in unplaced)


def contig_names(pieces: Sequence[Piece], names: Sequence[str], taken: Sequence[str]) -> list[str]:
    """The draft's names where the archives allow them; a contig's parts end in _1, _2 and so on."""
    parts, seen, unique = Counter(piece.contig for piece in pieces), Counter[int](), _Unique(taken)
    found = {}
    for piece in sorted(pieces, key=lambda piece: (parts[piece.contig] > 1, piece)):
        seen[piece.contig] += 1
        found[piece] = unique(
            _safe(names[piece.contig]) + (f"_{seen[piece.contig]}" if parts[piece.contig] > 1 else "")
        )
    return [found[piece] for piece in pieces]


class _Unique:
    """Adds .2, .3 and so on to a name that is taken in any letter case, which NCBI does not tell apart."""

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
    return _UNSAFE.sub("_", name).lstrip("_")[:_LONGEST_NAME] or "sequence"


def _stem(scaffold: Scaffold) -> str:
    return _HAPLOTYPE_MARK.sub("", scaffold.name)


def _given_label(scaffold: Scaffold) -> str | None:
    named = _LABELLED.fullmatch(_stem(scaffold))
    return chromosome_label(scaffold.tags) or (named[1] if named and "scaffold" not in named[1].lower() else None)


def _natural(label: str) -> list[tuple[int, str]]:
    """Sorts 2 before 10, and numbers before letters."""
    return [(len(part), part) if part.isdigit() else (99, part) for part in re.findall(r"\d+|\D+", label)]
