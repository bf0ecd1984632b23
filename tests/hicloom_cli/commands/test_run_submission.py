"""The sample's identity, organelles and contamination, through a local run and its curation."""

import json
import shutil

import pytest
from click.testing import CliRunner

from hicloom_cli.main import cli
from tests.support.centre import MITOCHONDRION
from tests.support.submissions import rows


def hicloom(*arguments, status=0):
    result = CliRunner().invoke(cli, [*map(str, arguments), "--threads", "1", "--no-maps"])
    assert result.exit_code == status, result.output or repr(result.exception)
    return result.output


@pytest.fixture(scope="module")
def first(genome_files, tmp_path_factory):
    """A run that is repeated with the report of a screen of its submission."""
    folder = tmp_path_factory.mktemp("first")
    (folder / "mt.fa").write_text(f">mt\n{MITOCHONDRION}\n")
    run = ["run", genome_files.draft, genome_files.contacts, "-o", folder / "out", "--mitochondrion", folder / "mt.fa"]
    run += ["--name", "<hare> 1", "--species", "Lepus europaeus", "--taxon-id", "9983", "--coverage", "30"]
    hicloom(*run, "--until", "submission")
    length = max(int(row[2]) for row in rows(folder / "out/submission/assembly.agp") if row[0] == "SUPER_1")
    (folder / "fcs.txt").write_text(f"SUPER_1\t1\t500\t{length}\tTRIM\tprok\t99\tVibrio\n")
    assert "scaffold: reused" in hicloom(*run, "--contamination", folder / "fcs.txt")
    return folder / "out"


def test_the_report_and_multiqc_name_the_sample(first):
    page = (first / "report.html").read_text()
    assert "<title>&lt;hare&gt; 1, Lepus europaeus · " in page
    assert " · taxon 9983 · coverage 30<" in page
    sections = {path.name: json.loads(path.read_text()) for path in (first / "multiqc").iterdir()}
    assert [list(section["data"]) for section in sections.values()] == [["_hare_1"]] * 4
    summary = json.loads((first / "summary.json").read_text())
    row = sections["hicloom_scaffolds_mqc.json"]["data"]["_hare_1"]
    assert (row["chromosomes"], row["scaffold_n50"]) == (3, summary["after"]["n50"] / 1e6)
    assert sum(sections["hicloom_pairs_mqc.json"]["data"]["_hare_1"].values()) == 80_000


@pytest.mark.parametrize("downloaded", [False, True])
def test_curation_keeps_them_all(first, genome_files, tmp_path, downloaded):
    lines = (first / "curation/scaffolds.assembly").read_text().splitlines()
    top = next(number for number, line in enumerate(lines) if not line.startswith(">"))
    lines[top] = " ".join(str(-int(word)) for word in reversed(lines[top].split()))
    (tmp_path / "reversed.assembly").write_text("\n".join(lines))
    result = shutil.copytree(first, tmp_path / "result", ignore=shutil.ignore_patterns(".*")) if downloaded else first
    curate = ["curate", result, tmp_path / "reversed.assembly", "-o", tmp_path / "out", "--until", "submission"]
    if downloaded:
        curate += ["--draft", genome_files.draft, "--contacts", genome_files.contacts]
        assert "Say where it is with --mitochondrion" in hicloom(*curate, status=2)
        curate += ["--mitochondrion", first.parent / "mt.fa"]
    hicloom(*curate)
    for name in ("left_out.tsv", "ena_manifest.txt", "chromosome_list.tsv.gz"):
        assert rows(tmp_path / "out/submission" / name) == rows(first / "submission" / name)
    assert rows(first / "submission/left_out.tsv")[1][4] == "contamination: TRIM Vibrio"


def test_a_faulty_report_is_refused_before_the_contacts_are_read(genome_files, tmp_path):
    run = ["run", genome_files.draft, genome_files.contacts, "-o", tmp_path, "--contamination", genome_files.draft]
    log = hicloom(*run, status=2)
    assert ("is no action report" in log, "contacts:" in log) == (True, False)
