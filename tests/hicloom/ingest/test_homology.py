import pytest

from hicloom.ingest.homology import find_homology
from hicloom.ingest.sequence import index_sequence
from tests.support.copies import diverged, random_bases, reverse_complement, write_fasta


def homology_of(folder, *contigs, threads=1):
    path = write_fasta(folder / "draft.fa", {f"c{n}": bases for n, bases in enumerate(contigs)})
    return find_homology(index_sequence(path, "draft.fa", folder)[1], threads)


@pytest.mark.parametrize("divergence", [0, 0.002, 0.03, 0.06])
def test_an_overlap_is_found_with_its_strand_and_divergence(divergence, tmp_path):
    bases = random_bases(500_000, 1)
    other = reverse_complement(diverged(bases[100_000:], divergence, 2))
    found = homology_of(tmp_path, bases[:400_000], random_bases(50_000, 3), other)
    assert (found.contigs.tolist(), found.reverse.tolist()) == ([[0, 2]], [True])
    assert [*found.starts[0], *found.ends[0]] == pytest.approx([100_000, 100_000, 400_000, 400_000], abs=4_000)
    assert found.divergence[0] == pytest.approx(divergence, rel=0.15, abs=7e-4)


def test_a_block_runs_across_indels_which_do_not_count_as_divergence(tmp_path):
    bases = random_bases(300_000, 1)
    other = bases[:80_000] + random_bases(60_000, 2) + bases[80_000:200_000] + bases[230_000:]
    found = homology_of(tmp_path, bases, other)
    assert found.divergence.tolist() == [0]
    assert found.lift(0, 0, [50_000, 150_000, 250_000]).tolist() == [50_000, 210_000, 280_000]


def test_a_contig_may_hold_its_own_homologue(tmp_path):
    bases = random_bases(400_000, 1)
    found = homology_of(tmp_path, bases + reverse_complement(diverged(bases[:150_000], 0.01, 2)))
    assert (found.contigs.tolist(), found.reverse.tolist()) == ([[0, 0]], [True])


def test_scattered_repeats_and_runs_of_one_base_are_no_homology(tmp_path):
    repeat = random_bases(3_000, 0)
    contigs = (
        b"".join(random_bases(20_000, 10 * n + k + 1) + diverged(repeat, 0.02, 10 * n + k) for k in range(4)) + tail
        for n, tail in enumerate([b"A" * 30_000, b"A" * 30_000, b"N" * 30_000, b"N" * 30_000])
    )
    assert not len(homology_of(tmp_path, *contigs, b"AC", threads=2).contigs)
