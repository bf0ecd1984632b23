"""A small compressed file of millions of empty lines is refused by every reader, not read for minutes."""

import bz2
import gzip

import pytest

from hicloom.errors import InputError
from hicloom.ingest.sequence import index_sequence
from hicloom.io.layouts.chain import read_chain
from hicloom.io.layouts.files import read_layout
from hicloom.io.tracks.centromeres import read_centromeres
from hicloom.liftover.files import lift_file
from hicloom.pipeline.runner.checking import check_inputs
from hicloom.spec.inputs import InputOptions

READERS = {
    "layout": lambda path, genome, files: read_layout(path, path.name, genome.draft),
    "centromeres": lambda path, genome, files: read_centromeres(path, path.name, genome.draft, "the draft"),
    "chain": lambda path, genome, files: list(read_chain(path, path.name)),
    "features": lambda path, genome, files: lift_file(files.truth, path, path.parent / "a", path.parent / "b"),
    "draft": lambda path, genome, files: index_sequence(path, path.name, path.parent / "index"),
    "contacts": lambda path, genome, files: check_inputs([("draft", files.draft), ("contacts", path)], InputOptions()),
}


@pytest.mark.parametrize(
    ("reader", "head", "line", "compress"),
    [
        ("layout", b"", b"\n", gzip.compress),
        ("layout", b"", b"\r", gzip.compress),
        ("layout", b"", b"# a\n# b\n", gzip.compress),
        ("layout", b"", b"\n", bz2.compress),
        ("centromeres", b"", b",,\r\n", gzip.compress),
        ("chain", b"", b" \n", gzip.compress),
        ("features", b"", b"\n", gzip.compress),
        ("draft", b">a\nACGT\n", b"\n", gzip.compress),
        ("draft", b"S\ta\tACGT\n", b"\n", gzip.compress),
        ("contacts", b"## pairs format v1.0\n", b"#\n", gzip.compress),
        ("contacts", b"@HD\tVN:1.0\n", b"\n", gzip.compress),
    ],
)
def test_filler_is_refused(genome, genome_files, tmp_path, reader, head, line, compress):
    (path := tmp_path / "blank").write_bytes(compress(head + line * 2_000_000))
    with pytest.raises(InputError, match=r"^blank: expands to over 1,500,000 lines that are blank or repeat"):
        READERS[reader](path, genome, genome_files)


def test_all_the_empty_rows_of_a_spreadsheet_are_read_past(genome, genome_files, tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(genome_files.truth.read_bytes() + b"\t\t\r\n" * 2**20, 1))
    assert read_layout(path, "a", genome.draft) == read_layout(genome_files.truth, "a", genome.draft)


def test_a_long_run_of_n_is_no_filler(tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b">a\nACGT\n" + (b"N" * 20 + b"\n") * 2_000_000 + b"A\n", 1))
    assert index_sequence(path, "a", tmp_path / "index")[0].lengths.tolist() == [40_000_005]
