from itertools import combinations

import numpy as np
import pytest

from hicloom.genome.layout import Layout, Piece
from hicloom.scaffolding import three_d_dna
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.chains import joined, project
from hicloom.scaffolding.three_d_dna.chromosomes import _telomere_peaks
from hicloom.scaffolding.three_d_dna.scales import Scales
from hicloom.simulate import simulate
from hicloom.spec.published import ThreeDDnaOptions
from tests.support.methods import simulated, sizes, worked
from tests.support.nucleus import Nucleus, tiles
from tests.support.truth import adjacency_errors

DEFAULTS = ThreeDDnaOptions()
TRUE_SIZES = pytest.approx([5e6, 4e6, 3e6], rel=0.02)


@pytest.fixture(scope="module")
def plain():
    return simulate(megabases=(5, 4, 3), n50=400_000, misjoins=3, contacts=400_000)


@pytest.fixture(scope="module")
def rabl():
    return simulate(megabases=(5, 4, 3), n50=400_000, misjoins=0, contacts=400_000, rabl=0.25)


def test_the_pipeline_finds_the_chromosomes_and_accounts_for_every_base(plain):
    outcome = three_d_dna.scaffold(simulated(plain), DEFAULTS)
    assert sizes(outcome.layout) == TRUE_SIZES
    assert adjacency_errors(outcome.layout, plain.truth).wrong <= 6
    populations = outcome.details["populations"]
    assert sum(group["bases"] for group in populations.values()) == plain.draft.lengths.sum()
    assert populations["inconsistent"]["pieces"] == 3
    first, *_, last = outcome.rounds
    assert len(first.tracks["fine"]) >= 3
    assert all(0 <= a < b <= last.layout.length for track in last.tracks.values() for a, b, _ in track)


def test_correction_alone_cuts_at_the_misjoins_and_joins_nothing(plain):
    layout = three_d_dna.correct_misjoins(simulated(plain), DEFAULTS).layout
    assert {len(scaffold.pieces) for scaffold in layout.scaffolds} == {1}
    assert {contig for contig, _ in layout.cuts()} == {contig for contig, _ in plain.truth.cuts()}
    assert adjacency_errors(layout, plain.truth).wrong == 0


@pytest.mark.parametrize(("form", "case"), [("depletion", "plain"), ("telomeres", "rabl")])
def test_each_form_of_splitting_finds_the_boundaries(form, case, request):
    genome = request.getfixturevalue(case)
    problem = simulated(genome, Layout.of([genome.truth.pieces()]))
    outcome = three_d_dna.split_scaffolds(problem, ThreeDDnaOptions(three_d_dna_split=form))
    assert outcome.details["boundaries"][form] == 2
    assert sizes(outcome.layout) == TRUE_SIZES


