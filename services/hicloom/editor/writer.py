"""Writes the files that the editor opens."""

from __future__ import annotations

import gzip
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hicloom._kernels.arrays import Floats
from hicloom.curation.tags import haplotypes, homologue_tag
from hicloom.editor.start import Start
from hicloom.export.review import places_to_review
from hicloom.export.tables import evidence_by_piece
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import SHORTEST_GAP, Layout, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.io.tracks.bedgraph import Track, disjoint
from hicloom.maps.axis import Axis
from hicloom.maps.tile_writer import write_tiles
from hicloom.maps.tiles import top_level
from hicloom.maps.tracks import shown_range
from hicloom.model.decay import Decay
from hicloom.model.evidence import Evidence
from hicloom.spec.editor import ARRAYS, FINEST_BIN, MAP, TILES, AxisPieces, AxisScaffold, EditorMap, Level, Place

QUEUE = 300  # places
_FEATURES = ("gaps", "telomeres")  # their tracks give the share of the bases that they cover


def on_axis(layout: Layout) -> Layout:
    """Chromosomes first, with homologues side by side, and each followed by its unlocalised scaffolds."""
    placement, numbers = Placement.of(layout), {s.name: number for number, s in enumerate(layout.scaffolds)}
    families: dict[str, int] = {}

    def key(scaffold: Scaffold) -> tuple[int, ...]:
        leader = (scaffold.role == Role.UNLOCALISED and placement.host(scaffold)) or scaffold
        if leader.role != Role.CHROMOSOME:
            return (len(numbers), list(Role).index(scaffold.role), numbers[scaffold.name])
        family = homologue_tag(leader.tags) or leader.stem
        return families.setdefault(family, len(families)), numbers[leader.name], leader is not scaffold

    return replace(layout, scaffolds=tuple(sorted(layout.scaffolds, key=key)))


def write_editor(
    folder: Path,
    axis: Axis,
    draft: Draft,
    evidence: Evidence | None,
    decay: Decay,
    layers: Sequence[Contacts],
    tracks: Mapping[str, Track],
    scratch: Path,
    threads: int,
) -> None:
    """`axis` has no gaps. `layers` are the contacts above the MAPQ floor and those below it."""
    start = Start(axis.layout, draft.names)
    shown = {name: track for name, track in tracks.items() if name != "confidence"}
    gaps = np.column_stack(shown["gaps"][:2])
    gaps = gaps[gaps[:, 1] - gaps[:, 0] >= SHORTEST_GAP]  # the track also marks each join, as one base
    gaps = gaps[np.argsort(gaps[:, 0])]
    shown["gaps"] = Track(gaps[:, 0], gaps[:, 1], gaps[:, 0])
    shown |= {name: shown[name]._replace(value=np.ones(len(shown[name].start))) for name in _FEATURES}
    arrays: dict[str, Any] = write_tiles(folder / TILES, axis.projection, layers, scratch, threads)
    arrays |= {f"track-{number}": _integral(track) for number, track in enumerate(shown.values())}
    np.savez_compressed(folder / ARRAYS, gaps=gaps, **arrays)

    layout, joins = axis.layout, evidence_by_piece(axis.layout, evidence)
    columns = {name: column.tolist() for name, column in layout.table._asdict().items() if name != "scaffold"}
    scaffolds = [
        AxisScaffold(
            name=s.name,
            role=s.role.value,
            tags=list(s.tags),
            host=start.named(s.host) if s.host else None,
            pieces=len(s.pieces),
            haplotype=haplotype + 1,
        )
        for s, haplotype in zip(layout.scaffolds, haplotypes(layout.scaffolds, draft), strict=True)
    ]
    placement, sizes = Placement.of(layout), [FINEST_BIN << level for level in range(top_level(start.length) + 1)]
    stored = EditorMap(
        contigs=list(draft.names),
        pieces=AxisPieces(**columns, confidence=[join and join.confidence for join in joins]),
        scaffolds=scaffolds,
        places=_places(start, placement, places_to_review(placement, draft.names, joins, evidence, QUEUE)),
        levels=[Level(bin=b, diagonal=decay.at(b) * b**2, background=decay.background * b**2) for b in sizes],
        tracks={name: shown_range(track.value.astype(float)) for name, track in shown.items()},
        low_mapq=layers[1].total > 0,
    )
    (folder / MAP).write_bytes(gzip.compress(stored.model_dump_json().encode(), 6, mtime=0))


def _integral(track: Track) -> Floats:
    """Places, and the track's sum up to each."""
    start, end, value = (np.asarray(column, float) for column in disjoint(track))
    sums = np.cumsum(value * (end - start))
    rows = np.array([[start, sums - value * (end - start)], [end, sums]])
    return np.pad(rows.transpose(1, 2, 0).reshape(2, -1), ((0, 0), (1, 0)))


def _places(start: Start, placement: Placement, review: Sequence[Mapping[str, Any]]) -> list[Place]:
    """From positions in the scaffolds, which count their gaps, to the axis."""
    firsts = np.searchsorted(placement.layout.table.scaffold, np.arange(len(start.scaffolds) + 1)).tolist()

    def on_the_axis(scaffold: str, position: int) -> int:
        low, high = firsts[(number := start.scaffold_numbers[scaffold]) : number + 2]
        piece = low + int(placement.offset[low:high].searchsorted(position - 1, "right")) - 1
        return int(start.edges[piece] + position - 1 - placement.offset[piece])

    places = {}
    for place in review:
        first = on_the_axis(place["scaffold"], place["start"])
        second = on_the_axis(place["other_scaffold"] or place["scaffold"], place["other_position"] or place["end"])
        name = hashlib.sha256(repr((place["kind"], start.base(first), start.base(second))).encode()).hexdigest()[:12]
        facts = {key: place[key] for key in ("kind", "confidence", "bases", "text")}
        places[name] = Place(id=name, first=first, second=second, **facts)
    return list(places.values())
