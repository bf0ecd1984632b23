"""Whatever the draft and the other evidence, the method loses nothing and does only what it is allowed to."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hicloom.genome.layout import Gap, Layout, junction
from tests.support.layouts import rearranged
from tests.support.likelihood import judge, solve
from tests.support.nucleus import Nucleus


def joins(layout):
    return {junction(a, b) for s in layout.scaffolds for a, b in pairwise(s.pieces) if not b.continues(a)}


@st.composite
def samples(draw):
    """A draft with misjoins, links and telomeres at random, its contacts, and a layout to start from."""
    sizes = draw(st.lists(st.sampled_from([60, 400, 900]), min_size=1, max_size=3))
    nucleus = Nucleus(sizes, contacts_per_kb=draw(st.sampled_from([3, 30])))
    if draw(st.booleans()):
        nucleus, sizes = nucleus.beside(Nucleus([200], contacts_per_kb=200)), [*sizes, 200]
    contigs = [
        [(p.contig, *((p.end, p.start) if p.reverse else (p.start, p.end))) for p in pieces]
        for scaffold in draw(rearranged(sizes)).scaffolds
        for pieces in (scaffold.pieces[n : n + 2] for n in range(0, len(scaffold.pieces), 2))
    ]
    draft, contacts = nucleus.draft(contigs)
    ends = st.integers(0, 2 * len(contigs) - 1)
    links = sorted({tuple(sorted(link)) for link in draw(st.lists(st.tuples(ends, ends), max_size=5))})
    telomeres = [
        (end // 2, *((draft.lengths[end // 2] - 600, draft.lengths[end // 2], 1) if end % 2 else (0, 600, -1)))
        for end in sorted(draw(st.sets(ends, max_size=3)))
    ]
    links, telomeres = np.array(links, np.int64).reshape(-1, 2), np.array(telomeres, np.int64).reshape(-1, 4)
    start = draw(st.just(Layout.unscaffolded(draft.lengths)) | rearranged(draft.lengths.tolist())).tidied()
    gaps = {join: Gap(evidence="paired-ends") for join in sorted(joins(start)) if draw(st.booleans())}
    return replace(draft, links=links, telomeres=telomeres), contacts, replace(start, gaps=gaps)


@settings(max_examples=40)
@given(samples(), st.booleans(), st.booleans(), st.frozensets(st.integers(0, 3)), st.none() | st.integers(1, 4))
def test_limits_are_kept_on_any_number_of_threads(sample, cut, join, protected, chromosomes):
    draft, contacts, start = sample
    limits = {"cut": cut, "join": join, "protected": protected, "chromosomes": chromosomes}
    layout = solve(draft, contacts, start, **limits).layout
    assert solve(draft, contacts, start, threads=3, **limits).layout == layout
    assert all(cut and contig not in protected for contig, _ in set(layout.cuts()) - set(start.cuts()))
    assert join or joins(layout) <= joins(start)
    evidence = judge(replace(layout, gaps=start.gaps), draft, contacts)
    assert all(0 <= place.confidence <= 1 for place in (*evidence.joins, *evidence.cuts, *evidence.doubts))
    assert np.isfinite([evidence.log_likelihood, *evidence.depths]).all()
