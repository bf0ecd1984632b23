import pytest

from hicloom.assembler.graph.cleaning import clean
from hicloom.assembler.graph.copies import single_copy
from tests.support.short_reads import random_genome
from tests.support.unipaths import canonical, graph_of, substituted, texts_of

GENOME = random_genome(3000)


def with_alleles(unipath):
    text = unipath.text
    for start, end, other in sorted(unipath.alleles, reverse=True):
        text = text[:start] + other + text[end:]
    return text


def test_errors_go_and_leave_no_ambiguity(tmp_path):
    errors = substituted(GENOME, 500)[400:601], substituted(GENOME, 1500)[1350:1520], random_genome(150, 1)
    graph, removed = clean(graph_of(tmp_path, (GENOME, 20), *((text, 1) for text in errors)), 20, False, patched=True)
    assert texts_of(graph) == canonical(GENOME)
    assert (removed, graph.unipath(0).alleles) == ({"errors": 1, "tips": 1, "islands": 1}, ())


def test_a_faint_island_waits_for_patching(tmp_path):
    graph = graph_of(tmp_path, (GENOME, 20), (random_genome(150, 1), 2))
    assert len(clean(graph, 20, False, patched=False)[0]) == 2


@pytest.mark.parametrize("diploid", [True, False])
def test_alleles_are_folded_and_recorded(tmp_path, diploid):
    other = substituted(GENOME, 500, 540, 1000)
    other = other[:1500] + other[1503:2000] + b"GATTACA" + other[2000:]
    (unipath,) = clean(graph_of(tmp_path, (GENOME, 11), (other, 9)), 20, diploid, patched=True)[0]
    assert canonical(unipath.text) == canonical(GENOME)
    assert canonical(with_alleles(unipath)) == canonical(other)
    assert len(unipath.alleles) == 5
    assert unipath.weight / (len(GENOME) - 96) == pytest.approx(20, rel=0.02)


def test_an_allele_with_a_hole_in_its_coverage_is_folded_too(tmp_path):
    other = substituted(GENOME, *range(1000, 1700, 70))
    graph = graph_of(tmp_path, (GENOME, 11), (other[:1400], 9), (other[1330:], 9))
    (unipath,) = clean(graph, 20, True, patched=True)[0]
    assert canonical(with_alleles(unipath)) == canonical(other)


@pytest.mark.parametrize("diploid", [True, False])
def test_copies_of_a_repeat_keep_their_differences(tmp_path, diploid):
    repeat, flanks = random_genome(1000, 1), [random_genome(2000, seed) for seed in (2, 3, 4)]
    genome = flanks[0] + repeat + flanks[1] + substituted(repeat, 500) + flanks[2]
    graph, removed = clean(graph_of(tmp_path, (genome, 20)), 20, diploid, patched=True)
    assert not removed
    assert single_copy(graph, graph.usual_depth(), 84) == [True, True, True, False, False, True, True]


@pytest.mark.parametrize("error", [2, 8])
def test_an_organelle_loses_errors_as_deep_as_the_genome_and_keeps_its_variants(tmp_path, error):
    organelle = random_genome(1000, 1)
    errors = substituted(organelle, 200)[100:301], substituted(organelle, 400)[250:420]
    variant = substituted(organelle, 700)[600:801]
    graph = graph_of(tmp_path, (GENOME, 5), (organelle, 900), (variant, 20), *((text, error) for text in errors))
    graph, removed = clean(graph, 5, False, patched=True)
    assert removed == {"errors": 1, "tips": 1}
    assert canonical(organelle[:700])[0] in texts_of(graph)


def test_the_loop_of_a_tandem_array_is_no_single_copy_however_thinly_read(tmp_path):
    graph = graph_of(tmp_path, (GENOME[:1500] + random_genome(59, 1) * 3 + GENOME[1500:], 20))
    assert single_copy(graph, 20, 84) == [True, True, False, False]
