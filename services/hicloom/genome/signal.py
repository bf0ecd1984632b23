"""A value along the draft, such as the depth of long reads."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class Signal:
    """The mean in each `window` of each contig: those of contig c are `values[first[c] : first[c + 1]]`.

    `sources` has a sentence on each file that it was read from.
    """

    name: str
    window: int
    first: Ints
    values: Floats
    sources: Sequence[str] = ()

    def integral(self, contig: Ints, position: Ints) -> Floats:
        """The difference of two on one contig is the sum of the value over the bases between them."""
        windows, rest = np.divmod(position, self.window)
        at = self.first[contig] + windows
        return self._sums[at] * self.window + self.values[np.minimum(at, len(self.values) - 1)] * rest

    @cached_property
    def _sums(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self.values, dtype=np.float64)])

    def save(self, folder: Path) -> None:
        (folder / "signal.json").write_text(json.dumps([self.name, self.window, self.sources]))
        np.savez(folder / "signal.npz", first=self.first, values=self.values)


def load_signals(folders: Iterable[Path]) -> dict[str, Signal]:
    """By name. Those of one name are added up."""
    signals: dict[str, Signal] = {}
    for folder in folders:
        name, window, sources = json.loads((folder / "signal.json").read_text())
        with np.load(folder / "signal.npz") as arrays:
            signal = Signal(name, window, arrays["first"], arrays["values"], sources)
        if earlier := signals.get(name):
            signal = replace(signal, values=earlier.values + signal.values, sources=[*earlier.sources, *sources])
        signals[name] = signal
    return signals
