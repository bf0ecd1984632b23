"""From the model's evidence to log odds.

The likelihood ratios rest on a simple nucleus. How far each can be believed, given the rest of the evidence, was
fitted as boosted trees to genomes whose truth is known. `benchmarks/fitting` writes the files in `trees/`.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom._kernels.jit import kernel

TREES = Path(__file__).with_name("trees")
LEAF = -1
# The trees have seen few kinds of genome and few deep libraries, so the plain odds keep a say.
PLAIN_SHARE = {"join": 0.2, "cut": 0.3, "place": 0.0}
CLEAR, CLEAR_SHARE = 12.0, 0.5  # beyond these plain odds the trees grow no surer, and this share of the rest counts

Question = Literal["join", "cut", "place"]
Features = Mapping[str, Floats]


class _Forest(NamedTuple):
    """A node leads to the next if its `feature` is at most its `value`, and else to `other`. A leaf adds its value."""

    roots: Ints
    feature: Ints
    value: Floats
    other: Ints


def log_odds(question: Question, features: Features) -> Floats:
    """The feature "plain" holds the log odds that the likelihood ratios alone would give."""
    names, forest = _load(question)
    table = np.column_stack([features[name] for name in names]).astype(np.float32)
    plain, share = features["plain"], PLAIN_SHARE[question]
    fitted = tempered(plain) + _corrections(forest, table)
    clear = CLEAR_SHARE * (plain - CLEAR).clip(min=0)
    odds: Floats = share * plain.clip(-CLEAR, CLEAR) + (1 - share) * fitted + clear
    return odds


def tempered(plain: Floats) -> Floats:
    """What the trees start from. Large ratios grow only as their logarithm, since the model's faults outweigh them."""
    return 1.5 * np.arcsinh(plain / 2)


@cache
def _load(question: Question) -> tuple[list[str], _Forest]:
    """The file has a tree a line. A tree is a leaf's value, or [feature, threshold, tree up to it, tree above it]."""
    names: dict[str, int] = {}
    nodes: list[tuple[int, float, int]] = []

    def add(tree: Any) -> int:
        at = len(nodes)
        nodes.append((LEAF, tree, 0))
        if isinstance(tree, list):
            add(tree[2])
            nodes[at] = names.setdefault(tree[0], len(names)), tree[1], add(tree[3])
        return at

    roots = [add(json.loads(line)) for line in (TREES / f"{question}.jsonl").read_text().splitlines()]
    return list(names), _Forest(np.array(roots), *map(np.array, zip(*nodes, strict=True)))


@kernel
def _corrections(forest: _Forest, table: Floats) -> Floats:
    roots, feature, value, other = forest
    total = np.zeros(len(table))
    for row in range(len(table)):
        for root in roots:
            node = root
            while feature[node] != LEAF:
                node = node + 1 if table[row, feature[node]] <= value[node] else other[node]
            total[row] += value[node]
    return total
