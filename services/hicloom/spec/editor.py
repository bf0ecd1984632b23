"""What the editor shows and is asked.

Its positions count from 0 on the *axis*: the draft's pieces end to end, in the order of the job's result. No edit
changes the axis, so none needs a new map.
"""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, Field, StrictInt

from hicloom.spec.edits import Edit, Locus, RoleName, Saved, Selection, Verdict

FORMAT = 1  # of the files below; the editor opens no other
FOLDER = "editor"
MAP, TILES, ARRAYS, MODEL = "map.json.gz", "tiles.bin", "arrays.npz", "model.npz"
TILE_BINS, FINEST_BIN = 256, 256  # a tile's side, and the bases in a bin of level 0; each level doubles them
TRACK_BINS = 2048  # in one request; more than a screen shows


class AxisPieces(BaseModel):
    """Columns, in the axis's order. `start` and `end` are in the contig, from 0 and half open."""

    contig: list[int]
    start: list[int]
    end: list[int]
    reverse: list[bool]
    confidence: list[float | None] = Field(description="Of the join that follows the piece.")


class ScaffoldFacts(BaseModel):
    name: str
    role: RoleName
    tags: list[str]
    host: Locus | None


class AxisScaffold(ScaffoldFacts):
    pieces: int = Field(description="How many of the axis's pieces it holds.")
    haplotype: int = Field(description="From 1.")


class Place(BaseModel):
    """A doubt about the layout, between the axis's bases `first` and `second`."""

    id: str
    kind: str
    confidence: float = Field(description="That the result is right here as it stands.")
    bases: int = Field(description="That are misplaced if it is not.")
    first: int
    second: int
    text: str


class Level(BaseModel):
    """The contacts that the model expects of a pixel beside the diagonal, and between chromosomes."""

    bin: int
    diagonal: float
    background: float


class EditorMap(BaseModel):
    format: int = FORMAT
    contigs: list[str]
    pieces: AxisPieces
    scaffolds: list[AxisScaffold]
    places: list[Place] = Field([], description="The queue, the greatest risk first.")
    levels: list[Level] = []
    tracks: dict[str, tuple[float, float]] = Field({}, description="The values that a plot of each track should span.")
    low_mapq: bool = Field(False, description="Whether the job has contacts below its MAPQ floor.")


class ChangedScaffold(ScaffoldFacts):
    slot: int = Field(description="The number of the axis's scaffold at whose place it is shown.")
    spans: list[tuple[int, int, bool]] = Field(description="Start, end and whether reversed, on the axis.")


class Changes(BaseModel):
    """An edited layout: the axis's scaffolds, less those `replaced`, with `scaffolds`."""

    replaced: list[int]
    scaffolds: list[ChangedScaffold]
    cuts: list[int]


class Interventions(BaseModel):
    """What the steps come to: new `cuts` in contigs, `breaks` of joins, `joins`, and scaffolds set aside."""

    cuts: int
    breaks: int
    joins: int
    removals: int


class LoggedStep(BaseModel):
    kind: str
    text: str
    at: int
    verdict: Verdict | None = Field(description="Null until the model has weighed it.")


class EditorState(BaseModel):
    revision: int = Field(description="Give this with the next change.")
    unavailable: str | None = Field(description="Why the result cannot be opened. It can still be finished.")
    saved_steps: int
    undone_steps: int
    log: list[LoggedStep]
    counts: Interventions | None
    layout: Changes | None
    places: dict[str, Literal["checked", "edited"]] = Field(description="Those that are no longer open.")


class PlaceQuestion(Saved):
    """The best alternatives at a place of the queue."""

    kind: Literal["place"]
    place: str


class BelongQuestion(Selection):
    """The best places for a selection."""

    kind: Literal["belong"]


class TidyQuestion(Selection):
    """The best order and directions of a selection's pieces."""

    kind: Literal["tidy"]


class CutQuestion(Saved):
    """The best cuts in a piece; or, `within` so many bases of `at`, the nearest gap and then the weakest place."""

    kind: Literal["cut"]
    at: Locus
    within: StrictInt | None = Field(None, ge=1, le=2**40)


Question = Annotated[PlaceQuestion | BelongQuestion | TidyQuestion | CutQuestion, Field(discriminator="kind")]


class Suggestion(BaseModel):
    """Send its `edits` as a step to accept it."""

    text: str
    at: int
    edits: list[Edit]
    verdict: Verdict
    layout: Changes
