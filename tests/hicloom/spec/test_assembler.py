import pytest

from hicloom import InputError, Parameters
from hicloom.spec.assembler import plan_catalogue, plan_scaffolds
from hicloom.spec.graph import Graph, JobInput, TaskFile
from hicloom.spec.needs import GIB
from hicloom.spec.plan import check_names, plan

FILES = [JobInput(role, f"{role}.fq", 10**9, f"sha256:{role}") for role in ("fragments", "jumps", "contacts")]


def sampled(bases, parameters, **others):
    """The plan, once `inspect` has found so many bases in each file but those of the `others`."""
    sizes = {file: others.get(file.role, bases) for file in FILES}
    found = {f.role: [{"files": [0], "name": f.name, "pairs": size // 200, "bases": size}] for f, size in sizes.items()}
    return plan(FILES, parameters, {plan(FILES, parameters, {}).tasks[0].key: found})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"jumps": "j.fq"}, "jumps need contigs"),
        ({"fragments": "f.fq", "contacts": "c.pairs.gz"}, "c.pairs.gz: holds aligned contacts.*as FASTQ"),
        ({"draft": "d.fa", "jumps": "j.fq", "contacts": "c.bam"}, "c.bam: holds aligned contacts"),
        ({"fragments": "f.fq", "contacts": "c.fq", "agp": "a.agp"}, "a.agp: cannot be the agp"),
        ({"fragments": "f.fq", "reference": "r.fa"}, "r.fa: is of no use"),
    ],
)
def test_files_that_do_not_go_together_are_refused(files, message):
    with pytest.raises(InputError, match=message):
        check_names(files.items(), Parameters())


def test_hic_reads_are_read_first_unless_the_job_stops_before_it_needs_them():
    assert [task.stage for task in sampled(10**9, Parameters()).tasks] == ["inspect", "split", "reads", "reads"]
    early = sampled(10**9, Parameters(until="draft"))
    assert ([task.stage for task in early.tasks], early.complete) == (["inspect", "reads", "reads"], False)


def test_needs_grow_with_the_reads_and_only_what_cannot_fit_is_refused():
    small, large = (sampled(bases, Parameters()).needs for bases in (10**9, 150 * 10**9))
    assert small.expected.memory < 4 * GIB < large.expected.memory
    assert small.least.memory < large.least.memory < large.expected.memory
    assert 2.5 * 10**9 < small.least.disk < sampled(10**9, Parameters(until="draft")).needs.expected.disk
    large.check_memory(large.least.memory, "this machine has")
    large.check_disk(large.least.disk, "the disk")
    with pytest.raises(InputError, match=r"150 Gb of fragments .* of memory; this machine has 1\.5 GiB"):
        large.check_memory(1.5 * GIB, "this machine has")
    with pytest.raises(InputError, match=r"of disk; the disk has 100\.0 GiB"):
        large.check_disk(100 * GIB, "the disk")


def test_a_mammal_is_not_refused_a_small_worker():
    sampled(150 * 10**9, Parameters(until="draft")).needs.check_memory(8 * GIB, "this machine has")


def test_a_diploids_ambiguities_count_in_the_memory_of_the_tasks_that_hold_them():
    class Diploid(Graph):
        def facts(self, task):
            return {"contigs": 1000, "bases": 10**9, "longest": 10**6, "runs": 0, "ambiguities": 10**7}

    graph = Diploid([], {})
    made = graph.add("contigs", "", {})
    draft = plan_scaffolds(graph, Parameters(), plan_catalogue(graph, TaskFile(made, "contigs.fa", 1)), made, [], [])
    assert min(draft.memory, draft.inputs["patch"][0].memory) > 3 * GIB


def test_a_given_draft_of_short_contigs_or_of_a_very_long_one_needs_more_memory_to_link():
    files = [JobInput(role, f"{role}.gz", 10**9, f"sha256:{role}") for role in ("draft", "jumps")]
    jumps = [{"files": [0], "name": "jumps.gz", "pairs": 2 * 10**8, "bases": 4 * 10**10}]

    def needed(contigs, longest):
        facts = {}
        for found in ({"contigs": contigs, "bases": 10**9, "longest": longest, "runs": 0}, {"jumps": jumps}):
            facts[plan(files, Parameters(), facts).tasks[-1].key] = {"fragments": [], "contacts": [], **found}
        return plan(files, Parameters(), facts).needs.least.memory

    assert needed(2_000, 10**6) < 3 * GIB < min(needed(100_000, 10**6), needed(10, 2 * 10**8))


@pytest.mark.parametrize(("memory", "remedy"), [(4 * GIB, "Lower kmer_memory"), (GIB, "Give fewer reads")])
def test_a_lower_kmer_memory_is_advised_only_if_the_job_would_then_fit(memory, remedy):
    with pytest.raises(InputError, match=remedy):
        sampled(150 * 10**9, Parameters(kmer_memory=8192)).needs.check_memory(memory, "this machine has")
