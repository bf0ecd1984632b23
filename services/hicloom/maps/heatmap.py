"""A figure of the whole map."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Role
from hicloom.io.tracks.bedgraph import Track
from hicloom.maps.axis import Axis
from hicloom.maps.style import BOX_COLOUR, COLOURS, TRACK_COLOUR
from hicloom.maps.tracks import means, shown_range
from hicloom.units import bases

INCHES = (7.2, 6.6)  # two columns of a journal page
MAP_INCHES, TRACK_INCHES = 5.45, 0.5
PRINT_DPI = 300
CONTACTS_PER_PIXEL = 8  # on average, so that the background is not speckle
FEWEST_BINS = 50
SMALLEST_BOX = 1 / 100  # of the axis, for a scaffold that is no chromosome
LABEL_POINTS = 6.5
LONGEST_LABEL = 16  # letters
SATURATED = 0.5  # the colours end at this quantile of the diagonal


def write_heatmap(
    path: Path,
    axis: Axis,
    contacts: Contacts,
    threads: int,
    *,
    title: str = "",
    dpi: int = PRINT_DPI,
    tracks: Mapping[str, Track] | None = None,
) -> None:
    # A user's matplotlibrc must not change results, and a name in a script that the font lacks is no fault.
    with rc_context({**rcParamsDefault, "font.size": 8, "text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        below = TRACK_INCHES * len(tracks or {})
        width, height = INCHES[0], INCHES[1] + below
        figure = Figure((width, height), dpi)
        FigureCanvasAgg(figure)
        axes = figure.add_axes((0.7 / width, (0.5 + below) / height, MAP_INCHES / width, MAP_INCHES / height))
        image, size = draw_map(axes, axis, contacts, threads, int(MAP_INCHES * dpi))
        _name_chromosomes(axes, axis)
        _draw_tracks(axes, axis, tracks or {}, int(MAP_INCHES * dpi))
        axes.set_title(title, fontsize=10, loc="left", pad=10)
        scale = axes.inset_axes((0.6, 1.025, 0.4, 0.02))
        labels = StrMethodFormatter("{x:,.10g}")
        bar = figure.colorbar(image, scale, location="top", extend="both", ticks=LogLocator(), format=labels)
        bar.set_label(f"Contacts per pixel of {bases(size)}")
        scale.xaxis.set_minor_locator(NullLocator())
        figure.savefig(path, metadata={"Software": None}, pil_kwargs={"compress_level": 3})


def draw_map(axes: Axes, axis: Axis, contacts: Contacts, threads: int, most_bins: int) -> tuple[AxesImage, int]:
    """Counts on a logarithmic scale, with a box round each chromosome. Returns the image and its bins' size."""
    bins = min(max(FEWEST_BINS, math.isqrt(2 * contacts.total // CONTACTS_PER_PIXEL)), most_bins)
    size = _round_up(axis.length / bins)
    upper = axis.square([contacts], size, threads)
    counts = (upper + np.triu(upper, 1).T).astype(np.float32)
    low = max(0.5, 0.6 * float(np.median(counts)))
    high = max(20 * low, float(np.quantile(counts.diagonal(), SATURATED)))
    end, total = len(counts) * size / 1e6, axis.length / 1e6
    image = axes.imshow(
        counts.clip(low),
        LinearSegmentedColormap.from_list("contacts", COLOURS),
        LogNorm(low, high),
        interpolation="none",
        interpolation_stage="data",
        extent=(0, end, end, 0),
    )
    edges = axis.projection.edges / 1e6
    corners = [[(a, a), (a, b), (b, b), (b, a)] for a, b in (edges[s : s + 2] for s in _boxed(axis))]
    axes.add_collection(PolyCollection(corners, facecolors="none", edgecolors=BOX_COLOUR, linewidths=0.5))
    axes.set(xlim=(0, total), ylim=(total, 0), xlabel="Position (Mb)", ylabel="Position (Mb)")
    for side in (axes.xaxis, axes.yaxis):
        side.set_major_formatter(StrMethodFormatter("{x:,g}"))
    return image, size


def _draw_tracks(axes: Axes, axis: Axis, tracks: Mapping[str, Track], bins: int) -> None:
    """Each in a strip under the map, the last of which takes over the labels of the positions."""
    edges, above, step = np.linspace(0, axis.length, bins + 1), axes, TRACK_INCHES / MAP_INCHES
    for number, (name, track) in enumerate(tracks.items(), 1):
        strip = axes.inset_axes((0, -number * step, 1, 0.78 * step), sharex=axes)
        values = means(track, edges)
        low, high = shown_range(values)
        strip.stairs(np.nan_to_num(values), edges / 1e6, fill=True, color=TRACK_COLOUR, linewidth=0)
        strip.set(ylim=(low, high if high > low else 1), xlabel=above.get_xlabel())
        strip.yaxis.set_major_locator(MaxNLocator(2))
        strip.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        strip.tick_params(axis="y", labelsize=LABEL_POINTS)
        label = textwrap.fill(name, LONGEST_LABEL)
        strip.text(1.01, 0.5, label, transform=strip.transAxes, va="center", size=LABEL_POINTS)
        above.set_xlabel("")
        above.tick_params(labelbottom=False)
        above = strip


def _boxed(axis: Axis) -> Sequence[int]:
    """The chromosomes; where there are none, every scaffold that is long enough to see."""
    chromosomes = [n for n, scaffold in enumerate(axis.layout.scaffolds) if scaffold.role == Role.CHROMOSOME]
    return chromosomes or np.flatnonzero(np.diff(axis.projection.edges) >= SMALLEST_BOX * axis.length).tolist()


def _name_chromosomes(axes: Axes, axis: Axis) -> None:
    """Down the right side, leaving out a name that would touch the one before."""
    spacing, last = 1.1 * LABEL_POINTS / 72 / MAP_INCHES, -1.0
    for number in _boxed(axis):
        middle = float(axis.edges[number : number + 2].mean()) / axis.length
        if (name := axis.names[number]) and middle - last >= spacing:
            name = name if len(name) <= LONGEST_LABEL else f"…{name[1 - LONGEST_LABEL :]}"
            axes.text(1.01, 1 - middle, name, transform=axes.transAxes, va="center", size=LABEL_POINTS)
            last = middle


def _round_up(size: float) -> int:
    """To two significant digits."""
    unit = int(10 ** max(0, math.floor(math.log10(size)) - 1))
    return unit * math.ceil(size / unit)
