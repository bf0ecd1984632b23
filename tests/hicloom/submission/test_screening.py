import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.io.layouts.chain import read_chain
from tests.support.layouts import random_contigs, read_fasta, rearranged, rebuild, reverse_complement
from tests.support.submissions import chromosomes, findings, rows, submit

CONTIGS = random_contigs([1000, 800, 700, 300], "ACGT")
A, B, C, D = CONTIGS.values()
GAP = "N" * 100


def layout_of(*pieces):
    return Layout((Scaffold(pieces, Role.CHROMOSOME), Scaffold((Piece(2, 0, 700),)), Scaffold((Piece(3, 0, 300),))))


LAYOUT = layout_of(Piece(0, 0, 1000), Piece(1, 0, 800, True)).named()
INVERTED = layout_of(Piece(0, 0, 1000), Piece(1, 0, 800)).named()
CHROMOSOME = A + GAP + reverse_complement(B)


def gx(*actions):
    return "".join("\t".join([*action.split(), "prok", "99", "Vibrio sp."]) + "\n" for action in actions)


def sequences(folder):
    assert [row for row in rows(folder / "checks.tsv") if row[1] == "assembly.agp"] == []
    return read_fasta(folder / "assembly.fa.gz")


@pytest.mark.parametrize(
    "report",
    [
        gx("c0 1 50 1000 TRIM", "c1 701 730 800 FIX", "c3 1 300 300 EXCLUDE"),
        gx("scaffold_1 1 50 1900 TRIM", "scaffold_1 1171 1200 1900 FIX", "scaffold_3 1 300 300 EXCLUDE"),
        gx("SUPER_1 1 50 1900 TRIM", "SUPER_1 1171 1200 1900 FIX", "SCAFFOLD_3 1 300 300 EXCLUDE"),
    ],
)
def test_a_report_may_be_of_the_draft_the_scaffolds_or_the_submission(tmp_path, report):
    folder = submit(tmp_path, CONTIGS, LAYOUT, reports=[report])
    assert sequences(folder) == {"SUPER_1": CHROMOSOME[50:1170] + "N" * 30 + CHROMOSOME[1200:], "SCAFFOLD_2": C}
    assert [" ".join(row) for row in rows(folder / "left_out.tsv")[1:]] == [
        "c0 1 50 scaffold_1 contamination: TRIM Vibrio sp.",
        "c1 701 730 scaffold_1 contamination: FIX Vibrio sp.",
        "c3 1 300 scaffold_3 contamination: EXCLUDE Vibrio sp.",
    ]
    assert ["N", "30", "contamination", "yes", "unspecified"] in [row[4:] for row in rows(folder / "assembly.agp")]


def test_an_adaptor_splits_a_scaffold_and_leaves_a_gap_in_a_chromosome(tmp_path):
    report = "c0\t1000\tACTION_TRIM\t401..450\tprimer\nc2\t700\tACTION_TRIM\t251..300,691..700\tprimer\n"
    found = sequences(submit(tmp_path, CONTIGS, LAYOUT, reports=[report]))
    assert list(found.values()) == [A[:400] + "N" * 50 + CHROMOSOME[450:], C[300:690], D, C[:250]]


def test_split_makes_a_chromosomes_lesser_part_unlocalised(tmp_path):
    found = sequences(submit(tmp_path, CONTIGS, LAYOUT, reports=[gx("SUPER_1 401 450 1900 SPLIT")]))
    assert (found["SUPER_1"], found["SUPER_1_unloc_1"]) == (CHROMOSOME[450:], A[:400])


def test_what_is_only_for_review_stays_and_is_pointed_out(tmp_path):
    folder = submit(tmp_path, CONTIGS, LAYOUT, reports=[gx("c3 1 300 300 REVIEW", "c2 5 90 700 INFO")])
    assert list(sequences(folder).values()) == [CHROMOSOME, C, D]
    assert findings(folder) == ["c3 bases 1 to 300 of this contig stay, but the screen says REVIEW Vibrio sp."]


@pytest.mark.parametrize("second", ["SUPER_1 1851 1900 1900 TRIM", "SUPER_1 1801 1850 1850 TRIM"])
def test_a_second_report_may_be_of_the_files_before_or_after_the_first(tmp_path, second):
    folder = submit(tmp_path, CONTIGS, LAYOUT, reports=[gx("SUPER_1 1 50 1900 TRIM"), gx(second)])
    assert sequences(folder)["SUPER_1"] == CHROMOSOME[50:-50]


