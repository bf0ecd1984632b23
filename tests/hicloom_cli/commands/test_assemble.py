import csv
import json
import shutil
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner

from hicloom import machine
from hicloom.assembler.graph import districts
from hicloom.assembler.graph.chaining import Glued
from hicloom.spec import contigs as planning
from hicloom_cli.main import cli
from tests.support.layouts import read_fasta, rebuild, reverse_complement
from tests.support.sequenced import HOLES, sequenced
from tests.support.short_reads import fragment_pairs, jump_pairs, random_genome
from tests.support.unipaths import substituted

__all__ = ["sequenced"]
SPADES = Path("/usr/share/spades/test_dataset")


def hicloom(*arguments, status=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)))
    assert result.exit_code == status, result.output or repr(result.exception)
    return result.output


def reads_of(sequenced):
    return "--fragments", *sequenced.fragments, "--jumps", *sequenced.jumps


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def jump_gaps(agp):
    rows = (line.split("\t") for line in agp.read_text().splitlines())
    return sorted(int(row[5]) for row in rows if row[4:5] == ["N"] and row[6:] == ["scaffold", "yes", "paired-ends"])


@pytest.fixture(scope="module")
def assembled(sequenced, tmp_path_factory):
    out = tmp_path_factory.mktemp("assembled")
    log = hicloom("assemble", *reads_of(sequenced), "-o", out)
    assert log.index("if the fragments cover the genome 50 times, the job needs") < log.index("reads: running")
    assert log.index("spectrum: done") < log.index("from a genome of") < log.index("\ncorrect: running")
    return out


@pytest.mark.skipif(not SPADES.is_dir(), reason="the reads of Debian's spades are absent")
def test_real_reads_of_e_coli_give_their_reference(tmp_path):
    hicloom("assemble", "--fragments", *sorted(SPADES.glob("ecoli_1K_?.fq.gz")), "-o", tmp_path)
    (contig,), (reference,) = (
        read_fasta(p).values() for p in (tmp_path / "draft.fa.gz", SPADES / "reference_1K.fa.gz")
    )
    assert reference in (contig, reverse_complement(contig))


def test_the_result_files_agree_with_each_other_and_with_the_genome(assembled, sequenced):
    scaffolds, contigs = (read_fasta(assembled / name) for name in ("draft.fa.gz", "contigs.fa.gz"))
    assert list(scaffolds) == ["draft_1", "draft_2"]
    assert rebuild(assembled / "draft.agp", contigs) == scaffolds
    genome = b" ".join(sequenced.chromosomes).decode()
    assert all(contig in genome or reverse_complement(contig) in genome for contig in contigs.values())
    gaps = sorted(table(assembled / "gaps.tsv"), key=lambda row: int(row["size"]))
    assert [int(row["size"]) for row in gaps] == pytest.approx(sorted(HOLES.values()), abs=200)
    for row in gaps:
        flanked = scaffolds[row["scaffold"]][int(row["start"]) - 2 : int(row["end"]) + 1]
        assert flanked.count("N") == len(flanked[1:-1].strip("ACGT")) == int(row["size"])
    summary = json.loads((assembled / "assembly.json").read_text())
    assert (summary["scaffolds"]["length"], summary["contigs"]["sequences"]) == (len("".join(scaffolds.values())), 5)
    assert summary["jumps"][0]["mean"] == pytest.approx(3000, rel=0.02)
    assert [cost["stage"] for cost in summary["stages"]][:3] == ["reads", "reads", "precorrect"]


