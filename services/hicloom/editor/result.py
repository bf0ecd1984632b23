"""The files of a result that the editor reads. Nothing here loads numba."""

from __future__ import annotations

import gzip
import io
import json
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.editor.operations import Applied, apply
from hicloom.editor.start import Start
from hicloom.editor.working import Working
from hicloom.maps.tiles import Tiles
from hicloom.spec.editor import ARRAYS, FORMAT, MAP, TILES, TRACK_BINS, EditorMap
from hicloom.spec.edits import Edits

OPEN_RESULTS = 4  # that a process keeps
CHUNK = 2**20


class UnavailableError(Exception):
    """The editor cannot open this result. Its edits can still be applied."""


OUTDATED = "This result's map and model were written by another release, and this one cannot read them."


class Files(Hashable, Protocol):
    """The folder `editor` of one result, which never changes. It can be sent to another process."""

    def chunks(self, name: str) -> Iterator[bytes]: ...

    def part(self, name: str, offset: int, size: int) -> bytes: ...


@dataclass(frozen=True)
class FolderFiles:
    folder: Path

    def chunks(self, name: str) -> Iterator[bytes]:
        with (self.folder / name).open("rb") as file:
            while chunk := file.read(CHUNK):
                yield chunk

    def part(self, name: str, offset: int, size: int) -> bytes:
        with (self.folder / name).open("rb") as file:
            file.seek(offset)
            return file.read(size)


class Result:
    """`packed` is `map` as it is stored and sent."""

    def __init__(self, files: Files):
        self.files, self.packed = files, b"".join(files.chunks(MAP))
        stored = json.loads(gzip.decompress(self.packed))
        if stored["format"] != FORMAT:
            raise UnavailableError(OUTDATED)
        self.map = EditorMap.model_validate(stored)
        self.start = Start.of_map(self.map)
        self._trail: list[tuple[Edits, Applied]] = []

    def replay(self, steps: Sequence[Edits]) -> list[Applied]:
        """The start, and the layout after each step. Steps that the last call shares are not applied again."""
        known, trail = self._trail, [Applied(Working(self.start))]
        for number, edits in enumerate(steps):
            if number < len(known) and known[number][0] == edits:
                trail.append(known[number][1])
            else:
                known = []
                trail.append(apply(trail[-1].working, edits))
        if not known:
            self._trail = list(zip(steps, trail[1:], strict=True))
        return trail

    @cached_property
    def tiles(self) -> Tiles:
        arrays = self._arrays

        def read(offset: int, size: int) -> bytes:
            return self.files.part(TILES, offset, size)

        return Tiles(read, self.start.length, arrays["nodes"], arrays["visibility"], int(arrays["balanced_level"]))

    @property
    def gaps(self) -> Ints:
        """A row (start, end) for each of the draft's runs of N, along the axis."""
        gaps: Ints = self._arrays["gaps"]
        return gaps

    def tracks(self, level: int, number: int) -> dict[str, list[float]]:
        """Each track's mean in a run of bins."""
        edges = self.tiles.edges(level, number, TRACK_BINS)
        sums = (np.diff(np.interp(edges, *self._arrays[f"track-{n}"])) for n in range(len(self.map.tracks)))
        means = ((total / np.diff(edges).clip(min=1)).tolist() for total in sums)
        return {name: [float(f"{v:.3g}") for v in values] for name, values in zip(self.map.tracks, means, strict=True)}

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        with np.load(io.BytesIO(b"".join(self.files.chunks(ARRAYS)))) as stored:
            return dict(stored)


@lru_cache(OPEN_RESULTS)
def opened(files: Files) -> Result:
    return Result(files)
