"""Indexes to place reads by."""

from hicloom.assembler.reads.seed_index import Index, Table


def index_of(targets, parts=1, memory=2**30):
    return Index(targets, [Table.of(targets, part, parts) for part in range(parts)], memory)
