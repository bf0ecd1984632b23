"""A draft of one set of chromosomes, of which a large part is there twice."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hicloom.genome.contacts import Contacts
from hicloom.genome.homology import Homology
from hicloom.genome.layout import Role, Scaffold
from hicloom.scaffolding.likelihood.haplotigs import COVERED
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.phasing.backbone import choose_representatives
from hicloom.scaffolding.phasing.cells import NONE, Cells, Lift, Store
from hicloom.scaffolding.phasing.consensus import pool


def set_haplotigs_aside(
    problem: ScaffoldingProblem, alleles: Homology, tied: Contacts, store: Store
) -> ScaffoldingProblem:
    """Marks each lone contig that lies mostly on longer ones, and gives those its contacts and the tied ones."""
    cells, layout = Cells(problem.draft.lengths), problem.layout
    own = np.arange(len(cells))
    lift = choose_representatives(alleles, cells, cells.owners(*layout.table[:3]) != NONE).lift
    covered = np.add.reduceat(lift.to != own, cells.first[:-1], dtype=np.int64) >= COVERED * np.diff(cells.first)
    moved = np.zeros(len(cells), np.bool_)

    def judged(scaffold: Scaffold) -> Scaffold:
        contig = scaffold.pieces[0].contig
        if not covered[contig] or len(scaffold.pieces) > 1 or scaffold.length < cells.lengths[contig]:
            return scaffold
        span = slice(*cells.first[contig : contig + 2])
        if not len(hosts := lift.to[span][(lift.to[span] != NONE) & (lift.to[span] != own[span])]):
            return scaffold
        moved[span], host = True, hosts[len(hosts) // 2]
        return replace(scaffold, role=Role.HAPLOTIG, host=(int(cells.contig[host]), int(cells.position(host))))

    marked = replace(layout, scaffolds=tuple(map(judged, layout.scaffolds)))
    onto_hosts = Lift(np.where(moved, lift.to, own), lift.turned & moved)
    return replace(problem, layout=marked, contacts=pool(problem.contacts, tied, cells, onto_hosts, cells, store))
