import json

import numpy as np
import pytest
from click.testing import CliRunner

import hicloom
from hicloom_cli.main import cli
from tests.support.contact_files import Pair, as_pairs, pairs_of
from tests.support.reads import clear_of_ends, write_reads


def check(*arguments):
    return CliRunner().invoke(cli, ["check", *map(str, arguments)])


def test_every_record_is_counted_and_a_verdict_given(genome_files):
    result = check(genome_files.draft, genome_files.contacts, "--no-deduplicate", "--enzyme", "arima v2")
    text = " ".join(result.output.split())
    assert result.exit_code == 0
    for words in (
        "bases 2,400,000 bp",
        "restriction sites",
        "used 80,000 (100.0%)",
        "P(s) at 10 kb",
        "library is good",
    ):
        assert words in text


@pytest.mark.parametrize("verdict", ["good", "shotgun"])
def test_raw_reads_are_judged_without_an_aligner(genome, genome_files, tmp_path, monkeypatch, verdict):
    pairs = pairs_of(genome)[:3000]
    if verdict == "shotgun":
        pairs = [Pair(*p[:3], p.contig1, p.position1 + 400) for p in pairs]
    pairs = clear_of_ends(genome, pairs)
    monkeypatch.setenv("PATH", str(tmp_path))
    (library,) = json.loads(check(genome_files.draft, *write_reads(genome, pairs, tmp_path), "--json").output)[
        "libraries"
    ]
    assert (library["verdict"], library["pairs"]) == (verdict, len(pairs))
    assert library["cis"] == pytest.approx(sum(p.contig1 == p.contig2 for p in pairs), abs=5)


@pytest.mark.parametrize(
    ("reads", "enzyme", "pairs", "junctions"),
    [("SRR*", "HindIII", 10_000, 277), ("*_reads_test*", "DpnII", 100_000, 5010)],
)
def test_public_reads_show_their_enzymes_junctions(shared, reads, enzyme, pairs, junctions):
    files = shared / "formats/drafts/sacCer3.fa.gz", *shared.glob(f"formats/reads/{reads}")
    report = json.loads(check(*files, "--json", "--enzyme", enzyme).output)
    (library,) = report["libraries"]
    assert library["records"] == 2 * pairs
    assert library["junction_share"] == pytest.approx(junctions / (2 * pairs), abs=1e-4)
    assert report["draft"]["telomere_motifs"] == ["TG1-3"]


def test_wrong_input_exits_with_2(genome_files, tmp_path):
    for arguments, words in (
        ((genome_files.contacts, genome_files.draft), "contacts.pairs: holds a table"),
        ((genome_files.draft, tmp_path / "absent"), "absent: no such file"),
        ((genome_files.draft, tmp_path), "is a directory"),
        ((genome_files.draft, genome_files.contacts, "--enzyme", "EcoXX"), "'EcoXX' is no enzyme"),
    ):
        result = check(*arguments)
        assert result.exit_code == 2
        assert words in result.output


def judged(genome, genome_files, contigs, places, folder):
    """The verdicts of `check` on these contacts, which are saved as c.pairs."""
    names, rows = genome.draft.names, zip(contigs.tolist(), places.tolist(), strict=True)
    pairs = [Pair(f"r{n}", names[a], x, names[b], y) for n, ((a, b), (x, y)) in enumerate(rows)]
    (folder / "c.pairs").write_bytes(as_pairs(pairs, genome.draft))
    report = json.loads(check(genome_files.draft, folder / "c.pairs", "--json").output)
    return {report["overall"]["verdict"], report["libraries"][0]["verdict"]}


def test_a_thin_library_with_no_long_range_contact_is_not_good(genome, genome_files, tmp_path):
    rng, lengths = np.random.default_rng(1), genome.draft.lengths
    contigs = rng.choice(len(lengths), (1_000, 2), p=lengths / lengths.sum())
    places = rng.integers(1, lengths[contigs] - 2_000)
    contigs[:600, 1], places[:600, 1] = contigs[:600, 0], places[:600, 0] + rng.integers(100, 2_000, 600)
    assert judged(genome, genome_files, contigs, places, tmp_path) == {"weak"}


def test_a_library_in_which_run_finds_no_signal_is_not_good(genome, genome_files, tmp_path):
    """Pairs drawn at random among a few loci look close by their distances alone."""
    rng = np.random.default_rng(1)
    contigs = rng.choice(np.argsort(genome.draft.lengths)[-3:], (20_000, 2))
    assert judged(genome, genome_files, contigs, rng.integers(1, 40_000, contigs.shape), tmp_path) == {"noise"}
    hicloom.run(genome_files.draft, tmp_path / "c.pairs", tmp_path, hicloom.Parameters(until="export"), threads=1)
    assert "no usable Hi-C signal" in " ".join(json.loads((tmp_path / "summary.json").read_text())["notes"])
