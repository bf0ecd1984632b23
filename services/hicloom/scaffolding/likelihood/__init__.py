"""The default method: cut at candidate breakpoints, join by likelihood, then weigh whole chromosomes."""

from hicloom.scaffolding.likelihood.method import scaffold

__all__ = ["scaffold"]
