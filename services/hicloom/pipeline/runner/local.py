"""Run a job's stages in this process, keeping their artifacts in the output folder so that a second run resumes."""

from __future__ import annotations

import fcntl
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hicloom._kernels.threads import available_threads
from hicloom.errors import InputError
from hicloom.io.out_folder import JOB, PARTIAL, WORK, creating, holds, publish_job, sha256, write_json
from hicloom.machine import machine_memory
from hicloom.pipeline.runner.given import Checksums, TouchedError
from hicloom.pipeline.stage import RESULTS, Manifest, StageInput, StageRequest, run_stage
from hicloom.progress import Progress
from hicloom.spec.graph import JobInput, Source, Task, TaskFile
from hicloom.spec.needs import Needs
from hicloom.spec.parameters import Parameters
from hicloom.spec.plan import check_names, plan

PathLike = str | os.PathLike[str]


class Update(NamedTuple):
    """`state` is running, done or reused; or needs, for a `message` on the whole job."""

    stage: str
    shard: int
    state: str
    fraction: float
    message: str


class Edited(NamedTuple):
    """The result that a job edits: its parameters, and by role the checksums of its sequence files."""

    parameters: Parameters
    checksums: Mapping[str, Sequence[str]]

    def check(self, files: Sequence[JobInput]) -> None:
        """Edits name only contigs and positions, so they would fit another draft of the same lengths as well."""
        for role, wanted in self.checksums.items():
            for file, checksum in zip((file for file in files if file.role == role), wanted, strict=False):
                if file.checksum != checksum:
                    cause = f"is not the {role} that the result was made from: its checksum differs"
                    remedy = "Give that very file. To edit another, use `hicloom run` with --edits and --base-agp."
                    raise InputError(cause, file=file.name, remedy=remedy)


def run(
    draft: PathLike | None,
    contacts: PathLike | Sequence[PathLike] | None,
    out: PathLike,
    parameters: Parameters | None = None,
    *,
    files: Mapping[str, PathLike | Sequence[PathLike]] | None = None,
    threads: int | None = None,
) -> list[Path]:
    """Scaffold a draft into the folder `out`, and return the results' paths.

    `files` holds further inputs by kind, such as {"agp": "start.agp"}. With "fragments" among them the draft is
    assembled, and without contacts the job ends there. Raises `InputError` for a wrong input.
    """
    given = [
        (role, Path(path))
        for role, paths in {"draft": draft, "contacts": contacts, **(files or {})}.items()
        for path in ([paths] if isinstance(paths, str | os.PathLike) else paths or ())
    ]
    return run_job(given, Path(out), parameters or Parameters(), threads)


def run_job(
    given: Sequence[tuple[str, Path]],
    out: Path,
    parameters: Parameters,
    threads: int | None = None,
    watch: Callable[[Update], None] = lambda update: None,
    edited: Edited | None = None,
) -> list[Path]:
    """`given` holds (role, path). Results reach `out` only when every stage has succeeded."""
    threads = threads or available_threads()
    check_names([(role, str(path)) for role, path in given], parameters, edited.parameters if edited else None)
    with _workspace(out) as work:
        checksums = Checksums(work)
        described = checksums.describe(given, threads)
        if edited:
            edited.check([file for file, _ in described])
        runner = _Runner(work / "stages", dict(described), checksums, threads, watch)
        while True:
            facts = {key: manifest.facts for key, manifest in runner.done.items()}
            tasks, _, needs = plan([file for file, _ in described], parameters, facts)
            if not (due := [task for task in tasks if task.key not in runner.done]):
                break
            for task in due:
                runner.finish(task, needs)
        if needs and parameters.until == "inspect":
            runner.state(needs)
        results = {name: runner.folder(t) / RESULTS / name for t in tasks for name in runner.done[t.key].results}
        if results:
            _publish(results, out, {path for _, path in described})
            _record(described, parameters, work)
        runner.prune(tasks)
    return [out / name for name in results]


