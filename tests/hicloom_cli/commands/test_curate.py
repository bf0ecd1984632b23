import json
import shutil

import pytest
from click.testing import CliRunner

from hicloom_cli.main import cli
from tests.support.layouts import read_fasta, rebuild, reverse_complement


def hicloom(*arguments, status=0, piped=None):
    result = CliRunner().invoke(cli, [*map(str, arguments), "--until", "submission", "--threads", "1"], piped)
    assert result.exit_code == status, result.output or repr(result.exception)
    return result.output


def curation(out):
    return json.loads((out / "summary.json").read_text())["details"]["curation"]


def verdicts(out):
    return [(edit["kind"], edit["support"]) for edit in curation(out)["edits"]]


@pytest.fixture(scope="module")
def first(genome_files, tmp_path_factory):
    out = tmp_path_factory.mktemp("first")
    hicloom("run", genome_files.draft, genome_files.contacts, "-o", out)
    return out


def test_an_unedited_assembly_gives_the_same_files_and_parses_nothing_again(first, tmp_path):
    log = hicloom("curate", first, first / "curation/scaffolds.assembly", "-o", tmp_path)
    assert "contacts: reused" in log
    assert curation(tmp_path)["edits"] == []
    for name in ("scaffolds.fa.gz", "scaffolds.agp", "curation/scaffolds.assembly", "submission/md5sums.txt"):
        assert (tmp_path / name).read_bytes() == (first / name).read_bytes()


def test_edits_in_both_tools_one_after_the_other(first, genome_files, tmp_path):
    lines = (first / "curation/scaffolds.assembly").read_text().splitlines()
    top = next(number for number, line in enumerate(lines) if not line.startswith(">"))
    lines[top : top + 2] = [f"{lines[top]} {lines[top + 1]}"]
    (tmp_path / "fused.assembly").write_text("\n".join(lines))
    hicloom("curate", first, tmp_path / "fused.assembly", "-o", tmp_path / "second")
    (_, one), (_, two), *_ = read_fasta(first / "scaffolds.fa.gz").items()
    name, fused = next(iter(read_fasta(tmp_path / "second/scaffolds.fa.gz").items()))
    assert fused == one + "N" * 100 + two
    assert verdicts(tmp_path / "second") == [("join", "contradicted")]
    assert curation(tmp_path / "second")["log_likelihood_change"] < 0

    (tmp_path / "pretext.agp").write_text(
        "# HiC MAP RESOLUTION: 500.0 bp/texel\n"
        f"Scaffold_1\t1\t{len(one) - 300}\t1\tW\t{name}\t1\t{len(one) - 300}\t-\tPainted\tX\n"
        f"Scaffold_2\t1\t{len(two) + 400}\t1\tW\t{name}\t{len(one) - 299}\t{len(fused)}\t+\tPainted\n"
    )
    third = tmp_path / "third"
    hicloom("curate", tmp_path / "second", tmp_path / "pretext.agp", "-o", third, "--chromosome-names", "chr")
    assert read_fasta(third / "scaffolds.fa.gz") == rebuild(third / "scaffolds.agp", read_fasta(genome_files.draft))
    assert read_fasta(third / "submission/assembly.fa.gz")["chrX"] == reverse_complement(one)
    assert ("break", "supported") in verdicts(third)


def test_an_edit_that_only_adds_a_tag_is_listed(first, tmp_path):
    text = (first / "scaffolds.agp").read_text()
    (tmp_path / "tagged.agp").write_text(text.replace("scaffold_2 chromosome\n", "scaffold_2 chromosome tag=X\n"))
    hicloom("curate", first, tmp_path / "tagged.agp", "-o", tmp_path / "out")
    _, row = (tmp_path / "out/curation/edits.tsv").read_text().splitlines()
    assert row.startswith("tag\tscaffold_2\t")
    assert row.endswith("The tags of scaffold_2 are X; its sequence had none.")


def test_the_layout_may_be_edited_where_it_lies(first, genome_files, tmp_path):
    agp = shutil.copytree(first, result := tmp_path / "result") / "scaffolds.agp"
    shutil.rmtree(result / ".hicloom/stages")
    agp.write_text(agp.read_text().replace("scaffold_2 chromosome\n", "scaffold_2 chromosome tag=X\n"))
    hicloom("curate", result, agp, "-o", tmp_path / "out")
    assert verdicts(tmp_path / "out") == [("tag", "undecided")]
    shutil.rmtree(result / ".hicloom")
    inputs = "--draft", genome_files.draft, "--contacts", genome_files.contacts
    assert "no copy of the original" in hicloom("curate", result, agp, "-o", tmp_path / "out", *inputs, status=2)


def test_features_are_lifted_to_the_scaffolds_of_the_fasta_and_not_of_an_edited_agp(first, genome, tmp_path):
    agp = shutil.copytree(first, tmp_path / "result") / "scaffolds.agp"
    agp.write_text(agp.read_text().replace("scaffold_", "mine_"))
    (tmp_path / "a.bed").write_text(f"{genome.draft.names[0]}\t0\t10\n")
    CliRunner().invoke(cli, ["liftover", str(agp.parent), str(tmp_path / "a.bed"), "-o", str(tmp_path / "b.bed")])
    assert (tmp_path / "b.bed").read_text().split()[0] in read_fasta(first / "scaffolds.fa.gz")


