"""The default method: cut at suspects, join by likelihood from fine windows to coarse, then settle the ends."""

from hicloom.scaffolding.likelihood.method import scaffold

__all__ = ["scaffold"]
