"""Which chains share the nucleus. Each organism's chromosomes touch one another, and hardly touch another's."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.model.decay import Decay

FOREIGN = -3.0  # log odds that a chain is foreign, before its contacts are seen
SPREAD = 0.35  # of the log of a nuclear chain's depth, and of its contacts with other chromosomes
RANGE = 8.0  # over which those logs are spread evenly for a foreign chain
COLLAPSED = 0.03  # chance that a short nuclear chain is a collapsed repeat, of any depth
LONG_REPEAT = 1e5  # bases, beyond which that chance falls
APART = 0.15  # of the usual contacts between chromosomes; chains with fewer are grouped as another organism


def foreign_odds(counts: Ints, large: Ints, size: Floats, visible: Floats, lengths: Floats, decay: Decay) -> Floats:
    """Log odds for each chain, from its depth and from its `counts` of links to each of the `large` chains."""
    if len(large) < 2:
        return np.full(len(visible), FOREIGN)
    density = (counts[large] + 0.5) / np.outer(visible[large], visible[large])
    nuclear, usual = _nucleus(density, size)
    if len(large) == 2:  # the far parts of one chromosome show what two would share
        usual = max(usual, APART * decay.at(lengths[large].max() / 2))
    core = large[nuclear]
    exposure = visible * (visible[core].sum() - visible * np.isin(np.arange(len(visible)), core))
    expected = usual * exposure + 1
    isolation = np.log((counts[:, nuclear].sum(axis=1) + 1) / expected).clip(max=0)
    depth = np.log((visible / lengths / (visible[core].sum() / lengths[core].sum())).clip(min=1))
    by_depth = -np.log(COLLAPSED * (LONG_REPEAT / lengths).clip(max=1) ** 2 + RANGE * _student(depth, SPREAD))
    odds: Floats = FOREIGN + by_depth - np.log(RANGE * _student(isolation, np.sqrt(SPREAD**2 + 1 / expected)))
    return odds


def _nucleus(density: Floats, size: Floats) -> tuple[Bools, float]:
    """The largest group of chains, where several count for more than one, and the usual density between them."""
    distance = np.log(density.max() / density)
    tree = linkage(distance[np.triu_indices(len(size), 1)], "average")
    sizes, weights = size.tolist(), []
    for a, b in tree[:, :2].astype(int).tolist():
        sizes.append(sizes[a] + sizes[b])
        weights.append(min(sizes[a], sizes[b], float(np.quantile(size, 0.5, weights=size, method="inverted_cdf"))))
    height = float(np.quantile(tree[:, 2], 0.5, weights=weights, method="inverted_cdf"))
    group = fcluster(tree, height - np.log(APART), "distance") if len(size) > 2 else np.arange(2)
    best = (np.bincount(group, size) * np.bincount(group).clip(max=3)).argmax()
    return group == best, float(density.max() * np.exp(-height))


def _student(deviation: Floats, spread: float | Floats) -> Floats:
    """The density of Student's t with four degrees of freedom."""
    return 0.375 / spread * (1 + (deviation / spread) ** 2 / 4) ** -2.5
