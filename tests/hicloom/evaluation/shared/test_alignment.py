import numpy as np
import pytest

from hicloom.evaluation.shared.alignment import locate
from tests.support.layouts import random_contigs, reverse_complement


@pytest.mark.parametrize("index_bases", [10**9, 25_000, 8_000])
def test_hits_do_not_depend_on_how_the_genome_is_divided(tmp_path, index_bases):
    first, second, repeat, foreign = random_contigs([20_000, 20_000, 1_000, 1_000], "ACGT").values()
    genome = [first + repeat, second + repeat]
    diverged = "".join(base if n % 20 else "A" for n, base in enumerate(second[17_000:18_000]))
    queries = [first[3_000:4_000], reverse_complement(second[9_000:10_000]), diverged, repeat, foreign]
    queries.append(foreign[:300] + first[12_300:13_000])
    hits = locate(
        lambda n: queries[n].encode(),
        len(queries),
        np.array([21_000, 21_000]),
        lambda sequence, start, end: genome[sequence][start:end].encode(),
        tmp_path,
        threads=2,
        index_bases=index_bases,
    )
    assert hits.unique.tolist() == [True, True, True, False, False, True]
    assert (hits.sequence[3] >= 0, hits.sequence[4]) == (True, -1)
    places = np.column_stack(hits[:3])[hits.unique]
    assert places[:, [0, 2]].tolist() == [[0, 1], [1, -1], [1, 1], [0, 1]]
    assert places[:, 1] == pytest.approx([3_500, 9_500, 17_500, 12_500], abs=3)
    assert hits.identity[2] == pytest.approx(0.9625, abs=0.01)


def test_a_snp_in_flanks_of_35_bases_is_placed(tmp_path):
    (genome,) = (bases.encode() for bases in random_contigs([100_000], "ACGT").values())

    def marker(number):
        bases = genome[900 * number :][:71]
        return bases[:35] + (b"C" if bases[35:36] == b"A" else b"A") + bases[36:]

    hits = locate(marker, 100, np.array([len(genome)]), lambda _, start, end: genome[start:end], tmp_path, preset="sr")
    assert hits.unique.sum() >= 98  # a marker with few seeds gets a low MAPQ
    assert hits.position[hits.unique].tolist() == (900 * np.flatnonzero(hits.unique) + 35).tolist()
