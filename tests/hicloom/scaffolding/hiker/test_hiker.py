from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from hicloom.genome.layout import Layout, Piece
from hicloom.scaffolding import hiker
from hicloom.scaffolding.hiker.distances import Distances
from hicloom.scaffolding.hiker.plot import plot_orientations
from hicloom.simulate import simulate
from hicloom.spec.published import HikerOptions
from tests.support.methods import simulated, spelled, worked


def test_the_distribution_is_recovered_from_a_finite_contig_and_is_flat_beyond_k():
    rng, size = np.random.default_rng(1), 300_000
    spans = (rng.uniform(10**-1.65, 10**-0.6, 300_000) ** (-1 / 0.3)).astype(int)  # density falls as d ** -1.3
    spans = spans[rng.integers(0, size, len(spans)) + spans < size]
    distances = Distances.of(spans, np.array([size]), 200_000)
    assert distances.exponent == pytest.approx(-1.3, abs=0.03)
    at = distances.log_density(np.array([200, 2_000, 200_000, 900_000]))
    assert at[1] - at[0] == pytest.approx(-1.3 * np.log(10), abs=0.15)
    assert at[2] == at[3]
    assert Distances.of(np.arange(200_001), np.array([size])).limit == 150_000


def line(lengths, rows):
    return worked(lengths, rows, Layout.of([[Piece(n, 0, length) for n, length in enumerate(lengths)]]))


def test_five_contigs_take_the_orientations_of_the_papers_sketch():
    rows = [(0, 900, 1, 900, 3), (1, 100, 2, 900, 3), (2, 100, 3, 100, 3), (3, 900, 4, 900, 3), (0, 800, 2, 800, 1)]
    outcome = hiker.refine(line([1_000] * 5, rows), HikerOptions(hiker_max_contigs=3))
    assert spelled(outcome.layout.pieces()) == "0+ 1- 2- 3+ 4-"


@pytest.mark.parametrize(("most", "expected"), [(2, "0+ 1+ 2+"), (3, "0+ 1+ 2-")])
def test_a_contig_beyond_the_next_can_outvote_it(most, expected):
    rows = [(0, 4_900, 1, 100, 5), (1, 900, 2, 2_000, 1), (0, 4_900, 2, 4_900, 5)]
    outcome = hiker.refine(line([5_000, 1_000, 5_000], rows), HikerOptions(hiker_max_contigs=most))
    assert spelled(outcome.layout.pieces()) == expected


def test_a_run_of_short_contigs_is_capped():
    outcome = hiker.refine(line([50] * 500, [(7, 1, 8, 1, 1)]), HikerOptions())
    assert outcome.details["most_contigs_in_a_state"] == HikerOptions().hiker_max_contigs


def test_the_relative_orientation_matrix_follows_its_formula(tmp_path):
    outcome = hiker.refine(line([1_000, 1_000], [(0, 900, 1, 700, 1)]), HikerOptions())
    (window,) = outcome.details["orientation_matrices"]
    joint = 1 / np.array([[800, 399], [1_601, 1_200]])  # p(d) = 1 / d, with each contig kept or flipped
    joint /= joint.sum()
    assert window["flipped"] == [False, True]
    assert np.array(window["matrix"]) == pytest.approx(
        np.array([[0.5, joint[0].sum()], [joint[:, 1].sum(), 0.5]]), abs=2e-3
    )
    window["contigs"][0] = r"$\not{math"
    assert plot_orientations({"hiker": {"haplotypes": [outcome.details]}}, tmp_path / "m.png")
    assert Image.open(tmp_path / "m.png").width > 500
    assert not plot_orientations({}, tmp_path / "none.png")


def test_flipped_contigs_are_turned_back():
    genome = simulate(megabases=(3, 2), n50=80_000, misjoins=0, contacts=300_000)
    truth = list(genome.truth.pieces())
    wrong = {piece for piece in truth[::7] if piece.length > 15_000}
    scaffolds = (
        replace(s, pieces=tuple(p.flipped() if p in wrong else p for p in s.pieces)) for s in genome.truth.scaffolds
    )
    layout = hiker.refine(simulated(genome, Layout(tuple(scaffolds))), HikerOptions()).layout
    left = [
        piece for piece, true in zip(layout.pieces(), truth, strict=True) if piece != true and piece.length > 15_000
    ]
    assert len(wrong) > 10
    assert len(left) <= 2
