"""Bytes become text here. Users' files may be in UTF-8, UTF-16 with a byte-order mark, or Windows-1252."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator

import charset_normalizer

from hicloom.errors import InputError

ENCODINGS = ["utf_8", "utf_16", "cp1252"]


def numbered_lines(data: bytes, name: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Each line's number, and its text without the line end, which may be LF, CRLF or CR."""
    # Tables and sequences are no language, so the library is kept from judging how much like one they look.
    match = charset_normalizer.from_bytes(
        data, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=ENCODINGS, preemptive_behaviour=False
    ).best()
    if match is None:
        raise not_text(name)
    for number, line in enumerate(io.StringIO(str(match), newline=None), first):
        if "\0" in line:
            raise not_text(name, number)
        yield number, line.removesuffix("\n")


def not_text(name: str, line: int | None = None) -> InputError:
    remedy = "Check that it is the right file. Save a workbook as CSV or tab-separated text."
    return InputError("is not text in UTF-8, UTF-16 or Windows-1252", file=name, line=line, remedy=remedy)


def decoded(field: bytes) -> str:
    """A name or a field that a kernel has cut from a stream, which is UTF-8."""
    return field.decode(errors="replace")


def quoted(text: bytes | str, width: int = 60) -> str:
    """A user's text as a message shows it."""
    text = decoded(text[: 4 * width]) if isinstance(text, bytes) else text
    return repr(text if len(text) <= width else f"{text[:width]}...")
