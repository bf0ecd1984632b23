"""Paths through the graph as contigs with their ambiguities, and the graph as GFA."""

from __future__ import annotations

import gzip
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from hicloom.assembler.contigs.rounds import Rounds
from hicloom.assembler.graph.graph import Graph
from hicloom.assembler.reads.packed import reverse_complement
from hicloom.genome.ambiguities import Ambiguity


def write_contigs(rounds: Rounds, fasta: Path) -> tuple[list[Sequence[int]], list[int], list[Ambiguity]]:
    """Of finished rounds. Returns the paths that are still long enough, and their contigs' lengths and ambiguities."""
    kept: list[Sequence[int]] = []
    graph, lengths, ambiguities = rounds.near.graph, [], []
    with fasta.open("wb") as file:
        for row, path in enumerate(rounds.chains):
            contig, choices = graph.spelled(path), defaultdict(list)
            left, right = rounds.tips[2 * row], rounds.tips[2 * row + 1]
            first, last = left.cut, len(contig.text) - right.cut
            if last - first < rounds.least:
                continue
            number = len(kept)
            kept.append(path)
            if last - first <= graph.k:
                first, last = 0, len(contig.text)
            head = reverse_complement(left.beyond)
            text = head + contig.text[first:last] + right.beyond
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
