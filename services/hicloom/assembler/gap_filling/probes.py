"""How many alleles a closure may hold.

Reads from two copies of a repeat look like those of two haplotypes. So known sequence is patched as if it were
missing, and a gap's closure is accepted only if it is not much more ambiguous than those.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hicloom.assembler.gap_filling.closures import FLANK, FOOTING, Closure, Expected
from hicloom.assembler.gap_filling.open_gaps import OpenGap
from hicloom.genome.layout import Piece

PROBES = 200
PROBE = 100  # bases, which fragments alone can cross
HOMOZYGOUS = 0.04  # of the probes: repeats make up to so many ambiguous. One allele in 2,000 bases makes more
CLUSTERING = 4  # times the genome's heterozygosity, which a true stretch may reach
SPARE_ALLELES = 3


def probing(stretches: Sequence[Piece]) -> list[OpenGap]:
    """Test gaps, spread evenly over the insides of these stretches."""
    roomy = sorted({piece._replace(reverse=False) for piece in stretches if piece.length > 2 * FLANK + PROBE})
    edges = np.cumsum([0, *(piece.length - 2 * FLANK - PROBE for piece in roomy)])
    probes = []
    for at in range(0, edges[-1], max(2 * PROBE, edges[-1] // PROBES)):
        piece = roomy[number := edges.searchsorted(at, "right") - 1]
        start = piece.start + FLANK + at - int(edges[number])
        probes.append(OpenGap(piece._replace(end=start), piece._replace(start=start + PROBE), Expected(PROBE, 0)))
    return probes


def heterozygosity(probes: Sequence[Closure]) -> float:
    """Alleles a base, from the share of probes that hold any: rate = -log(1 - share) / length."""
    share = sum(any(0 <= allele.start < PROBE for allele in closure.alleles) for closure in probes) / (len(probes) + 1)
    return -math.log(1 - share) / PROBE if share > HOMOZYGOUS else 0


def credible(closure: Closure, rate: float) -> bool:
    most = CLUSTERING * rate * (abs(closure.size) + 2 * FOOTING) + SPARE_ALLELES if rate else 0
    return len(closure.alleles) <= most
