import shutil
import subprocess
from dataclasses import replace
from itertools import pairwise
from unittest.mock import patch

import pysam
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.genome.layout import Gap, Layout, Piece, junction
from hicloom.genome.placement import Placement
from hicloom.io.layouts.agp import write_agp
from hicloom.io.sequence import fasta_writer
from hicloom.io.sequence.fasta_writer import write_fasta
from tests.support.layouts import indexed, random_contigs, read_fasta, rearranged, rebuild

LENGTHS = [1, 79, 80, 81, 160, 700]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder, contigs = tmp_path_factory.mktemp("small"), random_contigs(LENGTHS)
    return folder, contigs, *indexed(contigs, folder)


@given(rearranged(LENGTHS), st.sampled_from([0, 1, 100, 333]), st.sampled_from([37, 80, 10_000]))
def test_the_fasta_is_what_the_agp_describes(small, layout, gap, batch):
    folder, contigs, draft, sequence = small
    gaps = {junction(*pair): Gap(gap, True) for s in layout.scaffolds[::2] for pair in pairwise(s.pieces)}
    layout = replace(layout.named(), gaps=gaps)
    write_agp(folder / "out.agp", layout, draft.names)
    with patch.object(fasta_writer, "BATCH", batch):
        write_fasta(folder / "out.fa.gz", Placement.of(layout), sequence)
    expected = rebuild(folder / "out.agp", contigs)
    assert list(read_fasta(folder / "out.fa.gz").items()) == list(expected.items())
    with pysam.FastaFile(str(folder / "out.fa.gz")) as fasta:
        assert {name: fasta.fetch(name) for name in fasta.references} == expected


@pytest.mark.skipif(not shutil.which("samtools"), reason="samtools is not installed")
def test_samtools_makes_the_same_indexes_and_threads_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(fasta_writer, "BATCH", 100_000)
    _, sequence = indexed(random_contigs([300_000, 150_000, 30]), tmp_path)
    layout = Layout.of([[Piece(0, 0, 300_000, True), Piece(1, 0, 150_000)], [Piece(2, 0, 30)]]).named()
    write_fasta(tmp_path / "a.fa.gz", Placement.of(layout), sequence, threads=1)
    write_fasta(tmp_path / "b.fa.gz", Placement.of(layout), sequence, threads=3)
    for suffix in ("fai", "gzi"):
        (tmp_path / f"b.fa.gz.{suffix}").unlink()
    subprocess.run(["samtools", "faidx", tmp_path / "b.fa.gz"], check=True)
    for suffix in ("", ".fai", ".gzi"):
        assert (tmp_path / f"a.fa.gz{suffix}").read_bytes() == (tmp_path / f"b.fa.gz{suffix}").read_bytes()
