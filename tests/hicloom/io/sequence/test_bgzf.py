import gzip
import zlib

import numpy as np
import pytest

from hicloom.io.sequence import bgzf


def dna(size):
    return np.frombuffer(b"ACGT", np.uint8)[np.random.default_rng(1).integers(0, 4, size)]


def round_trip(text):
    blocks = bgzf.compress(text)
    assert gzip.decompress(blocks.data) == text.tobytes()
    assert all(size <= 2**16 for size, _ in blocks.sizes)
    return len(blocks.data)


@pytest.mark.parametrize("size", [0, 1, 1001, 1002, 1003, bgzf.BLOCK - 1, bgzf.BLOCK, bgzf.BLOCK + 1, 3 * bgzf.BLOCK])
def test_gzip_reads_any_length(size):
    round_trip(dna(size))


def test_soft_masked_dna_is_packed_about_as_gzip_packs_it():
    text = dna(200_000)
    text[np.arange(len(text)) // 300 % 2 == 1] |= 0x20
    assert round_trip(text) < 1.15 * len(zlib.compress(text.tobytes(), 6))


def test_a_block_that_cannot_be_compressed_still_fits():
    text = dna(30 * bgzf.BLOCK)
    text[bgzf.BLOCK : 2 * bgzf.BLOCK] = np.random.default_rng(2).integers(0, 256, bgzf.BLOCK)
    round_trip(text)
