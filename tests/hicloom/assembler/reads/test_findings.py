import numpy as np
import pytest

from hicloom.assembler.reads import findings
from hicloom.assembler.reads.packed import Sequences, appending
from tests.support.short_reads import random_genome


@pytest.mark.parametrize("edges", [[0, 10, 10, 500, 2**32], [2**40, 2**40 + 7, 2**60]])
def test_a_block_comes_back_from_every_run_and_file(tmp_path, monkeypatch, edges):
    monkeypatch.setattr(findings, "RUN", 50)
    rng, edges, paths = np.random.default_rng(1), np.array(edges), [tmp_path / f"{n}.bin" for n in range(3)]
    values = np.concatenate(
        [rng.integers(edges[0], edges[-1], 200), edges[:-1], edges[1:] - 1, edges[0] + np.arange(99)]
    )
    for path, share in zip(paths, np.split(rng.permutation(values), [0, 120]), strict=True):
        with findings.filing(path, edges) as add:
            for some in np.array_split(share, 9):
                add(some)
    for block in range(len(edges) - 1):
        expected = {value for value in values.tolist() if edges[block] <= value < edges[block + 1]}
        assert set(findings.filed(paths, edges, block).tolist()) == expected


def test_blocks_of_sequences_are_appended_at_any_base(tmp_path):
    texts = [random_genome(length, length) for length in (5, 27, 0, 64, 31, 1, 100)]
    whole = Sequences.of(texts)
    with appending(tmp_path) as append:
        for first, last in ((0, 1), (1, 3), (3, 3), (3, 5), (5, 7)):
            append(whole.part(first, last))
    assert [column.tolist() for column in Sequences.load(tmp_path)] == [column.tolist() for column in whole]
