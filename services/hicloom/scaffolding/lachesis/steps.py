"""Cluster, order and orient; the last two can also work within another method's scaffolds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.layout import Layout, Role, Scaffold
from hicloom.scaffolding.lachesis.clustering import add_back, cut, dendrogram, densities, guess_count, repetitive
from hicloom.scaffolding.lachesis.ordering import order
from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, conclude, joined, length, lengths, middle, open_chains, project
from hicloom.scaffolding.shared.links import Links, count_links
from hicloom.scaffolding.shared.orientation import Neighbours
from hicloom.scaffolding.shared.sites import count_sites
from hicloom.scaffolding.shared.ties import tied
from hicloom.spec.published import LachesisOptions

LEAST_SURE = 20  # orientations listed in the details


def scaffold(problem: ScaffoldingProblem, options: LachesisOptions) -> Outcome:
    chains, settled = open_chains(problem.layout)
    if not problem.join or not chains:
        return Outcome(conclude(problem, chains))
    links, sites = _count(problem, chains)
    if not links.nnz:
        return Outcome(conclude(problem, chains), notes=["No contact joins two contigs, so LACHESIS made no groups."])
    problem.progress(0.2, "clustering contigs")
    group, details = _cluster(links, sites, problem.chromosomes, options)
    problem.progress(0.7, "ordering contigs")
    groups = [np.flatnonzero(group == number) for number in range(group.max() + 1)]
    templates = [Scaffold((), Role.CHROMOSOME)] * len(groups)
    scaffolds, more = _arrange(problem, options, chains, links, sites, groups, templates)
    ungrouped = [Scaffold(chains[number]) for number in np.flatnonzero(group < 0)]
    details |= {"clustered": _tally([chains[number] for number in np.flatnonzero(group >= 0)]), **more}
    notes = []
    if not groups:
        notes.append(
            f"LACHESIS made no groups: every contig is repetitive or has under {options.lachesis_min_sites:,} "
            "restriction sites. Name the enzyme, or lower lachesis_min_sites."
        )
    elif problem.chromosomes is None:
        notes.append(f"LACHESIS needs the number of chromosomes. None was given, and {len(groups)} is a guess.")
    elif len(groups) != problem.chromosomes:
        notes.append(f"LACHESIS found {len(groups)} groups, where {problem.chromosomes} were asked for.")
    return Outcome(Layout((*scaffolds, *ungrouped, *settled), problem.layout.gaps), details, notes)


def order_scaffolds(problem: ScaffoldingProblem, options: LachesisOptions) -> Outcome:
    """Take each scaffold as a group, and order and orient its contigs afresh."""
    runs = {scaffold: tied(scaffold.pieces, problem.layout) for scaffold in problem.layout.scaffolds}
    several = [scaffold for scaffold in runs if len(runs[scaffold]) > 1]
    if not several or not problem.join:
        return Outcome(problem.layout)
    chains = [chain for scaffold in several for chain in runs[scaffold]]
    groups = np.split(np.arange(len(chains)), np.cumsum([len(runs[scaffold]) for scaffold in several])[:-1])
    scaffolds, details = _arrange(problem, options, chains, *_count(problem, chains), groups, several)
    single = (scaffold for scaffold in runs if len(runs[scaffold]) == 1)
    return Outcome(Layout((*scaffolds, *single), problem.layout.gaps), details)


def orient_scaffolds(problem: ScaffoldingProblem, options: LachesisOptions) -> Outcome:
    layout = problem.layout
    oriented, details = _orient(problem, options, [tied(s.pieces, layout) for s in layout.scaffolds])
    scaffolds = (replace(old, pieces=new) for old, new in zip(layout.scaffolds, oriented, strict=True))
    return Outcome(replace(layout, scaffolds=tuple(scaffolds)), details)


def _count(problem: ScaffoldingProblem, chains: Sequence[Chain]) -> tuple[Links, Floats]:
    problem.progress(0, "counting links")
    projection = project(chains, problem)
    links = count_links(projection, problem.contacts, projection.edges, problem.threads)
    return links, count_sites(problem.draft, projection, projection.edges)


def _cluster(links: Links, sites: Floats, count: int | None, options: LachesisOptions) -> tuple[Ints, dict[str, Any]]:
    """Each contig's group, or -1."""
    repeats, short = repetitive(links, sites, options.lachesis_max_link_density), sites < options.lachesis_min_sites
    (informative,) = np.nonzero(~repeats & ~short)
    density, group = densities(links, sites), np.full(len(sites), -1)
    if len(informative):
        weights = links.sum(axis=1)[informative] + 1.0
        merges = dendrogram(density[informative][:, informative], weights)
        group[informative] = cut(merges, weights, count or guess_count(merges, weights))
    details = {
        "groups": int(group.max()) + 1,
        "informative": len(informative),
        "repetitive": int(repeats.sum()),
        "short": int((short & ~repeats).sum()),
    }
    return add_back(density, group, options.lachesis_assign_ratio), details


def _arrange(
    problem: ScaffoldingProblem,
    options: LachesisOptions,
    chains: Sequence[Chain],
    links: Links,
    sites: Floats,
    groups: Sequence[Ints],
    templates: Sequence[Scaffold],
) -> tuple[list[Scaffold], dict[str, Any]]:
    """Each group as a scaffold like its template, and then the contigs that found no place in their group."""
    sizes, orders, trunks, left_over = lengths(chains), [], list[Chain](), list[Scaffold]()
    for members, template in zip(groups, templates, strict=True):
        inside = links[members][:, members]
        least = options.lachesis_trunk_sites, options.lachesis_branch_sites
        placed, trunk = order(inside, sites[members], sizes[members], *least)
        orders.append([chains[number] for number in members[placed]])
        trunks += [chains[number] for number in members[trunk]]
        like = template
        if template.role == Role.CHROMOSOME:
            like = Scaffold((), Role.UNLOCALISED, host=middle(joined(orders[-1])))
        left_over += [replace(like, pieces=chains[number], name="") for number in np.delete(members, placed).tolist()]
    oriented, details = _orient(problem, options, orders)
    scaffolds = [replace(template, pieces=pieces) for template, pieces in zip(templates, oriented, strict=True)]
    ordered = _tally([chain for scaffold in orders for chain in scaffold])
    return scaffolds + left_over, {"ordered": ordered, "in_trunks": _tally(trunks), **details}


def _orient(
    problem: ScaffoldingProblem, options: LachesisOptions, scaffolds: Sequence[Sequence[Chain]]
) -> tuple[list[Chain], dict[str, Any]]:
    """The likeliest path through the weighted DAG, in which a link's likelihood is the inverse of its length."""
    problem.progress(0.9, "orienting contigs")
    neighbours = Neighbours.of(problem, scaffolds, lambda distances: -np.log(distances), 1, 1)
    flips = neighbours.likeliest()
    chains = [(chain, len(scaffold) > 1) for scaffold in scaffolds for chain in scaffold]
    scored = [
        (q, chain) for q, (chain, several) in zip(neighbours.margins(flips).tolist(), chains, strict=True) if several
    ]
    details = {
        "high_quality": _tally([chain for quality, chain in scored if quality >= options.lachesis_min_quality]),
        "lowest_quality": [
            {"contig": problem.draft.names[middle(chain)[0]], "quality": round(quality, 3)}
            for quality, chain in sorted(scored)[:LEAST_SURE]
        ],
    }
    return [joined(scaffold) for scaffold in neighbours.oriented(flips)], details


def _tally(chains: Sequence[Chain]) -> dict[str, int]:
    return {"contigs": len(chains), "bases": length(joined(chains))}
