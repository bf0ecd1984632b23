"""A curator's tags, as Sanger's Tree of Life uses them in PretextView."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from hicloom.genome.draft import Draft
from hicloom.genome.layout import Part, Piece, Role, Scaffold

PAINTED, TARGET = "Painted", "Target"
_TAKEN_OUT = {  # the first that a part carries decides
    "Contaminant": Role.FOREIGN,
    "FalseDuplicate": Role.HAPLOTIG,
    "Haplotig": Role.HAPLOTIG,
    "Unloc": Role.UNLOCALISED,
}
ROLE_TAGS = frozenset({PAINTED, TARGET, *_TAKEN_OUT})
CIRCULAR, LINEAR = "Circular", "Linear"
ORGANELLES = {  # the locations that both archives know, and the label of a chromosome there
    **dict.fromkeys(("mitochondrion", "kinetoplast"), "MT"),
    **dict.fromkeys(("plastid", "chloroplast", "apicoplast", "chromoplast", "cyanelle", "leucoplast"), "Pltd"),
    "proplastid": "Pltd",
    "chromatophore": "CT",
    "hydrogenosome": "HS",
    "nucleomorph": "NM",
}
_LOCATIONS = {
    **{location: location for location in ORGANELLES},
    **dict.fromkeys(("mt", "mtdna", "mito", "mitochondria", "mitogenome"), "mitochondrion"),
    **dict.fromkeys(("pltd", "pt"), "plastid"),
    **dict.fromkeys(("cp", "cpdna"), "chloroplast"),
}
_SPELLING = {tag.lower(): tag for tag in (PAINTED, TARGET, "Primary", "Singleton", CIRCULAR, LINEAR, *_TAKEN_OUT)}
HAPLOTYPE = re.compile(r"hap_?(\d{1,3})", re.IGNORECASE)
_HAPLOTYPE_PREFIX = re.compile(r"h(?:ap)?(\d{1,3})(?:_|tg)", re.IGNORECASE)  # HAP2_SCAFFOLD_1, or hifiasm's h2tg000001l
_NAMED_CHROMOSOME = re.compile(r"[UVWXYZB]\d{0,3}", re.IGNORECASE)
_HOMOLOGUES = re.compile(r"Homologues\d+")


def sort_out(objects: Sequence[Sequence[Part]]) -> list[tuple[Scaffold, bool]]:
    """The scaffolds of PretextView's objects, each with whether its tags settle its role."""
    scaffolds: list[tuple[Scaffold, bool]] = []
    targeted = False
    for parts in objects:
        marked = [(part.pieces, [spelled(tag) for tag in part.tags]) for part in parts]
        target = any(TARGET in marks for _, marks in marked)
        targeted |= target
        scaffolds += ((scaffold, True) for scaffold in _organelles(marked))
        marked = [(pieces, marks) for pieces, marks in marked if not _is_organelle(marks)]
        tags = sorted({tag for _, marks in marked for tag in marks})
        painted, foreign = PAINTED in tags, targeted and not target
        kept = tuple(p for pieces, marks in marked if _TAKEN_OUT.keys().isdisjoint(marks) for p in pieces)
        if kept:
            role = Role.FOREIGN if foreign else Role.CHROMOSOME if painted else Role.UNPLACED
            labels = tuple(tag for tag in tags if tag not in ROLE_TAGS and not organelle([tag]))
            scaffolds.append((Scaffold(kept, role, tags=labels), painted or foreign))
        host = (kept[0].contig, kept[0].start) if kept and painted else None
        for pieces, marks in marked:
            if pieces and (roles := [role for tag, role in _TAKEN_OUT.items() if tag in marks]):
                role, labels = Role.FOREIGN if foreign else roles[0], tuple(filter(HAPLOTYPE.fullmatch, tags))
                scaffolds.append((Scaffold(pieces, role, "", None if role == Role.FOREIGN else host, labels), True))
    return _with_homologues(scaffolds)


