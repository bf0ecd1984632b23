from itertools import pairwise

import numpy as np
import pytest

from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.ingest.sequence import index_sequence
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.three_d_dna.merge import merge
from hicloom.scaffolding.three_d_dna.merge.overlaps import Overlap
from hicloom.scaffolding.three_d_dna.merge.tiling import components
from hicloom.spec.published import MergeOptions

KB = 1_000
SIZE = 1_000 * KB
GENOME = np.random.default_rng(1).integers(0, 4, SIZE)  # the complement of base b is 3 - b


def diverged(bases):
    return np.where(np.arange(len(bases)) % 100 == 50, (bases + 1) % 4, bases)


def merged(tmp_path, spans, scaffolds, genome=GENOME, copies=(), **values):
    """Contig n is kilobases `spans[n]` of the genome, backwards if they descend. Contigs that overlap share its reads.

    The first scaffold is a chromosome. Returns the outcome and that chromosome's bases.
    """
    rng = np.random.default_rng(2)
    contigs = [genome[a * KB : b * KB] if a < b else 3 - genome[b * KB : a * KB][::-1] for a, b in spans]
    contigs = [diverged(bases) if n in copies else bases for n, bases in enumerate(contigs)]
    text = "".join(f">c{n}\n{''.join(np.array(list('ACGT'))[bases])}\n" for n, bases in enumerate(contigs))
    (tmp_path / "draft.fa").write_text(text)
    (tmp_path / "index").mkdir()
    draft, sequence = index_sequence(tmp_path / "draft.fa", "draft.fa", tmp_path / "index")
    x = rng.integers(0, SIZE, 40_000)
    ends, (first, last) = [], np.array(spans).T * KB
    for places in (x, (x + np.exp(rng.uniform(7, 13, len(x))).astype(int)) % SIZE):
        holds = (np.minimum(first, last) <= places[:, None]) & (places[:, None] < np.maximum(first, last))
        owner = np.argmax(holds * rng.random(holds.shape), axis=1)
        ends += [owner, np.where(first[owner] < last[owner], places - first[owner], first[owner] - 1 - places)]
    chains = [tuple(Piece(n, 0, len(contigs[n]), spans[n][0] > spans[n][1]) for n in row) for row in scaffolds]
    layout = Layout((Scaffold(chains[0], Role.CHROMOSOME), *map(Scaffold, chains[1:])))
    outcome = merge(ScaffoldingProblem(layout, draft, Contacts.of(*ends), **values), MergeOptions(), sequence)
    outcome.layout.check_lossless(draft.lengths)
    parts = ((contigs[p.contig][p.start : p.end], p.reverse) for p in outcome.layout.scaffolds[0].pieces)
    return outcome, np.concatenate([3 - bases[::-1] if reverse else bases for bases, reverse in parts])


def haplotigs(outcome):
    return [piece for s in outcome.layout.scaffolds if s.role == Role.HAPLOTIG for piece in s.pieces]


@pytest.mark.parametrize("scaffolds", [[[0, 2, 1]], [[2, 0, 1]], [[0, 1], [2]]], ids=["between", "beside", "unplaced"])
@pytest.mark.parametrize("bridge", [(460, 550), (550, 460)])
def test_a_bridging_haplotig_gives_only_the_bases_that_no_other_contig_has(tmp_path, scaffolds, bridge):
    outcome, bases = merged(tmp_path, [(0, 500), (1_000, 505), bridge], scaffolds, copies={2})
    assert len(bases) == SIZE
    assert np.count_nonzero(bases != GENOME) == 50  # the bridge's own variants
    assert sorted(piece.length for piece in haplotigs(outcome)) == [40 * KB, 45 * KB]
    assert [outcome.layout.gap(*pair).length for pair in pairwise(outcome.layout.scaffolds[0].pieces)] == [0, 0]


def test_contained_copies_leave_whole_and_name_their_host(tmp_path):
    spans = [(0, 600), (600, 1_000), (300, 380), (370, 310)]
    outcome, bases = merged(tmp_path, spans, [[0, 2, 3, 1]], copies={2})
    assert np.array_equal(bases, GENOME)
    assert haplotigs(outcome) == [Piece(2, 0, 80 * KB), Piece(3, 0, 60 * KB)]
    assert outcome.layout.scaffolds[1].host == (0, 340 * KB)


@pytest.mark.parametrize(
    ("copy", "spans"), [(500, [(0, 500), (500, 1_000)]), (500, [(0, 500), (500, 550), (550, 1_000)]), (600, None)]
)
def test_a_true_duplication_keeps_both_copies(tmp_path, copy, spans):
    """In tandem across two contigs' ends, as a contig of its own, and inside a contig."""
    genome = GENOME.copy()
    genome[copy * KB : (copy + 50) * KB] = diverged(genome[450 * KB : 500 * KB])
    contigs = spans or [(0, 520), (520, 1_000)]
    outcome, bases = merged(tmp_path, contigs, [range(len(contigs))], genome)
    assert np.array_equal(bases, genome)
    assert outcome.details["true_duplications"] == bool(spans)


@pytest.mark.parametrize(("values", "cut"), [({}, {1}), ({"protected": frozenset({1})}, {0}), ({"cut": False}, set())])
def test_a_protected_contig_is_the_copy_that_stays(tmp_path, values, cut):
    outcome, bases = merged(tmp_path, [(0, 600), (550, 1_000)], [[0, 1]], **values)
    assert {contig for contig, _ in outcome.layout.cuts()} == cut
    assert len(bases) == SIZE + 50 * KB * (not cut)


def test_without_joining_an_unplaced_contig_stays_out(tmp_path):
    outcome, bases = merged(tmp_path, [(0, 500), (505, 1_000), (460, 550)], [[0, 1], [2]], join=False)
    assert len(bases) == SIZE - 5 * KB
    assert outcome.layout.scaffolds[1].pieces == (Piece(2, 40 * KB, 45 * KB),)


@pytest.mark.parametrize(("strands", "consistent"), [((True, True, False), True), ((True, False, False), False)])
def test_a_cycle_on_conflicting_strands_spoils_its_component(strands, consistent):
    pairs = zip(((0, 1), (1, 2), (0, 2)), strands, strict=True)
    (component,) = components(Overlap(a, b, opposite, (0, 9), (0, 9), 1) for (a, b), opposite in pairs)
    assert component.consistent == consistent