def test_haplotypes_that_share_names_are_told_apart_by_length(tmp_path):
    contigs, layout = chromosomes("s_hap1 Hap1", "s_hap2 Hap2")
    folder = submit(tmp_path, contigs, layout, reports=[gx("SUPER_1 1 10 310 TRIM")])
    assert [read_fasta(folder / f"hap{n}/assembly.fa.gz")["SUPER_1"] for n in (1, 2)] == [
        contigs["c0"],
        contigs["c1"][10:],
    ]


def test_the_same_bases_stay_out_of_a_curated_layout(tmp_path):
    report = gx("SUPER_1 1851 1900 1900 TRIM")
    first = submit(tmp_path / "first", CONTIGS, LAYOUT, reports=[report])
    carried = (first / "contamination.txt").read_text()
    assert sequences(submit(tmp_path / "a", CONTIGS, INVERTED, reports=[carried], base=LAYOUT))["SUPER_1"] == (
        A + GAP + B[50:]
    )
    apart = Layout.unscaffolded(map(len, CONTIGS.values())).named()
    assert B[50:] in sequences(submit(tmp_path / "b", CONTIGS, apart, reports=[report], base=LAYOUT)).values()
    with pytest.raises(InputError, match=r"fits both assembly\.fa\.gz and the earlier result's assembly\.fa\.gz"):
        submit(tmp_path / "c", CONTIGS, INVERTED, reports=[report], base=LAYOUT)


def test_a_report_of_another_assembly_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"report\.txt, line 2: 'c1' has 801 bases here, but 800 in the draft"):
        submit(tmp_path, CONTIGS, LAYOUT, reports=[gx("c0 1 50 1000 TRIM", "c1 1 50 801 TRIM")])


@given(layout=rearranged([len(bases) for bases in CONTIGS.values()]), data=st.data())
def test_no_reported_base_is_submitted_and_every_other_is_or_is_listed(tmp_path_factory, layout, data):
    layout, actions, reported = layout.named(), [], set()
    for scaffold in data.draw(st.lists(st.sampled_from(layout.scaffolds), min_size=1, max_size=4)):
        places = []
        for contig, start, end, reverse in scaffold.pieces:
            places += [
                *[None] * 100 * bool(places),
                *[(f"c{contig}", n) for n in range(start, end)][:: 1 - 2 * reverse],
            ]
        low, high = sorted(data.draw(st.tuples(*[st.integers(1, len(places))] * 2)))
        actions.append(f"{scaffold.name} {low} {high} {len(places)} {data.draw(st.sampled_from(['FIX', 'SPLIT']))}")
        reported |= set(places[low - 1 : high]) - {None}
    folder = submit(tmp_path_factory.mktemp("screened"), CONTIGS, layout, reports=[gx(*actions)])
    left_out = [
        (row[0], n, row[4]) for row in rows(folder / "left_out.tsv")[1:] for n in range(int(row[1]) - 1, int(row[2]))
    ]
    assert {base[:2] for base in left_out if base[2].startswith("contamination")} == reported
    kept = []
    if (folder / "assembly.fa.gz").exists():
        assembly = sequences(folder)
        assert rebuild(folder / "assembly.agp", read_fasta(folder / "contigs.fa.gz")) == assembly
        for source, start, length, target, at, reverse in read_chain(folder / "assembly.chain.gz", "chain"):
            bases = CONTIGS[source][start : start + length]
            assert assembly[target][at : at + length] == (reverse_complement(bases) if reverse else bases)
            kept += ((source, n) for n in range(start, start + length))
    every = [(name, n) for name, bases in CONTIGS.items() for n in range(len(bases))]
    assert sorted([*kept, *(base[:2] for base in left_out)]) == every


def test_a_later_report_may_turn_fix_into_split(tmp_path):
    reports = [gx("c2 301 350 700 FIX"), gx("c2 301 350 700 SPLIT")]
    found = sequences(submit(tmp_path, CONTIGS, LAYOUT, reports=reports))
    assert sorted(found.values()) == sorted([CHROMOSOME, C[:300], C[350:], D])


def test_bases_that_a_later_report_removes_are_not_said_to_stay(tmp_path):
    reports = [gx("c3 1 300 300 REVIEW", "c2 1 90 700 REVIEW"), gx("c3 1 300 300 EXCLUDE", "c2 1 50 700 TRIM")]
    folder = submit(tmp_path, CONTIGS, LAYOUT, reports=reports)
    assert [text.split()[0] for text in findings(folder) if "stay" in text] == ["c2"]
