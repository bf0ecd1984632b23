"""3D-DNA (Dudchenko et al. 2017)."""

from hicloom.scaffolding.three_d_dna.steps import correct_misjoins, polish_scaffolds, scaffold, split_scaffolds

__all__ = ["correct_misjoins", "polish_scaffolds", "scaffold", "split_scaffolds"]
