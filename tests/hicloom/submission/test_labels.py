import pytest

from tests.support import webin
from tests.support.submissions import chromosomes, findings, headers, rows, submit


def labelled(folder):
    return {row[1]: row[3] for row in rows(folder / "names.tsv")[1:]}


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("X 1 2", "X 1 2"),
        ("IV XV I", "IV XV I"),
        ("3R 2L 4 Y", "3R 2L 4 Y"),
        ("hic_X hic_1", "X 1"),
        ("chr02 Chromosome_Z SUPER_1 chrom7", "02 Z 1 7"),
        ("C01 A10 LG3 1B", "C01 A10 LG3 1B"),
        ("scaffold_7 HiC_scaffold_3", "1 2"),
    ],
)
def test_a_name_that_is_or_holds_a_label_gives_it(tmp_path, names, labels):
    folder = submit(tmp_path, *chromosomes(*names.split()))
    assert labelled(folder) == dict(zip(names.split(), labels.split(), strict=True))
    assert findings(folder) == []


def test_a_number_that_stands_in_for_a_label_is_pointed_out(tmp_path):
    folder = submit(tmp_path, *chromosomes("NC_000001.11", "chr01", "scaffold_3", "a X", "b X"))
    assert labelled(folder) == {"NC_000001.11": "2", "chr01": "01", "scaffold_3": "3", "a": "X", "b": "X.2"}
    assert [finding.split(" is ")[0] for finding in findings(folder)] == ["NC_000001.11", "scaffold_3", "b"]


@pytest.mark.parametrize("name", ["chrUn", "Un", "chrUn_1", "chr1_random", "chr_rnd", "chrUnknown", "chr00"])
def test_a_references_unplaced_sequence_is_no_chromosome(tmp_path, name):
    folder = submit(tmp_path, *chromosomes(name, "chr1"))
    assert rows(folder / "chromosome_list.tsv.gz") == [["SUPER_1", "1", "Linear-Chromosome"]]
    assert rows(folder / "names.tsv")[2] == ["SCAFFOLD_2", name, "unplaced", "NA"]
    assert findings(folder)[0].startswith(f"{name} is submitted as unplaced")


@pytest.mark.parametrize(
    "label", ["Jun1", "contig4", "Scaffold_2", "plasmid1", "1chr", "linkage_group2", "a#1", "x" * 33, "Lepus1"]
)
def test_a_label_that_an_archive_refuses_gives_way_to_a_number(tmp_path, label):
    folder = submit(tmp_path, *chromosomes(f"chr_{label}", "chr1"))
    assert labelled(folder)[f"chr_{label}"] == "2"
    assert f"and not {label}: " in findings(folder)[0]
    assert webin.broken(webin.Submitted(folder)) == []


def test_ncbi_takes_no_chromosome_that_begins_with_lg(tmp_path):
    (header,) = headers(submit(tmp_path, *chromosomes("LG2")) / "assembly.fa.gz")
    assert header.endswith("[location=chromosome] [linkage-group=LG2]")
