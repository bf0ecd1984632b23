import numpy as np
import pytest

from hicloom.genome.homology import Homology
from hicloom.model.ridges import find_ridges
from hicloom.scaffolding.phasing.cells import Cells
from hicloom.scaffolding.phasing.ploidy import infer_ploidy
from hicloom.simulate import simulate
from tests.support.copies import polyploid, random_bases, scaffolded, with_contigs

SIZE = 1_000_000


def ploidy(subgenomes, copies, alleles, older=0.0, hint=None, files=1, single=0):
    """Of whole contigs, each subgenome's `copies` side by side, and so many `single` ones."""
    count = subgenomes * copies
    pairs = np.column_stack(np.triu_indices(count, 1))
    divergence = np.where(pairs[:, 0] // copies == pairs[:, 1] // copies, alleles, older)
    anchors = np.tile([[0, 0], [SIZE - 1, SIZE - 1]], (len(pairs), 1))
    homology = Homology(pairs, 2 * np.arange(len(pairs) + 1), anchors, divergence)
    return infer_ploidy(homology, Cells(np.full(count + single, SIZE)), (count + single) * SIZE, files, hint)


@pytest.mark.parametrize(
    ("genome", "copies", "blocks", "older"),
    [
        ((1, 1, 0), 1, 0, None),
        ((1, 2, 0.001), 2, 1, None),
        ((1, 8, 0.03), 8, 28, None),
        ((2, 1, 0, 0.06), 1, 0, 0.06),
        ((2, 2, 0.005, 0.03), 2, 2, 0.03),
        ((3, 2, 0.01, 0.05), 2, 3, 0.05),
        ((2, 2, 0.001, 0.01), 4, 6, None),
    ],
)
def test_older_duplications_are_chromosomes_of_their_own(genome, copies, blocks, older):
    found = ploidy(*genome)
    assert (found.copies, len(found.alleles.contigs), found.older) == (copies, blocks, older)


def test_the_hint_and_the_files_decide_what_the_sequence_leaves_open():
    assert ploidy(2, 1, 0, 0.06, hint=2).copies == ploidy(2, 1, 0, 0.06, files=2).copies == 2
    assert len(ploidy(2, 2, 0.001, 0.01, hint=2).alleles.contigs) == 2
    assert (ploidy(1, 2, 0.01, single=3).copies, ploidy(1, 2, 0.01, single=3, hint=2).copies) == (1, 2)
    assert ploidy(1, 2, 0.01, single=7, hint=2).copies == 2  # an eighth of the genome is there twice
    assert ploidy(1, 1, 0, hint=4).copies == 1


def test_a_long_duplication_is_no_allele_where_the_places_have_theirs():
    anchors = np.array([[0, 0], [SIZE - 1, SIZE - 1]] * 2 + [[200_000, 900_000], [400_000, 700_000]])
    homology = Homology(np.array([[0, 1], [2, 3], [0, 3]]), np.arange(0, 8, 2), anchors, np.full(3, 0.001))
    assert infer_ploidy(homology, Cells(np.full(4, SIZE)), 4 * SIZE, 1, None).alleles.contigs.tolist() == [
        [0, 1],
        [2, 3],
    ]


def test_the_contacts_show_homologues_whose_sequence_does_not(tmp_path):
    genome = polyploid(megabases=(4, 3), divergence=0.01, n50=1_500_000, contacts=60_000)
    unrelated = with_contigs(
        genome, [random_bases(len(bases), n) for n, bases in enumerate(genome.contigs)], unique=np.ones(60_000, bool)
    )
    result = scaffolded(unrelated, tmp_path)
    assert (result.summary["ploidy"]["copies"], result.summary["ploidy"]["evidence"]) == (2, "contacts")
    assert [len({genome.haplotype[p.contig] for p in s.pieces}) for s in result.chromosomes] == [1] * 4


@pytest.mark.parametrize(("n50", "contacts"), [(400_000, 20_000), (400_000, 300_000), (10**9, 300_000)])
def test_neighbours_and_aligned_arms_make_no_ridge(n50, contacts):
    genome = simulate(megabases=(3, 3, 2.9), n50=n50, misjoins=0, contacts=contacts, rabl=0.4)
    assert not len(find_ridges(genome.draft.lengths, genome.contacts).contigs)