def haplotypes(scaffolds: Sequence[Scaffold], draft: Draft) -> list[int]:
    """Each scaffold's haplotype, from 0: by its tag, or else by where most of its bases come from.

    Where a curator tagged haplotypes in a draft of one file, the contigs' names stand in for the files.
    """
    tagged = [next((int(m[1]) for m in map(HAPLOTYPE.fullmatch, s.tags) if m), 0) for s in scaffolds]
    origins: list[int] = draft.haplotype.tolist()
    if not any(origins):
        if not any(tagged):
            return tagged
        origins = [max(int(m[1]) - 1, 0) if (m := _HAPLOTYPE_PREFIX.match(name)) else 0 for name in draft.names]

    def origin(scaffold: Scaffold) -> int:
        bases = Counter[int]()
        for piece in scaffold.pieces:
            bases[origins[piece.contig]] += piece.length
        return bases.most_common(1)[0][0]

    return [tag - 1 if tag else origin(scaffold) for scaffold, tag in zip(scaffolds, tagged, strict=True)]


def chromosome_label(tags: Iterable[str]) -> str | None:
    """X, W2, B1 and the like."""
    return next(filter(_NAMED_CHROMOSOME.fullmatch, tags), None)


def organelle(tags: Iterable[str]) -> str | None:
    """The location, among `ORGANELLES`, that a tag such as MT or Pltd means."""
    return next(filter(None, (_LOCATIONS.get(tag.lower()) for tag in tags)), None)


def topology(tags: Iterable[str]) -> str | None:
    """`CIRCULAR` or `LINEAR`, if a tag says which."""
    return next((tag for tag in map(str.capitalize, tags) if tag in (CIRCULAR, LINEAR)), None)


def homologue_tag(tags: Iterable[str]) -> str | None:
    """The tag that a chromosome shares with its homologues."""
    return next(filter(_HOMOLOGUES.fullmatch, tags), None)


def _is_organelle(marks: Sequence[str]) -> bool:
    return bool(organelle(marks)) and _TAKEN_OUT.keys().isdisjoint(marks)


def _organelles(marked: Sequence[tuple[tuple[Piece, ...], list[str]]]) -> Iterator[Scaffold]:
    """Neighbours that are tagged as one organelle leave their scaffold together."""
    for location, run in groupby(marked, lambda part: _is_organelle(part[1]) and organelle(part[1])):
        parts = list(run)
        if location and (pieces := tuple(piece for pieces, _ in parts for piece in pieces)):
            tags = {tag for _, marks in parts for tag in marks if organelle([tag]) or topology([tag])}
            yield Scaffold(pieces, Role.FOREIGN, tags=tuple(sorted(tags)))


def spelled(tag: str) -> str:
    if haplotype := HAPLOTYPE.fullmatch(tag):
        return f"Hap{int(haplotype[1])}"
    return tag.upper() if _NAMED_CHROMOSOME.fullmatch(tag) else _SPELLING.get(tag.lower(), tag)


def _with_homologues(scaffolds: Sequence[tuple[Scaffold, bool]]) -> list[tuple[Scaffold, bool]]:
    """Curators lay homologues side by side, in rising order of haplotype."""
    groups: list[list[int]] = []
    previous = None
    for number, (scaffold, _) in enumerate(scaffolds):
        found = next(filter(None, map(HAPLOTYPE.fullmatch, scaffold.tags)), None)
        if scaffold.role != Role.CHROMOSOME:
            continue
        if not found or chromosome_label(scaffold.tags) or "Singleton" in scaffold.tags:
            previous = None
            continue
        if previous is None or int(found[1]) <= previous:
            groups.append([])
        groups[-1].append(number)
        previous = int(found[1])
    paired = list(scaffolds)
    for rank, group in enumerate((group for group in groups if len(group) > 1), 1):
        for number in group:
            scaffold, settled = paired[number]
            paired[number] = replace(scaffold, tags=(*scaffold.tags, f"Homologues{rank}")), settled
    return paired
