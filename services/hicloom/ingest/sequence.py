"""The draft's bases, read from disk as they are needed."""

from __future__ import annotations

import os
import weakref
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Bytes
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest.drafts import ORIGINS, DraftFile, copy_path, index_drafts, marks_path
from hicloom.io.scan import WIDTH
from hicloom.io.sequence.fasta_scan import drop_blanks


class DraftSequence:
    """`folder` holds the index of `files`, one a haplotype. Any number of threads may read at once.

    A plain FASTA is read where it lies, from the nearest mark before the bases wanted. Any other draft has a copy
    of its bases in the folder.
    """

    def __init__(self, folder: Path, files: Sequence[DraftFile]):
        self.draft = Draft.load(folder)
        self._origins = np.load(folder / ORIGINS)
        self._names = [name for _, name in files]
        self._marks, self._descriptors = [], []
        for number, (path, _) in enumerate(files):
            copied = copy_path(folder, number).exists()
            self._marks.append(None if copied else np.asarray(np.load(marks_path(folder, number), mmap_mode="r")))
            self._descriptors.append(os.open(copy_path(folder, number) if copied else path, os.O_RDONLY))
            weakref.finalize(self, os.close, self._descriptors[-1])

    def read(self, contig: int, start: int, end: int) -> Bytes:
        """Bases `start` to `end` (0-based, half open), with their case and ambiguity codes."""
        if not 0 <= start <= end <= self.draft.lengths[contig]:
            raise IndexError(f"{start}-{end} lies outside contig {contig}")
        file, origin = int(self.draft.haplotype[contig]), int(self._origins[contig])
        low, high = origin + int(start), origin + int(end)
        if (marks := self._marks[file]) is None:
            return self._filled(np.empty(high - low, np.uint8), file, low)
        coordinates, offsets = marks
        first, last = coordinates.searchsorted(low, "right") - 1, coordinates.searchsorted(high)
        size, skip = max(0, int(offsets[last] - offsets[first])), low - int(coordinates[first])
        data = np.empty(size + 2 * WIDTH, np.uint8)
        self._filled(data[WIDTH : WIDTH + size], file, int(offsets[first]))
        if drop_blanks(data, size, skip + high - low) < skip + high - low:
            raise self._changed(file)
        return data[skip : skip + high - low]

    def _filled(self, buffer: Bytes, file: int, offset: int) -> Bytes:
        done = 0
        while done < len(buffer):
            size = os.preadv(self._descriptors[file], [buffer[done:].data], offset + done)
            if not size:
                raise self._changed(file)
            done += size
        return buffer

    def _changed(self, file: int) -> InputError:
        return InputError("has changed since the job began", file=self._names[file], remedy="Run the job again.")


def index_sequence(path: Path, name: str, folder: Path, threads: int = 1) -> tuple[Draft, DraftSequence]:
    """Index any FASTA or GFA into a folder of its own, which must last as long as the results are used."""
    folder.mkdir(parents=True, exist_ok=True)
    index_drafts([(path, name)], folder, threads)
    sequence = DraftSequence(folder, [(path, name)])
    return sequence.draft, sequence
