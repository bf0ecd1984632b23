"""Seeds and checks for the fuzzer: libraries of two files, binned maps, layouts, tracks and variants."""

import gzip
import struct
from dataclasses import replace

import numpy as np

from hicloom.curation.edits import read_edits
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece
from hicloom.ingest.signals import read_signal
from hicloom.io.layouts.agp import write_agp
from hicloom.io.layouts.files import read_layout
from hicloom.liftover.files import lift_file
from tests.support import contact_files as files
from tests.support.layouts import rebuild

DRAFT = replace(Draft.of([900, 1000], ["a", "2"]), gaps=np.array([[0, 100, 130], [1, 0, 20]]))
LAYOUT = Layout.of([[Piece(1, 0, 1000), Piece(0, 0, 500, True)], [Piece(0, 500, 900)]]).named()
COUNTS = {(0, 0): 9, (0, 3): 1, (1, 2): 400, (3, 3): 2}
TPF = b"? a:1-100 SUPER_X MINUS\nGAP TYPE-2 200\n? 2:21-1000 SUPER_X PLUS\n? a:131-900 SUPER_X_unloc_1 PLUS\n"
SALSA = b"s 1 400 1 W a_2 1 400 -\ns 401 900 2 N 500 scaffold yes na\ns 901 1400 3 W a_1 1 500 +\n"
VCF = b"""##fileformat=VCFv4.3
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s
a 5 . AC A,ACC,* 9 . AA=A;END=6 GT:PS 0|1:5
a 9 . A <DEL> . . END=40;SVLEN=-31;CIPOS=-1,2;CIEND=0,3 GT 1|1
a 13 . A <NON_REF> . . END=20 GT 0/0
2 5 . A AT[a:9[,A. . . CHR2=a;POS2=9 GT 0/1
a 497 . A C . . . GT 0|1
"""


class OtherFormats:
    """`seeds` has, by name, a valid file and what reads it. None stands for the reader of one file of contacts."""

    def __init__(self, folder, pairs, draft):
        self.folder, (matrix, bins) = folder, files.as_hicpro(COUNTS, DRAFT, 500)
        first, second = (files.as_single_ends(pairs, draft, mate) for mate in (1, 2))
        values = [("2", 0, 70, 1.5), ("a", 5, 200, -3e-2), ("a", 200, 900, 31.0)]
        sam = files.sam_text([("r", 16, "a", 9, 60, "5S70M3D", "*", 0, 0, "*", "*")] * 3, DRAFT)
        write_agp(folder / "layout.agp", LAYOUT, DRAFT.names)
        scaffolds = rebuild(folder / "layout.agp", {"a": "ACGT" * 225, "2": "ACGT" * 250})
        (folder / "scaffolds.fa").write_text("".join(f">{name}\n{bases}\n" for name, bases in scaffolds.items()))
        rows = struct.pack("<iiibb9h", 2, 0, 0, 0, 1, 2, 0, 1, 0, 5, 1, 1, 1, 2)
        self.seeds = {
            "paired pieces": (files.as_paired_pieces(pairs, draft), None),
            "matlock": (
                files.table((0, *p[1:3], 0, 16, *p[3:5], 1, 1, "-", "-", 1, "-", "-", "-") for p in pairs),
                None,
            ),
            "hic": (files.as_hic(COUNTS, DRAFT, 500), None),
            "hic block": (rows, self._block),
            "second mates": (second, lambda path: self._library(draft, first, path)),
            "matrix": (matrix, lambda path: self._library(DRAFT, path, bins)),
            "bins": (bins, lambda path: self._library(DRAFT, matrix, path)),
            "tpf": (TPF, self._layout),
            "tpf of the map": (b"? scaffold_1:21-1200 s MINUS\nGAP TYPE-3 9\n? scaffold_2:1-9 s PLUS\n", self._edits),
            "salsa": (SALSA, self._layout),
            "bedgraph": (b"track type=bedGraph\n" + files.table(values), self._signal),
            "features": (files.table((*row[:3], "x y", 0, "+") for row in values), self._signal),
            "by base": (files.table(("a", n + 1, n) for n in range(30)), self._signal),
            "long reads": (gzip.decompress(files.converted(sam, "bam")), self._signal),
            "bigwig": (files.as_bigwig(values, DRAFT), self._signal),
            "vcf": (VCF.replace(b" ", b"\t"), self._variants),
        }

    def _library(self, draft, *contents):
        read = files.ingest(draft, *contents)
        for a, x, b, y, *_ in files.rows_of(read.contacts):
            assert 0 <= x < draft.lengths[a]
            assert 0 <= y < draft.lengths[b]

    def _block(self, path):
        """A mutation of a packed block seldom passes its checksum, so this one is packed afterwards."""
        self._library(DRAFT, files.hic_of_one_block(path.read_bytes(), "a", 900))

    def _layout(self, path):
        read_layout(path, "input", DRAFT).check_lossless(DRAFT.lengths)
        self._edits(path)

    def _edits(self, path):
        read_edits(path, "input", DRAFT, LAYOUT).layout.check_lossless(DRAFT.lengths)

    def _signal(self, path):
        values = read_signal((path, "input"), "depth", DRAFT, self.folder).values
        assert len(values) == 19
        assert np.isfinite(values).all()

    def _variants(self, path):
        outputs = [self.folder / name for name in ("lifted", "unlifted")]
        lift_file(self.folder / "layout.agp", path, *outputs, fasta=self.folder / "scaffolds.fa")
        for output in outputs:
            output.unlink()
