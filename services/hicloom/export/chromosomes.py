"""What the summary says of the chromosomes: the Earth BioGenome verdict, and likely sex chromosomes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hicloom.export.review import DOUBTFUL
from hicloom.genome.layout import Layout, Role
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Doubt

EARTH_BIOGENOME_SHARE = 0.9  # the standard asks for more than this share of the sequence in chromosomes
AT_STAKE = 0.05  # a doubt about less of a chromosome than this does not put the chromosome in doubt
HALF, FULL = (0.3, 0.7), (0.8, 1.25)  # depths of one copy and of two, relative to the typical chromosome's
_NAMED = 10  # scaffolds in a note


def earth_biogenome(placement: Placement, nuclear: int, doubts: Sequence[Doubt]) -> dict[str, Any]:
    """The verdict rests on doubtful chromosomes if it is met with them, and would not be without."""
    in_doubt = set()
    for doubt in doubts:
        if doubt.confidence < DOUBTFUL and doubt.kind != "gap":
            sides = (placement.locate(*base)[0] for base in (doubt.first, doubt.second))
            in_doubt |= {scaffold.name for scaffold in sides if doubt.bases >= AT_STAKE * scaffold.length}
    sizes = {s.name: s.length for s in placement.layout.scaffolds if s.role == Role.CHROMOSOME}
    doubtful = [name for name in sizes if name in in_doubt]
    total = sum(sizes.values())
    share, sure_share = total / max(nuclear, 1), (total - sum(map(sizes.__getitem__, doubtful))) / max(nuclear, 1)
    rests = share > EARTH_BIOGENOME_SHARE >= sure_share
    note = (
        f"The Earth BioGenome verdict rests on doubtful chromosomes: without {_listed(doubtful)}, "
        f"{sure_share:.1%} of the sequence lies in chromosomes. Check the map before you cite the verdict."
    )
    return {
        "met": share > EARTH_BIOGENOME_SHARE,
        "share": round(share, 6),
        "required_share": EARTH_BIOGENOME_SHARE,
        "doubtful_chromosomes": doubtful,
        "share_without_doubtful": round(sure_share, 6),
        "rests_on_doubtful": rests,
        "note": note if rests else None,
    }


def likely_sex_chromosomes(layout: Layout, depths: Sequence[float]) -> list[dict[str, Any]]:
    """Chromosomes of about half the typical depth, if two or more others have that depth and hold most of the bases."""
    scaffolds = zip(layout.scaffolds, depths, strict=False)
    measured = [(s, depth) for s, depth in scaffolds if s.role == Role.CHROMOSOME and 0 < depth < math.inf]
    if not measured:
        return []
    sizes, relative = np.array([(scaffold.length, depth) for scaffold, depth in measured]).T
    relative /= np.quantile(relative, 0.5, weights=sizes, method="inverted_cdf")
    half, full = ((low <= relative) & (relative <= high) for low, high in (HALF, FULL))
    if full.sum() < 2 or 2 * sizes[full].sum() <= sizes.sum():
        return []
    return [{"name": s.name, "depth": round(depth, 3)} for (s, depth), one in zip(measured, half, strict=True) if one]


def chromosome_notes(figures: dict[str, Any]) -> list[str]:
    """`figures` are from `statistics`."""
    notes = [note] if (note := figures["earth_biogenome"]["note"]) else []
    if names := [scaffold["name"] for scaffold in figures["likely_sex_chromosomes"]]:
        verb, what = ("has", "a sex chromosome") if len(names) == 1 else ("have", "sex chromosomes")
        notes.append(f"{_listed(names)} {verb} about half the depth of the other chromosomes, and may be {what}.")
    return notes


def _listed(names: Sequence[str]) -> str:
    *first, last = [*names[:_NAMED], f"{len(names) - _NAMED:,} more"] if len(names) > _NAMED else names or [""]
    return f"{', '.join(first)} and {last}" if first else last
