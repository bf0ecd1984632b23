"""The default method on varied simulated genomes. The bounds are a little looser than what it reaches."""

import numpy as np
import pytest

from hicloom.genome.layout import Role
from hicloom.simulate import simulate
from tests.support.likelihood import solve, with_role
from tests.support.truth import adjacency_errors

SEEDS = range(1, 6)
WHOLE = 0.95  # of a chromosome's bases in one scaffold, and of that scaffold's bases from the chromosome
GENOMES = {
    "Rabl order": {"megabases": (4, 3, 3, 2, 2), "n50": 200_000, "contacts": 300_000, "rabl": 0.4},
    "Rabl order, long contigs": {"megabases": (3, 2.5, 2, 2, 1.5, 1), "n50": 600_000, "contacts": 400_000, "rabl": 0.4},
    "shallow": {"megabases": (5, 4, 3, 2), "n50": 250_000, "contacts": 15_000, "rabl": 0.1},
    "short contigs": {"megabases": (2, 1.5, 1), "n50": 20_000, "misjoins": 0, "contacts": 150_000, "rabl": 0.1},
    "misjoins": {"megabases": (4, 3, 2, 1), "n50": 200_000, "misjoins": 12, "contacts": 200_000, "rabl": 0.1},
    "small chromosomes": {
        "megabases": (3, 2, 1, 0.8, 0.6, 0.4, 0.3),
        "n50": 150_000,
        "contacts": 200_000,
        "rabl": 0.25,
    },
}
# Over all seeds, at most: chromosomes that are not whole, wrong adjacencies and missing ones.
BOUNDS = dict.fromkeys(GENOMES, (0, 2, 2)) | {"shallow": (1, 16, 16), "short contigs": (0, 16, 16)}


def broken_chromosomes(layout, truth):
    def shared(a, b):
        pairs = ((p, q) for p in a.pieces for q in b.pieces if p.contig == q.contig)
        return sum(max(0, min(p.end, q.end) - max(p.start, q.start)) for p, q in pairs)

    found = with_role(layout, Role.CHROMOSOME)
    return sum(all(shared(a, b) < WHOLE * max(a.length, b.length) for b in found) for a in truth.scaffolds)


@pytest.mark.parametrize("name", GENOMES)
def test_errors_stay_within_bounds(name):
    errors = np.zeros(3, int)
    for seed in SEEDS:
        genome = simulate(**GENOMES[name], seed=seed)
        layout = solve(genome.draft, genome.contacts).layout
        errors += (broken_chromosomes(layout, genome.truth), *adjacency_errors(layout, genome.truth))
    assert (errors <= BOUNDS[name]).all(), f"{errors} exceeds {BOUNDS[name]}"
