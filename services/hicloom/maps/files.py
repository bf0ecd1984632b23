"""A map written as .hic and, in the same pass, as .mcool."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hicloom.genome.contacts import Contacts
from hicloom.io.tracks.bedgraph import Track
from hicloom.maps.axis import Axis
from hicloom.maps.balance import balance_genome
from hicloom.maps.hic import Header, whole_genome_bin, write_hic
from hicloom.maps.mcool import write_mcool
from hicloom.maps.normalisation import normalisations
from hicloom.maps.pixels import pyramid
from hicloom.maps.tracks import means
from hicloom.progress import Progress, no_progress
from hicloom.spec.resolutions import choose_resolutions
from hicloom.version import __version__


@dataclass(frozen=True)
class MapFiles:
    """`resolutions` are in bases; if there are none, they are chosen by the genome's size and the library's depth."""

    sources: Sequence[Contacts]
    scratch: Path
    threads: int = 1
    resolutions: Sequence[int] = ()
    progress: Progress = no_progress

    def write(
        self, axis: Axis, hic: Path, mcool: Path | None = None, tracks: Mapping[str, Track] | None = None
    ) -> list[int]:
        """Returns the resolutions, in the axis's units. `tracks` become columns of the .mcool's bins."""
        sizes = sorted({max(1, size // axis.scale) for size in self.resolutions})
        sizes = sizes or choose_resolutions(axis.length, sum(contacts.total for contacts in self.sources))
        attributes = {"software": f"hicloom {__version__}"}
        if axis.scale > 1:
            attributes["hicFileScalingFactor"] = str(axis.scale)
        header = Header("scaffolds", attributes, axis.names, axis.lengths.tolist(), sizes)
        whole_genome = axis.square(self.sources, whole_genome_bin(axis.length), self.threads)
        levels = pyramid(
            lambda: axis.contacts(self.sources, self.threads), axis.edges, sizes, self.scratch, self.threads
        )
        with ExitStack() as stack:
            juicebox = stack.enter_context(write_hic(hic, header, whole_genome, self.scratch, self.threads))
            cooler = mcool and stack.enter_context(write_mcool(mcool, axis.names, axis.lengths, self.threads))
            for done, pixels in enumerate(levels):
                self.progress(done / len(sizes), f"{hic.stem}, bins of {pixels.resolution * axis.scale:,} bases")
                genome = None
                if cooler:
                    genome = balance_genome(pixels, self.threads)
                    edges = np.append(axis.edges[pixels.sequence] + pixels.offset, axis.length)
                    columns = {name: means(track, edges) for name, track in (tracks or {}).items()}
                    cooler.add(pixels, genome.weights, genome.cooler_attributes, columns)
                juicebox.add(pixels, normalisations(pixels, genome, self.threads))
        return sizes
