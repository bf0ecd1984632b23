"""Which unipaths the genome holds only once."""

from __future__ import annotations

import math

from hicloom.assembler.graph.graph import Graph

DEVIATIONS = 2.5  # by which a single copy's depth lies below that of two
UNEVENNESS = 0.1  # of coverage along a genome, beyond chance
LONG = 1_000  # words, from which depth alone is enough


def single_copy(graph: Graph, depth: float, span: float) -> list[bool]:
    """For each unipath. `depth` is that of one copy, and `span` the words that one fragment holds.

    The mean depth of n words at two copies has the variance 2 · depth / (1 + n / (1.5 · span)).
    """

    def single(edge: int) -> bool:
        variance = 2 * depth / (1 + graph.size(edge) / (1.5 * span)) + (2 * depth * UNEVENNESS) ** 2
        if graph.depth(edge) > max(depth, 2 * depth - DEVIATIONS * math.sqrt(variance)):
            return False
        if graph.size(edge) < graph.k and any(edge in graph.after[onward] for onward in graph.after[edge]):
            return False  # a tandem array's loop, which is read thinly since its pairs cannot be filled
        forks = any(len(graph.after[side]) > len(graph.beside[side ^ 1]) for side in (edge, edge ^ 1))
        return graph.size(edge) >= LONG or not forks

    return [single(edge) for edge in graph.edges[::2]]
