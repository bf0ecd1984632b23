"""Sanger's curations, held against what its own tool made of them."""

from collections import Counter
from itertools import pairwise

import pytest

from hicloom.curation.changes import edits
from hicloom.curation.edits import read_edits
from hicloom.curation.tags import haplotypes
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.scaffolding.outcome import Outcome
from hicloom.submission.labels import chromosome_labels
from hicloom.submission.naming import entries


def read_tpf(path):
    """By scaffold: (source, start, end, reverse, length of the gap before)."""
    scaffolds, gap = {}, 0
    for cells in map(str.split, path.read_text().splitlines()):
        if cells[0] == "GAP":
            gap = int(cells[2])
        else:
            source, span = cells[1].split(":")
            first, last = map(int, span.split("-"))
            scaffolds.setdefault(cells[2], []).append((source, first - 1, last, cells[3] == "MINUS", gap))
            gap = 0
    return scaffolds


def mapped_assembly(path):
    contigs, scaffolds, gaps = [], [], {}
    for name, rows in read_tpf(path).items():
        pieces = [Piece(len(contigs) + n, 0, row[2] - row[1], row[3]) for n, row in enumerate(rows)]
        gaps |= {junction(*pair): Gap(row[4]) for pair, row in zip(pairwise(pieces), rows[1:], strict=True)}
        scaffolds.append(Scaffold(tuple(pieces), name=name))
        contigs += rows
    draft = Draft.of([row[2] - row[1] for row in contigs], [f"{row[0]}:{row[1]}" for row in contigs])
    return draft, Layout(tuple(scaffolds), gaps), contigs


@pytest.mark.parametrize(
    ("sample", "counts", "sizes"),
    [
        ("nxCaeSini1", (6, 3, 14), {0: (8, 152_385_837), "haplotig": (2, 54_697)}),
        ("idDilFebr1", (0, 20, 31), {0: (126, 308_817_177), "haplotig": (7, 3_119_814)}),
        ("bChlMac1_3", (1, 15, 29), {0: (329, 1_275_074_175), 1: (342, 1_105_489_405), "haplotig": (2, 4_748_144)}),
    ],
)
def test_sample(shared, sample, counts, sizes):
    folder = shared / "formats/curation" / sample
    draft, base, contigs = mapped_assembly(next(folder.glob("*input*.tpf")))
    layout, _, notes = read_edits(next(folder.glob("*.agp")), sample, draft, base)
    layout.check_lossless(draft.lengths)
    assert not notes

    def rows(scaffold):
        return [(contigs[c][0], contigs[c][1] + start, contigs[c][1] + end, r) for c, start, end, r in scaffold.pieces]

    theirs = {path: read_tpf(path) for path in sorted(folder.glob("*to-tpf*.tpf"))}
    expected = [[row[:4] for row in scaffold] for scaffolds in theirs.values() for scaffold in scaffolds.values()]
    assert sorted(map(rows, layout.scaffolds)) == sorted(expected)
    kinds = Counter(edit.kind for edit in edits(Outcome(base), Outcome(layout), draft.names))
    assert (kinds["cut"], kinds["break"], kinds["join"]) == counts

    groups = {}
    for scaffold, haplotype in zip(layout.scaffolds, haplotypes(layout.scaffolds, draft), strict=True):
        groups.setdefault("haplotig" if scaffold.role == Role.HAPLOTIG else haplotype, []).append(scaffold)
    assert {key: (len(group), sum(s.length for s in group)) for key, group in groups.items()} == sizes

    primary = [groups[key] for key in (0, 1) if key in groups]
    labels = chromosome_labels(primary, None)[0]
    for group, path in zip(primary, (path for path in theirs if "primary" in path.name), strict=True):
        for entry in (e for e in entries(group, labels, {}, "sanger") if e.chromosome):
            (name,) = (n for n, scaffold in theirs[path].items() if scaffold[0][:4] == rows(entry.scaffold)[0])
            assert name.split("_Hap")[0] == entry.name
