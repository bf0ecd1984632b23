import numpy as np
import pytest

from benchmarks.rearrangements import exchanged
from hicloom._kernels.arrays import edges_of
from hicloom.evaluation.findings.against_karyotype import add_rearrangements
from hicloom.evaluation.findings.sections import Findings
from hicloom.evaluation.karyotype.rearrangements import find_rearrangements, stretches
from hicloom.spec.evaluation import RearrangementOptions
from tests.support.evaluation import genome_of, nucleus, tiled

LENGTHS = [8_000_000, 7_000_000, 6_000_000, 6_000_000, 5_000_000, 5_000_000]


def search(genome):
    return find_rearrangements(genome, np.ones(len(genome.names), bool), RearrangementOptions())


def junctions(found):
    return [
        (f.sequence1, round(f.position1, -5), f.side1, f.sequence2, round(f.position2, -5), f.side2)
        for f in found.fusions
    ]


def test_a_stretch_is_ten_windows_of_which_eight_are_high():
    rows = np.array([[c == "x" for c in row] for row in ("...xxxx..xxxx...", "..xxxx...xxxx...")])
    assert ["".join(".x"[int(c)] for c in row) for row in stretches(rows, 10, 0.8)] == ["...xxxxxxxxxx...", "." * 16]
    assert not stretches(rows[:, :9], 10, 0.1).any()


@pytest.mark.parametrize("copies", [1, 0.5])
def test_both_junctions_of_a_reciprocal_translocation_are_found(copies):
    edges, ends = nucleus(LENGTHS, trans=0.1)
    moved = exchanged(ends, (edges[1] - 2_500_000, edges[1]), (edges[3] - 2_500_000, edges[3]))
    found = search(genome_of(edges, np.where(np.random.default_rng(2).random(ends.shape[1]) < copies, moved, ends)))
    assert sorted(junctions(found)) == [(0, 5_500_000, -1, 2, 3_500_000, 1), (0, 5_500_000, 1, 2, 3_500_000, -1)]
    assert [fusion.strength for fusion in found.fusions] == pytest.approx([copies] * 2, rel=0.25)


def test_a_fusion_end_to_end_is_found():
    edges, ends = nucleus([15_000_000, *LENGTHS[2:]], trans=0.1)
    assert junctions(search(genome_of(np.insert(edges, 1, 8_000_000), ends))) == [(0, 8_000_000, -1, 1, 0, 1)]


def test_a_bright_spot_without_a_corner_is_a_candidate_and_no_more():
    edges, ends = nucleus(LENGTHS, trans=0.1)
    spot = np.random.default_rng(2).normal([[3_000_000], [11_000_000]], 500_000, (2, 20_000)).astype(np.int64)
    found = search(genome_of(edges, np.concatenate([ends, spot], axis=1)))
    assert ([(c.sequence1, c.sequence2) for c in found.candidates], found.fusions) == ([(0, 1)], [])


def test_clustered_telomeres_are_no_fusion():
    edges, ends = nucleus(LENGTHS, trans=0.1)
    spot = edges[:2, None] + np.abs(np.random.default_rng(2).normal(0, 700_000, (2, 20_000))).astype(np.int64)
    found = search(genome_of(edges, np.concatenate([ends, spot], axis=1)))
    assert (len(found.candidates), found.fusions) == (1, [])


def test_a_domain_inside_a_junctions_quadrant_is_no_second_fusion():
    edges, ends = nucleus([15_000_000, *LENGTHS[2:]], trans=0.1)
    domain = np.array([[6_500_000], [9_000_000]]) + np.random.default_rng(2).integers(0, 700_000, (2, 2_000))
    found = search(genome_of(np.insert(edges, 1, 8_000_000), np.concatenate([ends, domain], axis=1)))
    assert junctions(found) == [(0, 8_000_000, -1, 1, 0, 1)]


def test_a_drafts_contacts_are_lifted_to_the_reference():
    draft, probes = tiled([2, 1])
    probes.hits.unique[0] = False
    last = probes.sequence == 2
    probes.hits.position[last], probes.hits.strand[last] = 99_999 - probes.hits.position[last], -1
    genome = genome_of(edges_of(draft.lengths), np.array([[5, 99_999, 100_000], [150_000, 200_000, 299_990]]))
    ((x, y),) = genome.lifted(probes).contacts()
    assert (x.tolist(), y.tolist()) == ([99_999, 100_000], [299_999, 200_009])


@pytest.mark.parametrize(("lengths", "count", "text"), [([10**6], 1_000, "only one"), (LENGTHS, 0, "could go unseen")])
def test_a_search_that_could_find_nothing_says_so(tmp_path, lengths, count, text):
    findings, genome = Findings(tmp_path), genome_of(*nucleus(lengths, count))
    add_rearrangements(findings, genome, np.ones(len(lengths), bool), RearrangementOptions(), "the draft")
    assert text in " ".join(findings.sections[0].paragraphs)