class _Runner:
    def __init__(
        self,
        root: Path,
        paths: Mapping[JobInput, Path],
        checksums: Checksums,
        threads: int,
        watch: Callable[[Update], None],
    ):
        self.root, self.paths, self.checksums, self.threads, self.watch = root, paths, checksums, threads, watch
        self.done: dict[str, Manifest] = {}
        self.stated: Needs | None = None

    def folder(self, task: Task) -> Path:
        return self.root / f"{task.stage}-{task.key}"

    def finish(self, task: Task, needs: Needs | None) -> None:
        def report(state: str, fraction: float, message: str) -> None:
            self.watch(Update(task.stage, task.shard, state, fraction, message))

        if manifest := Manifest.read(self.folder(task)):
            report("reused", 1, "")
        else:
            if needs and needs != self.stated:
                self.state(needs)
            report("running", 0, "")
            manifest = self._run(task, partial(report, "running"))
            report("done", 1, "")
        self.done[task.key] = manifest

    def prune(self, tasks: Sequence[Task]) -> None:
        """Remove the artifacts that this run's have replaced."""
        current, stages = {self.folder(task) for task in tasks}, {task.stage for task in tasks}
        for folder in set(self.root.iterdir()) - current:
            if folder.name.rpartition("-")[0] in stages:
                shutil.rmtree(folder)

    def state(self, needs: Needs) -> None:
        """What earlier runs have written is a part of the need that is met already."""
        written = sum(path.stat().st_size for path in self.root.rglob("*") if path.is_file())
        needs.check_memory(machine_memory(), "this machine has")
        needs.check_disk(shutil.disk_usage(self.root).free + written, "the output folder's disk")
        self.stated = needs
        self.watch(Update("", 0, "needs", 0, needs.statement))

    def _run(self, task: Task, progress: Progress) -> Manifest:
        """Users' files are read where they lie, so an artifact is kept only if they stayed as its key says."""
        inputs = {role: [self._input(source) for source in sources] for role, sources in task.inputs.items()}
        request = StageRequest(task.stage, task.shard, task.entry, inputs, task.settings, self.threads)
        sources = [source for group in task.inputs.values() for source in group]
        read = [(source, self.paths[source]) for source in sources if isinstance(source, JobInput)]
        with suppress(TouchedError):  # a `touch` or a `chmod` costs one more try
            return run_stage(request, self.folder(task), progress, self.checksums.reading(read))
        return run_stage(request, self.folder(task), progress, self.checksums.reading(read))

    def _input(self, source: Source) -> StageInput:
        if isinstance(source, TaskFile):
            return StageInput(self.folder(source.task) / source.path, source.name)
        if isinstance(source, Task):
            return StageInput(self.folder(source), source.stage)
        return StageInput(self.paths[source], source.name)


@contextmanager
def _workspace(out: Path) -> Iterator[Path]:
    """The locked work folder, cleared before and after of what was left half done."""
    work = out.absolute() / WORK
    with creating(out):
        (work / "stages").mkdir(parents=True, exist_ok=True)
        lock = (work / "lock").open("w")
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another run is writing here", file=str(out), remedy="Wait, or name another.") from None
        except OSError:  # some cluster file systems have no locks
            pass
        _clear_partials(work)
        try:
            yield work
        finally:
            _clear_partials(work)


def _clear_partials(work: Path) -> None:
    for path in [*work.glob(f"{PARTIAL}*"), *work.glob(f"stages/{PARTIAL}*")]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _publish(results: Mapping[str, Path], out: Path, inputs: set[Path]) -> None:
    """Results are copies, not links: editing one in place must not change the artifact that a later run reuses."""
    checksums = {name: sha256(path) for name, path in results.items()}
    lacking = [name for name in results if not holds(out / name, [checksums[name]])]
    copies = {name: shutil.copyfile(results[name], out / WORK / f"{PARTIAL}{n}") for n, name in enumerate(lacking)}
    publish_job(out, copies, checksums, inputs)


def _record(described: Sequence[tuple[JobInput, Path]], parameters: Parameters, work: Path) -> None:
    inputs = [(vars(file), str(path)) for file, path in described]
    write_json(work / JOB, {"inputs": inputs, "parameters": parameters.model_dump(mode="json", exclude_defaults=True)})
