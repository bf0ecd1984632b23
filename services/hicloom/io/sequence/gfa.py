"""The segments of a GFA 1 file, such as hifiasm writes, as FASTA."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hicloom.errors import InputError
from hicloom.io.streams import Block, Stream

_RECORD = re.compile(
    rb"(?:\s*#[^\n]*\n)*+\s*"
    rb"(?:H[ \t]+\w\w:[A-Za-z]:|S[ \t]+\S+[ \t]+(?:\*|[A-Za-z]++)(?!\S)|L(?:[ \t]+\S+[ \t]+[-+]){2}\s)"
)
_SEGMENT = re.compile(rb"S[ \t]+(\S+)[ \t]+(?=\S)")


def is_gfa(head: bytes) -> bool:
    return bool(_RECORD.match(head))


def as_fasta(stream: Stream, lines: list[int]) -> Iterator[Block]:
    """Appends the line number of each segment to `lines`. Other records and segments' tags are passed over."""
    number, fresh, in_sequence = 1, True, False
    for block in stream.blocks(whole_lines=False):
        text, at, parts = block.data[: block.size].tobytes(), 0, []
        while at < len(text):
            end = text.find(b"\n", at) + 1 or len(text)
            if fresh and text.startswith((b"S\t", b"S "), at):
                segment = _SEGMENT.match(text, at, end)
                if not segment or text[segment.end()] == ord("*"):
                    remedy = "Give the GFA that holds the sequences: for hifiasm, the one without 'noseq' in its name."
                    raise InputError("this segment has no sequence", file=stream.name, line=number, remedy=remedy)
                parts += [b"\n>", segment[1], b"\n"]
                lines.append(number)
                at, in_sequence = segment.end(), True
            if in_sequence:
                stop = min((found for blank in b"\t \n" if (found := text.find(blank, at, end)) >= 0), default=end)
                if text.find(b">", at, stop) >= 0:  # it would pass for a header
                    remedy = "A segment's third column holds only its bases; check that the file is whole."
                    raise InputError("'>' is not a base", file=stream.name, line=number, remedy=remedy)
                parts.append(text[at:stop])
                in_sequence = stop == end
            fresh = text[end - 1] == ord("\n")
            number, at = number + fresh, end
        yield Block.of(b"".join(parts))
