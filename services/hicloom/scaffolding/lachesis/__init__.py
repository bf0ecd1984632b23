"""LACHESIS (Burton et al. 2013)."""

from hicloom.scaffolding.lachesis.steps import order_scaffolds, orient_scaffolds, scaffold

__all__ = ["order_scaffolds", "orient_scaffolds", "scaffold"]
