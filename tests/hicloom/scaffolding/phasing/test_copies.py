import gzip
from dataclasses import replace

import numpy as np
import pytest

import hicloom
from hicloom.errors import InputError
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.genome.projection import Projection
from hicloom.io.layouts.agp import write_agp
from tests.support.contact_files import pairs_of
from tests.support.copies import (
    Result,
    diverged,
    polyploid,
    random_bases,
    reverse_complement,
    scaffolded,
    with_contigs,
    with_insertions,
    write_fasta,
)
from tests.support.reads import clear_of_ends, write_reads
from tests.support.truth import adjacency_errors


def sequences(path):
    records = gzip.decompress(path.read_bytes()).split(b">")[1:]
    return {record.split()[0].decode(): b"".join(record.split(b"\n")[1:]) for record in records}


def without(genome, contigs):
    """The draft less these contigs, and less their contacts."""
    kept = np.setdiff1d(np.arange(len(genome.contigs)), contigs)
    rows = np.isin(genome.ends[[0, 2]], kept).all(axis=0)
    ends = genome.ends[:, rows]
    ends[[0, 2]] = kept.searchsorted(ends[[0, 2]])
    pieces = (
        [p._replace(contig=int(kept.searchsorted(p.contig))) for p in s.pieces if p.contig in kept]
        for s in genome.truth.scaffolds
    )
    changes = {"ends": ends, "unique": genome.unique[rows], "haplotype": genome.haplotype[kept]}
    return with_contigs(genome, [genome.contigs[n] for n in kept], truth=Layout.of(filter(None, pieces)), **changes)


@pytest.mark.parametrize(("ploidy", "divergence"), [(2, 0.003), (3, 0.03), (6, 0.01)])
def test_each_copy_of_each_chromosome_is_one_scaffold(ploidy, divergence, tmp_path):
    genome = polyploid(ploidy=ploidy, divergence=divergence, misjoins=2, contacts=70_000 * ploidy)
    result = scaffolded(genome, tmp_path)
    assert adjacency_errors(result.layout, genome.truth) == (0, 0)
    assert [s.name for s in result.layout.scaffolds] == [
        f"scaffold_{n}_hap{h + 1}" for n in (1, 2) for h in range(ploidy)
    ]
    assert result.summary["ploidy"]["copies"] == ploidy
    assert result.summary["ploidy"]["divergence"] == pytest.approx(divergence, rel=0.1)
    assert [h["chromosomes"]["count"] for h in result.summary["haplotypes"]] == [2] * ploidy
    assert min(float(row["confidence"]) for row in result.table("phase.tsv")) > 0.9
    truth = {
        piece.contig: piece.reverse
        for piece in genome.truth.pieces()
        if piece.length == genome.draft.lengths[piece.contig]
    }
    ways = {
        (s.stem, piece.reverse ^ truth[piece.contig])
        for s in result.chromosomes
        for piece in s.pieces
        if piece.contig in truth
    }
    assert len(ways) == 2


def test_transposons_and_indels_do_not_disturb_it(tmp_path):
    genome = with_insertions(polyploid(ploidy=4, contacts=300_000))
    assert adjacency_errors(scaffolded(genome, tmp_path).layout, genome.truth) == (0, 0)


@pytest.fixture(scope="module")
def inbred():
    return polyploid(divergence=0.004, identical=0.4, contacts=250_000)


def test_files_place_a_run_of_homozygosity_and_a_misfiled_contig_is_moved(inbred, tmp_path):
    filed, moved = inbred.haplotype.copy(), inbred.truth.scaffolds[0].pieces[0].contig
    filed[moved] = 1
    result = scaffolded(inbred, tmp_path, filed, until="report")
    assert adjacency_errors(result.layout, inbred.truth) == (0, 0)
    listed = [
        (row["contig"], row["file"], row["haplotype"]) for row in result.table("phase.tsv") if row["moved"] == "yes"
    ]
    assert listed == [(inbred.draft.names[moved], "2", "1")]
    assert "wrong haplotype to 1 piece" in result.notes
    assert "the MAPQ floor drops" in result.notes
    whole = sequences(result.folder / "scaffolds.fa.gz")
    for number, haplotype in enumerate(result.summary["haplotypes"], 1):
        own = {name: bases for name, bases in whole.items() if name.endswith(f"hap{number}")}
        assert sequences(result.folder / haplotype["fasta"]) == own
        assert haplotype["length"] == sum(map(len, own.values()))
    page = (result.folder / "report.html").read_text()
    assert "2 chromosomes in each of 2 haplotypes" in page
    assert page.count('class="moved"') == 1


