"""The consensus: one set of chromosomes, scaffolded on the contacts of all copies together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicloom._kernels.arrays import Floats, Ints, edges_of
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.homology import Homology
from hicloom.genome.layout import Layout, Role
from hicloom.model.decay import Decay
from hicloom.model.visibility import fit_pieces
from hicloom.scaffolding import likelihood
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.scaffolding.phasing.backbone import build_backbone, choose_representatives
from hicloom.scaffolding.phasing.cells import CELL, NONE, SHIFT, Cells, Lift, Store
from hicloom.spec.options import Options


@dataclass(frozen=True)
class Consensus:
    """`lift` takes the draft's cells to `cells`, whose contigs are the scaffolds of `outcome`.

    `pooling` leaves out the cells that the consensus lacks. `contacts`, `visibility` and `decay` are on `cells`.
    `host` is each scaffold's chromosome if it is unlocalised or a haplotig, and else itself.
    """

    outcome: Outcome
    cells: Cells
    lift: Lift
    pooling: Lift
    contacts: Contacts
    visibility: Floats
    decay: Decay
    host: Ints

    @cached_property
    def roles(self) -> list[Role]:
        return [scaffold.role for scaffold in self.outcome.layout.scaffolds]


def build_consensus(problem: ScaffoldingProblem, alleles: Homology, tied: Contacts, store: Store) -> Consensus:
    """`tied` are the contacts below the MAPQ floor."""
    cells = Cells(problem.draft.lengths)
    chosen = choose_representatives(alleles, cells, cells.owners(*problem.layout.table[:3]) != NONE)
    backbone = build_backbone(chosen.lift, cells, problem.draft, problem.layout)
    pooled_cells = Cells(backbone.draft.lengths)
    pooled = pool(problem.contacts, tied, cells, backbone.lift.only(~chosen.inserted), pooled_cells, store)
    start = Layout.unscaffolded(pooled_cells.lengths)
    whole = replace(problem, layout=start, draft=backbone.draft, contacts=pooled, cut=True, join=True)
    outcome = likelihood.scaffold(replace(whole, protected=frozenset(), pooled=True), Options())
    table = outcome.layout.table
    low, high = (pooled_cells.at(table.contig, side + CELL // 2) for side in (table.start, table.end))
    onward = Lift.along(len(pooled_cells), low, high, table.reverse)
    scaffolds = outcome.layout.scaffolds
    axis = Cells(np.diff(edges_of(high - low)[table.scaffold.searchsorted(np.arange(len(scaffolds) + 1))]) << SHIFT)
    contacts = store.moved(pooled_cells, [(pooled, onward.places)], axis)
    bins, decay = fit_pieces(Layout.unscaffolded(axis.lengths), Draft.of(axis.lengths), contacts, problem.threads)
    host = np.arange(len(scaffolds))
    for number, scaffold in enumerate(scaffolds):
        if scaffold.host:
            host[number] = axis.contig[onward.to[pooled_cells.at(*np.array(scaffold.host))]]
    lift, visibility = backbone.lift.then(onward), np.repeat(bins.visibility, bins.widths().astype(np.int64) >> SHIFT)
    return Consensus(outcome, axis, lift, lift.only(~chosen.inserted), contacts, visibility, decay, host)


def pool(unique: Contacts, tied: Contacts, cells: Cells, lift: Lift, onto: Cells, store: Store) -> Contacts:
    """All contacts, lifted. A tied one is a repeat's and is left out, unless one of its ends has a homologue."""
    several = np.append(np.bincount(lift.to + 1, minlength=len(onto) + 1)[1:] > 1, False)

    def explained(places: Ints) -> Ints:
        lifted = lift.places(places)
        lifted[0, ~several[lifted >> SHIFT].any(axis=0)] = NONE
        return lifted

    return store.moved(cells, [(unique, lift.places), (tied, explained)], onto)
