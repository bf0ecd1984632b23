"""HiC-Hiker (Nakabayashi and Morishita 2020)."""

from hicloom.scaffolding.hiker.steps import refine

__all__ = ["refine"]
