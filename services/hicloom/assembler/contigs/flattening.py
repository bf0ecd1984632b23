"""Paths through the graph as contigs with their ambiguities, and the graph as GFA."""

from __future__ import annotations

import gzip
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.tips import unconfirmed
from hicloom.assembler.graph.graph import Graph, mirrored
from hicloom.assembler.reads.packed import reverse_complement
from hicloom.genome.ambiguities import Ambiguity


def write_contigs(
    near: Neighbourhoods, paths: Sequence[Sequence[int]], fasta: Path, least: int = 1
) -> tuple[list[Sequence[int]], list[int], list[Ambiguity]]:
    """Returns the paths that keep at `least` so many bases, and their contigs' lengths and ambiguities."""
    kept: list[Sequence[int]] = []
    lengths, ambiguities = [], []
    with fasta.open("wb") as file:
        for path in paths:
            contig, choices = near.graph.spelled(path), defaultdict(list)
            first, last = unconfirmed(near, mirrored(path)), len(contig.text) - unconfirmed(near, path)
            if last - first < least:
                continue
            number = len(kept)
            kept.append(path)
            if last - first <= near.graph.k:
                first, last = 0, len(contig.text)
            head = b"" if first else reverse_complement(near.overhang(mirrored(path)))
            text = head + contig.text[first:last] + (b"" if last < len(contig.text) else near.overhang(path))
            file.write(b">%s\n%s\n" % (_name(number).encode(), text))
            for start, end, other in contig.alleles:
                if first <= start and end <= last:
                    choices[len(head) + start - first, len(head) + end - first].append(other.decode())
            ambiguities += [Ambiguity(number, *span, tuple(others)) for span, others in choices.items()]
            lengths.append(len(text))
    return kept, lengths, ambiguities


def write_gfa(graph: Graph, paths: Sequence[Sequence[int]], depth: float, target: Path) -> None:
    """GFA 1: a segment for each unipath, with its depth (DP) and copy number (CN), and a path for each contig."""
    with target.open("wb") as raw, gzip.GzipFile("", "wb", compresslevel=1, fileobj=raw, mtime=0) as file:
        for fields in _records(graph, paths, depth):
            file.write("\t".join(fields).encode() + b"\n")


def _records(graph: Graph, paths: Sequence[Sequence[int]], depth: float) -> Iterator[Sequence[str]]:
    yield "H", "VN:Z:1.0"
    for edge in graph.edges[::2]:
        tags = f"DP:f:{graph.depth(edge):.1f}", f"CN:i:{max(1, round(graph.depth(edge) / depth))}"
        yield "S", _segment(edge)[0], graph.text(edge).decode(), *tags
    for edge in graph.edges:
        for onward in graph.after[edge]:
            if edge <= onward ^ 1:
                yield "L", *_segment(edge), *_segment(onward), f"{graph.k}M"
    for number, path in enumerate(paths):
        yield "P", f"path_{number + 1}", ",".join("".join(_segment(edge)) for edge in path), "*"


def _name(number: int) -> str:
    return f"contig_{number + 1}"


def _segment(edge: int) -> tuple[str, str]:
    return f"unipath_{edge // 2 + 1}", "+-"[edge & 1]