def test_a_run_with_edits_takes_no_method_and_reports_none(first, genome_files, tmp_path):
    run = "run", genome_files.draft, genome_files.contacts, "--edits", first / "scaffolds.agp", "-o", tmp_path
    assert "cut, method: of no use beside edits" in hicloom(*run, "--method", "salsa", "--no-cut", status=2)
    hicloom(*run)
    assert json.loads((tmp_path / "summary.json").read_text())["parameters"]["method"] == "none"


@pytest.mark.parametrize("left_out", ["nothing", ".hicloom*"])
def test_a_draft_that_is_named_must_be_the_results_own(first, genome_files, tmp_path, left_out):
    result = shutil.copytree(first, tmp_path / "result", ignore=shutil.ignore_patterns(left_out))
    (other := tmp_path / "draft.fa").write_text(genome_files.draft.read_text().replace("GATC", "NNNN"))
    inputs = "--draft", other, "--contacts", genome_files.contacts
    log = hicloom("curate", result, result / "scaffolds.agp", "-o", tmp_path / "out", *inputs, status=2)
    assert "is not the draft that the result was made from" in log


def test_a_piped_draft_must_be_the_results_own_too(first, genome_files, tmp_path):
    curate, draft = ("curate", first, first / "scaffolds.agp", "--draft", "-", "-o", tmp_path), genome_files.draft
    log = hicloom(*curate, status=2, piped=draft.read_text().replace("GATC", "NNNN"))
    assert "standard input: is not the draft that the result was made from" in log
    hicloom(*curate, piped=draft.read_text())
    assert read_fasta(tmp_path / "scaffolds.fa.gz") == read_fasta(first / "scaffolds.fa.gz")


def test_an_input_that_changed_but_kept_its_size_is_noticed(first, genome_files, tmp_path):
    draft, result = shutil.copyfile(genome_files.draft, tmp_path / "draft.fa"), tmp_path / "result"
    shutil.copytree(first, result)
    hicloom("run", draft, genome_files.contacts, "-o", result)
    draft.write_text(draft.read_text().replace("ACGT", "ACCT", 1))
    log = hicloom("curate", result, result / "scaffolds.agp", "-o", tmp_path / "out", status=2)
    assert "draft.fa is no longer at" in log


def test_a_downloaded_result_needs_its_inputs_named(first, genome_files, tmp_path):
    shutil.copytree(first, tmp_path / "download", ignore=shutil.ignore_patterns(".*"))
    arguments = "curate", tmp_path / "download", first / "scaffolds.agp", "-o", tmp_path / "out"
    assert "--draft and --contacts" in hicloom(*arguments, status=2)
    hicloom(*arguments, "--draft", genome_files.draft, "--contacts", genome_files.contacts)
    assert (tmp_path / "out/scaffolds.agp").read_bytes() == (first / "scaffolds.agp").read_bytes()


def test_a_result_named_after_a_reference_is_curated_without_it(first, genome_files, tmp_path):
    shutil.copytree(first, download := tmp_path / "download", ignore=shutil.ignore_patterns(".*"))
    summary = json.loads((download / "summary.json").read_text())
    summary["parameters"]["reference_names"] = True
    (download / "summary.json").write_text(json.dumps(summary))
    inputs = "--draft", genome_files.draft, "--contacts", genome_files.contacts
    hicloom("curate", download, first / "scaffolds.agp", "-o", tmp_path / "out", *inputs)
    assert curation(tmp_path / "out")["edits"] == []


def test_a_further_haplotype_can_be_named(first, genome_files, tmp_path):
    (second := tmp_path / "second.fa").write_text(">other\n" + "ACGGT" * 100)
    result, agp = tmp_path / "result", tmp_path / "result/scaffolds.agp"
    edits = "--edits", first / "scaffolds.agp"
    hicloom("run", genome_files.draft, genome_files.contacts, "--haplotype", second, *edits, "-o", result)
    moved = "--haplotype", second.rename(tmp_path / "moved.fa")
    assert "with --haplotype" in hicloom("curate", result, agp, "-o", tmp_path / "local", status=2)
    hicloom("curate", result, agp, "-o", tmp_path / "local", *moved)
    shutil.rmtree(result / ".hicloom")
    inputs = "--draft", genome_files.draft, "--contacts", genome_files.contacts
    assert "second.fa" in hicloom("curate", result, agp, "-o", tmp_path / "download", *inputs, status=2)
    hicloom("curate", result, agp, "-o", tmp_path / "download", *inputs, *moved)
    for out in ("local", "download"):
        assert (tmp_path / out / "scaffolds.agp").read_bytes() == agp.read_bytes()


def test_a_wrong_file_or_folder_is_refused(first, genome_files, tmp_path):
    assert "line 1: expected `>name id length`" in hicloom(
        "curate", first, genome_files.draft, "-o", tmp_path, status=2
    )
    assert not (tmp_path / "scaffolds.agp").exists()
    assert "another folder" in hicloom("curate", first, first / "scaffolds.agp", "-o", first, status=2)
