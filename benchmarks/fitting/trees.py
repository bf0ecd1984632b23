"""Boosted trees for one question, in the form that `hicloom.model.judge` reads."""

from __future__ import annotations

import importlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from hicloom.model.judge import TREES, Question, tempered

MOST_WEIGHT = 200  # of one case's joins, so that a shallow case with thousands of them does not outweigh the others
SHARED = {
    "objective": "binary",
    "learning_rate": 0.07,
    "min_sum_hessian_in_leaf": 1,
    "min_data_in_leaf": 10,
    "lambda_l2": 3,
    "feature_fraction": 0.4,
    "max_bin": 63,
    "num_threads": 1,
    "verbose": -1,
}
SHAPES = {
    "join": {"num_leaves": 12, "num_iterations": 250},
    "cut": {"num_leaves": 6, "num_iterations": 300, "extra_trees": True},
    "place": {"num_leaves": 8, "num_iterations": 200, "extra_trees": True},
}

# Features, by how their names begin, that may only raise the odds, and those that may only lower them.
_ACROSS = ("unbroken", "consecutive", "insulated", "gain", "over_repeat")
RISING = {
    "join": ("plain", "centromeres", "draw", "sigmas", "excess", *_ACROSS),
    "cut": ("plain", "closer", "by_gain", "small_better", "large_better"),
    "place": ("plain", "held", "without_islands", "fit", "own"),
}
FALLING = {"join": ("rival", "turned", "clustered"), "cut": ("sound", *_ACROSS), "place": ("rival",)}


def fit(question: Question, cases: Sequence[pl.DataFrame]) -> None:
    if question == "join":
        cases = [
            case.with_columns(pl.col("weight") * min(1, MOST_WEIGHT / (case["weight"].sum() + 1))) for case in cases
        ]
    examples, lightgbm = pl.concat(cases), importlib.import_module("lightgbm")
    features = examples.drop("answer", "place", "weight")
    signs = [name.startswith(RISING[question]) - name.startswith(FALLING[question]) for name in features.columns]
    data = lightgbm.Dataset(
        features.to_numpy().clip(-100, 100),
        examples["answer"].to_numpy().astype(np.float32),
        weight=examples["weight"].to_numpy(),
        init_score=tempered(examples["plain"].to_numpy()),
    )
    booster = lightgbm.train(SHARED | SHAPES[question] | {"monotone_constraints": signs}, data)

    def nested(node: dict[str, Any]) -> Any:
        if "leaf_value" in node:
            return round(node["leaf_value"], 3)
        name, threshold = features.columns[node["split_feature"]], float(f"{node['threshold']:.3g}")
        return [name, threshold, nested(node["left_child"]), nested(node["right_child"])]

    trees = (nested(tree["tree_structure"]) for tree in booster.dump_model()["tree_info"])
    (TREES / f"{question}.jsonl").write_text("".join(json.dumps(tree, separators=(",", ":")) + "\n" for tree in trees))
