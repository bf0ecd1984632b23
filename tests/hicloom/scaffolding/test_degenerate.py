"""Whole jobs that leave the methods next to nothing to do."""

import json

import numpy as np
import pytest

import hicloom
from hicloom.spec.scaffolding import METHODS, REFINEMENTS
from tests.support.layouts import random_contigs, read_fasta

CASES = {  # the contigs' lengths, whether contacts join them, and whether they are excluded
    "one contig": ([200_000], False, False),
    "no contact between contigs": ([90_000, 70_000, 60_000], False, False),
    "all tiny": ([900, 400, 1, 50, 700], True, False),
    "all excluded": ([90_000, 70_000, 60_000], True, True),
}
MOST_STEPS = 8


def write_inputs(folder, lengths, linked):
    contigs, rng = random_contigs(lengths, "ACGT"), np.random.default_rng(1)
    names, edges = list(contigs), np.append(0, np.cumsum(lengths))
    x = rng.integers(0, edges[-1], 8_000)
    ends = np.array([x, (x + np.exp(rng.uniform(5, 12, len(x))).astype(int)) % edges[-1]])
    contig = np.searchsorted(edges, ends, "right") - 1
    rows = zip(*contig.tolist(), *(ends - edges[contig] + 1).tolist(), strict=True)
    lines = "".join(f".\t{names[a]}\t{x}\t{names[b]}\t{y}\n" for a, b, x, y in rows if linked or a == b)
    (folder / "draft.fa").write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
    (folder / "contacts.pairs").write_text(f"## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2\n{lines}")
    return contigs


@pytest.mark.parametrize("case", CASES)
def test_every_method_and_refinement_gives_the_draft_back(tmp_path, case):
    lengths, linked, excluded = CASES[case]
    contigs, steps, out = write_inputs(tmp_path, lengths, linked), list(REFINEMENTS), tmp_path / "out"
    jobs = [{"method": method} for method in METHODS]
    jobs += [{"refine": steps[first : first + MOST_STEPS]} for first in range(0, len(steps), MOST_STEPS)]
    for job in jobs:
        parameters = hicloom.Parameters(until="export", exclude=list(contigs) if excluded else [], **job)
        hicloom.run(tmp_path / "draft.fa", tmp_path / "contacts.pairs", out, parameters, threads=1)
        assert sorted(read_fasta(out / "scaffolds.fa.gz").values()) == sorted(contigs.values()), job
        assert set(json.loads((out / "summary.json").read_text())["details"]) == {parameters.method, *parameters.refine}
