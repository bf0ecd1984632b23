from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicloom.assembler.graph.stored import StoredGraph
from hicloom.assembler.graph.unipaths import choose_k
from tests.support.short_reads import random_genome
from tests.support.unipaths import canonical, graph_of, texts_of


def words(texts, size):
    return Counter(canonical(*(text[at : at + size] for text in texts for at in range(len(text) - size + 1))))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.text("ACGT", min_size=5, max_size=60).map(str.encode), min_size=1, max_size=4))
def test_unipaths_hold_each_word_once_and_cannot_be_joined(tmp_path_factory, texts):
    graph = graph_of(tmp_path_factory.getbasetemp(), *((text, 1) for text in texts), k=4)
    divided = graph_of(tmp_path_factory.getbasetemp(), *((text, 1) for text in texts), k=4, partitions=3, memory=2_000)
    assert list(divided) == list(graph)
    assert words(texts_of(graph), 5) == Counter(set(words(texts, 5)))
    assert sum(unipath.weight for unipath in graph) == words(texts, 5).total()
    assert texts_of(graph.without(())) == texts_of(graph)
    for each in (graph, StoredGraph.write(4, graph, tmp_path_factory.mktemp("stored"))):
        assert sorted(each) == sorted(graph)
        for edge in each.edges:
            assert each.after[edge] == [e for e in each.edges if each.text(e)[:4] == each.text(edge)[-4:]]
            assert each.beside[edge] == [e for e in each.edges if each.text(e)[:4] == each.text(edge)[:4]]
            assert each.first_new_base(edge) == each.text(edge)[4]


def test_a_repeat_is_one_unipath_of_twice_the_depth(tmp_path):
    one, repeat, two, three = b"A" + random_genome(300, 1) + b"A", random_genome(200, 2), b"C" * 2, b"G" * 2
    two, three = two[:1] + random_genome(300, 3) + two[:1], three[:1] + random_genome(300, 4)
    graph = graph_of(tmp_path, (one + repeat + two + repeat + three, 3))
    assert texts_of(graph) == canonical(
        one + repeat[:96], repeat, repeat[-96:] + two + repeat[:96], repeat[-96:] + three
    )
    assert [graph.depth(edge) for edge in graph.edges[::2]] == [3, 3, 3, 6]


@pytest.mark.parametrize("length", [1, 3, 60, 700])
def test_a_ring_is_one_unipath_that_opens_at_one_place_however_it_is_divided(tmp_path, length):
    text = (random_genome(length, 5) * 200)[: length + 96]
    graphs = [list(graph_of(tmp_path, (text, 2), partitions=n, memory=2**14 // n**2)) for n in (1, 2, 7)]
    (ring,) = graphs[0]
    assert (words([ring.text], 97), ring.weight) == (words([text], 97), 2 * length)
    assert graphs == [[ring]] * 3


def test_k_falls_where_fragments_are_short_or_few():
    def k(length, coverage, diploid=False):
        return choose_k(np.bincount([length]) * (coverage * 10_000 // length), 10_000, diploid)

    assert [k(180, 45), k(100, 45), k(180, 28), k(180, 28, diploid=True), k(36, 20)] == [96, 64, 96, 80, 24]
