"""What a file holds, told from its first bytes and never from its name."""

from __future__ import annotations

import re
from enum import StrEnum

from hicloom.errors import InputError
from hicloom.io.sequence.gfa import is_gfa
from hicloom.io.streams import BIG_FILES, Stream
from hicloom.io.text import quoted

SWAPPED = "The arguments may be swapped: the draft comes first, then the contacts."


class Kind(StrEnum):
    EMPTY = "nothing"
    FASTA = "FASTA"
    GFA = "GFA"
    FASTQ = "FASTQ"
    SAM = "SAM"
    BAM = "BAM"
    CRAM = "CRAM"
    COOL = "cooler"
    HIC = "a .hic map"
    BIGWIG = "a bigWig or bigBed track"
    WEB_PAGE = "a web page"
    BINARY = "binary data of no known format"
    TEXT = "text"


ALIGNMENTS = (Kind.SAM, Kind.BAM, Kind.CRAM)
_MAGIC = {b"BAM\x01": Kind.BAM, b"\x89HDF\r\n\x1a\n": Kind.COOL, b"HIC\0": Kind.HIC}
_MAGIC |= dict.fromkeys(BIG_FILES, Kind.BIGWIG)
_SAM_FIELDS = rb"\S+ \d+ \S+ \d+ \d+ (?:\*|(?:\d+[MIDNSHP=X])+) \S+ \d+ -?\d+ [*=.A-Za-z]"
_SAM = re.compile(rb"@(?:HD|SQ|RG|PG)[ \t]+\w\w:|@CO\t|" + _SAM_FIELDS.replace(b" ", rb"[ \t]+"))
_FASTQ = re.compile(rb"@[^\n]*\n[A-Za-z.]*+[ \t\r]*(?:\n\+|\n?\Z)")


def kind_of(stream: Stream) -> Kind:
    text = stream.head.lstrip()
    if kind := next((kind for magic, kind in _MAGIC.items() if stream.head.startswith(magic)), None):
        return kind
    if re.match(rb"CRAM[\x01-\x04]", stream.head):
        return Kind.CRAM
    if not text:
        return Kind.EMPTY
    if text.startswith(b">"):
        return Kind.FASTA
    if b"\0" in text[:1024]:
        return Kind.BINARY
    if re.match(rb"(?i)<(?:!doctype|html|\?xml)", text):
        return Kind.WEB_PAGE
    for kind, found in ((Kind.SAM, _SAM.match(text)), (Kind.FASTQ, _FASTQ.match(text)), (Kind.GFA, is_gfa(text))):
        if found:
            return kind
    return Kind.TEXT


def refuse_as_draft(stream: Stream) -> None:
    """Raise unless the stream begins as FASTA does."""
    kind, first = kind_of(stream), stream.head.lstrip().partition(b"\n")[0].rstrip()
    if kind == Kind.FASTA:
        return
    table = kind == Kind.TEXT and (first.startswith(b"## pairs") or sum(map(bytes.isdigit, first.split())) >= 2)
    if kind == Kind.FASTQ:
        cause, remedy = "holds FASTQ reads, not a draft", f"Give the assembled contigs as FASTA or GFA. {SWAPPED}"
    elif table or kind in (*ALIGNMENTS, Kind.COOL, Kind.HIC):
        cause, remedy = f"holds {'a table, such as contacts' if table else kind}, not a FASTA or GFA draft", SWAPPED
    elif kind == Kind.TEXT:
        line = stream.head[: -len(stream.head.lstrip())].count(b"\n") + 1
        cause = f"is not FASTA or GFA: it begins with {quoted(first)}"
        raise InputError(cause, file=stream.name, line=line, remedy="A FASTA file begins with '>' and a name.")
    else:
        raise unreadable(stream, kind)
    raise InputError(cause, file=stream.name, remedy=remedy)


def unreadable(stream: Stream, kind: Kind) -> InputError:
    """For a file that is neither a draft nor contacts."""
    cause = "is empty" if kind == Kind.EMPTY else f"holds {kind}"
    remedy = "Check that it is the right file, and that the step or download that made it succeeded."
    return InputError(cause, file=stream.name, remedy=remedy)
