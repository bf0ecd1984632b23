"""Chromosomes' labels, such as 1, X or 2L, and the archives' rules for them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count

from hicloom.curation.tags import chromosome_label, homologue_tag
from hicloom.genome.layout import Role, Scaffold

LONGEST_LABEL = 32
_REFUSED = re.compile(r"un|random|rnd|contig|scaffold|chr|plasmid|linkage[ _-]?group", re.IGNORECASE)
_HAPLOTYPE_MARK = re.compile(r"^hap\d+[_.]|[_.]hap\d+$", re.IGNORECASE)
_PREFIX = re.compile(r"(?:hic_)*(chr(?:omosome|om)?[_.-]?|super[_-]?)?", re.IGNORECASE)
_BARE = re.compile(r"\d{1,3}[A-Za-z]{0,2}|[IVX]{1,7}[a-z]?|[A-Z](?:\d{1,3}[A-Za-z]?|[LRab])?|(?i:LG)[_-]?\w{1,5}")
_UNPLACED = re.compile(r"^chr0+$|(?:(?<![a-z])|^chr)(?:un|unk|unknown|unplaced|random|rnd)(?![a-z])", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:hic_)*scaffold_\d+", re.IGNORECASE)


def refusal(label: str, species: str | None = None) -> str | None:
    """Why ENA or NCBI would not take a chromosome's name."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*", label):
        return "ENA takes only letters and digits, and after the first also _ . -"
    if len(label) > LONGEST_LABEL:
        return f"the archives take at most {LONGEST_LABEL} characters"
    if word := _REFUSED.search(label):
        return f"ENA takes none that holds {word[0]}"
    if species and (words := [word for word in species.split(" ", 1) if word and word.lower() in label.lower()]):
        return f"NCBI takes none that holds {words[0]}, a part of the species' name"
    return None


def bare_name(name: str) -> str:
    """A scaffold's name without its haplotype, and without chr or SUPER."""
    return _PREFIX.sub("", _stem(name), count=1)


def stands_for_unplaced(scaffold: Scaffold) -> bool:
    """By a name such as chrUn, chr0 or chr1_random, which references give to sequence of no known place."""
    return not chromosome_label(scaffold.tags) and bool(_UNPLACED.search(_stem(scaffold.name)))


def chromosome_labels(
    haplotypes: Sequence[Sequence[Scaffold]], species: str | None
) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """A label for each chromosome's name, from its tags, its name or its rank by length; and remarks by name.

    Homologues share a label, and are ranked by the first haplotype that has them.
    """
    groups: dict[str, list[tuple[int, Scaffold]]] = {}
    for haplotype, scaffolds in enumerate(haplotypes):
        for scaffold in (s for s in scaffolds if s.role == Role.CHROMOSOME):
            key = chromosome_label(scaffold.tags) or homologue_tag(scaffold.tags) or _stem(scaffold.name)
            if any(other == haplotype for other, _ in groups.get(key, ())):
                key = f"{key} {scaffold.name}"
            groups.setdefault(key, []).append((haplotype, scaffold))
    ranked = sorted(([s for _, s in group] for group in groups.values()), key=lambda group: -group[0].length)
    given = [chromosome_label(group[0].tags) or _from_name(group[0].name) for group in ranked]
    named = any(_from_name(group[0].name) for group in ranked)
    reserved = {label.lstrip("0") for label in given if label}
    numbers, used = (str(n) for n in count(1) if str(n) not in reserved), set[str]()
    labels, remarks = dict[str, str](), []
    for group, wanted in zip(ranked, given, strict=True):
        name = group[0].name
        if wanted and (cause := refusal(wanted, species)):
            label = next(numbers)
            remarks.append((name, f"is chromosome {label} by its length, and not {wanted}: {cause}"))
        elif wanted:
            copies = (f"{wanted[: LONGEST_LABEL - 6]}.{n}" for n in count(2))
            label = wanted if wanted.lower() not in used else next(c for c in copies if c.lower() not in used)
            remarks += [(name, f"is chromosome {label}, since a longer one is {wanted}")] if label != wanted else []
        else:
            label = next(numbers)
            if named or not _NUMBERED.fullmatch(_stem(name)):
                remarks.append((name, f"is chromosome {label} by its length, since its name holds no label"))
        used.add(label.lower())
        labels |= {scaffold.name: label for scaffold in group}
    return labels, remarks


def _stem(name: str) -> str:
    return _HAPLOTYPE_MARK.sub("", name)


def _from_name(name: str) -> str | None:
    """After chr or SUPER anything is a label. A bare name is one only if it looks like X, IV, 2L, A01 or LG3."""
    prefix, bare = _PREFIX.match(_stem(name)), bare_name(name)
    return re.sub("_+", "_", bare).strip("_") or None if (prefix and prefix[1]) or _BARE.fullmatch(bare) else None
