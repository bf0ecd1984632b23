"""Each library's figures, and a plain verdict on it: the content of `library.json`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.ingest import store
from hicloom.ingest.agreement import MAX_LONE_SHARE
from hicloom.ingest.library import Library
from hicloom.ingest.store import FAR, NEAR, Census, bin_edges
from hicloom.io.contacts.records import Category

REPORT = "library.json"
VERSION = 1
ENOUGH = 200  # contacts, below which shares mean little
MIN_LIGATED = 0.02  # a shotgun library has about 1% of its pairs far apart, through chimeras and errors of mapping
MIN_INWARD = 0.9  # of a shotgun library's close pairs, nearly all face each other
MIN_ENRICHMENT = 1.5  # of contacts at short distances over pairs drawn at random; Hi-C has 5 to 1,000
ENRICHMENT_BASE = 0.05  # the share of random pairs that defines "short" there
MIN_REACHING = 0.2  # of contacts, that are long-range or between contigs: the rest say nothing of how contigs join
DISTANT, MIN_DISTANT = 5_000, 100  # bases, and contacts beyond them: with fewer, no fall with distance can be fitted
MAX_DUPLICATES = 0.5
MIN_USED = 0.2
MOST_FLOORED = 0.5  # of the pairs
MIN_PER_MB = 100  # contacts; with fewer, a contig of 100 kb has not ten to be placed by
WHOLE_DRAFT = 0.9  # a contig with this share of the bases leaves so little to join that no contact need leave it


def report(
    libraries: Sequence[Library], census: Census, lengths: Ints, min_mapq: int, notes: Sequence[str]
) -> dict[str, Any]:
    chance = _chance(lengths)
    tallies = np.array([library.tally for library in libraries])
    duplicates = census.totals[:, store.DUPLICATES] * np.array([one.records_per_contact for one in libraries])
    tallies[:, Category.USED] -= duplicates
    tallies[:, Category.DUPLICATE] += duplicates

    def entry(chosen: slice) -> dict[str, Any]:
        sums = (table[chosen].sum(axis=0) for table in (tallies, *census))
        return _entry(libraries[chosen], *sums, lengths=lengths, chance=chance)

    entries, overall = [entry(slice(n, n + 1)) for n in range(len(libraries))], entry(slice(None))
    warnings = [f"{e['name']}: {e['explanation']}" for e in entries if e["verdict"] in ("shotgun", "noise")]
    for a, b in combinations(range(len(entries)), 2):
        if entries[a]["cis"] >= ENOUGH and np.array_equal(census.distances[a], census.distances[b]):
            warnings.append(f"{entries[a]['name']} and {entries[b]['name']} hold the same contacts, which count twice.")
    if overall["verdict"] == "weak":
        warnings.append(f"{overall['name']}: {overall['explanation']}")
    return {
        "version": VERSION,
        "min_mapq": min_mapq,
        "overall": overall,
        "libraries": entries,
        "notes": [*notes, *warnings],
    }


def _entry(
    libraries: Sequence[Library], tally: Ints, totals: Ints, distances: Ints, *, lengths: Ints, chance: Floats
) -> dict[str, Any]:
    kept, duplicates = int(totals[store.KEPT]), int(totals[store.DUPLICATES])
    flagged = tally[Category.MARKED_DUPLICATE]
    marked = flagged / max(1, flagged + sum(one.mapped for one in libraries))
    share = tally.sum() / max(1.0, sum(one.tally.sum() / one.share for one in libraries))  # of the files, that was read
    edges, seen = bin_edges(), (distances > 0) & (chance > 0)
    density = distances[seen] / chance[seen]
    entry = {
        "name": libraries[0].name if len(libraries) == 1 else "all libraries",
        "format": ", ".join(dict.fromkeys(library.format for library in libraries)),
        "sampled": any(library.sampled for library in libraries),
        "records": int(tally.sum()),
        "used": int(tally[Category.USED]),
        "dropped": {c.name.lower(): int(tally[c]) for c in Category if c != Category.USED and tally[c]},
        "pairs": kept + duplicates + int(totals[store.BELOW_FLOOR]),
        "contacts": kept,
        "cis": int(distances.sum()),
        "cis_share": _rounded(distances.sum() / max(1, kept)),
        "long_range_share": _rounded(totals[store.BEYOND_FAR] / max(1, kept)),
        "duplicate_rate": _rounded(marked + (1 - marked) * duplicates / max(1, kept + duplicates)),
        "physical_coverage": _rounded(1000 * totals[store.SPANNED_KB] / lengths.sum() / (share or 1)),
        "decay": {
            "distance": [round(middle) for middle in ((edges[:-1] + edges[1:] - 1) / 2)[seen].clip(1)],
            "contacts": distances[seen].tolist(),
            "probability": [_rounded(p) for p in density / (density * np.diff(edges)[seen]).sum()],
        },
        **(libraries[0].extra if len(libraries) == 1 else {}),
    }
    verdict, explanation = _judge(entry, libraries, totals, distances, lengths, chance, float(share or 1))
    return {**entry, "verdict": verdict, "explanation": explanation}


def _judge(
    entry: dict[str, Any],
    libraries: Sequence[Library],
    totals: Ints,
    distances: Ints,
    lengths: Ints,
    chance: Floats,
    share: float,
) -> tuple[str, str]:
    kept, cis = entry["contacts"], entry["cis"]
    floored = _floored(entry, totals)
    if kept < ENOUGH:
        return "unknown", f"{kept:,} contacts are too few to judge by{floored and f': {floored}'}."
    near = cis - int(totals[store.BEYOND_NEAR])
    inward = totals[store.NEAR_INWARD] >= MIN_INWARD * near or not all(one.has_strands for one in libraries)
    room = np.maximum(lengths - FAR, 0).sum() / lengths.sum()  # the part of the draft that can show a long range
    if room > 0.2 and 2 * near > kept and inward and totals[store.BEYOND_NEAR] < MIN_LIGATED * cis:
        return "shotgun", (
            f"This looks like a shotgun library with no Hi-C signal: {near / cis:.1%} of the pairs within a contig "
            f"lie under {NEAR // 1000} kb apart. Check that these are the Hi-C reads; they cannot scaffold."
        )
    if any(library.biased for library in libraries):
        return "unknown", "The sample is the beginning of a sorted file, and does not stand for the rest."
    expected = np.cumsum(chance) * kept
    short = min(int(expected.searchsorted(min(ENRICHMENT_BASE * kept, expected[-1]))), len(expected) - 1)
    if expected[short] >= ENOUGH / 10 and distances[: short + 1].sum() < MIN_ENRICHMENT * expected[short]:
        if floored:
            return "weak", f"The library is usable but weak: {floored}, and the rest lie no closer than by chance."
        return "noise", (
            "There is no Hi-C signal: mates lie no closer together than if they were paired at random. "
            "Check that both mates come from one run, and in the same order."
        )
    faults = _faults(entry, totals, kept / share / lengths.sum() * 1e6)
    distant = bin_edges()[:-1] >= DISTANT
    beyond_chance = distances[distant].sum() - (kept - cis) * chance[distant].sum() / max(1 - chance.sum(), 0.1)
    if beyond_chance < MIN_DISTANT * share + 2 * np.sqrt(distances[distant].sum()):
        faults.insert(0, f"hardly more contacts span {DISTANT // 1000} kb or more within a contig than chance gives")
    if cis == kept and lengths.max() < WHOLE_DRAFT * lengths.sum():
        faults.insert(0, "no contact joins two contigs, as in a file filtered to cis pairs, so it can place none")
    if faults:
        return "weak", f"The library is usable but weak: {'; '.join(faults)}."
    return "good", (
        f"The library is good: {entry['cis_share']:.0%} of its contacts lie within a contig, "
        f"and {entry['long_range_share']:.0%} span {FAR // 1000} kb or more there."
    )


def _floored(entry: dict[str, Any], totals: Ints) -> str:
    """Nothing unless most pairs lie below the MAPQ floor."""
    share = totals[store.BELOW_FLOOR] / max(entry["pairs"], 1)
    cause = "as when reads fit several haplotypes of the draft, whose order they then still tell"
    return f"the MAPQ floor drops {share:.0%} of its pairs, {cause}" if share > MOST_FLOORED else ""


def _faults(entry: dict[str, Any], totals: Ints, per_megabase: float) -> list[str]:
    faults = []
    reaching = 1 - (entry["cis"] - totals[store.BEYOND_FAR]) / entry["contacts"]
    if reaching < MIN_REACHING:
        faults.append(f"only {reaching:.0%} of its contacts span {FAR // 1000} kb or more, or join two contigs")
    if entry["duplicate_rate"] > MAX_DUPLICATES:
        faults.append(f"{entry['duplicate_rate']:.0%} of its pairs are duplicates, so more sequencing will add little")
    if floored := _floored(entry, totals):
        faults.append(floored)
    elif entry["used"] < MIN_USED * entry["records"]:
        reason = max(entry["dropped"], key=entry["dropped"].get).replace("_", " ")
        faults.append(f"only {entry['used'] / entry['records']:.0%} of its records are usable (mostly: {reason})")
    elif entry["dropped"].get("no_mate", 0) > MAX_LONE_SHARE * entry["records"]:
        faults.append(f"{entry['dropped']['no_mate'] / entry['records']:.0%} of its records have no mate")
    if per_megabase < MIN_PER_MB:
        faults.append(f"it has only {per_megabase:.0f} contacts for each Mb of the draft")
    return faults


def _chance(lengths: Ints) -> Floats:
    """The share of all pairs of bases that lie on one contig at each bin's distances.

    A contig of length L has (L - d)(L - d + 1) ordered pairs at a distance of d or more.
    """
    size, edges = np.sort(lengths).astype(np.float64), bin_edges().astype(np.float64)
    longer = size.searchsorted(edges)
    count, first, second = (np.append(np.cumsum((size**power)[::-1])[::-1], 0)[longer] for power in range(3))
    beyond = second + (1 - 2 * edges) * first + edges * (edges - 1) * count
    return np.maximum(-np.diff(beyond), 0) / size.sum() ** 2  # type: ignore[no-any-return]


def _rounded(value: float | np.floating[Any]) -> float:
    return float(f"{value:.4g}")
