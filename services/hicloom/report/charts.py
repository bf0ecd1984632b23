"""The report's line charts, each as SVG in base64."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from hicloom._kernels.arrays import Floats, Ints
from hicloom.maps.style import BOX_COLOUR
from hicloom.report.bands import Bands
from hicloom.units import bases

NX_POINTS = 500
LINES: dict[str, dict[str, Any]] = {
    "before": {"label": "draft", "color": "#c25e00", "linestyle": "--"},
    "after": {"label": "scaffolds", "color": BOX_COLOUR},
}


def nx_chart(lengths: Mapping[str, Ints]) -> str:
    """The length of the shortest of the longest sequences that together hold x% of the bases."""
    percent = np.linspace(0, 100, NX_POINTS + 1)
    curves = {}
    for name, values in lengths.items():
        ordered = np.sort(values)[::-1]
        reached = np.searchsorted(np.cumsum(ordered) * 100.0, percent[1:] * ordered.sum()).clip(max=len(ordered) - 1)
        curves[name] = np.repeat(percent, 2)[1:-1], np.repeat(ordered[reached], 2).astype(float)
    return _chart(curves, "y", xlabel="x (% of the sequence)", ylabel="Nx", xlim=(0, 100))


def decay_chart(maps: Mapping[str, Bands]) -> str | None:
    """None if there are too few contacts for a curve."""
    curves = {name: (bands.distance, bands.probability) for name, bands in maps.items() if len(bands.distance) > 1}
    return _chart(curves, "x", xlabel="Distance s", ylabel="P(s), per base", xscale="log") if curves else None


def _chart(curves: Mapping[str, tuple[Floats, Floats]], in_bases: str, **settings: Any) -> str:
    """`in_bases` names the axis that shows lengths. The fixed salt makes the same data give the same file."""
    limits: dict[Any, Any] = {"axes.autolimit_mode": "round_numbers", "axes.xmargin": 0, "axes.ymargin": 0.01}
    with rc_context({**rcParamsDefault, **limits, "font.size": 9, "svg.hashsalt": "hicloom"}):
        figure = Figure((5, 3.3), layout="constrained")
        axes = figure.add_subplot(yscale="log", **settings)
        for name, curve in curves.items():
            axes.plot(*curve, **LINES[name])
        axis = axes.xaxis if in_bases == "x" else axes.yaxis
        axis.set_major_formatter(lambda value, _: bases(value))
        axis.set_minor_formatter(NullFormatter())
        axes.grid(color="#d8dde5")
        axes.legend(loc="lower left")
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return base64.b64encode(svg.getvalue()).decode()
