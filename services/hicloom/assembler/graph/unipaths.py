"""Unipaths: the genome's sequence, broken wherever K bases can be followed or preceded in more than one way.

They are made of (K + 1)-mers, called words here. K is even, so no word is its own reverse complement. The partitions
find pieces of them, in `pieces.py`, which are glued in `chaining.py`.
"""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Ints

SIZES = (96, 80, 64, 48, 32, 24)  # of K; the first is the paper's
LEAST_DEPTH = {False: 10, True: 15}  # of words, by whether the genome is diploid: any less leaves many holes
FAINTEST = 3  # of words: any less cannot be told from errors


def word_depth(lengths: Ints, k: int, genome: int) -> float:
    """`lengths[n]` fragments hold n bases."""
    return float(lengths @ np.maximum(0, np.arange(len(lengths)) - k)) / genome


def choose_k(lengths: Ints, genome: int, diploid: bool) -> int:
    return next((k for k in SIZES if word_depth(lengths, k, genome) >= LEAST_DEPTH[diploid]), SIZES[-1])
