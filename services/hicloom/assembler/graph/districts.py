"""Parts of the graph that are cleaned each by itself.

Vertices are gathered along the shortest unipaths first, so that an error or an allele lies in one district with all
that it is judged by. A unipath between two districts, which is a long one, is cut in half. The halves share K bases,
are never removed, and are joined again afterwards. Districts have a fixed size, so the memory setting changes nothing.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.casts import signed
from hicloom._kernels.jit import kernel, lean_kernel
from hicloom.assembler.graph.graph import Graph, Unipath
from hicloom.assembler.graph.stored import KEY_SHIFT, StoredGraph
from hicloom.assembler.reads.findings import distinct
from hicloom.assembler.reads.packed import reverse_complement

DISTRICT = 1 << 27  # bytes of memory
UNIPATH_BYTES, BASE_BYTES = 1_200, 2  # that cleaning takes


def districts(graph: StoredGraph) -> Ints:
    """For each edge, the district in which it begins."""
    vertices = graph.heads >> KEY_SHIFT
    vertices = distinct(vertices).searchsorted(vertices)
    clusters, loads = _clusters(vertices, graph.sizes, _in_turn(vertices, graph.sizes), DISTRICT)
    _, numbers = np.unique((np.cumsum(loads) - loads)[loads > 0] // DISTRICT, return_inverse=True)
    loads[loads > 0] = numbers
    return np.asarray(loads.astype(np.int32)[clusters])


def district(graph: StoredGraph, homes: Ints, number: int) -> tuple[Graph, set[bytes]]:
    """Its graph, and the K-mers at which unipaths were cut, on both strands. `homes` are the `districts`."""
    cuts: set[bytes] = set()

    def unipaths() -> Iterator[Unipath]:
        for edge in np.flatnonzero(homes == number).tolist():
            if homes[edge ^ 1] != number:
                yield (half := _halves(graph.unipath(edge >> 1), graph.k)[edge & 1])
                kmer = half.text[: graph.k] if edge & 1 else half.text[-graph.k :]
                cuts.update((kmer, reverse_complement(kmer)))
            elif not edge & 1:
                yield graph.unipath(edge >> 1)

    return Graph(graph.k, unipaths()).without(()), cuts


def _halves(whole: Unipath, k: int) -> tuple[Unipath, Unipath]:
    text, weight, alleles = whole
    middle = (len(text) - k) // 2
    share = weight * middle / (len(text) - k)
    return (
        Unipath(text[: middle + k], share, tuple(allele for allele in alleles if allele.start < middle)),
        Unipath(text[middle:], weight - share, tuple(a.shifted(-middle) for a in alleles if a.start >= middle)),
    )


@lean_kernel
def _root(parents: Ints, vertex: int) -> int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex]
    return vertex


def _in_turn(vertices: Ints, sizes: Ints) -> Ints:
    """The unipaths by the length that each will have once those that no branch parts are joined. Tips come first."""
    degrees = np.bincount(vertices).astype(np.int32)[vertices]
    runs = _runs(vertices, degrees)
    lengths = np.bincount(runs, sizes)
    lengths[runs[(degrees[::2] == 1) | (degrees[1::2] == 1)]] = 0
    return len(sizes) - 1 - np.argsort(lengths[runs[::-1]], kind="stable")


@kernel
def _runs(vertices: Ints, degrees: Ints) -> Ints:
    """For each unipath, one of those that it will be joined with."""
    parents, waiting = np.arange(len(vertices) // 2), np.full(len(vertices), -1, np.int32)
    for edge in range(len(vertices)):
        if degrees[edge] == 2:
            if waiting[vertices[edge]] >= 0:
                parents[_root(parents, edge >> 1)] = _root(parents, signed(waiting[vertices[edge]]))
            waiting[vertices[edge]] = edge >> 1
    for number in range(len(parents)):
        parents[number] = _root(parents, number)
    return parents


@kernel
def _clusters(vertices: Ints, sizes: Ints, turns: Ints, most: int) -> tuple[Ints, Ints]:
    """Each edge's cluster, and each cluster's bytes, by Kruskal's method. A unipath of one word cannot be cut."""
    parents = np.arange(vertices.max() + 1 if len(vertices) else 0)
    loads = np.zeros(len(parents), np.int64)
    for edge in range(len(vertices)):
        loads[vertices[edge]] += (UNIPATH_BYTES + BASE_BYTES * sizes[edge >> 1]) // 2
    for number in turns:
        one, other = _root(parents, vertices[2 * number]), _root(parents, vertices[2 * number + 1])
        if one != other and (loads[one] + loads[other] <= most or sizes[number] == 1):
            one, other = (one, other) if loads[one] >= loads[other] else (other, one)
            parents[other], loads[one], loads[other] = one, loads[one] + loads[other], 0
    for edge in range(len(vertices)):
        vertices[edge] = _root(parents, vertices[edge])
    return vertices, loads
