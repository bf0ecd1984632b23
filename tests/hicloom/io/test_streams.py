import io
import tarfile
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.io import streams
from hicloom.io.streams import Stream, text_lines
from tests.support.contact_files import COMPRESSIONS, bgzip

TEXT = b"".join(b"line %d of %d\n" % (n, n * n) for n in range(30_000))
each_compression = pytest.mark.parametrize("compress", COMPRESSIONS.values(), ids=COMPRESSIONS)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("streams") / "file"

    def save(content):
        path.write_bytes(content)
        return path

    return save


def content_of(path, **options):
    with Stream(path, "given.txt", **options) as stream:
        return b"".join(block.data[: block.size].tobytes() for block in stream.blocks())


@each_compression
def test_joined_streams_are_read_whole(saved, compress):
    assert content_of(saved(compress(TEXT) + compress(TEXT)), threads=2) == 2 * TEXT


def test_bgzip_and_gzip_mix_and_nest(saved):
    gzip = COMPRESSIONS["gzip"]
    assert content_of(saved(bgzip(TEXT) + gzip(TEXT))) == 2 * TEXT
    assert content_of(saved(gzip(bgzip(TEXT)))) == TEXT


@each_compression
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.9999])
def test_truncation_is_named(saved, compress, kept):
    whole = compress(TEXT)
    with pytest.raises(InputError, match=r"given\.txt: is truncated"):
        content_of(saved(whole[: int(kept * len(whole))]))


def test_bgzip_cut_between_blocks_is_refused_on_opening(saved):
    with pytest.raises(InputError, match="truncated"):
        Stream(saved(bgzip(20 * TEXT)[:-28]), "f")
    with pytest.raises(InputError, match="truncated"):
        content_of(saved(COMPRESSIONS["gzip"](bgzip(TEXT)[:-28])))


@each_compression
@pytest.mark.parametrize("place", [1, 1000])
def test_damage_in_a_later_stream_is_named(saved, compress, place):
    second = bytearray(compress(TEXT))
    second[place] ^= 0x55
    with pytest.raises(InputError, match=r"damaged|truncated"):
        content_of(saved(compress(TEXT) + second))


@each_compression
def test_expansion_is_limited(saved, compress, monkeypatch):
    monkeypatch.setattr(streams, "MAX_EXPANSION", 100)
    with pytest.raises(InputError, match="expands to over 100 times"):
        content_of(saved(compress(b"N" * 2**22)), allowance=2**20)
    assert content_of(saved(compress(TEXT)), allowance=0) == TEXT


@given(
    st.lists(st.text("ab é°\t>", max_size=30), min_size=1, max_size=20).filter(lambda lines: lines[-1]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
    st.integers(1, 50),
)
def test_lines_are_the_same_however_they_were_saved(saved, lines, end, encoding, last_end, block):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "BLOCK", block)
        path = saved((end.join(lines) + end * last_end).encode(encoding))
        assert list(text_lines(path, "f")) == list(enumerate(lines, 1))


def test_long_line_is_refused_with_its_number(saved, monkeypatch):
    monkeypatch.setattr(streams, "BLOCK", 100)
    monkeypatch.setattr(streams, "MAX_LINE", 1000)
    with pytest.raises(InputError, match="f, line 3: has a line longer"):
        list(text_lines(saved(b"a\nb\n" + b"c" * 5000), "f"))


def test_archives_are_named(saved):
    tar, zipped = io.BytesIO(), io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.pairs"))
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.pairs", "")
    for content, kind in ((tar, "tar"), (zipped, "zip")):
        with pytest.raises(InputError, match=f"is a {kind} archive"):
            content_of(saved(content.getvalue()))
