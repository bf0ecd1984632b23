"""`hicloom evaluate` and `hicloom rearrangements`, as a user runs them."""

import csv
import gzip
import json

import numpy as np
import pytest
from click.testing import CliRunner

from hicloom_cli.main import cli
from tests.support.evaluation import nucleus
from tests.support.layouts import random_contigs, reverse_complement

FIRST, SECOND = random_contigs([200_000, 160_000], "ACGT").values()
GAP = "N" * 100
FLAWED = {
    "=s$1^$": FIRST[:60_000] + GAP + reverse_complement(FIRST[60_000:100_000]) + GAP + FIRST[100_000:170_000],
    "s2": reverse_complement(SECOND + FIRST[170_000:]),
}


def fasta(path, sequences):
    text = "".join(f">{name}\n{bases}\n" for name, bases in sequences.items()).encode()
    path.write_bytes(gzip.compress(text, 1) if path.suffix == ".gz" else text)
    return path


def rows(path):
    return list(csv.reader(path.read_text().splitlines(), delimiter="\t"))[1:]


def hicloom(*arguments, status=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.fixture
def reference(tmp_path):
    return fasta(tmp_path / "reference.fa.gz", {"chr1": FIRST, "chr2": SECOND.lower()})


@pytest.fixture
def scaffolds(tmp_path):
    return fasta(tmp_path / "scaffolds.fa", FLAWED)


def test_sequences_alone_show_an_inversion_and_a_translocation(tmp_path, scaffolds, reference):
    out = tmp_path / "out"
    (tmp_path / "ours.bed").write_text("s2\t80000\t82000\n")
    (tmp_path / "theirs.bed").write_text("chr2\t108000\t110000\n")
    markers = "".join(f"m{n},{SECOND[n * 20_000 :][:120]},II,{n}\n" for n in range(8))
    (tmp_path / "map.csv").write_text(
        f"marker,dna,group,cM\n{markers}stray,{FIRST[-500:]},I,50\nlost,{'AC' * 50},I,1\n"
    )
    given = ["--centromeres", tmp_path / "ours.bed", "--reference-centromeres", tmp_path / "theirs.bed"]
    printed = hicloom("evaluate", scaffolds, reference, *given, "--markers", tmp_path / "map.csv", "-o", out).stdout
    assert "0 of the 2 chromosomes of reference.fa.gz are whole" in printed
    figures = json.loads((out / "evaluation.json").read_text())
    assert [figures[key] for key in ("translocations", "relocations", "inversions")] == [1, 0, 2]
    assert figures["nga50"] == pytest.approx(70_000, abs=2_000)
    assert [figures["map"][key] for key in ("agrees", "other_group", "not_found")] == [8, 1, 1]
    first, second, third = rows(out / "misassemblies.tsv")
    assert (first[:5], second[1:3]) == (["'=s$1^$", "60000", "60101", "inversion", "yes"], ["100100", "100201"])
    assert (int(third[1]) < 30_000 < int(third[2]), third[3:6]) == (True, ["translocation", "no", "chr1"])
    assert [row[:2] for row in rows(out / "arms.tsv") if row[0] != "chr1"] == [["chr2 q", "s2 q"], ["chr2 p", "s2 p"]]
    assert sorted(path.name for path in out.glob("[!.]*")) == figures["files"]

    (out / "mine.txt").touch()
    hicloom("evaluate", scaffolds, "--markers", tmp_path / "map.csv", "-o", out)
    assert sorted(path.name for path in out.glob("[!.]*")) == [
        "evaluation.json",
        "markers.png",
        "markers.tsv",
        "mine.txt",
    ]


def test_synteny_is_seen_in_a_species_that_differs_at_an_eighth_of_its_bases(tmp_path, scaffolds):
    rng = np.random.default_rng(1)

    def diverged(bases):
        letters = np.array(list(bases))
        letters = np.where(rng.random(len(letters)) < 1 / 6, rng.choice(list("ACGT"), len(letters)), letters)
        return "".join(letters[rng.random(len(letters)) > 0.01])

    relative = fasta(tmp_path / "relative.fa", {"A": diverged(FIRST), "B": diverged(SECOND)})
    figures = json.loads(hicloom("evaluate", scaffolds, "--reference", relative, "--json").stdout)
    assert figures["reference"]["identity"] == pytest.approx(0.87, abs=0.015)
    assert (figures["synteny"]["blocks"], "bases" in figures) == (5, False)
    assert figures["synteny"]["arm_conservation"] == pytest.approx(330 / 360, abs=0.01)


def test_bases_are_judged_with_the_best_choice_of_each_ambiguity(tmp_path, reference):
    wrong = "C" if FIRST[5_000] == "A" else "A"
    draft, table = fasta(tmp_path / "draft.fa", {"=s": FIRST[:5_000] + wrong + FIRST[5_001:36_000]}), tmp_path / "a.tsv"
    table.write_text(f"scaffold\tstart\tend\tbases\tothers\n'=s\t5000\t5001\t{wrong}\t-,{FIRST[5_000]}\n")

    def bases(*options):
        return json.loads(hicloom("evaluate", draft, reference, "--json", *options).stdout).get("bases")

    assert [bases()[key] for key in ("covered", "errors", "ambiguous_bases")] == [0.1, 1, 0]
    assert [bases("--ambiguities", table)[key] for key in ("errors", "ambiguous_bases")] == [0, 1]
    assert bases("--base-level", "off") is None


def test_an_agp_is_judged_beside_its_draft(genome_files):
    files = genome_files
    given = [files.draft, files.reference, "--agp", files.truth, "--contacts", files.contacts, "--probe-spacing", 8_000]
    figures = json.loads(hicloom("evaluate", *given, "--json").stdout)
    assert [
        (f["whole"], f["translocations"] + f["relocations"] + f["inversions"]) for f in (figures, figures["draft"])
    ] == [(3, 0), (0, 1)]
    assert figures["synteny"]["centromeres"] == {"source": "no_peaks", "found": 0}


def test_bad_input_leaves_no_result(tmp_path, scaffolds, reference):
    out, markers = tmp_path / "out", tmp_path / "markers.tsv"
    markers.write_text("s2\t5\tI\t1\n")
    stranger = fasta(tmp_path / "stranger.fa", {"x": FIRST[::-1][:20_000]})
    for arguments, message in [
        ([], "nothing to hold the scaffolds against"),
        ([tmp_path / "absent.fa"], "no such file"),
        ([markers], "markers.tsv"),
        ([stranger], "stranger.fa: none of the assembly's"),
        ([reference, "--centromeres", markers], "markers.tsv, line 1"),
        (["--markers", markers, "--centromeres", markers], "without a reference"),
        ([reference, "--probe-spacing", 5], "probe_spacing"),
    ]:
        assert message in hicloom("evaluate", scaffolds, *arguments, "-o", out, status=2).stderr
    assert list(out.iterdir()) == []
    assert "would replace" in hicloom("evaluate", scaffolds, "--markers", markers, "-o", tmp_path, status=2).stderr
    assert markers.read_text() == "s2\t5\tI\t1\n"


def test_a_fusion_in_the_sample_is_reported_in_the_references_terms(tmp_path):
    edges, ends = nucleus([700_000, 400_000, 400_000, 300_000, 300_000], 150_000, trans=0.1)
    edges = np.insert(edges, 1, 400_000)
    reference = fasta(tmp_path / "reference.fa", {f"c{n}": "A" * size for n, size in enumerate(np.diff(edges))})
    sequence = np.searchsorted(edges, ends, "right") - 1
    contacts = zip(*sequence.tolist(), *(ends - edges[sequence] + 1).tolist(), strict=True)
    lines = "".join(f".\tc{a}\t{x}\tc{b}\t{y}\n" for a, b, x, y in contacts)
    (tmp_path / "sample.pairs").write_text(f"## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2\n{lines}")
    hicloom("rearrangements", reference, tmp_path / "sample.pairs", "-o", tmp_path / "out")
    (row,) = rows(tmp_path / "out" / "fusions.tsv")
    assert [row[n] for n in (0, 2, 3, 5, 8)] == ["c0", "before", "c1", "after", "no"]
    assert [int(row[1]), int(row[4])] == pytest.approx([400_000, 0], abs=2_000)


def test_an_assembly_too_short_to_probe_is_not_blamed_on_the_reference(tmp_path, reference):
    crumbs = fasta(tmp_path / "crumbs.fa", {"short": FIRST[:150], "gap": "N" * 5_000})
    assert "no stretch of 200 bases" in hicloom("evaluate", crumbs, reference, status=2).stderr
