import resource

from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.assembler.reads.alignment import Placements
from hicloom.ingest.sequence import index_sequence
from tests.support.assembler_stages import indexed, shared, stages_in
from tests.support.jumping import cut_out, laid_out, orders
from tests.support.short_reads import jump_pairs, random_genome


def test_outside_draft_is_scaffolded_from_fastq(tmp_path):
    run = stages_in(tmp_path)
    genome = random_genome(60_000)
    contigs = [*cut_out(genome, laid_out([20_000, 15_000, 20_000], [300, 900])), b"ACGT", b"N" * 50]
    contigs[0] = contigs[0][:9000].lower() + b"N" * 200 + b"RY" + contigs[0][9202:]
    fasta = tmp_path / "draft.fa"
    fasta.write_bytes(b"".join(b">c%d\n%b\n" % pair for pair in enumerate(contigs)))
    index_sequence(fasta, fasta.name, tmp_path / "draft")
    draft = {"draft": [tmp_path / "draft"], "draft_files": [fasta]}

    run("draft:reads", reads=jump_pairs([genome], 15).write_fastq(tmp_path, "jumps"))
    given = {"reads": [tmp_path / "reads"], **indexed(run, tmp_path, draft, 1), **draft}
    placed = shared(run, tmp_path, "placing:place_reads", "placed", 1, **given)
    library = run(
        "jumps:jumps", placed=placed, probed=shared(run, tmp_path, "jumps:probe", "bins", 1, **given), **given
    )
    assert (library["name"], library["orientation"]) == ("jumps_1.fq and jumps_2.fq", "outward")
    assert abs(library["mean"] - 3000) < 25

    facts = run("jumps:link", jumps=[tmp_path / "jumps"], **draft)
    assert (facts["scaffolds"], facts["joins"], facts["cuts"], facts["notes"]) == (3, 2, 0, [])
    assert orders(Scaffolds.load(tmp_path / "link")) == [[0, 1, 2], [3], [4]]
    assert run("jumps:link", jumps=[], **draft)["scaffolds"] == 5


def test_an_index_may_have_more_parts_than_the_usual_limit_on_open_files_allows(tmp_path):
    run, genome = stages_in(tmp_path), random_genome(5_000)
    (tmp_path / "draft.fa").write_bytes(b">c\n" + genome)
    index_sequence(tmp_path / "draft.fa", "draft.fa", tmp_path / "draft")
    index = indexed(run, tmp_path, {"draft": [tmp_path / "draft"], "draft_files": [tmp_path / "draft.fa"]}, 512)
    run("draft:reads", reads=jump_pairs([genome], 5).write_fastq(tmp_path, "jumps"))
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1_024, hard))
    try:
        run("placing:place_reads", reads=[tmp_path / "reads"], **index)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    assert (Placements.load(tmp_path / "place_reads").target == 0).mean() > 0.8
