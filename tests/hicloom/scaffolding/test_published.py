"""What every published method and refinement owes its caller."""

import json
import pkgutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.ingest.sequence import index_sequence
from hicloom.spec.parameters import parse_parameters
from hicloom.spec.plan import check_names
from hicloom.spec.published import METHODS, REFINEMENTS
from tests.support.methods import simulated, worked

STEPS = {**METHODS, **REFINEMENTS}
WITHOUT_SEQUENCE = [name for name, step in STEPS.items() if not step.reads_sequence]
DEGENERATE = {
    "one contig": ([500_000], [(0, x, 0, x + 3_000, 1) for x in range(0, 490_000, 500)]),
    "one base": ([1], []),
    "no contacts": ([90_000, 50_000, 40_000], []),
    "one contact": ([90_000, 50_000, 40_000], [(0, 5, 2, 5, 1)]),
    "all tiny": ([1, 2, 300, 40], [(0, 0, 1, 1, 20), (2, 7, 3, 7, 20), (1, 0, 2, 0, 20)]),
    "one pixel": ([3_000_000, 2_000_000], [(0, 5, 0, 6, 1_000)]),
}


def run(name, problem, *sequence):
    outcome = pkgutil.resolve_name(STEPS[name].entry)(problem, STEPS[name].options(), *sequence)
    assert covered(outcome.layout) == covered(problem.layout)
    json.dumps([outcome.details, [r.tracks for r in outcome.rounds], outcome.layout.as_dict()], allow_nan=False)
    return outcome


def covered(layout):
    return Scaffold(tuple(sorted(piece._replace(reverse=False) for piece in layout.pieces()))).fused()


@pytest.fixture(scope="module")
def sequence(genome_files, tmp_path_factory):
    return index_sequence(genome_files.draft, "draft.fa", tmp_path_factory.mktemp("index"))[1]


@pytest.fixture(params=STEPS)
def step(request, sequence):
    return lambda problem: run(request.param, problem, *[sequence][: STEPS[request.param].reads_sequence])


@pytest.mark.parametrize("case", DEGENERATE)
@pytest.mark.parametrize("name", WITHOUT_SEQUENCE)
def test_degenerate_input_comes_back_whole(name, case):
    problem = worked(*DEGENERATE[case])
    run(name, problem)
    run(name, replace(problem, layout=Layout.of([problem.layout.pieces()]), chromosomes=7))


@pytest.mark.parametrize("name", WITHOUT_SEQUENCE)
@settings(max_examples=15, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_noise_comes_back_whole(name, seed):
    rng = np.random.default_rng(seed)
    lengths = np.exp(rng.uniform(6, 13.5, rng.integers(1, 15))).astype(int)
    a = rng.integers(0, len(lengths), int(np.exp(rng.uniform(0, 10))))
    b, x = np.where(rng.random(len(a)) < 0.7, a, rng.permutation(a)), rng.integers(0, lengths[a])
    y = (x + np.exp(rng.uniform(5, 12, len(a))).astype(int)) % lengths[b]
    pieces = [Piece(n, 0, size, bool(rng.integers(2))) for n, size in enumerate(lengths.tolist())]
    layout = Layout.of(filter(None, (pieces[n::4] for n in range(4))))
    run(name, worked(lengths, np.column_stack([a, x, b, y, a * 0 + 1]), layout if seed % 2 else None))


def test_a_part_of_the_draft_with_settled_scaffolds_is_kept_as_it_is(step, genome):
    first, second, _ = genome.truth.scaffolds
    settled = Scaffold(second.pieces[:1], Role.HAPLOTIG, host=(first.pieces[0].contig, first.pieces[0].start))
    layout = Layout((first, settled, *(Scaffold((piece,)) for piece in second.pieces[1:])))
    assert settled in step(simulated(genome, layout)).layout.scaffolds


def test_nothing_but_settled_scaffolds(step, genome):
    layout = Layout.of([genome.truth.scaffolds[0].pieces[:1]], Role.FOREIGN)
    assert step(simulated(genome, layout)).layout.scaffolds == layout.scaffolds


def test_limits_on_cutting_and_joining_are_honoured(step, genome):
    chimeras = frozenset(contig for contig, _ in genome.truth.cuts())
    assert not step(simulated(genome, cut=False)).layout.cuts()
    assert not chimeras & {contig for contig, _ in step(simulated(genome, protected=chimeras)).layout.cuts()}
    assert {len(scaffold.pieces) for scaffold in step(simulated(genome, join=False)).layout.scaffolds} == {1}


def test_threads_change_nothing_and_progress_rises(step, genome):
    seen = []
    problem = simulated(genome, genome.truth, progress=lambda fraction, _: seen.append(fraction))
    one = step(problem)
    assert seen
    assert seen == sorted(seen)
    assert step(replace(problem, threads=3)) == one


@pytest.mark.parametrize(
    "values",
    [
        {"salsa_end_length": 10**20},
        {"hiker_distance": 10**20},
        {"three_d_dna_region": 3_000_000, "three_d_dna_resolution": 1_000},
    ],
)
def test_a_value_that_would_overflow_or_exhaust_memory_is_refused(values):
    with pytest.raises(InputError, match=next(iter(values))):
        check_names([("draft", "draft.fa"), ("contacts", "hic.pairs")], parse_parameters(values))


def test_cutting_alone_calls_no_contig_a_chromosome(step, genome):
    assert {scaffold.role for scaffold in step(simulated(genome, join=False)).layout.scaffolds} == {Role.UNPLACED}
