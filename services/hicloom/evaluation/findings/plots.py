"""The figures of an evaluation. Names are drawn as they are, never as mathematics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from warnings import catch_warnings, filterwarnings

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hicloom._kernels.arrays import Floats, Ints, edges_of
from hicloom.evaluation.karyotype.rearrangements import Rearrangements
from hicloom.evaluation.linkage import OTHER_GROUP, VERDICTS, Agreement
from hicloom.evaluation.reference.comparison import NEAR, OPEN, OTHER
from hicloom.evaluation.shared.probes import Anchors, Probes
from hicloom.evaluation.shared.runs import plurality
from hicloom.evaluation.shared.scaffolds import Assembly

RED, BLUE, ORANGE, GREY = "#d1392b", "#2166ac", "#e69f00", "#b8b8b8"
MIN_LABELLED = 1 / 90  # of an axis; a shorter sequence has no room for its name
MAX_LABEL = 24
MAX_PANELS = 36
MIN_PANEL = 0.05  # of the fullest panel's markers
PIXELS = 800  # along a map's side


@contextmanager
def _figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    with rc_context({"text.parse_math": False, "font.size": 9}), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(path, dpi=120, metadata={"Software": None})


def _short(name: str) -> str:
    name = "".join(c if c.isprintable() else "?" for c in name)
    return name if len(name) <= MAX_LABEL else f"{name[: MAX_LABEL // 2]}…{name[1 - MAX_LABEL // 2 :]}"


def _label(axes: Axes, names: Sequence[str], edges: Ints | Floats, *, across: bool) -> None:
    """Name the sequences that have room, and rule lines between them."""
    roomy = np.flatnonzero(np.diff(edges) >= MIN_LABELLED * edges[-1])
    axis: Axis = axes.xaxis if across else axes.yaxis
    axis.set_ticks(
        (edges[roomy] + edges[roomy + 1]) / 2, [_short(names[n]) for n in roomy.tolist()], rotation=90 * across
    )
    axis.set_tick_params(length=0)
    for edge in np.union1d(edges[roomy], edges[roomy + 1]):
        (axes.axvline if across else axes.axhline)(edge, color=GREY, linewidth=0.4, zorder=1)


def dot_plot(path: Path, anchors: Anchors, assembly: Assembly, probes: Probes) -> None:
    """Scaffolds are sorted and turned to follow the reference, so that what leaves the diagonal is a difference."""
    a, count = anchors, len(assembly.lengths)
    chromosome, _ = plurality(a.scaffold, a.chromosome, a.bases, count)
    own = a.take(a.chromosome == chromosome[a.scaffold])
    direction = np.where(np.bincount(own.scaffold, own.strand * own.bases, count) < 0, -1, 1)
    middle = np.bincount(own.scaffold, own.target, count) / np.maximum(np.bincount(own.scaffold, minlength=count), 1)
    order = np.lexsort((middle, chromosome))[np.count_nonzero(chromosome < 0) :]
    up, across = edges_of(assembly.lengths[order]), edges_of(probes.lengths * probes.chromosomes)
    base = np.zeros(count, np.int64)
    base[order] = np.where(direction[order] > 0, up[:-1], up[1:])
    x, y = across[a.chromosome] + a.target, base[a.scaffold] + direction[a.scaffold] * a.position
    forward = a.strand == direction[a.scaffold]
    with _figure(path, 8.5, 8.5) as figure:
        axes = figure.subplots()
        for rows, colour, label in ((forward, RED, "same direction"), (~forward, BLUE, "inverted")):
            axes.plot(x[rows], y[rows], ".", color=colour, markersize=2.5, markeredgewidth=0, label=label)
        _label(axes, probes.names, across, across=True)
        _label(axes, [assembly.names[n] + (" (-)" if direction[n] < 0 else "") for n in order], up, across=False)
        axes.set(xlim=(0, across[-1]), ylim=(0, max(up[-1], 1)), xlabel="Reference", ylabel="Scaffolds")
        figure.legend(loc="outside upper right", ncols=2, markerscale=4, frameon=False)


def synteny_plot(path: Path, sizes: Ints, shares: Floats, rows: Sequence[str], columns: Sequence[str]) -> None:
    """The blocks' sizes, and the share of each reference arm (`rows`) on each scaffold arm."""
    with _figure(path, 12, 5.5) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(2, 3))
        if len(sizes):
            left.hist(sizes, np.geomspace(sizes.min() / 1.5, sizes.max() * 1.5, 30).tolist(), color=BLUE)
            left.set_xscale("log")
            left.xaxis.set_major_formatter(lambda value, _: f"{value / 1e6:g}")
            left.xaxis.set_minor_formatter("")
            left.yaxis.get_major_locator().set_params(integer=True)
        left.set(xlabel="Size of synteny block (Mb)", ylabel="Blocks")
        if shares.size:
            extent = (0, len(columns), len(rows), 0)
            image = right.imshow(100 * shares, cmap="Reds", vmin=0, vmax=100, extent=extent, aspect="auto")
            _label(right, columns, np.arange(len(columns) + 1), across=True)
            _label(right, rows, np.arange(len(rows) + 1), across=False)
            figure.colorbar(image, label="% of the reference arm's aligned bases")
        right.set(xlabel="Scaffold arm", ylabel="Reference arm")


