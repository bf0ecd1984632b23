import json
from dataclasses import replace

import numpy as np
import pytest

import hicloom
from hicloom.genome.layout import Layout, Role
from hicloom.ingest.drafts import index_drafts
from hicloom.ingest.homologues import match_homologues
from hicloom.ingest.sequence import DraftSequence
from hicloom.simulate import simulate
from hicloom.spec.enzymes import reverse_complement
from tests.support.contact_files import pairs_of, table


def diverged(bases, rate, seed):
    rng, array = np.random.default_rng(seed), np.frombuffer(bases, np.uint8).copy()
    places = rng.random(len(array)) < rate
    array[places] = rng.choice(np.frombuffer(b"ACGT", np.uint8), places.sum())
    return array.tobytes()


def fasta(path, contigs):
    path.write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
    return path


@pytest.fixture(scope="module")
def diploid(tmp_path_factory):
    """Two haplotypes, 1% apart, cut in different places. A tenth of the contacts lead into the other haplotype."""
    folder = tmp_path_factory.mktemp("diploid")
    first, second = (
        simulate(megabases=(0.8, 0.79, 0.6), n50=150_000, misjoins=0, contacts=60_000, seed=s) for s in (1, 2)
    )
    vars(second)["chromosomes"] = [diverged(bases, 0.013, 3) for bases in first.chromosomes]
    drafts, rows, homes, rng = [], [], {}, np.random.default_rng(4)
    for label, genome in (("h1", first), ("h2", second)):
        names = [label + name for name in genome.draft.names]
        drafts.append(fasta(folder / label, dict(zip(names, map(bytes.decode, genome.contigs), strict=True))))
        rows.append([[label + p.contig1, p.position1, label + p.contig2, p.position2] for p in pairs_of(genome)])
        for chromosome, scaffold in enumerate(genome.truth.scaffolds):
            homes |= {names[piece.contig]: (chromosome, piece.reverse) for piece in scaffold.pieces}
    across = [[*rows[0][a][:2], *rows[1][b][2:]] for a, b in rng.integers(0, 60_000, (12_000, 2))]
    (folder / "contacts").write_bytes(table([*rows[0], *rows[1], *across]))
    parameters = hicloom.Parameters(until="export")
    hicloom.run(drafts[0], folder / "contacts", folder / "out", parameters, files={"haplotype": drafts[1]}, threads=1)
    return folder / "out", homes


def test_two_haplotypes_give_matching_chromosomes(diploid):
    out, homes = diploid
    bases = {}
    for row in (line.split("\t") for line in (out / "scaffolds.agp").read_text().splitlines() if line[0] != "#"):
        if row[4] == "W":
            assert row[5][:2] == f"h{row[0][-1]}"
            chromosome, reverse = homes[row[5]]
            votes = bases.setdefault(row[0], {})
            key = chromosome, reverse ^ (row[8] == "-")
            votes[key] = votes.get(key, 0) + int(row[7]) - int(row[6])
    found = [[max(votes := bases[f"scaffold_{n}_hap{h}"], key=votes.get) for n in (1, 2, 3)] for h in (1, 2)]
    assert found[0] == found[1]
    assert {chromosome for chromosome, _ in found[0]} == {0, 1, 2}
    summary = json.loads((out / "summary.json").read_text())
    assert summary["details"]["homologues"] == [[f"scaffold_{n}_hap{h}" for h in (1, 2)] for n in (1, 2, 3)]
    assert summary["chromosomes"]["share"] > 0.9


def test_three_haplotypes_with_chromosomes_that_some_lack(genome, tmp_path):
    a, b, c = (bases[:size] for bases, size in zip(genome.chromosomes, (90_000, 60_000, 30_000), strict=True))

    def copy(bases, seed, reverse=False):
        text = diverged(bases, 0.02, seed).decode()
        return reverse_complement(text) if reverse else text

    haplotypes = [
        {"a1": copy(a, 1), "c1": copy(c, 2), "crumb": "ACGT"},
        {"b2": copy(b, 3, True), "a2": copy(a, 4, True)},
        {"a3": copy(a, 5), "b3": copy(b, 6)},
    ]
    files = [(fasta(tmp_path / str(n), contigs), str(n)) for n, contigs in enumerate(haplotypes)]
    draft, _ = index_drafts(files, tmp_path, 1)
    alone = Layout.unscaffolded(draft.lengths).scaffolds
    layout = Layout(tuple(replace(s, role=Role.CHROMOSOME) if s.length > 4 else s for s in alone))
    named, _ = match_homologues(layout, DraftSequence(tmp_path, files), 2)
    assert [(s.name, draft.names[s.pieces[0].contig], s.pieces[0].reverse) for s in named.scaffolds] == [
        ("scaffold_1_hap1", "a1", False),
        ("scaffold_1_hap2", "a2", True),
        ("scaffold_1_hap3", "a3", False),
        ("scaffold_2_hap2", "b2", False),
        ("scaffold_2_hap3", "b3", True),
        ("scaffold_3_hap1", "c1", False),
        ("scaffold_4_hap1", "crumb", False),
    ]
    again, _ = match_homologues(named, DraftSequence(tmp_path, files), 1)
    assert [s.tags for s in again.scaffolds] == [(f"Hap{s.name[-1]}",) for s in named.scaffolds]