def test_a_phase_that_cannot_be_told_is_reported(tmp_path):
    """No read tells the copies apart, and each is cut where the other is."""
    half = polyploid(ploidy=1, contacts=60_000)
    count, rng = len(half.contigs), np.random.default_rng(0)
    ends = half.ends + np.array([[count], [0], [count], [0]]) * rng.integers(0, 2, half.ends.shape)
    told = rng.random(60_000) < 0.001
    twice = with_contigs(half, half.contigs * 2, ends=ends, unique=told, copies=polyploid(contacts=0).copies)
    result = scaffolded(twice, tmp_path)
    assert result.summary["phase"]["uncertain"]["pieces"] > count
    assert "cannot tell the haplotype" in result.notes
    assert result.summary["joins"] < count // 2
    guessed = scaffolded(twice, tmp_path, min_phase_confidence=0)
    assert (guessed.summary["joins"], len(guessed.chromosomes)) == (2 * count - 4, 4)
    assert guessed.summary["earth_biogenome"]["rests_on_doubtful"]


def test_a_run_of_homozygosity_is_scaffolded_from_one_file(tmp_path):
    genome = polyploid(ploidy=1, contacts=120_000)
    count, same = len(genome.contigs), genome.truth.scaffolds[0].pieces[2].contig
    others = [bases if n == same else diverged(bases, 0.01, n) for n, bases in enumerate(genome.contigs)]
    copy, tied = np.random.default_rng(0).integers(0, 2, (2, 120_000)), genome.ends[[0, 2]] == same
    ends = genome.ends.copy()
    ends[[0, 2]] += count * np.where(tied, copy[1], copy[0])
    twice = with_contigs(
        genome, genome.contigs + others, ends=ends, unique=~tied.any(axis=0), copies=polyploid(contacts=0).copies
    )
    result = scaffolded(twice, tmp_path)
    assert (result.summary["joins"], result.summary["phase"]["uncertain"]["pieces"]) == (2 * count - 4, 2)


