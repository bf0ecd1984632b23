"""The referee's cases, made without their sequence and kept as the index and contacts that a method reads."""

from __future__ import annotations

import json
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.referee import load_referee
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft

FULL_DRAWS, THINNED = 200, 1_000_000  # later draws keep so many contacts, since deep libraries pose few hard questions
TELOMERE, ENDS_WITH_TELOMERES = 1_800, 0.7  # as the referee plants them


def make_case(bench: Path, name: str, seed: int, folder: Path) -> None:
    """`name` is one of the referee's cases, or "draw" for a genome drawn at random."""
    maker, rng = load_referee(bench, "make_case"), np.random.default_rng(seed)
    if name == "draw":
        case = load_referee(bench, "sweep").draw(seed, sorted((bench / "data").glob("*.npz")))
        library = case.get("nucleus", case)
        library["contacts"] = min(library["contacts"], THINNED if seed > FULL_DRAWS else library["contacts"])
    else:
        case = tomllib.loads((bench / "cases.toml").read_text())[name]
    chromosomes, matrix, _ = maker.genome_of(case, bench)
    cut = maker.Draft(chromosomes, maker.DraftSpec(**case["draft"]), rng)
    if matrix:
        pairs = maker.measured_contacts(matrix, case.get("contacts"), rng)
    else:
        pairs = maker.simulated_contacts(cut, maker.NucleusSpec(**case["nucleus"]), rng)
    ends = np.hstack([[*cut.lift(x, rng), *cut.lift(y, rng)] for x, y in pairs])
    ends = ends[:, (ends[0] >= 0) & (ends[2] >= 0)] - np.array([[0], [1], [0], [1]])
    draft = Draft.of(cut.lengths, cut.names)
    if case.get("telomeres"):
        draft = replace(draft, telomeres=_telomeres(cut.pieces.rows(named=True), rng))
    for name, part in (("check", draft), ("contacts", Contacts.of(*ends))):
        (folder / name).mkdir(parents=True, exist_ok=True)
        part.save(folder / name)
    rows = ["contig\tcontig_start\tcontig_end\tchrom\tstart\tend\tstrand\thaplotig\tcollapsed"]
    for contig, at, chromosome, start, end, reverse, _, collapsed in cut.pieces.rows():
        place = list(chromosomes)[chromosome], start, end, "+-"[reverse], 0, int(collapsed)
        rows.append("\t".join(map(str, (cut.names[contig], at, at + end - start, *place))))
    (folder / "truth.tsv").write_text("\n".join(rows) + "\n")
    (folder / "case.json").write_text(json.dumps(case))


def _telomeres(pieces: list[dict[str, Any]], rng: np.random.Generator) -> Any:
    rows = []
    for chromosome in sorted({piece["chrom"] for piece in pieces}):
        own = sorted((piece for piece in pieces if piece["chrom"] == chromosome), key=lambda piece: piece["start"])
        for piece, last in ((own[0], False), (own[-1], True)):
            if rng.random() < ENDS_WITH_TELOMERES:
                right = last != piece["reverse"]
                start = piece["at"] + right * (piece["end"] - piece["start"] - TELOMERE)
                rows.append((piece["contig"], start, start + TELOMERE, 1 if right else -1))
    return np.array(sorted(rows), np.int64).reshape(-1, 4)
