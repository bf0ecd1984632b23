import csv
import json

from click.testing import CliRunner

from hicloom_cli.main import cli
from tests.support import centre, webin
from tests.support.layouts import read_fasta
from tests.support.serve import serving
from tests.support.submissions import findings, rows


def test_a_sheet_of_three_species_gives_folders_that_ena_takes(tmp_path):
    sheet, out = centre.write_sheet(tmp_path, until="submission"), tmp_path / "out"
    with serving(tmp_path / "server") as server:
        done = CliRunner().invoke(cli, ["batch", str(sheet), "-o", str(out), "--url", server.url])
    assert done.exit_code == 0, done.output
    hare, trout, moth = (out / "by-name" / name / "submission" for name in ("mLepEur1", "fSalTru1", "ilNocPron1"))
    submitted = [webin.Submitted(folder) for folder in (hare, trout / "hap1", trout / "hap2", moth)]
    assert [webin.broken(one) for one in submitted] == [[]] * 4
    assert [findings(folder) for folder in (hare, trout, moth)] == [[]] * 3
    assert [
        [one.manifest[field] for field in ("ASSEMBLYNAME", "STUDY", "COVERAGE")] + one.labels for one in submitted
    ] == [
        ["mLepEur1", "PRJEB1", "31", "1", "2"],
        ["fSalTru1.hap1", "PRJEB2", "28.5", "1", "2", "MT"],
        ["fSalTru1.hap2", "PRJEB3", "28.5", "1", "2"],
        ["ilNocPron1", "PRJEB4", "40", "1", "2"],
    ]
    assert read_fasta(trout / "hap1/assembly.fa.gz")["SCAFFOLD_MT"] == centre.MITOCHONDRION
    assert [row[1:3] for row in rows(hare / "left_out.tsv")[1:]] == [["1", str(centre.ADAPTOR)]]
    assert json.loads((out / "by-name/fSalTru1/summary.json").read_text())["sample"]["taxon_id"] == 8032
    table = list(csv.DictReader((out / "summary.tsv").read_text().splitlines(), delimiter="\t"))
    assert [(row["haplotypes"], row["haplotype_chromosomes"]) for row in table] == [
        ("", ""),
        ("hap1;hap2", "2;2"),
        ("", ""),
    ]
    page = (out / "batch.html").read_text()
    ranked = sorted(table, key=lambda row: -float(row["need_of_curation"]))
    assert sorted(table, key=lambda row: page.index(f">{row['name']}<")) == ranked
    assert "<td>2 + 2</td>" in page
    assert page.count("no finding") == 3
