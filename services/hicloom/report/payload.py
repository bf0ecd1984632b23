"""What the report's script needs, as deflated base64, in which no user's text can end a tag."""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

from hicloom.export.review import DOUBTFUL, held_by_jumps
from hicloom.export.tables import evidence_by_piece
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Role
from hicloom.genome.placement import Placement
from hicloom.maps.style import BOX_COLOUR, COLOURS
from hicloom.model.evidence import Cut, Join
from hicloom.report.bands import COUNTS, Bands
from hicloom.scaffolding.outcome import Outcome

_DIGITS = {"contacts": 0, "expected": 1, "log_odds": 1, "confidence": 4}
_JOIN_DIGITS = {**_DIGITS, "left_orientation": 4, "right_orientation": 4}


def payload(draft: Draft, outcome: Outcome, maps: Mapping[str, Bands]) -> dict[str, str]:
    """`tables` is JSON, in columns; each map is its levels' codes, one after another."""
    layout, table = outcome.layout, outcome.layout.table
    placement, cuts = Placement.of(layout), layout.cuts()
    judged = {cut[:2]: cut for cut in outcome.evidence.cuts} if outcome.evidence else {}
    joins = evidence_by_piece(layout, outcome.evidence)
    tables = {
        "style": {"colours": COLOURS, "box": BOX_COLOUR, "doubtful": DOUBTFUL, "counts": COUNTS.tolist()},
        "levels": {name: [(level.size, *level.codes.shape) for level in bands.levels] for name, bands in maps.items()},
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
    return packed


def _columns(rows: Sequence[Join | Cut | None], digits: Mapping[str, int]) -> dict[str, list[Any]]:
    def figure(value: float, places: int) -> float | None:
        return round(value, places or None) if math.isfinite(value) else None

    return {name: [row and figure(getattr(row, name), places) for row in rows] for name, places in digits.items()}


def _packed(data: bytes, strategy: int) -> str:
    deflater = zlib.compressobj(strategy=strategy)
    return base64.b64encode(deflater.compress(data) + deflater.flush()).decode()
