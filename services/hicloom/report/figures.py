"""The figures by which jobs are compared, and how much each needs a curator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from hicloom.report.wording import by_haplotype, counted, percent

_WORTH_NAMING = 0.001  # of the genome


class Figures(NamedTuple):
    """`need` is roughly the share of the genome that a curator should look at, and `reasons` say why."""

    need: float
    reasons: list[str]
    bases: int
    draft_n50: int
    scaffold_n50: int
    chromosomes: int
    share: float
    capped: int  # chromosomes with a telomere at each end
    joins: int
    cuts: int
    contacts: int
    library: str
    chromosome_lengths: list[int]
    by_haplotype: list[int]  # chromosomes, if there are several haplotypes


def figures_of(summary: Mapping[str, Any]) -> Figures:
    """`summary` is the summary.json of this or an earlier release."""
    found, library = summary["chromosomes"], summary["library"]["overall"]
    chromosomes = [scaffold for scaffold in summary["scaffolds"] if scaffold["role"] == "chromosome"]
    shares = sorted(_shares(summary), reverse=True)
    reasons = [text for share, text in shares if share >= _WORTH_NAMING]
    if library["verdict"] != "good":
        reasons.append(f"the Hi-C library's verdict is {library['verdict']}")
    if summary["log_likelihood"] is None:
        reasons.append("the joins have no confidences")
    return Figures(
        need=round(min(1, sum(share for share, _ in shares)), 4),
        reasons=reasons,
        bases=summary["after"]["length"],
        draft_n50=summary["before"]["n50"],
        scaffold_n50=summary["after"]["n50"],
        chromosomes=found["count"],
        share=found["share"],
        capped=sum(all(chromosome["telomeres"]) for chromosome in chromosomes),
        joins=summary["joins"],
        cuts=summary["cuts"],
        contacts=library["contacts"],
        library=library["verdict"],
        chromosome_lengths=sorted((chromosome["length"] for chromosome in chromosomes), reverse=True),
        by_haplotype=by_haplotype(summary),
    )


def _shares(summary: Mapping[str, Any]) -> list[tuple[float, str]]:
    found, review = summary["chromosomes"], summary["review"]
    nuclear = sum(summary["roles"][role]["bases"] for role in ("chromosome", "unlocalised", "unplaced"))
    outside = 1 - found["share"]
    risk = min(1, sum((1 - place["confidence"]) * place["bases"] for place in review) / max(nuclear, 1))
    shares = [
        (outside, f"{percent(outside)} of the sequence is outside chromosomes"),
        (risk, f"{percent(risk)} is likely to be misplaced, at {counted(len(review), 'place')} to review"),
    ]
    if hint := summary["parameters"].get("chromosomes"):
        files = sum(file["role"] == "haplotype" for file in summary["inputs"])
        expected = hint * (len(summary.get("haplotypes", ())) or files + 1)
        text = f"{counted(found['count'], 'chromosome')} where {expected:,} were expected"
        shares.append((abs(found["count"] - expected) / expected, text))
    return shares
