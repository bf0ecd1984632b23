"""What a stage is given, and how its artifact is written."""

from __future__ import annotations

import gc
import json
import pkgutil
import re
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hicloom.io.out_folder import PARTIAL
from hicloom.machine import allow_open_files
from hicloom.progress import Progress, no_progress
from hicloom.spec.graph import HISTORY, MANIFEST, Facts
from hicloom.spec.options import Options

RESULTS = "results"
OPEN_FILES = 10_000  # a task may map a few files of each of hundreds of shares
OptionsT = TypeVar("OptionsT", bound=Options)


class StageInput(NamedTuple):
    """A user's file with the name to call it by, or an earlier task's folder with that stage's name."""

    path: Path
    name: str


class Cost(NamedTuple):
    stage: str
    shard: int
    seconds: float
    peak_bytes: int


@dataclass(frozen=True)
class Manifest:
    """Describes a finished artifact. `history` holds the costs of all tasks that led to it, and last its own."""

    files: Mapping[str, int]
    facts: Facts
    history: Sequence[Cost]

    @classmethod
    def load(cls, path: Path) -> Manifest:
        stored = json.loads(path.read_text())
        return cls(stored["files"], stored["facts"], [Cost(*cost) for cost in stored["history"]])

    @classmethod
    def read(cls, folder: Path) -> Manifest | None:
        """None unless the folder holds a whole artifact."""
        try:
            manifest = cls.load(folder / MANIFEST)
            whole = all((folder / name).stat().st_size == size for name, size in manifest.files.items())
        except (OSError, ValueError):
            return None
        return manifest if whole else None

    @property
    def results(self) -> list[str]:
        """The names, as users see them, of the files under the artifact's `results` folder."""
        return [name.removeprefix(f"{RESULTS}/") for name in self.files if name.startswith(f"{RESULTS}/")]


@dataclass(frozen=True)
class StageRequest:
    """A task whose inputs are on this machine."""

    stage: str
    shard: int
    entry: str
    inputs: Mapping[str, Sequence[StageInput]]
    settings: Mapping[str, Any]
    threads: int


@dataclass(frozen=True)
class StageContext(StageRequest):
    """A stage is a function from this to its facts (JSON values) or None.

    It writes its artifact into `out`, and what users download through `result`. `scratch` is removed after it.
    """

    out: Path
    scratch: Path
    progress: Progress = no_progress
    started: float = field(default_factory=time.perf_counter)

    def path(self, role: str) -> Path:
        (only,) = self.inputs[role]
        return only.path

    def facts(self, role: str) -> list[Facts]:
        """What the tasks of this input reported."""
        return [manifest.facts for given in self.inputs[role] if (manifest := Manifest.read(given.path))]

    def options(self, group: type[OptionsT]) -> OptionsT:
        return group.model_validate({name: self.settings[name] for name in group.model_fields})

    def result(self, name: str) -> Path:
        path = self.out / RESULTS / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def history(self) -> list[Cost]:
        """The costs of the tasks that led here, and of this one so far."""
        manifests = (
            Manifest.load(given.path) if role == HISTORY else Manifest.read(given.path)
            for role, group in self.inputs.items()
            for given in group
        )
        earlier = {cost[:2]: cost for manifest in manifests if manifest for cost in manifest.history}
        return [*earlier.values(), Cost(self.stage, self.shard, round(time.perf_counter() - self.started, 2), _peak())]


def run_stage(
    request: StageRequest,
    folder: Path,
    progress: Progress = no_progress,
    guard: AbstractContextManager[None] | None = None,
) -> Manifest:
    """Run a task. `folder` appears whole or not at all; the work is done beside it, in a folder named `PARTIAL`...

    The stage runs inside `guard`, which can refuse its output by raising.
    """
    _reset_peak()
    allow_open_files(OPEN_FILES)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=folder.parent) as partial, _seldom_collecting():
        context = StageContext(
            **vars(request), out=Path(partial, "out"), scratch=Path(partial, "scratch"), progress=progress
        )
        context.out.mkdir()
        context.scratch.mkdir()
        with guard or nullcontext():
            facts = json.loads(json.dumps(pkgutil.resolve_name(request.entry)(context) or {}))
        manifest = Manifest(_sizes(context.out, context.out.rglob("*")), facts, context.history())
        (context.out / MANIFEST).write_text(json.dumps(asdict(manifest)))
        shutil.rmtree(folder, ignore_errors=True)
        context.out.rename(folder)
    return manifest


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A large layout is a million small tuples, which the garbage collector would otherwise walk again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _sizes(root: Path, paths: Iterable[Path]) -> dict[str, int]:
    return {path.relative_to(root).as_posix(): path.stat().st_size for path in sorted(paths) if path.is_file()}


def _reset_peak() -> None:
    """Linux can forget the high-water mark, so that stages in one process each get their own."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak() -> int:
    """Peak resident bytes, mapped files included."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
