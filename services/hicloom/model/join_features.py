"""All that speaks for or against two ends being neighbours. No feature is in bases, so none implies a genome size."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.model.clustering import Clustering, attraction
from hicloom.model.decay import SPREAD, Decay
from hicloom.model.flanks import Flanks
from hicloom.model.junctions import Verdicts, expected_across

BANDS = (np.inf, 30.0, 8.0, 2.0, 0.5, 0.1)  # times the background by which neighbours' rings would touch more
TIP_RINGS = 2


def sides(name: str, a: Floats, b: Floats) -> dict[str, Floats]:
    """A figure of each side, in an order that does not depend on which is called the first."""
    return {f"{name}_low": np.minimum(a, b), f"{name}_high": np.maximum(a, b)}


def verdict_features(verdicts: Verdicts) -> dict[str, Floats]:
    ratios = {name: getattr(verdicts, name) for name in ("unbroken", "consecutive", "elsewhere", "insulated", "gain")}
    ratios["over_repeat"] = np.maximum(verdicts.consecutive, verdicts.insulated) - verdicts.repeat
    ratios["over_elsewhere"] = verdicts.unbroken - verdicts.elsewhere
    return {name: np.arcsinh(ratio / 2) for name, ratio in ratios.items()} | {
        "gain_share": ((verdicts.gain + 1) / (verdicts.full_gain + 3)).clip(-0.5, 2),
        "full_gain": np.log1p(verdicts.full_gain.clip(0, 3_000)),
        "clustered": verdicts.clustered,
    }


def contact_features(flanks: Flanks, clustering: Clustering, decay: Decay, a: Ints, b: Ints) -> dict[str, Floats]:
    """For each band of distance, and for all that leaves out the tips: how much of a join's contacts there are.

    `share` is the log of the contacts over those of neighbours, and `excess` over the most that these ends have with
    others. `level` is the log of that most over the background. `sigmas` is the excess over what they usually have
    with others, in Poisson standard deviations.
    """
    counts, read = flanks.between(a, b)
    background = decay.background * read * flanks.mass[a, :, None] * flanks.mass[b, None, :] + 1e-300
    joined = read * expected_across(flanks, decay, a, b, np.zeros(1))[:, 0]
    enrichment, rings = joined / background, np.arange(len(flanks.widths))
    cells = {str(n): (enrichment <= high) & (enrichment > low) for n, (high, low) in enumerate(pairwise(BANDS))}
    cells["body"] = (np.minimum.outer(rings, rings) >= TIP_RINGS) & (enrichment > BANDS[-1])
    cells["tips"] = np.maximum.outer(rings, rings) < TIP_RINGS
    cells["far"] = enrichment <= BANDS[-1]
    features = {}
    for name, inside in cells.items():
        seen, due, flat, usual, highest = (
            (table * inside).sum(axis=(1, 2))
            for table in (counts, joined, background, background * clustering.usual, background * clustering.highest)
        )
        features[f"sigmas_{name}"] = np.arcsinh((seen - usual) / np.sqrt(usual + 1) / 2).clip(-2, 4)
        features[f"excess_{name}"] = np.log((seen + 3) / (highest + 3)).clip(-1, 3)
        if name != "far":
            features[f"share_{name}"] = np.log((seen + 2) / (due + usual + 2)).clip(-3, 2)
            features[f"level_{name}"] = np.log((highest + 2) / (flat + 2)).clip(-1, 3)
    return features


def tip_features(flanks: Flanks, a: Ints, b: Ints) -> dict[str, Floats]:
    """How unmappable the tips are, and by how much their coverage exceeds what their neighbours account for."""
    axis, features = flanks.axis, dict[str, Floats]()
    rings = {"tip": min(TIP_RINGS, len(flanks.widths)), "flank": (len(flanks.widths) + TIP_RINGS) // 2}
    for name, ring in rings.items():
        bases, visible, along = (
            abs(column[flanks.edges[:, ring]] - column[flanks.edges[:, 0]]) + flanks.widths[0] / 10
            for column in (axis.bases, axis.visible, axis.along)
        )
        faint, swollen = np.log(bases / visible).clip(-1, 3), np.log(visible / along).clip(-1, 1)
        features |= sides(f"faint_{name}", faint[a], faint[b]) | sides(f"swollen_{name}", swollen[a], swollen[b])
    return features


def rival_features(flanks: Flanks, clustering: Clustering, decay: Decay, a: Ints, b: Ints) -> dict[str, Floats]:
    """How strongly these ends draw others, and their flanks' far ends each other, against how they draw each other."""
    observed, area = flanks.shells
    own = attraction(observed[a, b], decay.background * area[a, b])
    features = {"draw": np.log1p(own), "witnesses": np.log1p(clustering.others)}
    for name, draws in (("rival", clustering.rival), ("turned", clustering.turned)):
        features |= sides(name, *np.log((draws + 2) / (own + 2)))
    return features | {
        "ring": np.log((clustering.ring + 2) / (own + 2)),
        "noise": np.full(len(a), _noise(flanks, decay)),
    }


def _noise(flanks: Flanks, decay: Decay) -> float:
    """The spread of the log of the contacts between different scaffolds' flanks, beyond that of chance."""
    observed, area = flanks.shells
    expected = decay.background * area
    usable = (flanks.scaffold[:, None] != flanks.scaffold)[..., None] & (expected > 50) & (expected < 5_000)
    if not usable.any():
        return SPREAD / 3
    ratio = np.log((observed[usable] + 0.5) / expected[usable])
    return float(np.sqrt(np.clip((1.48 * np.median(abs(ratio))) ** 2 - np.median(1 / expected[usable]), 0, 0.2)))
