"""Planted errors, found base by base."""

import gzip
from itertools import pairwise

import numpy as np
import pytest

from hicloom.evaluation.bases import laid_contigs
from hicloom.evaluation.bases.base_accuracy import base_figures
from hicloom.evaluation.bases.base_alignment import Reference
from hicloom.evaluation.bases.pieces import Piece, misassembly
from hicloom.evaluation.standards import fetch_of, read_standards
from hicloom.genome.ambiguities import Ambiguity
from hicloom.ingest.sequence import index_sequence
from hicloom.spec.evaluation import ProbeOptions
from tests.support.layouts import random_contigs, reverse_complement

A, B, FOREIGN, REPEAT = random_contigs([60_000, 40_000, 2_000, 3_000], "ACGT").values()
GAP = "N" * 100


def changed(bases, *positions):
    letters = list(bases)
    for at in positions:
        letters[at] = "C" if letters[at] == "A" else "A"
    return "".join(letters)


@pytest.fixture
def judge(tmp_path_factory):
    def run(scaffolds, genome=(A, B), ambiguities=(), chunk_size=1_000, **settings):
        folder, indexed = tmp_path_factory.mktemp("bases"), []
        for name, sequences in (("draft", scaffolds), ("truth", genome)):
            (folder / f"{name}.fa").write_text("".join(f">s{n}\n{bases}\n" for n, bases in enumerate(sequences)))
            indexed.append(index_sequence(folder / f"{name}.fa", name, folder / name))
        (draft, ours), (index, theirs) = indexed
        reference = Reference(index.lengths, fetch_of(theirs), folder, **settings)
        segments = laid_contigs.lay_contigs(draft, fetch_of(ours), reference, ambiguities)
        figures = base_figures(segments, fetch_of(ours), ambiguities, reference, index, chunk_size)
        return figures, [piece for segment in segments for piece in segment.pieces]

    return run


@pytest.mark.parametrize("settings", [{}, {"threads": 2, "index_bases": 60_000}])
@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_each_chunk_gets_the_class_of_its_errors(judge, turn, settings):
    first = changed(A[:20_000], 1_500, *range(3_100, 3_600, 100), *range(5_100, 5_900, 40))
    second = B[:4_500] + B[4_503:7_500] + "GTC" + B[7_500:10_000]
    chimera = A[30_000:34_500] + B[20_000:23_500]
    figures, _ = judge([turn(first), turn(second).lower(), turn(chimera), FOREIGN], **settings)
    assert [round(share * 40) for share in figures["chunks"].values()] == [32, 1, 3, 1, 1, 2]
    assert (figures["errors"], figures["aligned_bases"], figures["contig_bases"]) == (32, 38_000, 40_000)
    assert (figures["quality"], figures["aligned_quality"]) == (34.8, 30.7)  # 12 in 36,000, and 32 in 38,000
    assert (figures["misassembly_rate"], figures["covered"]) == (0.05, pytest.approx(0.38, abs=1e-4))


def test_a_long_contig_is_judged_the_same_in_segments(judge, monkeypatch):
    contig = changed(A, 100, 30_500, 59_000)
    whole, _ = judge([contig], chunk_size=10_000)
    monkeypatch.setattr(laid_contigs, "SEGMENT", 20_000)
    figures, pieces = judge([contig], chunk_size=10_000)
    assert (figures, len(pieces), whole["chunks"]["perfect"]) == (whole, 3, 0.5)


def test_a_repeat_covers_one_copy_and_its_neighbours_say_which(judge):
    genome = [A[:10_000] + changed(REPEAT, 1_500) + A[10_000:20_000], B[:10_000] + REPEAT + GAP * 40 + B[10_000:14_000]]
    assert judge([REPEAT], genome)[0]["covered"] == 3 / 40
    figures, pieces = judge([A[:9_900] + GAP + REPEAT + GAP + A[10_100:20_000]], genome)
    assert ([piece.chromosome for piece in pieces], figures["errors"]) == ([0, 0, 0], 1)
    assert figures["chunks"]["perfect"] == 1  # a chunk may lie anywhere


def test_errors_spread_evenly_cover_nothing_but_as_many_in_one_place_do(judge):
    assert judge([changed(A[:10_000], *range(50, 10_000, 150))])[0]["covered"] == 0
    assert judge([changed(A[:10_000], *range(5_000, 6_340, 20))])[0]["covered"] == 0.1


