"""Small problems for the published methods."""

import numpy as np

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role
from hicloom.scaffolding.outcome import ScaffoldingProblem


def worked(lengths, contacts=(), layout=None, **values):
    """From rows (contig, position, contig, position, how many)."""
    rows = np.array(contacts, np.int64).reshape(-1, 5)
    ends = np.repeat(rows[:, :4], rows[:, 4], axis=0).T
    return ScaffoldingProblem(layout or Layout.unscaffolded(lengths), Draft.of(lengths), Contacts.of(*ends), **values)


def simulated(genome, layout=None, **values):
    return ScaffoldingProblem(
        layout or Layout.unscaffolded(genome.draft.lengths), genome.draft, genome.contacts, **values
    )


def whole(lengths):
    """One chain a contig."""
    return [(Piece(contig, 0, length),) for contig, length in enumerate(lengths)]


def spelled(pieces):
    """Such as "0+ 2- 1+", read from the end with the lower contig."""
    pieces = list(pieces)
    if pieces[-1].tail < pieces[0].head:
        pieces = [piece.flipped() for piece in reversed(pieces)]
    return " ".join(f"{piece.contig}{'-' if piece.reverse else '+'}" for piece in pieces)


def chromosomes(layout):
    return [scaffold for scaffold in layout.scaffolds if scaffold.role == Role.CHROMOSOME]


def sizes(layout):
    """The chromosomes' lengths, longest first."""
    return sorted((scaffold.length for scaffold in chromosomes(layout)), reverse=True)
