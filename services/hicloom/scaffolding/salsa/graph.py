"""The graph of contig ends: its weights, greedy joining, and the insertion of small scaffolds' contigs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, project
from hicloom.scaffolding.shared.links import count_links, entry_rows
from hicloom.scaffolding.shared.paths import Path, path_cover
from hicloom.scaffolding.shared.sites import count_sites

Graph: TypeAlias = list[dict[int, float]]  # for each end, the weights of its edges to other ends
NO_END = -1
MOST_EDGES = 100  # of an end's heaviest are kept, so that a deep library does not link every end to every other


def end_graph(problem: ScaffoldingProblem, chains: Sequence[Chain], end_length: int, min_links: int) -> Graph:
    """weight(a, b) = contacts(a, b) / (sites(a) + sites(b)), over the bases within `end_length` of each end."""
    projection = project(chains, problem)
    at = projection.edges
    size = np.minimum(end_length, np.diff(at) // 2)
    stretches = np.append(np.column_stack([at[:-1], at[:-1] + size, at[1:] - size]).ravel(), at[-1])
    heads = 2 * np.arange(len(chains))
    labels = np.column_stack([heads, np.full(len(chains), NO_END), heads + 1]).ravel()
    sites = count_sites(problem.draft, projection, stretches)[labels != NO_END]
    links = count_links(projection, problem.contacts, stretches, problem.threads, labels)
    links.data[links.data < min_links] = 0
    links.eliminate_zeros()
    a, b = entry_rows(links), links.indices
    weights = links.data / (sites[a] + sites[b])
    order = np.lexsort((b, -weights, a))
    order = order[(np.arange(len(a)) - links.indptr[a] < MOST_EDGES) & (a >> 1 != b[order] >> 1)]
    graph: Graph = [{} for _ in sites]
    for one, other, weight in zip(a[order].tolist(), b[order].tolist(), weights[order].tolist(), strict=True):
        graph[one][other] = graph[other][one] = weight
    return graph


def join_greedily(graph: Graph) -> list[Path]:
    """Heaviest edge first, each end once; the edge that would close a cycle is its lightest, and is left out."""
    edges = sorted((-weight, a, b) for a, others in enumerate(graph) for b, weight in others.items() if a < b)
    return path_cover(len(graph) // 2, ((a, b) for _, a, b in edges))


def insert_small(graph: Graph, paths: Sequence[Path], seed_contigs: int) -> tuple[list[Path], int]:
    """The paths after each contig of a small one has gone where it adds most weight to a seed, and how many went."""
    seed_of = {end >> 1: number for number, path in enumerate(paths) if len(path) >= seed_contigs for end in path}
    partner = [NO_END] * len(graph)
    for path in paths:
        for left, right in pairwise(path):
            partner[left ^ 1], partner[right] = right, left ^ 1
    inserted = 0
    for contig in (end >> 1 for path in paths if len(path) < seed_contigs for end in path):
        ends = (2 * contig, 2 * contig + 1)
        edges = [(end, other) for end in ends for other in graph[end] if other >> 1 in seed_of]
        pull: dict[int, float] = defaultdict(float)
        for end, other in edges:
            pull[seed_of[other >> 1]] += graph[end][other]
        if not pull:
            continue
        seed = max(pull, key=pull.__getitem__)
        gain, end, other = max(
            (
                graph[end][other] + graph[end ^ 1].get(partner[other], 0) - graph[other].get(partner[other], 0),
                end,
                other,
            )
            for end, other in edges
            if seed_of[other >> 1] == seed
        )
        if gain > 0:
            for old in (partner[end], partner[end ^ 1]):
                if old != NO_END:
                    partner[old] = NO_END
            beyond = partner[other]
            partner[end], partner[other], partner[end ^ 1] = other, end, beyond
            if beyond != NO_END:
                partner[beyond] = end ^ 1
            seed_of[contig], inserted = seed, inserted + 1
    return path_cover(len(graph) // 2, ((a, b) for a, b in enumerate(partner) if a < b)), inserted
