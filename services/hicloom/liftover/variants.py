"""One record of a VCF, as it reads on the other assembly (VCF 4.4, sections 1.6 and 5)."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from hicloom.io.layouts.chain import Block
from hicloom.liftover.mapping import Mapping, Unlifted, moved

# The source's bases from a start to an end inside a block, in capitals.
Bases = Callable[[Block, int, int], str]
_COMPLEMENT = str.maketrans("ACGTRYKMBVDHacgtrykmbvdh", "TGCAYRMKVBHDtgcayrmkvbhd")
_BREAKEND = re.compile(r"([A-Za-z]*)([\[\]])(.+):(\d{1,18})\2([A-Za-z]*)")
_ANY_OTHER = ("<*>", "<NON_REF>")
_WITH_NO_BASES = ("*", ".", *_ANY_OTHER)
_SEQUENCES = ("AA", "SVINSSEQ", "HOMSEQ")  # keys of INFO that hold bases


def reverse_complement(bases: str) -> str:
    return bases.translate(_COMPLEMENT)[::-1]


@dataclass
class Variant:
    """`start` counts from 0, `alleles` begins with REF, and a flag in `info` has the value None."""

    sequence: str
    start: int
    alleles: list[str]
    info: dict[str, str | None]

    @property
    def is_structural(self) -> bool:
        return any(allele[0] == "<" and allele not in _ANY_OTHER for allele in self.alleles)

    @property
    def is_breakend(self) -> bool:
        return any(re.search(r"[\[\]]|^\.[A-Za-z]|[A-Za-z]\.$", allele) for allele in self.alleles)

    @property
    def end(self) -> int:
        """Of all that it covers. An insertion's SVLEN covers nothing."""
        end = self.start + len(self.alleles[0])
        if self.is_breakend or not any(allele[0] == "<" for allele in self.alleles):
            return end
        if (stated := self.info.get("END") or "").isdecimal():
            return max(end, int(stated[:18]))
        sizes = zip(self.alleles[1:], (self.info.get("SVLEN") or "").replace("-", "").split(","), strict=False)
        return end + max((int(n[:18]) for a, n in sizes if n.isdecimal() and not a.startswith("<INS")), default=0)


def lift_variant(variant: Variant, mapping: Mapping, bases: Bases) -> Block | Unlifted:
    """Moves the variant, and returns its block. `bases` is asked only for a base that a reversed record must gain."""
    start, end, info = variant.start, variant.end, variant.info
    if not variant.is_breakend and info.get("CHR2", variant.sequence) != variant.sequence:
        return Unlifted("its END lies on another sequence; write it as breakends")
    if start < 0:
        return Unlifted("it stands for a telomere")
    if isinstance(block := mapping.find(variant.sequence, start, end), Unlifted):
        return block
    low, high = moved(block, start, end)
    if variant.is_breakend:
        if fault := _lift_breakends(variant, block, mapping):
            return fault
    elif block.reverse and variant.is_structural:
        # It begins with the base before the event, which on the other strand is the base after it.
        if end == block.start + block.length:
            return Unlifted("the base before it would lie in a gap")
        if any(allele[0].isalpha() for allele in variant.alleles[1:]):
            return Unlifted("it mixes bases and symbolic alleles on a reversed piece; split it")
        variant.alleles[0], low, high = reverse_complement(bases(block, end, end + 1)), low - 1, high - 1
    elif block.reverse and end > start + len(variant.alleles[0]):  # a gVCF's block
        if any(allele[0].isalpha() for allele in variant.alleles[1:]):
            return Unlifted("its END passes its alleles on a reversed piece")
        variant.alleles[0] = reverse_complement(bases(block, end - 1, end))
    elif block.reverse:
        low = _turn_alleles(variant, block, bases)
        high = low + len(variant.alleles[0])
    if block.reverse:
        _turn_info(variant)
    variant.sequence, variant.start = block.target, low
    if not variant.is_breakend:
        info.update({key: value for key, value in (("END", str(high)), ("CHR2", block.target)) if key in info})
    return block


def _turn_alleles(variant: Variant, block: Block, bases: Bases) -> int:
    """Reverse the alleles, and return their start. An indel moves as far left as it can, behind a base of its own."""
    numbers = [n for n, allele in enumerate(variant.alleles) if allele not in _WITH_NO_BASES]
    alleles, end = [variant.alleles[n].upper() for n in numbers], variant.start + len(variant.alleles[0])
    ancestral = (variant.info.get("AA") or "").upper()
    which = alleles.index(ancestral) if ancestral in alleles else None
    if len(set(map(len, alleles))) > 1:  # left on the target is right on the source
        while len({allele[0] for allele in alleles}) == 1:
            if min(map(len, alleles)) == 1:
                if end == block.start + block.length:
                    break
                base, end = bases(block, end, end + 1), end + 1
                alleles = [allele + base for allele in alleles]
            alleles = [allele[1:] for allele in alleles]
    for number, allele in zip(numbers, alleles, strict=True):
        variant.alleles[number] = reverse_complement(allele)
    if which is not None:
        variant.info["AA"] = alleles[which]
    return moved(block, end - len(alleles[0]), end)[0]


def _turn_info(variant: Variant) -> None:
    info = variant.info
    for key in _SEQUENCES:
        if value := info.get(key):
            info[key] = re.sub(r"^[A-Za-z]+(?=\||$)", lambda found: reverse_complement(found[0]), value)
    keys = ("CIPOS", "CIEND")
    swapped = variant.is_structural and all(key in info for key in keys)
    turned = {}
    for key, source in zip(keys, keys[::-1] if swapped else keys, strict=True):
        if re.fullmatch(r"(-?\d{1,18},-?\d{1,18},)+", f"{info.get(source)},"):
            numbers = [-int(number) for number in str(info[source]).split(",")]
            turned[key] = ",".join(str(numbers[n ^ 1]) for n in range(len(numbers)))
    info.update(turned)


def _lift_breakends(variant: Variant, block: Block, mapping: Mapping) -> Unlifted | None:
    """A bracket points the way that the mate's piece runs, and stands on the side of the bases where it is joined."""
    alleles = []
    for allele in variant.alleles:
        if found := _BREAKEND.fullmatch(allele):
            before, bracket, sequence, position, after = found.groups()
            if isinstance(mate := mapping.find(sequence, int(position) - 1, int(position)), Unlifted):
                return Unlifted(f"its mate has no place: {mate.reason}")
            bracket = "[]"[(bracket == "]") != mate.reverse]
            at = moved(mate, int(position) - 1, int(position))[1]
            if block.reverse:
                before, after = reverse_complement(after), reverse_complement(before)
            alleles.append(f"{before}{bracket}{mate.target}:{at}{bracket}{after}")
            places = {"CHR2": mate.target, "POS2": str(at)} | (
                {"END": str(at)} if variant.info.get("END") == position else {}
            )
            variant.info.update({key: value for key, value in places.items() if key in variant.info})
        elif not re.fullmatch(r"[A-Za-z.*]+", allele):
            return Unlifted("one of its alleles is no breakend of a known form")
        else:
            alleles.append(reverse_complement(allele) if block.reverse else allele)
    if variant.info.get("END") == str(variant.end):
        variant.info["END"] = str(moved(block, variant.start, variant.end)[1])
    variant.alleles = alleles
    return None