def test_a_stretch_assembled_once_is_listed_and_can_be_written_into_each_copy(tmp_path):
    genome = polyploid(ploidy=4, identical=0.35, collapsed=True, contacts=400_000)
    result = scaffolded(genome, tmp_path, until="submission", repeat_shared=True)
    rows, missing = result.table("shared.tsv"), np.diff(genome.copies.identical).sum()
    shared = {genome.draft.numbers[row["contig"]] for row in rows}
    ours, true = (
        Layout.of([piece for piece in s.pieces if piece.contig not in shared] for s in layout.scaffolds)
        for layout in (result.layout, genome.truth)
    )
    assert adjacency_errors(ours, true) == (0, 0)
    assert sum(int(row["end"]) - int(row["start"]) for row in rows) == pytest.approx(missing, rel=0.1)
    assert {len(row["haplotypes"].split(",")) for row in rows} == {2}
    for bases in (b for path in result.folder.glob("submission/hap*/assembly.fa.gz") for b in sequences(path).values()):
        probes = [bases[at : at + 500] for at in range(0, len(bases) - 500, 30_000)]
        hits = (
            [truth.find(probe) for probe in probes if b"N" not in probe]
            for chromosome in genome.chromosomes
            for truth in (chromosome, reverse_complement(chromosome))
        )
        places = max(([place for place in row if place >= 0] for row in hits), key=len)
        assert set(np.diff(places) // 25_000) <= {1, 2}
        assert min(abs(len(bases) - size) for size in (1_500_000, 1_100_000)) < 20_000


def test_a_gfa_gives_the_depths_where_the_tied_reads_were_filtered_out(tmp_path):
    genome = polyploid(ploidy=1, contacts=60_000, n50=200_000)
    once, count = genome.truth.scaffolds[0].pieces[2].contig, len(genome.contigs)
    segments = [(n, bases) for n, bases in enumerate(genome.contigs * 2) if n != count + once]
    (tmp_path / "draft.gfa").write_bytes(
        b"".join(b"S\tu%d\t%b\trd:i:%d\n" % (n, bases, 20 + 20 * (n == once)) for n, bases in segments)
    )
    rows = (genome.ends.T + np.arange(60_000)[:, None] % 2 * np.array([count, 0, count, 0])).tolist()
    lines = (
        f"r{n}\tu{a}\t{x + 1}\tu{b}\t{y + 1}\n" for n, (a, x, b, y) in enumerate(rows) if count + once not in (a, b)
    )
    (tmp_path / "contacts.pa5").write_text("".join(lines))
    hicloom.run(tmp_path / "draft.gfa", tmp_path / "contacts.pa5", tmp_path / "out", hicloom.Parameters(until="export"))
    assert [(row["contig"], row["haplotypes"]) for row in Result(tmp_path / "out", None).table("shared.tsv")] == [
        (f"u{once}", "1,2")
    ]


@pytest.mark.parametrize("inset", [0, 0.5], ids=["between contigs", "inside contigs"])
def test_one_copy_keeps_its_own_inversion(inset, tmp_path):
    """The last copy's sequence is turned round over some pieces; its contacts still follow its own order."""
    genome = polyploid(divergence=0.02, contacts=300_000, n50=150_000)
    lengths = [piece.length for piece in genome.truth.scaffolds[2].pieces]
    start, end = (sum(lengths[:n]) + int(inset * lengths[n]) for n in (2, 5))
    bases = genome.chromosomes[2]
    genome.chromosomes[2] = bases[:start] + reverse_complement(bases[start:end]) + bases[end:]
    turned = replace(genome, ends=genome.ends[:, genome.unique], unique=genome.unique[genome.unique])
    vars(turned)["contigs"] = genome.contigs
    assert adjacency_errors(scaffolded(turned, tmp_path).layout, genome.truth) == (0, 0)


def test_a_block_of_the_other_copy_is_not_cut_out(tmp_path):
    genome = polyploid(divergence=0.02, contacts=300_000)
    ends, projection = genome.ends.copy(), Projection.of(genome.truth, len(genome.contigs))
    pieces, size = list(genome.truth.pieces()), genome.copies.size
    for side in (0, 2):
        places = projection.positions(*ends[side : side + 2])
        swapped = np.flatnonzero(places % size % 300_000 > 260_000)
        other, starts = (places[swapped] + size) % (2 * size), np.sort(projection.offset)
        contig, start, end, reverse = np.array(pieces)[row := starts.searchsorted(other, "right") - 1].T
        ends[side : side + 2, swapped] = (
            contig,
            np.where(reverse, end - 1 - other + starts[row], start + other - starts[row]),
        )
    layout = scaffolded(replace(genome, ends=ends), tmp_path).layout
    assert layout.cuts() == []
    assert [len({genome.haplotype[p.contig] for p in s.pieces if p.length > 80_000}) for s in layout.scaffolds] == [
        1
    ] * 4


def test_a_contig_that_passes_to_the_other_copy_for_good_is_cut_there(tmp_path):
    """Two finished haplotypes that have traded the end of a chromosome."""
    genome = polyploid(n50=10**9, contacts=200_000)
    (a,), _, (b,), _ = (scaffold.pieces for scaffold in genome.truth.scaffolds)
    ends, at = genome.ends.copy(), 900_000
    for piece, other in ((a, b), (b, a)):
        for side in (0, 2):
            along = np.where(piece.reverse, piece.end - 1 - genome.ends[side + 1], genome.ends[side + 1])
            rows = (genome.ends[side] == piece.contig) & (along >= at)
            ends[side, rows], ends[side + 1, rows] = (
                other.contig,
                np.where(other.reverse, other.end - 1 - along, along)[rows],
            )
    result = scaffolded(replace(genome, ends=ends), tmp_path)
    cuts = {piece.contig: piece.end - at if piece.reverse else at for piece in (a, b)}
    assert dict(result.layout.cuts()) == pytest.approx(cuts, abs=10_000)
    assert [{p.contig for p in s.pieces} for s in result.chromosomes[:2]] == [set(cuts)] * 2


def test_sex_chromosomes_need_no_partner(tmp_path):
    genome = polyploid(megabases=(1.5, 1.3, 0.8), divergence=0.02, contacts=250_000)
    genome.chromosomes[5] = random_bases(800_000, 9)
    places = Projection.of(genome.truth, len(genome.contigs)).positions(*genome.ends[:2])
    rows = genome.unique | (places % genome.copies.size < 2_800_000)
    male = with_contigs(genome, genome.contigs, ends=genome.ends[:, rows], unique=genome.unique[rows])
    result = scaffolded(male, tmp_path, genome.haplotype)
    assert adjacency_errors(result.layout, genome.truth) == (0, 0)
    assert list(map(len, result.summary["details"]["homologues"])) == [2, 2, 1, 1]
    assert [h["chromosomes"]["count"] for h in result.summary["haplotypes"]] == [3, 3]
    assert result.table("shared.tsv") == []


def test_one_haplotype_with_haplotigs_gives_one_set(tmp_path):
    genome = polyploid(contacts=200_000)
    first, second = (np.flatnonzero(genome.haplotype == copy) for copy in (0, 1))
    short = second[genome.draft.lengths[second] < np.quantile(genome.draft.lengths[second], 0.5)]
    partial = without(genome, np.setdiff1d(second, short))
    result = scaffolded(partial, tmp_path)
    assert (result.summary["ploidy"]["copies"], result.summary["haplotypes"], len(result.chromosomes)) == (1, [], 2)
    assert result.summary["chromosomes"]["bases"] == pytest.approx(genome.draft.lengths[first].sum(), rel=0.05)
    assert result.summary["roles"]["haplotig"]["bases"] == pytest.approx(genome.draft.lengths[short].sum(), rel=0.2)


def test_the_limits_of_a_job_hold(tmp_path):
    genome = polyploid(misjoins=2)
    (protected, _), (cut, _) = genome.truth.cuts()
    excluded = next(piece.contig for piece in genome.truth.pieces() if piece.contig not in (protected, cut))
    names = {"protect": [genome.draft.names[protected]], "exclude": [genome.draft.names[excluded]]}
    layout = scaffolded(genome, tmp_path, **names).layout
    assert [contig for contig, _ in layout.cuts()] == [cut]
    assert (Piece(excluded, 0, genome.draft.lengths[excluded]),) in [s.pieces for s in layout.scaffolds]
    apart = scaffolded(genome, tmp_path, join=False)
    assert (apart.summary["joins"], apart.summary["cuts"]) == (0, 2)


def test_a_starting_layout_and_a_refinement_keep_the_haplotypes(tmp_path):
    genome = polyploid()
    first, *others = genome.truth.scaffolds
    start = (Scaffold(first.pieces[:1], Role.FOREIGN), Scaffold(first.pieces[1:]), *others)
    write_agp(tmp_path / "start.agp", Layout(start).named(), genome.draft.names)
    result = scaffolded(genome, tmp_path, files={"agp": tmp_path / "start.agp"}, refine=["likelihood", "merge"])
    assert adjacency_errors(result.layout, genome.truth) == (0, 1)
    assert [s.name for s in result.chromosomes] == [f"scaffold_{n}_hap{h}" for n in (1, 2) for h in (1, 2)]


def test_a_starting_scaffold_that_stays_keeps_its_tags(tmp_path):
    genome = polyploid()
    first, *others = genome.truth.scaffolds
    write_agp(tmp_path / "start.agp", Layout((replace(first, tags=("Z",)), *others)).named(), genome.draft.names)
    result = scaffolded(genome, tmp_path, files={"agp": tmp_path / "start.agp"})
    (tagged,) = (s for s in result.layout.scaffolds if "Z" in s.tags)
    assert {piece.contig for piece in tagged.pieces} == {piece.contig for piece in first.pieces}


def test_haplotypes_may_share_names_when_the_contacts_are_reads(tmp_path):
    genome = polyploid(megabases=(0.5, 0.4), n50=120_000, contacts=20_000, divergence=0.02)
    ends = genome.ends[:, genome.unique]
    exact = with_contigs(genome, genome.contigs, ends=ends, copies=None, unique=None)
    first, second = (
        write_fasta(
            tmp_path / f"{copy}.fa",
            {f"c{n}": genome.contigs[c] for n, c in enumerate(np.flatnonzero(genome.haplotype == copy))},
        )
        for copy in (0, 1)
    )
    reads, parameters = (
        write_reads(exact, clear_of_ends(exact, pairs_of(exact)), tmp_path),
        hicloom.Parameters(until="export"),
    )
    hicloom.run(first, list(reads), tmp_path / "out", parameters, files={"haplotype": second})
    names = [f"hap{copy + 1}_c{n}" for copy in (0, 1) for n in range((genome.haplotype == copy).sum())]
    result = Result(tmp_path / "out", replace(genome.draft, names=names))
    assert adjacency_errors(result.layout, genome.truth) == (0, 0)
    assert "each name now begins with hap1_" in result.notes
    (tmp_path / "aligned.pa5").write_text("r\tc0\t1\tc1\t9\n")
    with pytest.raises(
        InputError, match=r"1\.fa, line 1: duplicate name 'c0', already used at 0\.fa, line 1.*raw reads"
    ):
        hicloom.run(first, tmp_path / "aligned.pa5", tmp_path / "other", parameters, files={"haplotype": second})


def test_the_note_blames_the_floor_where_it_leaves_no_signal(tmp_path):
    genome = polyploid(ploidy=1, contacts=60_000)
    far = (genome.ends[0] != genome.ends[2]) & (np.random.default_rng(0).random(60_000) < 0.2)
    result = scaffolded(with_contigs(genome, genome.contigs, unique=far, copies=polyploid(contacts=0).copies), tmp_path)
    assert "The MAPQ floor drops" in result.notes
    assert "Hi-C signal" not in result.notes
