"""The memory and disk that a job will need to assemble its reads, known before the work begins.

They come from planning the job with sizes that stand in for the facts of tasks that have not run.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.spec import assembler, contigs, export, inputs, results, scaffolding
from hicloom.spec.graph import Facts, Graph, Task, TaskFile
from hicloom.spec.parameters import Parameters
from hicloom.units import bases

GIB = 2**30
USUAL_COVERAGE = 50  # of fragments, by which a genome's size is guessed until its k-mers are counted
DEEPEST_COVERAGE = 500  # no job is refused on a guess: only if even so small a genome would not fit
USUAL_CONTIG, LONG_CONTIG = 50_000, 1_000_000  # bases: the mean of those that the assembler makes, and at best
CONTACTS_PER_PAIR = 0.5


class Room(NamedTuple):
    """In bytes: the memory of the largest task, and the disk of all."""

    memory: int
    disk: int

    @classmethod
    def of(cls, tasks: Sequence[Task]) -> Room:
        return cls(max((task.memory for task in tasks), default=0), sum(task.disk for task in tasks))


class Needs(NamedTuple):
    """`expected` is for the whole job. `least` is what the assembly alone needs, however the unknown turns out.

    `floor` is the memory that it would still need with the lowest `kmer_memory`.
    """

    basis: str
    expected: Room
    least: Room
    floor: int

    @property
    def statement(self) -> str:
        memory, disk = map(_gib, self.expected)
        return f"With {self.basis}, the job needs about {memory} of memory and {disk} of disk."

    def check_memory(self, memory: int, holder: str) -> None:
        if self.least.memory > memory:
            cause = f"with {self.basis}, assembly needs {_gib(self.least.memory)} of memory; {holder} {_gib(memory)}"
            remedy = "Lower kmer_memory" if self.floor <= memory else "Give fewer reads"
            raise InputError(cause, remedy=f"{remedy}, or run it where there is more.")

    def check_disk(self, disk: int, holder: str) -> None:
        if self.least.disk > disk:
            cause = f"with {self.basis}, assembly needs {_gib(self.least.disk)} of disk; {holder} has {_gib(disk)}"
            raise InputError(cause, remedy="Free some space, or use a larger disk. Finished stages are kept.")


def forecast(graph: Graph, parameters: Parameters, wanted: Collection[str]) -> Needs | None:
    """None unless the job's reads have been sampled and its draft is yet to be made."""
    known = graph.reported()
    if "inspect" not in known or "draft" in known:
        return None
    found = known["inspect"]
    totals = {role: sum(library["bases"] for library in found[role]) for role in found}
    basis = " and ".join(f"{bases(totals[role])} of {role}" for role in ("fragments", "jumps") if totals[role])
    if graph.files("draft"):
        likely = smallest = known["catalogue"]["bases"]
        basis += f" on a draft of {bases(likely)}"
    elif "spectrum" in known:
        likely = smallest = known["spectrum"]["genome"]
        basis += f" from a genome of {bases(likely)}"
    else:
        likely, smallest = (totals["fragments"] // depth + 1 for depth in (USUAL_COVERAGE, DEEPEST_COVERAGE))
        basis += f", if the fragments cover the genome {USUAL_COVERAGE} times"

    def draft(genome: int, contig: int) -> Facts:
        made = {"bases": genome, "contigs": genome // contig + 1, "longest": LONG_CONTIG, "runs": 0}
        return known.get("catalogue", made)

    tasks = _imagined(graph, parameters, found, draft(likely, USUAL_CONTIG))
    expected = [task for task in tasks if task.stage in wanted]

    def least(chosen: Parameters) -> Room:
        tasks = _imagined(graph, chosen, found, draft(smallest, LONG_CONTIG))
        return Room.of([task for task in tasks if task.stage in wanted and task.stage in assembler.STAGES])

    floor = least(parameters.model_copy(update={"kmer_memory": 1})).memory
    return Needs(basis, Room.of(expected), least(parameters), floor)


class _Imagined(Graph):
    """Takes each task's facts from a sample of the reads and those of the draft."""

    def __init__(self, real: Graph, found: Facts, draft: Facts):
        super().__init__(real.inputs, {}, real.spread)
        self._pairs = {real.files(role)[one["files"][0]].key: one["pairs"] for role in found for one in found[role]}
        libraries = [
            {**one, "reads": True, "multi_way": False, "records": 2 * one["pairs"]} for one in found["contacts"]
        ]
        self._sizes = {
            **draft,
            "ambiguities": 0,
            "libraries": libraries,
            "contacts": int(CONTACTS_PER_PAIR * sum(one["pairs"] for one in libraries)) + 1,
        }

    def facts(self, task: Task) -> Facts:
        pairs = sum(self._pairs.get(file.key, 0) for file in task.inputs.get("reads", ()))
        return {**self._sizes, "pairs": pairs, "chunks": [pairs]}


def _imagined(real: Graph, parameters: Parameters, found: Facts, draft: Facts) -> list[Task]:
    graph, made, genome = _Imagined(real, found, draft), None, draft["bases"]
    fragments, jumps = assembler.plan_reads(graph, found)
    if not graph.files("draft"):
        pooled = {key: sum(one[key] for one in found["fragments"]) for key in ("pairs", "bases")}
        memory, disk = contigs.needs(pooled, found["jumps"], genome, parameters)
        made = graph.add(contigs.STAGES[0], "", {}, memory=memory, disk=disk)
    catalogue = assembler.plan_catalogue(
        graph, TaskFile(made, "contigs.fa", genome) if made else graph.files("draft")[0]
    )
    last = assembler.plan_scaffolds(graph, parameters, catalogue, made, fragments, jumps)
    if found["contacts"]:
        prepared = inputs.plan(graph, parameters, TaskFile(last, assembler.CONTIGS, genome // 4))
        outcome = scaffolding.plan(graph, parameters, prepared)
        results.plan(graph, parameters, prepared, outcome, export.plan(graph, parameters, {}, prepared, outcome), [])
    return graph.tasks


def _gib(size: int) -> str:
    return f"{max(size / GIB, 0.1):,.1f} GiB"