def test_the_draft_is_the_same_however_the_work_is_divided(tmp_path, monkeypatch):
    """A diploid with repeats, a stretch that no fragment holds, and Fosmids. Its graph has several districts."""
    monkeypatch.setattr(districts, "DISTRICT", 100_000)
    monkeypatch.setattr(planning, "index_bytes", lambda bases: 40 * bases)
    one = random_genome(70_000, 3, [(1500, [8000, 28_000, 52_000]), (400, [3000, 15_000, 16_000, 33_000, 60_000])])
    genome = [one, substituted(one, *range(100, len(one), 450))]
    parts = [part for text in genome for part in (text[:40_000], text[40_300:])]
    reads = "--fragments", *fragment_pairs(parts, 25).write_fastq(tmp_path, "fragments")
    reads += "--jumps", *jump_pairs(genome, 15).write_fastq(tmp_path, "jumps")
    fosmids = jump_pairs(genome, 1, 4, mean=20_000, deviation=2000, outward=False, chimeric=0, non_jumps=0)
    reads += "--jumps", *fosmids.write_fastq(tmp_path, "fosmids")
    results, tasks = [], []
    for memory, threads in ((1024, 1), (1, 2)):
        hicloom("assemble", *reads, "--kmer-memory", memory, "--threads", threads, "-o", out := tmp_path / f"{memory}")
        names = "draft.fa.gz", "draft.agp", "gaps.tsv", "ambiguities.tsv", "assembly.gfa.gz"
        summary = json.loads((out / "assembly.json").read_text())
        results.append([summary["genome"], summary["patching"], *((out / name).read_bytes() for name in names)])
        tasks.append(Counter(cost["stage"] for cost in summary["stages"]))
    assert results[0] == results[1]
    assert (summary["scaffolds"]["sequences"], summary["patching"]["gaps_closed"]) == (1, 2)
    cleaned = [json.loads(path.read_text())["facts"] for path in out.glob(".hicloom/stages/unipaths-*/manifest.json")]
    assert sum(list(facts) == ["removed"] for facts in cleaned) > 4
    assert set(tasks[1] - tasks[0]) == {
        "precorrect",
        "correct",
        "screen",
        "fill",
        "unipaths",
        "contigs",
        "catalogue",
        "jumps",
        "patch",
    }


def test_another_assemblers_draft_is_scaffolded_and_patched(sequenced, tmp_path):
    bases = sequenced.chromosomes[0].decode()
    parts = {"a": bases[:12_000].lower(), "b": reverse_complement(bases[12_400:30_000]), "c": bases[30_300:]}
    (tmp_path / "other.fa").write_text("".join(f">{name}\n{text}\n" for name, text in parts.items()))
    log = hicloom("assemble", "--draft", tmp_path / "other.fa", *reads_of(sequenced), "-o", tmp_path)
    assert "on a draft of 59.3 kb" in log
    contigs = read_fasta(tmp_path / "contigs.fa.gz")
    assert contigs.pop("a") == parts["a"]
    assert contigs["patched_1"] in (bases[12_400:], reverse_complement(bases[12_400:]))
    assert len(read_fasta(tmp_path / "draft.fa.gz")) == 1


def test_hic_reads_take_it_on_to_a_result_that_can_be_curated_and_lifted_to(assembled, sequenced, tmp_path):
    out, curated = shutil.copytree(assembled, tmp_path / "out"), tmp_path / "curated"
    log = hicloom("run", *reads_of(sequenced), *sequenced.contacts, "-o", out, "--until", "submission")
    assert log.index("split: done") < log.index("reads: reused") < log.index("draft: reused")
    sized = jump_gaps(out / "draft.agp")
    assert jump_gaps(out / "scaffolds.agp") == sized != []
    assert [jump_gaps(agp) for agp in (out / "submission").glob("*.agp")] == [sized]
    assert rebuild(out / "scaffolds.agp", read_fasta(out / "contigs.fa.gz")) == read_fasta(out / "scaffolds.fa.gz")

    log = hicloom("curate", out, out / "curation/scaffolds.assembly", "-o", curated, "--until", "export")
    assert "align: reused" in log
    assert (curated / "scaffolds.agp").read_text() == (out / "scaffolds.agp").read_text()

    (tmp_path / "0.bed").write_text("draft_1\t30000\t30060\tgene\t0\t+\n")
    hicloom("liftover", out / "draft.agp", tmp_path / "0.bed", "--back", "-o", tmp_path / "1.bed")
    hicloom("liftover", out, tmp_path / "1.bed", "-o", tmp_path / "2.bed")
    name, start, end, _, _, strand = (tmp_path / "2.bed").read_text().split()
    lifted = read_fasta(out / "scaffolds.fa.gz")[name][int(start) : int(end)]
    assert read_fasta(out / "draft.fa.gz")["draft_1"][30_000:30_060] == (
        lifted if strand == "+" else reverse_complement(lifted)
    )


