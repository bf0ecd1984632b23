"""The bodies of the API's requests."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StrictInt, ValidationError, create_model, field_validator

from hicloom.errors import InputError
from hicloom.spec.parameters import INPUT_KINDS, Parameters
from hicloom.spec.sample import ONE_LINE, Text
from hicloom.spec.validation import explain

MAX_UPLOAD = 5 * 2**40  # the largest object that S3 takes in 10,000 parts at every provider
MAX_BATCH = 2000
KEPT = re.compile(r"parent:([0-9]{1,4})")  # one of the parent's files of the same kind, counted from 1
Address = Annotated[str, Field(min_length=1, max_length=2000, pattern=ONE_LINE)]
Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
LabelKey = Annotated[str, Field(min_length=1, max_length=63, pattern=r"^[^\x00-\x1f\x7f=]*$")]
OrderT = TypeVar("OrderT", bound=BaseModel)
_JSON_TYPES = {bool: {"boolean"}, int: {"integer", "number"}, float: {"integer", "number"}, str: {"string"}}


class RequestBody(BaseModel):
    model_config = ConfigDict(extra="forbid")


class UploadRequest(RequestBody):
    name: Text = Field(description="What messages will call the file.")
    size: StrictInt = Field(ge=0, le=MAX_UPLOAD, description="In bytes.")
    sha256: Sha256 | None = Field(
        None, description="Verified before any stage reads the file. With it, an earlier upload of the file is found."
    )


if TYPE_CHECKING:

    class Inputs(RequestBody):
        pass
else:
    Inputs = create_model(
        "Inputs",
        __base__=RequestBody,
        __doc__=(
            "Each file is an upload's id, an `s3://` URL or absolute path that the operator allows, or `parent:N` for "
            "the parent's Nth file of that kind. A kind that is given takes the place of all the parent's of that kind."
        ),
        **{
            role: (list[Address], Field([], max_length=1000 if kind.many else 1, description=kind.description))
            for role, kind in INPUT_KINDS.items()
        },
    )


class JobRequest(RequestBody):
    inputs: Inputs = Field(default_factory=Inputs)
    parameters: Parameters = Field(default_factory=lambda: Parameters.model_validate({}))
    parent: Text | None = Field(
        None, description="A job whose inputs, parameters and description stand wherever this request gives none."
    )
    name: Text | None = Field(None, description="Your name for the sample or the job.")
    species: Text | None = Field(None, description="The species' name.")
    taxon_id: StrictInt | None = Field(None, ge=1, le=2**31 - 1, description="The NCBI taxon id.")
    biosample: Text | None = Field(None, description="The BioSample accession.")
    labels: dict[LabelKey, Text | None] = Field(
        {},
        max_length=64,
        description="Free labels to filter by. Null removes one of the parent's.",
        json_schema_extra={"additionalProperties": False},
    )
    webhook: Address | None = Field(None, description="A URL that is told when the job ends.")

    @field_validator("parameters", mode="before")
    @classmethod
    def _typed(cls, given: object) -> object:
        """JSON has types, so `true` for a count is a mistake and not the number 1."""
        for name, value in given.items() if isinstance(given, dict) else ():
            wanted = parameter_types().get(name, ("", False))[0]
            for item in value if isinstance(value, list | tuple) else [value]:
                if wanted and wanted not in _JSON_TYPES.get(type(item), {wanted}):
                    raise ValueError(f"{name} takes the type {wanted}")
        return given

    @property
    def files(self) -> dict[str, list[str]]:
        return self.inputs.model_dump(exclude_unset=True)

    @property
    def chosen(self) -> dict[str, Any]:
        """The parameters that the user set."""
        return self.parameters.model_dump(mode="json", exclude_unset=True)


class BatchRequest(RequestBody):
    name: Text | None = Field(None, description="Your name for the batch.")
    jobs: list[JobRequest] = Field(min_length=1, max_length=MAX_BATCH)


@cache
def parameter_types() -> Mapping[str, tuple[str, bool]]:
    """Each parameter's JSON type, or its items', and whether it is a list."""
    types = {}
    for name, schema in Parameters.model_json_schema()["properties"].items():
        value = schema.get("anyOf", [schema])[0]
        types[name] = (value.get("items", value).get("type", ""), value.get("type") == "array")
    return types


def validated(model: type[OrderT], given: object) -> OrderT:
    """`given` is JSON text as bytes, or Python values."""
    try:
        return model.model_validate_json(given) if isinstance(given, bytes) else model.model_validate(given)
    except ValidationError as error:
        refuse(error)


def refuse(error: ValidationError) -> NoReturn:
    raise InputError(explain(error, "body")) from None
