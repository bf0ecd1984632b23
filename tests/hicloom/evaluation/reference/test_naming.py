from dataclasses import replace

import numpy as np

from hicloom.evaluation.reference.naming import take_reference_names
from hicloom.scaffolding.outcome import Outcome
from tests.support.evaluation import signed, tiled


def named(draft, probes, scaffolds):
    layout = take_reference_names(Outcome(signed(scaffolds)), draft, probes).layout.tidied()
    return {s.name: [(p.contig + 1) * (-1 if p.reverse else 1) for p in s.pieces] for s in layout.scaffolds}


def test_the_larger_part_of_a_chromosome_takes_its_name_and_direction():
    result = named(*tiled([5, 3]), [[-8, -7, -6], [1, 2, 3], [4, 5]])
    assert result == {"chr1": [1, 2, 3], "chr2": [6, 7, 8], "scaffold_3": [4, 5]}


def test_a_mixture_takes_no_name():
    assert list(named(*tiled([1, 1, 1]), [[1, 2, 3]])) == ["scaffold_1"]


def test_each_haplotype_takes_the_name():
    draft, probes = tiled([4])
    draft = replace(draft, haplotype=np.array([0, 0, 1, 1]))
    assert named(draft, probes, [[-4, -3], [1, 2]]) == {"chr1_hap1": [1, 2], "chr1_hap2": [3, 4]}


def test_a_name_that_the_draft_uses_gets_a_prefix():
    draft, probes = tiled([2, 1])
    assert list(named(replace(draft, names=["a", "b", "chr2"]), probes, [[1, 2], [3]])) == ["hic_chr1", "hic_chr2"]
