from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from hicloom.genome.layout import Layout, Piece
from hicloom.genome.projection import Projection
from hicloom.simulate import simulate
from hicloom_cli.main import cli
from tests.support.truth import adjacency_errors

SMALL = {"megabases": (0.3, 0.2), "n50": 40_000, "misjoins": 1, "contacts": 2_000}


def sequences(path):
    return {record.split()[0]: "".join(record.split()[1:]) for record in path.read_text().split(">")[1:]}


def test_the_true_agp_rebuilds_the_reference_from_the_draft(genome_files):
    contigs, built = sequences(genome_files.draft), {}
    for row in (line.split("\t") for line in genome_files.truth.read_text().splitlines() if line[0] != "#"):
        if row[4] == "W":
            bases = contigs[row[5]][int(row[6]) - 1 : int(row[7])]
            bases = bases if row[8] == "+" else bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]
            built[row[0]] = built.get(row[0], "") + bases
    assert built == sequences(genome_files.reference)


def test_the_truth_is_lossless_and_has_the_misjoins_asked_for(genome):
    genome.truth.check_lossless(genome.draft.lengths)
    assert len(genome.truth.cuts()) == 1
    assert genome.contacts.total == 80_000


def test_contacts_decay_along_the_truth(genome):
    ((x, y),) = Projection.of(genome.truth, len(genome.draft.names)).contacts(genome.contacts)
    near, far = np.histogram(y - x, [10_000, 20_000, 100_000, 110_000])[0][[0, 2]]
    assert 5 < near / far < 9


def test_telomeres_are_where_the_draft_says():
    simulation = simulate(**SMALL, telomeres=True)
    assert len(simulation.draft.telomeres) == 4
    for contig, start, end, strand in simulation.draft.telomeres:
        assert simulation.contigs[contig][start:end] == (b"TTAGGG" if strand > 0 else b"CCCTAA") * 200


def test_rabl_order_ties_chromosome_ends():
    def between_tips(rabl):
        simulation = simulate(**{**SMALL, "contacts": 30_000}, rabl=rabl)
        ((x, y),) = Projection.of(simulation.truth, len(simulation.draft.names)).contacts(simulation.contacts)
        return np.sum((x < 30_000) & (y > 480_000))

    assert between_tips(0.3) > 3 * between_tips(0)


def test_the_seed_decides_the_files(tmp_path):
    first, again, other = (
        [path.read_bytes() for path in simulate(**SMALL, seed=seed).write(tmp_path / str(n))]
        for n, seed in enumerate([1, 1, 2])
    )
    assert first == again
    assert all(a != b for a, b in zip(first, other, strict=True))


def test_the_command_writes_four_files(tmp_path):
    arguments = ["simulate", "-o", str(tmp_path), "--megabases", "0.4", "--megabases", "0.3", "--n50", "50000"]
    assert CliRunner().invoke(cli, [*arguments, "--contacts", "100"]).exit_code == 0
    assert [len(bases) for bases in sequences(tmp_path / "reference.fa").values()] == [400_000, 300_000]
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"draft.fa", "contacts.pairs", "reference.fa", "truth.agp"}


@pytest.mark.parametrize(("option", "value", "said"), [("--misjoins", "900", "too few"), ("--rabl", "2", "rabl")])
def test_the_command_refuses_what_cannot_be_made(tmp_path, option, value, said):
    result = CliRunner().invoke(cli, ["simulate", "-o", str(tmp_path), option, value])
    assert result.exit_code == 2
    assert said in result.output


@pytest.mark.parametrize("out", ["taken", "taken/inside"])
def test_the_command_refuses_a_file_as_its_folder(tmp_path, out):
    (tmp_path / "taken").touch()
    result = CliRunner().invoke(cli, ["simulate", "-o", str(tmp_path / out), "--contacts", "100"])
    assert result.exit_code == 2
    assert f"{out}: cannot be the output folder" in result.output


def test_adjacency_errors(genome):
    truth, pieces = genome.truth, list(genome.truth.pieces())
    assert adjacency_errors(truth.tidied(), truth) == (0, 0)
    assert adjacency_errors(Layout.unscaffolded(genome.draft.lengths), truth) == (1, len(pieces) - 3)
    first, *others = truth.scaffolds
    flipped = replace(first, pieces=(first.pieces[0], first.pieces[1].flipped(), *first.pieces[2:]))
    assert adjacency_errors(Layout((flipped, *others)), truth) == (2, 2)


def test_adjacency_errors_forgive_a_near_cut_but_not_a_needless_one():
    truth = Layout.of([[Piece(0, 0, 100_000)], [Piece(0, 100_000, 200_000)]])
    near = Layout.of([[Piece(0, 0, 95_000)], [Piece(0, 95_000, 104_000)], [Piece(0, 104_000, 200_000)]])
    needless = Layout.of([[Piece(0, 0, 50_000)], [Piece(0, 50_000, 100_000)], [Piece(0, 100_000, 200_000)]])
    assert adjacency_errors(near, truth) == (0, 0)
    assert adjacency_errors(needless, truth) == (0, 1)


def test_copies_differ_as_asked_and_a_collapsed_stretch_is_in_the_draft_once(tmp_path):
    values = {"megabases": (1, 0.6), "n50": 100_000, "contacts": 20_000, "ploidy": 3, "divergence": 0.02}
    genome = simulate(**values, identical=0.3, collapsed=True)
    first, second, last = (np.frombuffer(b"".join(genome.chromosomes[n : n + 2]), np.uint8) for n in (0, 2, 4))
    same = genome.copies.identical
    assert (first != second).mean() == pytest.approx(0.02, rel=0.05)
    assert len(same)
    assert all(np.array_equal(first[start:end], last[start:end]) for start, end in same)
    assert genome.draft.lengths.sum() == 3 * 1_600_000 - np.diff(same).sum()
    genome.truth.check_lossless(genome.draft.lengths)
    assert genome.unique.mean() == pytest.approx((1 - np.exp(-1.5) * (1 - (1 - np.exp(-1.5)) ** 2)) ** 2, abs=0.03)
    files = genome.write(tmp_path)
    assert b"".join((tmp_path / f"hap{n}.fa").read_bytes() for n in (1, 2, 3)) == files.draft.read_bytes()
