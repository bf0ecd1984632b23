"""Draw the README's figure: python scripts/before_after.py DRAFT CONTACTS docs/images/before-after.png"""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from hicloom import Parameters, run
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.io.layouts.files import read_layout
from hicloom.io.out_folder import WORK
from hicloom.maps.axis import Axis
from hicloom.maps.heatmap import draw_map

BINS = 300
COLOURS = 48  # a palette keeps the file small
NEARLY_WHITE = 248  # the palette averages the white page with the faintest pixels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("draft", "contacts", "figure"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    figure = Figure((10, 5.2), 130, layout="constrained")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        run(arguments.draft, arguments.contacts, out, Parameters.model_validate({"until": "export"}))
        (indexed,), (stored,) = ((out / WORK / "stages").glob(f"{stage}-*") for stage in ("check", "contacts"))
        draft, contacts = Draft.load(indexed), Contacts.load(stored)
        chromosomes = json.loads((out / "summary.json").read_text())["chromosomes"]["count"]
        layouts = {
            f"Before: {len(draft.names):,} contigs": Layout.unscaffolded(draft.lengths),
            f"After: {chromosomes} chromosomes": read_layout(out / "scaffolds.agp", "scaffolds.agp", draft),
        }
        images = []
        for panel, (title, layout) in enumerate(layouts.items(), 1):
            axes = figure.add_subplot(1, 2, panel, title=title)
            images.append(draw_map(axes, Axis.of_scaffolds(layout, len(draft.names)), contacts, 1, BINS)[0])
    images[0].set_norm(images[1].norm)
    figure.savefig(arguments.figure)
    picture = Image.open(arguments.figure).convert("RGB")
    reduced = picture.quantize(COLOURS, Image.Quantize.FASTOCTREE)
    reduced.putpalette([255 if value >= NEARLY_WHITE else value for value in reduced.getpalette() or ()])
    reduced.save(arguments.figure, optimize=True)


if __name__ == "__main__":
    main()
