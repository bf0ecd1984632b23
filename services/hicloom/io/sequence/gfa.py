"""A GFA 1 file, such as hifiasm writes: its segments as FASTA, and its links."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.io.streams import Block, Stream
from hicloom.io.text import quoted
from hicloom.limits import MAX_LINKS

_RECORD = re.compile(
    rb"(?:\s*#[^\n]*\n)*+\s*"
    rb"(?:H[ \t]+\w\w:[A-Za-z]:|S[ \t]+\S+[ \t]+(?:\*|[A-Za-z]++)(?!\S)|L(?:[ \t]+\S+[ \t]+[-+]){2}\s)"
)
_SEGMENT = re.compile(rb"S[ \t]+(\S+)[ \t]+(?=\S)")
_LINK_MARK = re.compile(rb"L\s")
_LINK = re.compile(rb"L[ \t]++(\S++)[ \t]++([-+])[ \t]++(\S++)[ \t]++([-+])\s")
_DEPTH = re.compile(rb"[ \t](rd|dp|DP|ll|KC|RC):[if]:(\d{1,15}+(?:\.\d{0,20}+)?+(?:[eE][-+]?\d\d?)?+)(?!\S)")
_TOTALS = (b"KC", b"RC")  # counts over the whole segment
_LONGEST_TAGS = 10_000  # bytes of a segment's tags that are searched


class Graph:
    """What `as_fasta` gathers beside the bases. `lines` has the line number of each segment, and `depths`
    its read depth or 0.

    A link may come before its segments or name none, so an end is kept as its name's hash, with the side as last bit.
    """

    def __init__(self) -> None:
        self.lines: list[int] = []
        self.depths = array("d")
        self._segments, self._ends, self._link_lines = array("q"), array("q"), 0

    def add_segment(self, name: bytes, line: int) -> None:
        self.lines.append(line)
        self.depths.append(0)
        self._segments.append(hash(name) & ~1)

    def add_tags(self, tags: bytes, length: int) -> None:
        """Of the last segment. A depth goes before a total."""
        found = (
            (name in _TOTALS, float(value) / length if name in _TOTALS else float(value))
            for name, value in _DEPTH.findall(tags)
        )
        self.depths[-1] = min(found, key=lambda depth: depth[0], default=(False, 0))[1]

    def add_link(self, first: bytes, first_strand: bytes, second: bytes, second_strand: bytes) -> None:
        self._link_lines += 1
        if self._link_lines <= MAX_LINKS:
            self._ends.extend((hash(first) & ~1 | (first_strand == b"+"), hash(second) & ~1 | (second_strand == b"-")))

    def links(self) -> Ints:
        """As `Draft.links`, by this file's segments. Past the limit there are none, since a part would hide forks."""
        keys = np.frombuffer(self._ends, np.int64)[: None if self._link_lines <= MAX_LINKS else 0].reshape(-1, 2)
        segments, order = np.unique(np.frombuffer(self._segments, np.int64), return_index=True)
        found = segments.searchsorted(keys, "right") - 1
        known = (segments[found] == keys & ~1).all(axis=1)
        ends, count = np.sort(2 * order[found[known]] + (keys[known] & 1)), 2 * len(self.lines)
        return np.column_stack(np.divmod(np.unique(ends[:, 0] * count + ends[:, 1]), count))


def is_gfa(head: bytes) -> bool:
    return bool(_RECORD.match(head))


def as_fasta(stream: Stream, graph: Graph) -> Iterator[Block]:
    """Fills `graph`. Other records, overlaps and tags other than depths are passed over."""
    number, fresh, in_sequence = 1, True, False
    length, tags = 0, b""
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
                graph.add_segment(segment[1], number)
                at, in_sequence = segment.end(), True
            elif fresh and _LINK_MARK.match(text, at, end):
                if not (link := _LINK.match(text, at, end)):
                    cause = f"this link is malformed: {quoted(text[at:end].rstrip())}"
                    remedy = "Write L, a segment, + or -, a segment, + or - and the overlap, or remove the line."
                    raise InputError(cause, file=stream.name, line=number, remedy=remedy)
                graph.add_link(*link.groups())
            if in_sequence:
                stop = min((found for blank in b"\t \n" if (found := text.find(blank, at, end)) >= 0), default=end)
                if text.find(b">", at, stop) >= 0:  # it would pass for a header
                    remedy = "A segment's third column holds only its bases; check that the file is whole."
                    raise InputError("'>' is not a base", file=stream.name, line=number, remedy=remedy)
                parts.append(text[at:stop])
                in_sequence, length, at = stop == end, length + stop - at, stop
            if length and not in_sequence:
                tags = (tags + text[at:end])[:_LONGEST_TAGS]
            fresh = text[end - 1] == ord("\n")
            number, at = number + fresh, end
            if fresh and length:
                graph.add_tags(tags, length)
                length, tags = 0, b""
        yield Block.of(b"".join(parts))
    if length:
        graph.add_tags(tags, length)
