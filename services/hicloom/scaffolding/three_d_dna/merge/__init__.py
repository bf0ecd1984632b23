"""3D-DNA's merge of uncollapsed haplotypes."""

from hicloom.scaffolding.three_d_dna.merge.steps import merge

__all__ = ["merge"]
