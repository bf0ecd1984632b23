"""Restriction sites along a layout, by which LACHESIS and SALSA normalise their counts."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.draft import Draft
from hicloom.genome.projection import Projection

BASES_PER_SITE = 1_024  # stands in when no enzyme is named: midway between a four-base and a six-base cutter


def count_sites(draft: Draft, projection: Projection, edges: Ints) -> Floats:
    """The sites between each two of these places on the axis, and at least one."""
    if not len(draft.sites):
        return np.maximum(np.diff(edges) / BASES_PER_SITE, 1)
    contigs = np.repeat(np.arange(len(draft.lengths)), np.diff(draft.site_starts))
    places = np.sort(projection.positions(contigs, draft.sites))
    return np.maximum(np.diff(np.searchsorted(places, edges)), 1).astype(np.float64)
