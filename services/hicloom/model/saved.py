"""The fitted model as an artifact, which scores any layout and any edit without the contacts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.mapped import mapped_npy
from hicloom.genome.layout import Layout
from hicloom.model.bins import Bins
from hicloom.model.decay import CLASS_DISTANCE, SCALES, TERMS, Decay, distance_class
from hicloom.model.matrix import Axis, Matrix

FILE = "model.npz"


@dataclass(frozen=True)
class ContactModel:
    """A score is the tempered log-likelihood of a layout's contacts, against every bin's lying on its own.

    It is resolved to the bin: a cut inside one gives it to the side that holds its middle.
    """

    matrix: Matrix
    decay: Decay

    def save(self, folder: Path) -> None:
        parts = self.matrix.bins._asdict() | self.matrix._asdict() | self.decay._asdict()
        del parts["bins"]
        np.savez(folder / FILE, **parts)

    @classmethod
    def load(cls, folder: Path) -> ContactModel:
        with np.load(folder / FILE) as stored:
            return cls._of(stored)

    @classmethod
    def mapped(cls, path: Path, scratch: Path) -> ContactModel:
        """With its arrays mapped from files that are unpacked into `scratch`, and may then be removed."""
        with ZipFile(path) as archive:
            files = [Path(archive.extract(name, scratch)) for name in archive.namelist()]
        return cls._of({file.stem: mapped_npy(file) for file in files})

    @classmethod
    def _of(cls, stored: Mapping[str, Any]) -> ContactModel:
        parts = {name: value.item() if value.ndim == 0 else value for name, value in stored.items()}
        bins = Bins(*(parts[name] for name in Bins._fields))
        return cls(
            Matrix(bins, *(parts[name] for name in Matrix._fields[1:])), Decay(*(parts[name] for name in Decay._fields))
        )

    def score(self, layout: Layout) -> float:
        every = np.arange(len(self.matrix.along))
        return self._between(Axis.of(self.matrix, *layout.table), every, every)

    def change(self, layout: Layout, edited: Layout) -> float:
        """What an edit adds to the score. Only the contacts between runs of bins that it parts or joins are read."""
        before, after = (Axis.of(self.matrix, *one.table) for one in (layout, edited))
        old = before.rank[after.order]
        parted = (abs(np.diff(old)) != 1) | (np.diff(_scaffolds(before)[old]) != 0) | (np.diff(_scaffolds(after)) != 0)
        run = np.zeros(len(after.rank), np.int64)
        run[after.order] = np.append(0, np.cumsum(parted))
        change = 0.0
        for axis, sign in ((after, 1), (before, -1)):
            runs, scaffold = run[axis.order], _scaffolds(axis)
            sizes = np.bincount(runs)[runs]
            divided = sizes < np.diff(axis.of_scaffold)[scaffold]
            change += sign * self._between(axis, run, axis.order[divided])
        return change

    @cached_property
    def _tempered(self) -> tuple[Floats, Floats]:
        trust = self.decay.wide_trust()
        return np.interp(
            CLASS_DISTANCE, *self.decay.tempered_odds(trust)
        ) / self.matrix.kept, self.decay.weights * trust

    def _between(self, axis: Axis, run: Ints, rows: Ints) -> float:
        """The score of the pairs of bins that share a scaffold but not a `run`. `rows` must hold all such bins."""
        odds, weights = self._tempered
        return _observed(self.matrix, axis, _scaffolds(axis), run, rows, odds) - _expected(axis, run, weights)


def _scaffolds(axis: Axis) -> Ints:
    return np.repeat(np.arange(len(axis.of_scaffold) - 1), np.diff(axis.of_scaffold))


@kernel
def _observed(matrix: Matrix, axis: Axis, scaffold: Ints, run: Ints, rows: Ints, odds: Floats) -> float:
    rank, bases, total = axis.rank, axis.bases, 0.0
    for i in rows:
        for j in matrix.partner[matrix.first[i] : matrix.first[i + 1]]:
            a, b = rank[i], rank[j]
            if 0 <= a < b and run[i] != run[j] and scaffold[a] == scaffold[b]:
                total += odds[distance_class((bases[b] + bases[b + 1] - bases[a] - bases[a + 1]) / 2)]
    return total


@kernel
def _expected(axis: Axis, run: Ints, weights: Floats) -> float:
    """The contacts of P(s)'s terms between each bin and the bins of earlier runs on its scaffold."""
    order, _, bases, _, along, of_scaffold, _ = axis
    earlier, own, total = np.zeros(TERMS), np.zeros(TERMS), 0.0
    for scaffold in range(len(of_scaffold) - 1):
        earlier[:], own[:] = 0.0, 0.0
        for at in range(of_scaffold[scaffold], of_scaffold[scaffold + 1]):
            width, fresh = bases[at + 1] - bases[at], run[order[at]] != run[order[at - 1]]
            for k in range(TERMS):
                if fresh:
                    earlier[k], own[k] = earlier[k] + own[k], 0.0
                keep = math.exp(-width / SCALES[k])
                mass = (along[at + 1] - along[at]) / width * SCALES[k] * (1 - keep)
                total += weights[k] * mass * earlier[k]
                earlier[k], own[k] = earlier[k] * keep, own[k] * keep + mass
    return total
