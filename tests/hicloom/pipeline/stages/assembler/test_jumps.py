from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.ingest.sequence import index_sequence
from hicloom.pipeline.stage import StageInput, StageRequest, run_stage
from tests.support.jumping import cut_out, laid_out, orders
from tests.support.short_reads import jump_pairs, random_genome


def test_outside_draft_is_scaffolded_from_fastq(tmp_path):
    def run(stage, module, **inputs):
        given = {role: [StageInput(path, path.name) for path in paths] for role, paths in inputs.items()}
        return run_stage(
            StageRequest(stage, 0, f"hicloom.pipeline.stages.assembler.{module}:{stage}", given, {}, 2),
            tmp_path / stage,
        )

    genome = random_genome(60_000)
    contigs = [*cut_out(genome, laid_out([20_000, 15_000, 20_000], [300, 900])), b"ACGT", b"N" * 50]
    contigs[0] = contigs[0][:9000].lower() + b"N" * 200 + b"RY" + contigs[0][9202:]
    fasta = tmp_path / "draft.fa"
    fasta.write_bytes(b"".join(b">c%d\n%b\n" % pair for pair in enumerate(contigs)))
    index_sequence(fasta, fasta.name, tmp_path / "draft")
    draft = {"draft": [tmp_path / "draft"], "draft_files": [fasta]}

    run("reads", "draft", reads=jump_pairs([genome], 15).write_fastq(tmp_path, "jumps"))
    library = run("jumps", "jumps", reads=[tmp_path / "reads"], **draft).facts
    assert (library["name"], library["orientation"]) == ("jumps_1.fq and jumps_2.fq", "outward")
    assert abs(library["mean"] - 3000) < 25

    facts = run("link", "jumps", jumps=[tmp_path / "jumps"], **draft).facts
    assert (facts["scaffolds"], facts["joins"], facts["cuts"], facts["notes"]) == (3, 2, 0, [])
    assert orders(Scaffolds.load(tmp_path / "link")) == [[0, 1, 2], [3], [4]]
    assert run("link", "jumps", jumps=[], **draft).facts["scaffolds"] == 5
