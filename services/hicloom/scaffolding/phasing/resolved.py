"""Contacts as they would be if every read could be told to its copy, for weighing the order of a phased layout."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.genome.contacts import Contacts
from hicloom.io.scan import mixed
from hicloom.model.decay import CLASS_DISTANCE, distance_class
from hicloom.scaffolding.phasing.cells import CELL, NONE, SHIFT, Cells, Store
from hicloom.scaffolding.phasing.consensus import Consensus


def resolve_contacts(
    libraries: tuple[Contacts, ...], cells: Cells, consensus: Consensus, label: Ints, store: Store
) -> Contacts:
    """`label` is each cell's copy. A contact between two copies is moved onto that of one end, as often as such a
    contact runs along the chromosome; it is dropped if that copy lacks the place."""
    to, turned = consensus.pooling
    held = np.flatnonzero((to != NONE) & (label != NONE))
    cell = np.full((label.max() + 1, len(consensus.cells)), NONE, np.int32)
    cell[label[held], to[held]] = held
    along = 1 - consensus.decay.background / consensus.decay.density(CLASS_DISTANCE)

    def resolved(places: Ints) -> Ints:
        _resolve(places, to, turned, label, consensus.cells.contig, cell, along)
        return places

    return store.moved(cells, [(contacts, resolved) for contacts in libraries], cells)


@kernel
def _resolve(places: Ints, to: Ints, turned: Bools, label: Ints, scaffold: Ints, cell: Ints, along: Floats) -> None:
    for row in range(places.shape[1]):
        draw = mixed(mixed(places[0, row]) + places[1, row])
        side = (draw >> 20) & 1
        i, j = places[1 - side, row] >> SHIFT, places[side, row] >> SHIFT
        if label[i] == label[j] or min(label[i], label[j], to[i], to[j]) == NONE or scaffold[to[i]] != scaffold[to[j]]:
            continue
        if (draw & 0xFFFFF) < along[distance_class(abs(to[i] - to[j]) * CELL)] * 0x100000:
            target, inside = np.int64(cell[label[i], to[j]]), places[side, row] & (CELL - 1)
            places[side, row] = target * CELL + (inside if turned[target] == turned[j] else CELL - 1 - inside)
