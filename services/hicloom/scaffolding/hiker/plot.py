"""The relative orientation matrix as a figure."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

LONGEST_LABEL = 24
LEAST_CELL = 1 / 30  # of a panel's side, which leaves room for a label


def plot_orientations(details: Mapping[str, Any], path: Path) -> bool:
    """Draw what `hiker` left in an outcome's details. Returns False, and writes nothing, if there is nothing."""
    mine = details.get("hiker", {})
    windows = [window for part in mine.get("haplotypes", [mine]) for window in part.get("orientation_matrices", ())]
    if not windows:
        return False
    columns = min(2, len(windows))
    rows = -(-len(windows) // columns)
    figure = Figure(figsize=(5.4 * columns + 1, 5.2 * rows), layout="constrained")
    colours = colormaps["RdBu_r"].with_extremes(bad="0.35")
    for number, window in enumerate(windows, 1):
        axes = figure.add_subplot(rows, columns, number)
        sizes = np.maximum(window["lengths"], LEAST_CELL * sum(window["lengths"]))
        at = np.concatenate([[0], np.cumsum(sizes)])
        matrix = np.ma.masked_array(window["matrix"], np.eye(len(sizes), dtype=np.bool_))
        mesh = axes.pcolormesh(at, at, matrix, cmap=colours, vmin=0, vmax=1, edgecolors="0.8", linewidth=0.5)
        names = [name[-LONGEST_LABEL:] for name in window["contigs"]]
        labels = [f"{name} (flipped)" if flip else name for name, flip in zip(names, window["flipped"], strict=True)]
        axes.set_xticks(at[1:] - sizes / 2, names, rotation=90, fontsize=7, parse_math=False)
        axes.set_yticks(at[1:] - sizes / 2, labels, fontsize=7, parse_math=False)
        title = f"Around {labels[window['centre']]}: {sum(window['lengths']) / 1e3:,.0f} kb"
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.set_aspect("equal")
        axes.invert_yaxis()
    label = "Probability that the row's contig faces as placed,\nfrom its contacts with the column's"
    figure.colorbar(mesh, ax=figure.axes, shrink=0.7 / rows, label=label)
    figure.savefig(path, dpi=130)
    return True
