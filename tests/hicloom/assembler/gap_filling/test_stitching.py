import numpy as np

from hicloom.assembler.gap_filling.closures import Closure, Expected
from hicloom.assembler.gap_filling.open_gaps import open_gaps
from hicloom.assembler.gap_filling.stitching import Patch, stitch
from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.mate_pairs.scaffolds import GapEstimate, Scaffolds
from hicloom.genome.ambiguities import Ambiguity
from hicloom.genome.layout import Layout, Piece, junction
from hicloom.ingest.sequence import index_sequence

FASTA = ">a\nAAcgNNNtRAAN\n>b\nNNCCAGG\n>patched_1\nGATTACA\n>d\nACCNTTG\n>e\nGGGTTT\n"
LINES = [
    [Piece(0, 0, 12), Piece(1, 0, 7, True), Piece(2, 0, 3)],
    [Piece(4, 3, 6), Piece(3, 0, 7, True)],
    [Piece(2, 3, 7)],
    [Piece(4, 0, 3)],
]


def stitched(tmp_path, closures, old=()):
    (tmp_path / "draft.fa").write_text(FASTA)
    draft, sequence = index_sequence(tmp_path / "draft.fa", "draft.fa", tmp_path / "index")
    joins = [junction(*line[n : n + 2]) for line in LINES for n in range(len(line) - 1)]
    estimates = {join: GapEstimate(10 * n, n, 5) for n, join in enumerate(joins, 1)}
    layout = Layout(Layout.of(LINES).scaffolds, {join: estimate.gap for join, estimate in estimates.items()})
    gaps = open_gaps(draft, Scaffolds(layout, estimates))
    patches = [Patch(*gaps[n][:2], closure) for n, closure in closures.items()]
    scaffolds, ambiguities = stitch(sequence, Scaffolds(layout, estimates), patches, old, tmp_path / "new.fa")
    lines = (tmp_path / "new.fa").read_text().split()
    scaffolds.layout.check_lossless(np.array([len(line) for line in lines[1::2]]))
    return gaps, dict(zip(lines[::2], lines[1::2], strict=True)), scaffolds, ambiguities


def test_with_no_patch_nothing_changes(tmp_path):
    old = [Ambiguity(3, 1, 2, ("G", ""))]
    gaps, contigs, scaffolds, ambiguities = stitched(tmp_path, {}, old)
    assert [gap.expected for gap in gaps] == [None, Expected(11, 1), Expected(22, 2), Expected(30, 3), None]
    assert [word for record in contigs.items() for word in record] == FASTA.split()
    assert ([list(scaffold.pieces) for scaffold in scaffolds.layout.scaffolds], ambiguities) == (LINES, old)


def test_patches_join_pieces_and_carry_estimates_and_ambiguities_along(tmp_path):
    closures = {
        1: Closure(1, b"TT", 2, (Difference(0, 1, b"G"), Difference(0, 2, b"C"))),
        2: Closure(0, b"", 1),
        4: Closure(0, b"AC", 0),
    }
    old = [Ambiguity(1, 3, 5, ("T",)), Ambiguity(1, 6, 7, ("A",)), Ambiguity(3, 5, 5, ("AC",))]
    _, contigs, scaffolds, ambiguities = stitched(tmp_path, closures, old)
    assert contigs == {">patched_2": "AAcgNNNtRATTTGGAT", ">patched_3": "TACA", ">d": "ACCGTTTG", ">e": "GGGTTT"}
    assert ambiguities == [Ambiguity(0, 10, 12, ("GT", "C")), Ambiguity(0, 12, 14, ("A",)), Ambiguity(2, 6, 6, ("AC",))]
    join = junction(Piece(3, 3, 6), Piece(2, 0, 8, True))
    assert scaffolds.estimates == {join: GapEstimate(30, 3, 5)}
    assert scaffolds.layout.gaps == {join: GapEstimate(30, 3, 5).gap}
