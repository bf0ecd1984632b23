from hicloom.assembler.mate_pairs.scaffolds import GapEstimate, Scaffolds
from hicloom.export.assembled import Assembled
from hicloom.genome.ambiguities import Ambiguity
from hicloom.genome.layout import Layout, Piece, Scaffold, junction
from tests.support.layouts import indexed, read_fasta, rebuild


def test_a_broken_contig_becomes_two_and_ambiguities_follow_their_bases(tmp_path):
    _, sequence = indexed({"a": "AACCGGTTAC", "a_1": "GATTACA"}, tmp_path)
    left, right = Piece(1, 0, 7), Piece(0, 4, 10, reverse=True)
    estimate = GapEstimate(-3, 2, 9)
    layout = Layout((Scaffold((Piece(0, 0, 4),)), Scaffold((left, right))), {junction(left, right): estimate.gap})
    assembled = Assembled(Scaffolds(layout, {junction(left, right): estimate}), sequence)
    assembled.write_scaffolds(tmp_path / "draft.fa.gz", 1)
    assembled.write_contigs(tmp_path / "contigs.fa.gz", 1)
    assembled.write_agp(tmp_path / "draft.agp")
    assembled.write_gaps(tmp_path / "gaps.tsv")
    ambiguities = [Ambiguity(0, 1, 1, ("TG",)), Ambiguity(0, 3, 5, ("A",)), Ambiguity(0, 5, 7, ("", "GAA"))]

    assert assembled.write_ambiguities(tmp_path / "ambiguities.tsv", ambiguities) == 2
    contigs, scaffolds = read_fasta(tmp_path / "contigs.fa.gz"), read_fasta(tmp_path / "draft.fa.gz")
    assert contigs == {"a_2": "AACC", "a_3": "GGTTAC", "a_1": "GATTACA"}
    assert scaffolds == rebuild(tmp_path / "draft.agp", contigs)
    assert scaffolds == {"draft_1": f"GATTACA{'N' * 10}GTAACC", "draft_2": "AACC"}
    gaps, places = ((tmp_path / name).read_text().splitlines()[1:] for name in ("gaps.tsv", "ambiguities.tsv"))
    assert gaps == ["draft_1\t8\t17\ta_1\ta_3\t-3\t2\t9"]
    assert places == ["draft_1\t20\t22\tAC\t.,TTC", "draft_2\t1\t1\t.\tTG"]