def marker_plot(path: Path, agreement: Agreement, assembly: Assembly) -> None:
    """A panel a scaffold. Markers of other groups have no place on its map, and stand as ticks along the bottom."""
    least = MIN_PANEL * agreement.scaffolds[0].markers
    shown = sorted(row for row in agreement.scaffolds[:MAX_PANELS] if row.markers >= least)
    across = int(np.ceil(np.sqrt(len(shown))))
    down = -(-len(shown) // across)
    mapped = np.array([marker.map_position for marker in agreement.markers])
    with _figure(path, max(2.6 * across, 6), max(2.3 * down + 0.6, 4)) as figure:
        for number, row in enumerate(shown, 1):
            axes = figure.add_subplot(down, across, number)
            for verdict, colour in enumerate((BLUE, ORANGE, RED, "black")):
                rows = (agreement.scaffold == row.scaffold) & (agreement.verdict == verdict)
                label = VERDICTS[verdict].replace("_", " ") if number == 1 else None
                x = agreement.position[rows] / 1e6
                if verdict == OTHER_GROUP:
                    axes.plot(x, 0 * x + 0.03, "|", color=colour, label=label, transform=axes.get_xaxis_transform())
                else:
                    axes.plot(x, mapped[rows], ".", color=colour, markersize=4, label=label)
            axes.set_xlim(0, assembly.lengths[row.scaffold] / 1e6)
            axes.set_title(f"{_short(assembly.names[row.scaffold])}, group {_short(row.group)}", fontsize=9)
        figure.supxlabel("Position on the scaffold (Mb)")
        figure.supylabel("Position on the map")
        figure.legend(loc="outside upper center", ncols=4, frameon=False)


def disputes_plot(
    path: Path, names: Sequence[str], lengths: Ints, scaffold: Ints, position: Ints, stances: dict[str, Ints]
) -> None:
    """A bar a scaffold, with a lane for each other method and a tick at each join, coloured by that method's stance."""
    shown = np.unique(scaffold)[:MAX_PANELS]
    lanes = len(stances)
    with _figure(path, 10, 1.2 + 0.2 * max(len(shown), 2) * (lanes + 0.6)) as figure:
        axes, ticks, labels = figure.subplots(), [], []
        for lane, (method, stance) in enumerate(stances.items()):
            y = np.arange(len(shown)) * (lanes + 0.6) + lane
            axes.barh(y, lengths[shown] / 1e6, 0.85, color="#efefef")
            ticks += y.tolist()
            labels += [f"{_short(names[n])}: {method}" for n in shown]
            kinds = (
                (stance <= NEAR, GREY, "agrees"),
                (stance == OPEN, ORANGE, "leaves open"),
                (stance == OTHER, RED, "differs"),
            )
            for rows, colour, label in kinds:
                kept = rows & np.isin(scaffold, shown)
                at = y[np.searchsorted(shown, scaffold[kept])]
                axes.vlines(position[kept] / 1e6, at - 0.42, at + 0.42, colour, label=label if lane == 0 else "", lw=1)
        axes.set_yticks(ticks, labels)
        axes.invert_yaxis()
        axes.set_xlabel("Position on the scaffold (Mb)")
        figure.legend(loc="outside upper right", ncols=3, frameon=False)


def rearrangement_plot(path: Path, found: Rearrangements) -> None:
    """The link scores between chromosomes; candidates are boxed above the diagonal and fusions ringed below it."""
    windows = found.windows
    count = len(found.scores)
    step = -(-count // PIXELS)
    side = -(-count // step)
    padded = np.pad(np.nan_to_num(found.scores), (0, side * step - count))
    coarse = padded.reshape(side, step, side, step).mean(axis=(1, 3))

    def at(sequence: int, position: int) -> float:
        return float(windows.first[np.searchsorted(windows.sequences, sequence)] + position / windows.size)

    with _figure(path, 9, 8.2) as figure:
        axes = figure.subplots()
        top = max(float(np.quantile(coarse, 0.9995)), 0.1)
        image = axes.imshow(coarse, cmap="Reds", vmin=0, vmax=top, extent=(0, side * step, side * step, 0))
        for c in found.candidates:
            width, height = (c.end2 - c.start2) / windows.size, (c.end1 - c.start1) / windows.size
            corner = at(c.sequence2, c.start2), at(c.sequence1, c.start1)
            axes.add_patch(Rectangle(corner, width, height, fill=False, edgecolor="purple", linewidth=0.7))
        x = [at(fusion.sequence1, fusion.position1) for fusion in found.fusions]
        y = [at(fusion.sequence2, fusion.position2) for fusion in found.fusions]
        axes.plot(x, y, "o", markersize=16, markerfacecolor="none", color=BLUE)
        for across in (True, False):
            _label(axes, [windows.genome.names[n] for n in windows.sequences], windows.first, across=across)
        axes.set(xlim=(0, count), ylim=(count, 0))
        figure.colorbar(image, label="Link score", shrink=0.6)
