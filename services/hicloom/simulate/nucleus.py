"""Contacts along chromosomes laid end to end."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hicloom._kernels.arrays import Ints

TRANS = 0.25  # share of the contacts, Rabl order aside, that join any two loci at random
PLATEAU = 1_000  # bases; P(s) is proportional to 1 / (s + PLATEAU)
WINDOW = 2_000  # bases that share one visibility
RABL_BLUR = 0.1  # of an arm's length: how closely two arms keep in step

Draw = Callable[[int], tuple[Ints, Ints]]


class Nucleus:
    """Contacts decay with distance, and loci differ in how well they are seen."""

    def __init__(self, sizes: Ints, rng: np.random.Generator):
        self.rng, self.sizes = rng, sizes
        self.edges = np.concatenate([[0], np.cumsum(sizes)])
        self.centromeres = self.edges[:-1] + (sizes * rng.uniform(0.3, 0.6, len(sizes))).astype(np.int64)
        self.visibility = rng.uniform(0.5, 1, int(self.edges[-1]) // WINDOW + 1)

    def sample(self, count: int, rabl: float) -> Ints:
        """Two rows of `count` positions, in random order."""
        aligned = round(count * rabl)
        trans = round((count - aligned) * TRANS)
        kinds: list[tuple[Draw, int]] = [(self._rabl, aligned), (self._trans, trans)]
        kinds.append((self._cis, count - aligned - trans))
        ends = np.concatenate([self._seen(draw, wanted) for draw, wanted in kinds], axis=1)
        return ends[:, self.rng.permutation(count)]

    def _seen(self, draw: Draw, wanted: int) -> Ints:
        parts: list[Ints] = [np.zeros((2, 0), np.int64)]
        while (missing := wanted - sum(part.shape[1] for part in parts)) > 0:
            ends = np.array(draw(min(2 * missing + 100, 2_000_000)))
            chance = self.visibility[ends // WINDOW].prod(axis=0)
            parts.append(ends[:, self.rng.random(len(chance)) < chance][:, :missing])
        return np.concatenate(parts, axis=1)

    def _loci(self, count: int) -> tuple[Ints, Ints]:
        """Positions anywhere, and their chromosomes."""
        positions = self.rng.integers(0, self.edges[-1], count)
        return positions, np.searchsorted(self.edges, positions, "right") - 1

    def _trans(self, count: int) -> tuple[Ints, Ints]:
        return self._loci(count)[0], self._loci(count)[0]

    def _cis(self, count: int) -> tuple[Ints, Ints]:
        x, chromosome = self._loci(count)
        distance = PLATEAU * ((1 + self.sizes.max() / PLATEAU) ** self.rng.random(count) - 1)
        y = x + distance.astype(np.int64)
        inside = y < self.edges[chromosome + 1]
        return x[inside], y[inside]

    def _rabl(self, count: int) -> tuple[Ints, Ints]:
        height = self.rng.random(count)

        def locus() -> Ints:
            chromosome = self._loci(count)[1]
            tip = np.where(self.rng.random(count) < 0.5, self.edges[chromosome], self.edges[chromosome + 1] - 1)
            along = np.abs(height + self.rng.normal(0, RABL_BLUR, count))
            along = np.minimum(along, 2 - along).clip(0, 1)  # reflected at the centromere and at the tip
            centromere = self.centromeres[chromosome]
            return np.asarray(centromere + along * (tip - centromere), np.int64)

        return locus(), locus()
