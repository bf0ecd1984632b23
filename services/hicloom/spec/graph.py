"""A job as a graph of (stage, shard) tasks, each named by a key of all that decides its output."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hicloom.source import code_digest

Facts = Mapping[str, Any]
MIB = 2**20
BASE_MEMORY = 500 * MIB  # the interpreter, and numba while it compiles
MANIFEST = "manifest.json"  # describes the artifact that it lies in
HISTORY = "history"  # the role of manifests given alone, so that a task that takes one file of another has its costs


@dataclass(frozen=True)
class JobInput:
    """A file that the user gave, under the name that messages call it by. `checksum` is `algorithm:digest`."""

    role: str
    name: str
    size: int
    checksum: str

    @property
    def key(self) -> str:
        return _digest([self.name, self.checksum])


@dataclass(frozen=True, eq=False)
class Task:
    """One shard of one stage. Its artifact is a folder, and it reports facts that the rest of the plan may use.

    `entry` is the `module:function` to call with a `StageContext`. `settings` holds the parameters that it reads.
    `memory` and `disk` are estimates of its peak needs in bytes, its inputs aside; they are no part of its key.
    """

    stage: str
    shard: int
    entry: str
    inputs: Mapping[str, tuple[Source, ...]] = field(repr=False)
    settings: Mapping[str, Any]
    memory: int
    disk: int
    key: str

    @property
    def needs(self) -> list[Task]:
        made = (source for sources in self.inputs.values() for source in sources if not isinstance(source, JobInput))
        return [source.task if isinstance(source, TaskFile) else source for source in made]


@dataclass(frozen=True)
class TaskFile:
    """The file at `path` in a task's artifact, which a stage is given as if it were a user's.

    A worker fetches that file alone. With a `checksum` it has the key that the same file has when a user gives it, so
    either reuses the other's work.
    """

    task: Task
    path: str
    size: int = 0
    checksum: str | None = None

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def key(self) -> str:
        return _digest([self.name, self.checksum or self.task.key])


File = JobInput | TaskFile
Source = File | Task
Sources = Source | Sequence[Source]


class PendingError(Exception):
    """The rest of the plan depends on the facts of a task that has not run."""

    def __init__(self, task: Task):
        super().__init__(task.stage)
        self.task = task


class Graph:
    """Collects a job's tasks, each after those that it needs. They are `spread` if several workers may share them."""

    def __init__(self, inputs: Sequence[JobInput], facts: Mapping[str, Facts], spread: bool = False):
        self.inputs, self._facts, self.spread = inputs, facts, spread
        self.tasks: list[Task] = []

    def files(self, role: str) -> tuple[JobInput, ...]:
        return tuple(file for file in self.inputs if file.role == role)

    def reported(self) -> dict[str, Facts]:
        """The facts of the tasks so far that have run, by the name of their function."""
        return {task.entry.rpartition(":")[2]: self._facts[task.key] for task in self.tasks if task.key in self._facts}

    def facts(self, task: Task) -> Facts:
        """What a task reported. Until it has run, planning stops here and is taken up again afterwards."""
        if task.key not in self._facts:
            raise PendingError(task)
        return self._facts[task.key]

    def add(
        self,
        stage: str,
        entry: str,
        inputs: Mapping[str, Sources],
        settings: Mapping[str, Any] | None = None,
        *,
        memory: float = 0,
        disk: float = 0,
    ) -> Task:
        """Add a stage's next shard. `memory` is what it needs beyond `BASE_MEMORY`."""
        sources = {role: tuple(given) if isinstance(given, Sequence) else (given,) for role, given in inputs.items()}
        keys = {role: [source.key for source in given] for role, given in sources.items()}
        key = _digest([code_digest(), stage, entry, keys, settings or {}])
        if twin := next((task for task in self.tasks if task.key == key), None):
            return twin
        shard = sum(task.stage == stage for task in self.tasks)
        self.tasks.append(Task(stage, shard, entry, sources, settings or {}, BASE_MEMORY + int(memory), int(disk), key))
        return self.tasks[-1]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:40]