def megascaffold_of_six(unmappable=0, kindred=0):
    """Chromosomes of 6 Mb, `unmappable` at their starts. `kindred` contacts tie the tip to the third's middle."""
    rng, size, contig = np.random.default_rng(1), 6_000_000, 300_000
    x = rng.integers(0, 6 * size, 400_000)
    y = x + np.exp(rng.uniform(np.log(1e3), np.log(size), len(x))).astype(int)
    cis = np.stack([x, y])[:, x // size == y // size]
    hot = rng.integers(0, contig, (2, kindred)) + np.array([[0], [5 * size // 2]])
    x, y = np.sort(np.hstack([cis, rng.integers(0, 6 * size, (2, 30_000)), hot]), axis=0)
    rows = np.column_stack(
        [*np.divmod(x, contig), *np.divmod(y, contig), (x % size >= unmappable) & (y % size >= unmappable)]
    )
    pieces = [Piece(number, 0, contig) for number in range(6 * size // contig)]
    return worked([contig] * len(pieces), rows, Layout.of([pieces]), cut=False)


def test_a_boundary_is_found_behind_an_unmappable_arm_longer_than_the_wide_triangle():
    options = ThreeDDnaOptions(three_d_dna_wide_region=300_000)
    layout = three_d_dna.split_scaffolds(megascaffold_of_six(unmappable=600_000), options).layout
    assert sizes(layout) == pytest.approx([6e6] * 6, abs=600_000)


@pytest.mark.parametrize(("kindred", "peaks"), [(25, 0), (1_000, 1)])
def test_a_compartment_that_touches_the_edge_is_no_telomere(kindred, peaks):
    options = ThreeDDnaOptions(three_d_dna_wide_region=300_000)
    problem = megascaffold_of_six(kindred=kindred)
    scales = Scales.of(problem, projection := project([problem.layout.scaffolds[0].pieces], problem), options)
    assert len(_telomere_peaks(problem, projection, np.zeros(0, np.int64), scales)) == peaks


def test_polishing_mends_a_cycle_break(rabl):
    first, *others = (scaffold.pieces for scaffold in rabl.truth.scaffolds)
    turned_round = first[len(first) // 2 :] + first[: len(first) // 2]
    problem = simulated(rabl, Layout.of([joined([turned_round, *others])]))
    assert adjacency_errors(three_d_dna.polish_scaffolds(problem, DEFAULTS).layout, rabl.truth) == (0, 0)


def test_a_wrong_chromosome_count_is_reported_and_does_not_override_clear_evidence(plain):
    for count in (1, 9):
        outcome = three_d_dna.scaffold(simulated(plain, chromosomes=count), DEFAULTS)
        assert sorted(scaffold.length for scaffold in outcome.layout.scaffolds)[:-4:-1] == TRUE_SIZES
        (note,) = outcome.notes
        assert note.startswith(f"{count} chromosomes were expected, but 3D-DNA made ")
    assert not three_d_dna.scaffold(simulated(plain, chromosomes=3), DEFAULTS).notes


def test_polishing_cuts_the_misjoin_that_the_last_round_shows():
    """Both seams of a short piece lie in one depleted stretch, in which a round makes one cut."""
    chimera = [(0, 2_000, 2_500), (1, 2_000, 2_060), (2, 2_000, 2_500)]
    sound = [tiles(n, *span, 500) for n, _, end in chimera for span in ((0, 2_000), (end, 5_000))]
    draft, contacts = Nucleus([5_000] * 3).draft([chimera, *(contig for part in sound for contig in part)])
    problem = ScaffoldingProblem(Layout.unscaffolded(draft.lengths), draft, contacts)
    layout = three_d_dna.scaffold(problem, ThreeDDnaOptions(three_d_dna_rounds=1)).layout
    cuts = [position for contig, position in layout.cuts() if contig == 0]
    assert [min(cuts), max(cuts)] == pytest.approx([500_000, 560_000], abs=5_000)


def laid_out(nucleus, contigs):
    """The contigs as one scaffold, in the order given."""
    draft, contacts = nucleus.draft(contigs)
    return ScaffoldingProblem(Layout.of([Layout.unscaffolded(draft.lengths).pieces()]), draft, contacts, cut=False)


def test_polishing_joins_arms_across_a_centromere_that_hides_their_short_ends():
    nucleus = Nucleus([8_000] * 3)
    for chromosome in range(3):
        nucleus.dim(chromosome, 3_700, 4_300, 0)
    arms = [tiles(chromosome, start, start + 4_000, 500) for start in (0, 4_000) for chromosome in range(3)]
    problem = laid_out(nucleus, [contig for arm in arms for contig in arm])
    assert sizes(three_d_dna.polish_scaffolds(problem, DEFAULTS).layout) == pytest.approx([8e6] * 3)


def megascaffold_with_a_stray(kilobases):
    """Two chromosomes whose telomeres cluster, with a contig from the second's middle so far before their boundary."""
    nucleus, at = Nucleus([20_000] * 2), 20_000 - kilobases
    telomeres = [(0, 0, 1), (0, 20_000, -1), (1, 0, 1), (1, 20_000, -1)]
    for pair in combinations(telomeres, 2):
        inward = np.abs(nucleus.rng.normal(0, 600_000, (2, 12_000))).astype(int) + 1
        ends = [nucleus.edges[n] + 1_000 * start + way * x for (n, start, way), x in zip(pair, inward, strict=True)]
        nucleus.places = np.hstack([nucleus.places, ends])
    first = [*tiles(0, 0, at, 400), [(1, 10_000, 10_150)], *tiles(0, at, 20_000, 400)]
    return nucleus, [*first, *tiles(1, 0, 10_000, 400), *tiles(1, 10_150, 20_000, 400)]


@pytest.mark.parametrize("kilobases", [1_200, 4_800])
def test_a_stray_contig_on_the_slope_of_a_telomere_peak_is_no_boundary(kilobases):
    nucleus, contigs = megascaffold_with_a_stray(kilobases)
    ripple = nucleus.rng.integers(0, 600_000, (2, 2_200)) + np.array([[0], [14_900_000]])
    slope = nucleus.rng.integers(0, [[600_000], [5_000_000]], (2, 9_000)) + np.array([[0], [15_000_000]])
    nucleus.places = np.hstack([nucleus.places, ripple, slope])
    layout = three_d_dna.split_scaffolds(laid_out(nucleus, contigs), DEFAULTS).layout
    assert sizes(layout) == pytest.approx([20e6] * 2, abs=200_000)
