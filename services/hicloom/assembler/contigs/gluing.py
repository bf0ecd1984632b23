"""Glue the neighbourhoods into paths through the whole graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

from hicloom.assembler.contigs.mate_joins import MateJoins
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.repeat_paths import RepeatPath
from hicloom.assembler.graph.differences import Difference
from hicloom.assembler.graph.graph import Graph, mirrored

Path = list[int]
SHORTEST_ANCHOR = 40  # words; with fewer, a unipath's depth is too unsure a sign of its copy number


def seeds(near: Neighbourhoods) -> list[Path]:
    """The first chains."""
    return [[edge] for edge in near.graph.edges[::2] if near.is_seed(edge)]


def unwalked(chains: Sequence[Path], near: Neighbourhoods) -> list[Path]:
    """The chains, read either way, whose walks the next gluing will have to make."""
    paths = (path for chain in chains for path in (chain, mirrored(chain)))
    return [path for path in paths if near.within_reach(path) not in near.walks]


def glued_once(chains: list[Path], near: Neighbourhoods) -> list[Path]:
    return list(_glued(chains, _links(chains, near)))


def with_anchors(chains: list[Path], near: Neighbourhoods) -> list[Path]:
    """The single-copy unipaths that are too short to be seeds serve as anchors inside a repeat."""
    graph, held = near.graph, {edge >> 1 for chain in chains for edge in chain}
    short = (edge for edge in graph.edges[::2] if near.single[edge >> 1] and graph.size(edge) >= SHORTEST_ANCHOR)
    return [*chains, *([edge] for edge in short if edge >> 1 not in held)]


def crossed(chains: list[Path], joins: Sequence[RepeatPath]) -> tuple[list[Path], list[tuple[int, list[Difference]]]]:
    """The chains with these joins made, and the joins' alleles by the edge that they count from.

    A join that leaves a ring open has none, since they would lie past its end.
    """
    links, passed = {}, set[int]()
    for path, _ in joins:
        links[path[0]], links[path[-1] ^ 1] = path[1:], mirrored(path)[1:]
        passed.update(edge >> 1 for edge in path[1:-1])
    chains = list(_glued([chain for chain in chains if chain[0] >> 1 not in passed], links))
    ends = {end for chain in chains for end in (chain[-1], chain[0] ^ 1)}
    return chains, [(path[0], alleles) for path, alleles in joins if alleles and path[0] not in ends]


def contig_paths(chains: Sequence[Path], near: Neighbourhoods, least: int) -> list[Path]:
    """Longest first: the chains with what is known beyond their ends, and the unipaths that none of them holds.

    `least` is a contig's length.
    """
    graph = near.graph
    paths = [path for path in _with_tails(chains, near) if _length(path, graph) >= least]
    held = {edge >> 1 for path in paths for edge in path}
    paths += [[edge] for edge in graph.edges[::2] if edge >> 1 not in held and _length([edge], graph) >= least]
    return sorted(paths, key=lambda path: (-_length(path, graph), path))


def _length(path: Sequence[int], graph: Graph) -> int:
    return graph.k + sum(map(graph.size, path))


def _links(chains: Sequence[Path], near: Neighbourhoods) -> dict[int, Path]:
    """From the last edge of a chain, read either way: the edges up to and with the first of the next chain."""
    walks = {path[-1]: near.beyond(path) for chain in chains for path in (chain, mirrored(chain))}
    claims = defaultdict(list)  # the ends whose walks hold a single-copy edge
    for end, walk in walks.items():
        for edge in walk:
            if near.single[edge >> 1]:
                claims[edge].append(end)
    links: dict[int, Path] = {}
    pairs = MateJoins(chains, near)
    for end, walk in walks.items():
        mutual = False
        if end in links or not walk:
            continue
        if near.is_seed(walk[-1]):
            other = walk[-1] ^ 1
            mutual = walks.get(other, [])[-1:] == [end ^ 1]
            if other not in walks or not (mutual or len(claims[walk[-1]]) == 1):
                continue
        else:
            met = {claimant for edge in walk for claimant in claims.get(edge ^ 1, ())}
            if len(met) != 1 or any(len(claims.get(edge, ())) > 1 for edge in walk):
                continue
            (other,) = met
        path = None if other == end or other in links else _merged([end, *walk], [other, *walks[other]], near)
        if path and (mutual or pairs.is_spanned(path)):
            links[end], links[other] = path[1:], mirrored(path)[1:]
    return links


def _merged(ours: Path, theirs: Path, near: Neighbourhoods) -> Path | None:
    """One path from two that run towards each other, or None if either leads somewhere else.

    Each gives the half that is nearer its own start, where it has the more reads.
    """
    theirs = mirrored(theirs)
    here, there = ([0, *accumulate(map(near.graph.size, path))] for path in (ours, theirs))
    anchor = next(edge for edge in ours if near.single[edge >> 1] and edge in theirs)
    shift = here[ours.index(anchor)] - there[theirs.index(anchor)]
    rows = {(edge, start + shift): row for row, (edge, start) in enumerate(zip(theirs, there, strict=False))}
    shared = [(row, rows[place]) for row, place in enumerate(zip(ours, here, strict=False)) if place in rows]
    unshared = [*ours[shared[-1][0] + 1 :], *theirs[: shared[0][1]]]
    if any(near.single[edge >> 1] for edge in unshared):
        return None
    middle = (here[1] + there[-2] + shift) / 2
    row, their_row = min(shared, key=lambda rows: abs(here[rows[0]] - middle))
    return [*ours[:row], *theirs[their_row:]]


def _glued(chains: Sequence[Path], links: dict[int, Path]) -> Iterator[Path]:
    """A ring is left open at one link."""
    waiting = {path[0]: path for chain in chains for path in (chain, mirrored(chain))}

    def taken(first: int) -> Path:
        path = waiting.pop(first)
        del waiting[path[-1] ^ 1]
        return path

    for chain in chains:
        if chain[0] in waiting:
            path = list(taken(chain[0]))
            for _ in range(2):
                while (link := links.get(path[-1])) and link[-1] in waiting:
                    path += [*link[:-1], *taken(link[-1])]
                path = mirrored(path)
            yield path


def _with_tails(chains: Sequence[Path], near: Neighbourhoods) -> list[Path]:
    """Each chain with its two walks, as far as their reads reach and no other contig has their single-copy edges."""
    graph, held = near.graph, {edge >> 1 for chain in chains for edge in chain if near.single[edge >> 1]}

    def tail(chain: Path) -> Path:
        path, unanchored = [], 0
        for edge in near.beyond(chain):
            unanchored = 0 if near.single[edge >> 1] else unanchored + graph.size(edge)
            if edge >> 1 in held or unanchored > near.reach:
                break
            if near.single[edge >> 1]:
                held.add(edge >> 1)
            path.append(edge)
        return path

    longest_first = sorted(chains, key=lambda chain: -_length(chain, graph))
    return [[*mirrored(tail(mirrored(chain))), *chain, *tail(chain)] for chain in longest_first]
