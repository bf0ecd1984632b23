"""Drafts that are far from any real genome still give a lossless result."""

import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.copies import polyploid, random_bases, reverse_complement, scaffolded, with_contigs

GENOME = random_bases(400_000, 0)
STRETCH = st.tuples(st.integers(0, 390_000), st.sampled_from([1, 900, 6_000, 20_000, 150_000, 400_000]), st.booleans())


@settings(max_examples=12)
@given(
    contigs=st.lists(st.lists(STRETCH, min_size=1, max_size=3), min_size=2, max_size=8),
    contacts=st.sampled_from([2, 300, 30_000]),
    files=st.integers(1, 2),
    ploidy=st.sampled_from([None, 2, 5]),
    join=st.booleans(),
)
def test_any_patchwork_of_one_sequence(contigs, contacts, files, ploidy, join):
    def stretch(start, size, turned):
        return (reverse_complement if turned else bytes)(GENOME[start : start + size])

    bases, rng = [b"".join(stretch(*part) for part in parts) for parts in contigs * 2], np.random.default_rng(0)
    lengths = np.array(list(map(len, bases)))
    a, b = rng.choice(len(bases), (2, contacts), p=lengths / lengths.sum())
    x, b = rng.integers(lengths[a]), np.where(rng.random(contacts) < 0.8, a, b)
    y = (x + (10 ** rng.uniform(2, 5, contacts)).astype(int)) % lengths[b]
    genome = with_contigs(
        polyploid(contacts=0), bases, ends=np.array([a, x, b, y]), unique=np.arange(contacts) % 2 == 0
    )
    with tempfile.TemporaryDirectory() as folder:
        filed, parameters = np.arange(len(bases)) % files, {"ploidy": ploidy, "join": join, "repeat_shared": True}
        result = scaffolded(genome, Path(folder), filed, until="submission", **parameters)
        result.layout.check_lossless(lengths)
        assert result.summary["after"]["length"] == lengths.sum() + 100 * result.summary["joins"]
        assert join or not result.summary["joins"]
