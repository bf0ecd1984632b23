import hashlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.io.layouts.chain import read_chain
from hicloom.spec.export import ExportOptions
from hicloom.submission.folder import write_submission
from tests.support.layouts import indexed, random_contigs, read_fasta, rearranged, rebuild, reverse_complement
from tests.support.submissions import rows

BASES = list(random_contigs([900, 500, 400, 300, 250, 220, 100], "ACGTacgt").values())
CONTIGS = {
    "a": "NNn" + BASES[0] + "N" * 30,
    "=b|1": BASES[1][:200] + "N" * 50 + BASES[1][200:],
    "a_1": BASES[2],
    "SUPER_1": BASES[3],
    "hap": BASES[4],
    "germ": BASES[5],
    "short": BASES[6],
    "blank": "N" * 40,
}
WHOLE = [Piece(n, 0, len(bases)) for n, bases in enumerate(CONTIGS.values())]
LAYOUT = Layout(
    (
        Scaffold((Piece(0, 0, 600), WHOLE[7], WHOLE[1].flipped()), Role.CHROMOSOME),
        Scaffold((WHOLE[2].flipped(),), Role.CHROMOSOME, tags=("X",)),
        Scaffold((Piece(0, 600, 933),)),
        Scaffold((WHOLE[3],), Role.UNLOCALISED, host=(1, 9)),
        Scaffold((WHOLE[4],), Role.HAPLOTIG),
        Scaffold((WHOLE[5],), Role.FOREIGN),
        Scaffold((WHOLE[6],)),
    )
).named()


@pytest.fixture(scope="module")
def draft(tmp_path_factory):
    return indexed(CONTIGS, tmp_path_factory.mktemp("draft"))


def test_the_folder(draft, tmp_path):
    write_submission(tmp_path, LAYOUT, *draft, ExportOptions())
    assembly = read_fasta(tmp_path / "assembly.fa.gz")
    assert assembly == {
        "SUPER_1": BASES[0][:597] + "N" * 100 + reverse_complement(CONTIGS["=b|1"]),
        "SUPER_1_unloc_1": BASES[3],
        "SUPER_X": reverse_complement(BASES[2]),
        "SCAFFOLD_4": BASES[0][597:],
    }
    assert list(read_fasta(tmp_path / "contigs.fa.gz")) == ["a_1.2", "b_1", "SUPER_1.2", "a_1", "a_2"]
    assert read_fasta(tmp_path / "haplotigs.fa.gz") == {"scaffold_5": BASES[4]}
    assert read_fasta(tmp_path / "foreign.fa.gz") == {"scaffold_6": BASES[5]}
    assert [row[:2] for row in rows(tmp_path / "chromosome_list.tsv.gz")] == [["SUPER_1", "1"], ["SUPER_X", "X"]]
    assert rows(tmp_path / "unlocalised_list.tsv.gz") == [["SUPER_1_unloc_1", "1"]]
    assert [" ".join(row) for row in rows(tmp_path / "left_out.tsv")[1:]] == [
        "a 1 3 scaffold_1 terminal N",
        "a 904 933 scaffold_3 terminal N",
        "short 1 100 scaffold_7 too short",
        "blank 1 40 scaffold_1 terminal N",
    ]
    assert [row[:3] for row in rows(tmp_path / "checks.tsv")[1:]] == [
        ["warning", "assembly.fa.gz", "all"],
        ["warning", "ena_manifest.txt", "all"],
    ]
    listed = dict(line.split("  ")[::-1] for line in (tmp_path / "md5sums.txt").read_text().splitlines())
    assert len(listed) == len(list(tmp_path.iterdir())) - 2
    assert all(hashlib.md5((tmp_path / name).read_bytes()).hexdigest() == digest for name, digest in listed.items())


