from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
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
