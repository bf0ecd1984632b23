"""The base of every group of parameters, and the kinds of file that a job takes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict


class Options(BaseModel):
    """A group of parameters. Each field is an option of the commands, a field of the API and a row of the docs.

    Field names are unique over all groups, and each field has a default and a description. A field is a bool, a
    number, a string, a `Literal` of strings, one of those or None, or a tuple of one of those. A rule that ties two
    fields together belongs in the plan: a request may give one, and leave the other to its parent job.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def only(self, *groups: type[Options]) -> dict[str, Any]:
        """The values of these groups' fields, as a task's settings."""
        return self.model_dump(mode="json", include={name for group in groups for name in group.model_fields})


@dataclass(frozen=True)
class InputKind:
    """A kind of input file. `role` is its field in the API and, but for the draft and the contacts, its option."""

    role: str
    description: str
    many: bool = False
