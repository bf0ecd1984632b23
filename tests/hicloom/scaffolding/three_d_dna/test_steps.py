import numpy as np
import pytest

from hicloom.genome.layout import Layout, Piece
from hicloom.scaffolding import three_d_dna
from hicloom.scaffolding.shared.chains import joined, project
from hicloom.scaffolding.three_d_dna.chromosomes import _telomere_peaks
from hicloom.scaffolding.three_d_dna.scales import Scales
from hicloom.simulate import simulate
from hicloom.spec.published import ThreeDDnaOptions
from tests.support.methods import simulated, sizes, worked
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