def test_the_reciprocal_match_rate_of_one_mismatch_in_200_is_the_papers_limit():
    edits = np.array([(at, 1, 1, 1) for at in range(199, 1_999, 200)])
    assert Piece(0, 1_999, 0, 0, 1, 0, edits).reciprocal_match_rate == pytest.approx(0.005)


@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_the_best_choice_of_an_ambiguity_counts(judge, turn):
    left, right = A[:3_000], A[3_000:6_000]
    truth = left + "GATCTGG" + "T" * 41 + "ACAC" + right + "G" + B[:3_000]
    contig = left + "GATCAGG" + "T" * 39 + "ACAC" + right + "A" + changed(B[:3_000], 1_000)
    ambiguities = [
        Ambiguity(0, 3_004, 3_005, ("T",)),
        Ambiguity(0, 3_046, 3_046, ("T", "TT")),
        Ambiguity(0, 4_000, 4_002, ("",)),  # the contig's own bases are the best
        Ambiguity(0, 6_050, 6_051, ("C",)),  # neither is right
    ]
    assert judge([contig], [turn(truth)])[0]["errors"] == 5
    figures, (piece,) = judge([contig], [turn(truth)], ambiguities)
    assert (figures["ambiguous_bases"], figures["covered"]) == (6, 1)
    assert piece.edits[piece.edits[:, 3] > 0, 0].tolist() == [6_050, 7_051]


def test_an_unknown_base_is_ambiguous_and_no_error(judge):
    figures, _ = judge([A[:2_000] + "NN" + A[2_002:3_000] + "R" + A[3_001:5_000]])
    assert (figures["ambiguous_bases"], figures["errors"], figures["chunks"]["perfect"]) == (3, 0, 1)


def test_contigs_that_align_nowhere_have_no_accuracy(judge):
    figures, _ = judge([FOREIGN, "ACGT"])
    assert (figures["covered"], figures["quality"], figures["chunks"]["novel"]) == (0, None, 1)


@pytest.mark.parametrize(
    ("scaffold", "kinds"),
    [
        (A[:10_000] + A[10_900:20_000], []),
        (A[:10_000] + A[11_100:20_000], ["relocation"]),
        (A[:10_000] + A[8_000:20_000], ["relocation"]),
        (A[:10_000] + FOREIGN + A[10_000:20_000], ["relocation"]),
        (A[:10_000] + GAP + A[19_000:30_000], []),
        (A[:10_000] + GAP + A[21_000:30_000], ["relocation"]),
        (A[:10_000] + reverse_complement(A[10_000:13_000]) + A[13_000:20_000], ["inversion", "inversion"]),
        (A[:10_000] + GAP + B[:10_000], ["translocation"]),
        (A[50_000:] + REPEAT + B[:600], ["translocation"]),  # the short side is mostly a repeat
    ],
    ids=range(9),
)
@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_misassemblies_by_quasts_rules(judge, scaffold, kinds, turn):
    _, pieces = judge([turn(scaffold)], [A + REPEAT, B[20_000:] + REPEAT + B[:20_000]])
    assert [kind for pair in pairwise(pieces) if (kind := misassembly(*pair))] == kinds
    alignable = scaffold.replace("N", "").replace(FOREIGN, "")
    assert sum(piece.length for piece in pieces) == pytest.approx(len(alignable), abs=5)
    assert not any(piece.errors for piece in pieces)


def test_a_job_that_assembled_its_contigs_is_judged_with_its_own_ambiguities(tmp_path):
    contig = changed(A[:10_000], 500)
    (tmp_path / "contigs.fa").write_text(f">a\n{contig}\n>b\n{A[10_100:20_000]}\n")
    (tmp_path / "truth.fa").write_text(f">A\n{A}\n")
    (tmp_path / "draft.fa.gz").write_bytes(gzip.compress(f">s\n{A[10_100:20_000]}{GAP}{contig}\n".encode()))
    (tmp_path / "ambiguities.tsv").write_text(f"s\t10500\t10501\t{contig[500]}\t{A[500]}\n")
    _, sequence = index_sequence(tmp_path / "contigs.fa", "contigs.fa", tmp_path / "index")
    files = {"reference": (tmp_path / "truth.fa", "truth.fa")}
    for assembled, counts in ((None, (1, 0)), (tmp_path, (0, 1))):
        (scratch := tmp_path / f"scratch{counts}").mkdir()
        figures = read_standards(sequence, files, ProbeOptions(), scratch, assembled=assembled).bases
        assert (figures["errors"], figures["ambiguous_bases"]) == counts
