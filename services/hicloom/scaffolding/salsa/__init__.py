"""SALSA (Ghurye et al. 2017)."""

from hicloom.scaffolding.salsa.steps import correct_misjoins, scaffold

__all__ = ["correct_misjoins", "scaffold"]
