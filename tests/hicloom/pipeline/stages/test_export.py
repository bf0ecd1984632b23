import csv
import hashlib
import json

import pytest

import hicloom
from tests.support.layouts import read_fasta, rebuild


@pytest.fixture(scope="module")
def out(genome_files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    hicloom.run(genome_files.draft, genome_files.contacts, folder, hicloom.Parameters(until="export"), threads=1)
    return folder


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_the_fasta_rebuilt_from_the_agp_is_the_fasta(out, genome_files):
    rebuilt = rebuild(out / "scaffolds.agp", read_fasta(genome_files.draft))
    assert list(rebuilt.items()) == list(read_fasta(out / "scaffolds.fa.gz").items())


def test_the_summary_agrees_with_the_files(out, genome_files):
    summary, scaffolds = json.loads((out / "summary.json").read_text()), read_fasta(out / "scaffolds.fa.gz")
    contigs = read_fasta(genome_files.draft)
    assert (summary["before"]["sequences"], summary["after"]["sequences"]) == (len(contigs), len(scaffolds))
    assert summary["after"]["length"] == sum(map(len, scaffolds.values()))
    assert sum(role["bases"] for role in summary["roles"].values()) == sum(map(len, contigs.values()))
    assert (summary["joins"], summary["cuts"]) == (len(table(out / "joins.tsv")), len(table(out / "breaks.tsv")))
    assert summary["inputs"][0]["checksum"] == f"sha256:{hashlib.sha256(genome_files.draft.read_bytes()).hexdigest()}"
    assert summary["stages"][-1]["stage"] == "export"
    assert summary["library"]["overall"]["contacts"] > 0


def test_each_join_lies_before_a_gap_and_has_a_confidence(out):
    scaffolds, joins = read_fasta(out / "scaffolds.fa.gz"), table(out / "joins.tsv")
    assert joins
    for join in joins:
        assert scaffolds[join["scaffold"]][int(join["position"]) :].startswith("N" * int(join["gap"]))
        assert 0 <= float(join["confidence"]) <= 1


def test_the_notes_say_when_a_method_has_fused_chromosomes(out, genome_files, tmp_path):
    parameters = hicloom.Parameters(method="lachesis", chromosomes=1, until="export")
    hicloom.run(genome_files.draft, genome_files.contacts, tmp_path, parameters, threads=1)
    right, fused = (" ".join(json.loads((folder / "summary.json").read_text())["notes"]) for folder in (out, tmp_path))
    assert "prefers another layout by far" in fused
    assert "prefers another layout" not in right
