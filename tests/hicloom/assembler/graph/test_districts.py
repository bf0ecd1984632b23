import weakref
from collections import Counter
from itertools import chain

import numpy as np
import pytest

from hicloom.assembler.graph import districts as dividing
from hicloom.assembler.graph.cleaning import clean
from hicloom.assembler.graph.graph import Graph
from hicloom.assembler.graph.stored import StoredGraph
from hicloom.assembler.reads.packed import Sequences
from tests.support.short_reads import random_genome
from tests.support.unipaths import graph_of, substituted

GENOME = random_genome(40_000, 1, [(700, [5000, 17_500, 31_000])])


def by_districts(graph, folder, work):
    """The graph after `work` on each district, and the number of those."""
    stored = StoredGraph.write(graph.k, graph, folder)
    homes = dividing.districts(stored)
    parts = [work(*dividing.district(stored, homes, number)) for number in range(homes.max() + 1)]
    return Graph(graph.k, chain(*parts)).without(()), len(parts)


def assert_same(one, other):
    assert [(u.text, sorted(u.alleles)) for u in one] == [(u.text, sorted(u.alleles)) for u in other]
    assert [u.weight for u in one] == pytest.approx([u.weight for u in other])


@pytest.fixture(scope="module")
def diploid(tmp_path_factory):
    other = substituted(GENOME, *range(300, len(GENOME) - 300, 1_100))
    errors = ((substituted(GENOME, at)[at - 100 : at + 101], 1) for at in range(750, len(GENOME) - 200, 3_300))
    return graph_of(tmp_path_factory.mktemp("graph"), (GENOME, 11), (other, 9), *errors)


def test_districts_are_cleaned_as_the_whole_graph_is(diploid, tmp_path, monkeypatch):
    monkeypatch.setattr(dividing, "DISTRICT", 25_000)
    whole, removed = clean(diploid.without(()), 20, True, patched=True)
    tally = Counter()

    def cleaned(part, cuts):
        part, more = clean(part, 20, True, True, cuts)
        tally.update(more)
        return part

    graph, count = by_districts(diploid, tmp_path, cleaned)
    assert count > 5
    assert tally == removed
    assert removed["alleles"] > 30
    assert_same(graph, whole)


@pytest.mark.parametrize("size", [1, 4_000, 30_000])
def test_halves_join_to_the_same_unipaths_with_their_alleles(diploid, tmp_path, monkeypatch, size):
    monkeypatch.setattr(dividing, "DISTRICT", size)
    whole = clean(diploid.without(()), 20, True, patched=True)[0]
    graph, count = by_districts(whole, tmp_path, lambda part, _: part)
    assert count > 1
    assert_same(graph, whole)


def test_half_of_a_faint_unipath_is_no_tip(tmp_path, monkeypatch):
    """A thinly read stretch leaves a deep one, and is too long to be an error until it is cut."""
    monkeypatch.setattr(dividing, "DISTRICT", 1)
    graph = graph_of(tmp_path, (GENOME[:3000], 20), (GENOME[904:1000] + random_genome(500, 2), 2))
    assert_same(by_districts(graph, tmp_path, lambda part, cuts: clean(part, 20, False, True, cuts)[0])[0], graph)
    assert len(by_districts(graph, tmp_path, lambda part, _: clean(part, 20, False, True)[0])[0]) != len(graph)


def test_a_stored_graph_is_numbered_whatever_the_order_and_packed_in_its_own(diploid, tmp_path):
    one, other = (StoredGraph.write(96, list(diploid)[::step], tmp_path / f"{step}") for step in (1, -1))
    assert list(one) == list(other)
    assert (np.diff(one.sizes) <= 0).all()
    one.pack(tmp_path)
    assert [Sequences.load(tmp_path).text(n) for n in range(len(one))] == [unipath.text for unipath in one]


def test_a_stored_graph_that_is_dropped_closes_its_files(diploid, tmp_path):
    StoredGraph.write(96, diploid, tmp_path)
    graph = StoredGraph(tmp_path)
    assert graph.after[0] or graph.after[1]
    alive = weakref.ref(graph)
    del graph
    assert alive() is None
