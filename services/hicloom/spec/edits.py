"""A curator's edits as they are saved. They name only the draft's bases, so that later releases can read them."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, ValidationError

from hicloom.errors import InputError
from hicloom.spec.validation import explain

MOST_EDITS = 1_000  # in one step
MOST_STEPS, MOST_IN_ALL = 5_000, 20_000  # steps and edits of one result
MOST_TIDIED = 100  # pieces
Word = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,49}$")]  # what an archive takes as a name
RoleName = Literal["chromosome", "unlocalised", "unplaced", "haplotig", "foreign"]


class Saved(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Locus(Saved):
    """A base of the draft, from 1. It stands for the piece or the scaffold that holds it."""

    contig: str
    position: StrictInt = Field(1, ge=1)


class Selection(Saved):
    """The pieces of one scaffold from `first` to `last`, or `first` alone."""

    first: Locus
    last: Locus | None = None


class CutEdit(Saved):
    """Divide a contig after this base. The two pieces stay where they are."""

    kind: Literal["cut"]
    after: Locus


class SplitEdit(Saved):
    """End the scaffold after this piece."""

    kind: Literal["split"]
    after: Locus


class TurnEdit(Selection):
    """Reverse the selection in its place."""

    kind: Literal["turn"]


class MoveEdit(Selection):
    """Put the selection on one `side` of the piece `to`, as that scaffold reads, or in a scaffold of its own."""

    kind: Literal["move"]
    to: Locus | None = None
    side: Literal["before", "after"] = "after"
    turned: StrictBool = False


class JoinEdit(Saved):
    """Put the scaffold `right` at the end of the scaffold `left`."""

    kind: Literal["join"]
    left: Locus
    right: Locus


class Ordered(Saved):
    piece: Locus
    turned: StrictBool = False


class ArrangeEdit(Saved):
    """Give neighbouring pieces this order."""

    kind: Literal["arrange"]
    order: tuple[Ordered, ...] = Field(min_length=1, max_length=MOST_TIDIED)


class RoleEdit(Selection):
    """Make the selection a scaffold with this role. `host` is a chromosome: by default, the one that it leaves."""

    kind: Literal["role"]
    role: RoleName
    host: Locus | None = None


class HaplotypeEdit(Selection):
    """Make the selection a scaffold of this haplotype."""

    kind: Literal["haplotype"]
    haplotype: StrictInt = Field(ge=1, le=999)


class NameEdit(Saved):
    kind: Literal["name"]
    scaffold: Locus
    name: Word


class TagEdit(Saved):
    """Replace a scaffold's tags, but for its haplotype."""

    kind: Literal["tag"]
    scaffold: Locus
    tags: tuple[Word, ...] = Field(max_length=20)


Edit = Annotated[
    CutEdit | SplitEdit | TurnEdit | MoveEdit | JoinEdit | ArrangeEdit | RoleEdit | HaplotypeEdit | NameEdit | TagEdit,
    Field(discriminator="kind"),
]
Edits = Annotated[tuple[Edit, ...], Field(min_length=1, max_length=MOST_EDITS)]


class Verdict(Saved):
    """Both figures are null for a step of which contacts say nothing, such as a name."""

    support: Literal["supported", "undecided", "contradicted"]
    confidence: float | None = Field(description="That the step is right. It is at most 0.5 if a new join is weak.")
    gain: float | None = Field(description="What the step adds to the log-likelihood of the contacts.")


class Step(Saved):
    """Edits that are judged and undone together. It was made for the queue's `place`."""

    edits: Edits
    place: str | None = None
    verdict: Verdict | None = None


class SavedEdits(Saved):
    """All that is kept of the work on one result. `key` is that of the request which made this revision."""

    hicloom_edits: Literal[1] = 1
    scaffolds_agp_sha256: str
    revision: int = 0
    key: str | None = None
    steps: tuple[Step, ...] = Field((), max_length=MOST_STEPS)
    undone: tuple[Step, ...] = ()
    checked: tuple[str, ...] = ()

    @property
    def edits(self) -> list[Edits]:
        return [step.edits for step in self.steps]


def parse_saved(text: str | bytes, name: str) -> SavedEdits:
    try:
        return SavedEdits.model_validate_json(text)
    except ValidationError as error:
        remedy = "Give the file as this release's editor, or an earlier one's, saved it."
        raise InputError(f"is no file of the editor: {explain(error, 'the file')}", file=name, remedy=remedy) from None
