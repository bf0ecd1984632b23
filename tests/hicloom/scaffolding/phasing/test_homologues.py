from dataclasses import replace

from hicloom.genome.layout import Layout, Role
from hicloom.ingest.homology import find_homology
from hicloom.ingest.sequence import index_sequence
from hicloom.scaffolding.phasing.homologues import match_homologues, name_homologues
from tests.support.copies import diverged, polyploid, random_bases, reverse_complement, scaffolded, write_fasta


def test_three_haplotypes_with_chromosomes_that_some_lack(tmp_path):
    a, b, c = (random_bases(size, size) for size in (90_000, 60_000, 30_000))
    contigs = {"a1": a, "c1": c, "b2": reverse_complement(b), "a2": reverse_complement(a), "a3": a, "b3": b}
    contigs = {name: diverged(bases, 0.02, seed) for seed, (name, bases) in enumerate(contigs.items())}
    draft, sequence = index_sequence(write_fasta(tmp_path / "all.fa", contigs | {"crumb1": b"ACGT"}), "all", tmp_path)
    alone = zip(Layout.unscaffolded(draft.lengths).scaffolds, draft.names, strict=True)
    tagged = (scaffold.in_haplotype(int(name[-1]) - 1) for scaffold, name in alone)
    layout = Layout(tuple(replace(s, role=Role.CHROMOSOME) if s.length > 4 else s for s in tagged))
    named, sets = name_homologues(*match_homologues(layout, draft, find_homology(sequence, 2)), draft.names)
    assert [(s.name, draft.names[s.pieces[0].contig], s.pieces[0].reverse) for s in named.tidied().scaffolds] == [
        ("scaffold_1_hap1", "a1", False),
        ("scaffold_1_hap2", "a2", True),
        ("scaffold_1_hap3", "a3", False),
        ("scaffold_2_hap2", "b2", False),
        ("scaffold_2_hap3", "b3", True),
        ("scaffold_3_hap1", "c1", False),
        ("scaffold_4_hap1", "crumb1", False),
    ]
    assert list(map(len, sets)) == [3, 2, 1]


def test_with_a_ploidy_of_one_each_file_is_scaffolded_alone_and_still_matched(tmp_path):
    genome = polyploid(divergence=0.02)
    result = scaffolded(genome, tmp_path, genome.haplotype, ploidy=1)
    assert result.summary["details"]["homologues"] == [[f"scaffold_{n}_hap{h}" for h in (1, 2)] for n in (1, 2)]
    assert result.summary["phase"] is None
    assert all(genome.haplotype[p.contig] == s.haplotype for s in result.layout.scaffolds for p in s.pieces)


def test_another_method_says_that_it_does_not_tell_copies_apart(tmp_path):
    result = scaffolded(polyploid(contacts=20_000), tmp_path, method="none")
    assert (result.summary["ploidy"]["copies"], result.summary["haplotypes"]) == (2, [])
    assert "this result may mix them" in result.notes
