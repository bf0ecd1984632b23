"""The whole method, and its detection of misassemblies alone."""

from __future__ import annotations

from dataclasses import replace

from hicloom.scaffolding.outcome import Outcome, ScaffoldingProblem
from hicloom.scaffolding.salsa.coverage import find_misassemblies
from hicloom.scaffolding.salsa.graph import end_graph, insert_small, join_greedily
from hicloom.scaffolding.shared.chains import Chain, conclude, count_notes, divided, joined, length, open_chains
from hicloom.scaffolding.shared.paths import follow
from hicloom.spec.published import SalsaOptions


def scaffold(problem: ScaffoldingProblem, options: SalsaOptions) -> Outcome:
    chains, cuts = _corrected(problem, options)
    short = [chain for chain in chains if length(chain) < options.salsa_min_length]
    chains = [chain for chain in chains if length(chain) >= options.salsa_min_length]
    problem.progress(0.3, "weighing the links between contig ends")
    graph = end_graph(problem, chains, options.salsa_end_length, options.salsa_min_links)
    problem.progress(0.8, "joining")
    paths = join_greedily(graph)
    seeds = sum(len(path) >= options.salsa_seed_contigs for path in paths)
    paths, inserted = insert_small(graph, paths, options.salsa_seed_contigs)
    layout = conclude(problem, (joined(follow(path, chains)) for path in paths), short)
    details = {"misassemblies": cuts, "seed_scaffolds": seeds, "inserted": inserted}
    return Outcome(layout, details, count_notes(problem, layout, "SALSA", short))


def correct_misjoins(problem: ScaffoldingProblem, options: SalsaOptions) -> Outcome:
    chains, cuts = _corrected(problem, options)
    return Outcome(conclude(replace(problem, join=False), chains), {"misassemblies": cuts})


def _corrected(problem: ScaffoldingProblem, options: SalsaOptions) -> tuple[list[Chain], int]:
    problem.progress(0, "looking for misassemblies")
    chains, _ = open_chains(problem.layout)
    cuts = find_misassemblies(problem, joined(chains), options.salsa_coverage_drop)
    parts = [part for chain in chains for part in divided(chain, _offsets(chain, cuts))]
    return parts, len(parts) - len(chains)


def _offsets(chain: Chain, cuts: dict[int, list[int]]) -> list[int]:
    offsets, at = [], 0
    for piece in chain:
        inside = (cut for cut in cuts.get(piece.contig, ()) if piece.start < cut < piece.end)
        offsets += [at + (piece.end - cut if piece.reverse else cut - piece.start) for cut in inside]
        at += piece.length
    return offsets
