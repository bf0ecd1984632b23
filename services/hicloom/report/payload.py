"""What the report's script needs, as deflated base64, in which no user's text can end a tag."""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hicloom.export.review import DOUBTFUL, held_by_jumps
from hicloom.export.tables import evidence_by_piece
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Role
from hicloom.genome.placement import Placement
from hicloom.io.tracks.bedgraph import Track
from hicloom.maps.style import COLOURS, TRACK_COLOUR
from hicloom.maps.tracks import means, shown_range
from hicloom.model.evidence import Cut, Join
from hicloom.report.bands import COUNTS, Bands
from hicloom.scaffolding.outcome import Outcome

_DIGITS = {"contacts": 0, "expected": 1, "log_odds": 1, "confidence": 4}
_JOIN_DIGITS = {**_DIGITS, "left_orientation": 4, "right_orientation": 4}


def payload(
    draft: Draft, outcome: Outcome, maps: Mapping[str, Bands], tracks: Sequence[tuple[str, Sequence[Track]]]
) -> dict[str, str]:
    """`tables` is JSON, in columns; each map is its levels' codes, one after another.

    `tracks` holds each of the user's by name, along each of the maps.
    """
    coded = [_coded(name, along, maps.values()) for name, along in tracks]
    layout, table = outcome.layout, outcome.layout.table
    placement, cuts = Placement.of(layout), layout.cuts()
    judged = {cut[:2]: cut for cut in outcome.evidence.cuts} if outcome.evidence else {}
    joins = evidence_by_piece(layout, outcome.evidence)
    tables = {
        "style": {"colours": COLOURS, "track": TRACK_COLOUR, "doubtful": DOUBTFUL, "counts": COUNTS.tolist()},
        "levels": {name: [(level.size, *level.codes.shape) for level in bands.levels] for name, bands in maps.items()},
        "tracks": [scale for scale, _ in coded],
        "contigs": {"name": list(draft.names), "length": draft.lengths.tolist()},
        "scaffolds": {
            "name": [scaffold.name for scaffold in layout.scaffolds],
            "length": placement.lengths.tolist(),
            "chromosome": [int(scaffold.role == Role.CHROMOSOME) for scaffold in layout.scaffolds],
        },
        "pieces": {
            "contig": table.contig.tolist(),
            "start": table.start.tolist(),
            "length": (table.end - table.start).tolist(),
            "reverse": table.reverse.astype(int).tolist(),
            "gap": placement.gap.tolist(),
            "jumps": list(map(int, held_by_jumps(layout, joins))),
            **_columns(joins, _JOIN_DIGITS),
        },
        "cuts": {
            "left": [placement.piece_at(contig, position - 1) for contig, position in cuts],
            "right": [placement.piece_at(*cut) for cut in cuts],
            **_columns([judged.get(cut) for cut in cuts], {**_DIGITS, "at_gap": 0}),
        },
    }
    packed = {"tables": _packed(json.dumps(tables, separators=(",", ":")).encode(), zlib.Z_DEFAULT_STRATEGY)}
    for name, bands in maps.items():  # noise holds no repeats worth a search
        packed[name] = _packed(b"".join(level.codes.tobytes() for level in bands.levels), zlib.Z_RLE)
    return packed | {"tracks": _packed(b"".join(codes for _, codes in coded), zlib.Z_RLE)}


def _coded(name: str, along: Sequence[Track], maps: Iterable[Bands]) -> tuple[dict[str, Any], bytes]:
    """A track's scale, and a byte for each finest bin of each map, as assets/tracks.js reads them."""
    edges = (np.arange(bands.levels[0].codes.shape[1] + 1) * bands.levels[0].size for bands in maps)
    values = np.concatenate([means(*pair) for pair in zip(along, edges, strict=True)])
    low, high = shown_range(values)
    codes = np.nan_to_num(1 + np.rint(254 * (values.clip(low, high) - low) / (high - low or 1)))
    return {"name": name, "low": low, "high": high}, codes.astype(np.uint8).tobytes()


def _columns(rows: Sequence[Join | Cut | None], digits: Mapping[str, int]) -> dict[str, list[Any]]:
    def figure(value: float, places: int) -> float | None:
        return round(value, places or None) if math.isfinite(value) else None

    return {name: [row and figure(getattr(row, name), places) for row in rows] for name, places in digits.items()}


def _packed(data: bytes, strategy: int) -> str:
    deflater = zlib.compressobj(strategy=strategy)
    return base64.b64encode(deflater.compress(data) + deflater.flush()).decode()
