"""Unipath graphs of known sequences."""

from hicloom.assembler.graph.chaining import Glued
from hicloom.assembler.graph.graph import Graph
from hicloom.assembler.graph.pieces import find_pieces
from hicloom.assembler.reads.kmers import Partition
from hicloom.assembler.reads.packed import Sequences, reverse_complement


def graph_of(folder, *sequences, k=96, partitions=1, memory=2**30):
    """From (sequence, depth), with every word of a sequence read just so often."""
    pieces = [text[at : at + 1000 + k] for text, depth in sequences for at in range(0, len(text), 1000)]
    depths = [depth for text, depth in sequences for _ in range(0, len(text), 1000)]
    fragments = Sequences.of([piece for piece, depth in zip(pieces, depths, strict=True) for _ in range(depth)])
    parts = (Partition(number, partitions, 2**30, folder) for number in range(partitions))
    return Graph(k, Glued([bucket for part in parts for bucket in find_pieces(fragments, k, part)], k, memory, folder))


def canonical(*texts):
    return sorted(min(text, reverse_complement(text)) for text in texts)


def texts_of(graph):
    return canonical(*(unipath.text for unipath in graph))


def substituted(text, *positions):
    changed = bytearray(text)
    for position in positions:
        changed[position] = b"CGTA"[b"ACGT".index(text[position])]
    return bytes(changed)