def test_wrong_input_is_refused_before_any_assembly(sequenced, tmp_path):
    def refusal(*more):
        log = hicloom("run", "--fragments", *sequenced.fragments, *more, "-o", tmp_path / "out", status=2)
        assert "reads: running" not in log
        return log.splitlines()[-1]

    (tmp_path / "contacts").write_text("## pairs format v1.0\n.\ta\t1\ta\t2\t+\t+\n")
    assert "contacts: holds aligned contacts" in refusal("--contacts", tmp_path / "contacts")
    assert "absent.bam: holds aligned contacts" in refusal("--contacts", tmp_path / "absent.bam")
    assert "the jumps hold the same reads as the fragments" in refusal("--jumps", *sequenced.fragments)
    other = fragment_pairs([random_genome(2_000, seed=9)]).write_fastq(tmp_path, "other")
    assert "of these contacts occur in the fragments" in refusal("--contacts", *other)
    long = [tmp_path / "long_1.fq", tmp_path / "long_2.fq"]
    for path, source, more in zip(long, sequenced.contacts, (b"@last\nACGT\n+\nIIII\n", b""), strict=True):
        path.write_bytes(source.read_bytes() * 30 + more)
    assert "long_1.fq, line 480001: the read 'last' has no mate" in refusal(*long)


@pytest.mark.parametrize(
    ("length", "more", "message"),
    [(30, (), "the longest read has 30 bases"), (100, ("--unipath-k", 180), "Lower unipath_k to 96")],
)
def test_reads_too_short_for_their_k_are_named(tmp_path, length, more, message):
    files = fragment_pairs([random_genome(5_000)], length=length).write_fastq(tmp_path, "short")
    last = hicloom("assemble", "--fragments", *files, *more, "-o", tmp_path / "out", status=2).splitlines()[-1]
    assert "short_1.fq" in last
    assert message in last


def test_masked_empty_and_unequal_reads_leave_the_genome_and_its_size_as_they_are(tmp_path):
    genome = random_genome(5_000)
    files = fragment_pairs([genome]).write_fastq(tmp_path, "odd")
    for mate, path in enumerate(files):
        heads = (genome[start : start + start % 100] if start % 2 == mate else b"" for start in range(0, 4_900, 7))
        odd = enumerate(read for head in heads for read in (head, b"N" * 100))
        with path.open("ab") as file:
            file.writelines(b"@odd%d\n%b\n+\n%b\n" % (n, read, b"5" * len(read)) for n, read in odd)
    hicloom("assemble", "--fragments", *files, "--min-contig", 1, "-o", tmp_path)
    (contig,) = read_fasta(tmp_path / "draft.fa.gz").values()
    assert len(contig) > 4_900
    assert contig in genome.decode() or reverse_complement(contig) in genome.decode()
    size = json.loads((tmp_path / "assembly.json").read_text())["genome"]["genome_size"]
    assert size == pytest.approx(len(genome), rel=0.1)


def test_reads_that_leave_no_unipath_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(Glued, "_finished", lambda _: iter(()))
    files = fragment_pairs([random_genome(5_000)]).write_fastq(tmp_path, "few")
    last = hicloom("assemble", "--fragments", *files, "-o", tmp_path / "out", status=2).splitlines()[-1]
    assert "few_2.fq: the reads assemble into no contig" in last


def test_a_plasmid_taken_for_the_genome_gets_a_note(tmp_path):
    host, plasmid = fragment_pairs([random_genome(5_000)], 30), fragment_pairs([random_genome(2_000, 1)], 600)
    files = [*host.write_fastq(tmp_path, "host"), *plasmid.write_fastq(tmp_path, "plasmid")]
    hicloom("assemble", "--fragments", *files[:2], "--fragments", *files[2:], "-o", tmp_path)
    (note,) = json.loads((tmp_path / "assembly.json").read_text())["notes"]
    assert "plasmid or an organelle" in note


def test_a_job_that_cannot_fit_its_cgroup_is_refused(sequenced, tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/memory.max").write_text(f"{2**29}\n")
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "membership").write_text("0::/job/step\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    log = hicloom("assemble", *reads_of(sequenced), "-o", tmp_path / "out", status=2)
    assert "of memory; this machine has 0.5 GiB" in log
    assert "reads: running" not in log


def test_a_job_that_stops_after_the_first_look_states_the_needs_of_the_whole(sequenced, tmp_path):
    (tmp_path / "other.fa").write_bytes(b">a\n" + sequenced.chromosomes[0])
    log = hicloom(
        "assemble", "--draft", tmp_path / "other.fa", *reads_of(sequenced), "-o", tmp_path, "--until", "inspect"
    )
    assert "on a draft of 60 kb, the job needs about 0.7 GiB of memory" in log
    assert "reads" not in log


def test_help_shows_only_what_applies():
    text = hicloom("assemble", "--help")
    assert "--kmer-memory" in text
    assert not any(word in text for word in ("--method", "--min-mapq", "--contacts", "|export"))