@given(layout=rearranged([len(bases) for bases in CONTIGS.values()]))
def test_every_base_is_submitted_or_listed(draft, tmp_path_factory, layout):
    folder = tmp_path_factory.mktemp("submission")
    write_submission(folder, layout.named(), *draft, ExportOptions(min_submitted_length=20))
    assembly, contigs = read_fasta(folder / "assembly.fa.gz"), read_fasta(folder / "contigs.fa.gz")
    assert rebuild(folder / "assembly.agp", contigs) == assembly
    assert all(len(bases) >= 20 and bases == bases.strip("Nn") for bases in [*assembly.values(), *contigs.values()])
    assert not [row for row in rows(folder / "checks.tsv") if row[1] == "assembly.agp"]
    spans = [(name.lstrip("'"), int(a) - 1, int(b)) for name, a, b, _, _ in rows(folder / "left_out.tsv")[1:]]
    for source, start, length, target, at, reverse in read_chain(folder / "assembly.chain.gz", "chain"):
        bases = CONTIGS[source][start : start + length]
        assert assembly[target][at : at + length] == (reverse_complement(bases) if reverse else bases)
        spans.append((source, start, start + length))
    Layout.of([Piece(draft[0].numbers[name], a, b)] for name, a, b in spans).check_lossless(draft[0].lengths)


@pytest.mark.parametrize(
    ("convention", "names"),
    [
        ("chr", "chr1 chr1_unloc_1 chrX scaffold_4"),
        ("dna-zoo", "HiC_scaffold_1 HiC_scaffold_3 HiC_scaffold_2 HiC_scaffold_4"),
        ("keep", "scaffold_1 scaffold_4 scaffold_2 scaffold_3"),
    ],
)
def test_conventions(draft, tmp_path, convention, names):
    write_submission(tmp_path, LAYOUT, *draft, ExportOptions(chromosome_names=convention))
    assert " ".join(read_fasta(tmp_path / "assembly.fa.gz")) == names


def test_a_gap_of_known_size_takes_in_the_n_beside_it(draft, tmp_path):
    layout = Layout.of([WHOLE[:2], *([piece] for piece in WHOLE[2:])]).named()
    gaps = {junction(*WHOLE[:2]): Gap(7, True, evidence="paired-ends")}
    write_submission(tmp_path, replace(layout, gaps=gaps), *draft, ExportOptions())
    assert rows(tmp_path / "assembly.agp")[2][4:] == ["N", "37", "scaffold", "yes", "paired-ends"]


def test_pieces_that_abut_get_no_gap(draft, tmp_path):
    layout = replace(Layout.of([WHOLE[2:4]]).named(), gaps={junction(*WHOLE[2:4]): Gap(0)})
    write_submission(tmp_path, layout, *draft, ExportOptions())
    assert list(read_fasta(tmp_path / "assembly.fa.gz").values()) == [BASES[2] + BASES[3]]


def test_haplotypes_get_a_folder_each_and_homologues_one_name(tmp_path):
    index, sequence = indexed(random_contigs([500, 400, 300, 600], "ACGT"), tmp_path)
    names = ["scaffold_1_hap1", "scaffold_2_hap1", "scaffold_1_hap2", "scaffold_2_hap2"]
    layout = Layout(tuple(Scaffold((Piece(n, 0, index.lengths[n]),), Role.CHROMOSOME, names[n]) for n in range(4)))
    write_submission(tmp_path, layout, replace(index, haplotype=np.array([0, 0, 1, 1])), sequence, ExportOptions())
    lengths = [{n: len(b) for n, b in read_fasta(tmp_path / f"hap{h}/assembly.fa.gz").items()} for h in (1, 2)]
    assert lengths == [{"SUPER_1": 500, "SUPER_2": 400}, {"SUPER_1": 300, "SUPER_2": 600}]


def test_what_an_archive_would_refuse_is_reported(tmp_path):
    pieces = Piece(0, 0, 300), Piece(1, 0, 300)
    layout = replace(Layout.of([pieces]).named(), gaps={junction(*pieces): Gap(9, True, "contig", "no", "na")})
    write_submission(tmp_path, layout, *indexed({"a": "ACX" * 100, "b": "ACG" * 100}, tmp_path), ExportOptions())
    assert [row[3][:21] for row in rows(tmp_path / "checks.tsv") if row[0] == "error"] == [
        "its contigs hold X or",
        "no chromosome; ENA th",
        "a gap without linkage",
    ]
