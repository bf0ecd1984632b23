"""The application's class, and what flask-openapi3 must be told to write the OpenAPI document."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flask import Response
from flask_openapi3 import APIBlueprint, Info, OpenAPI
from pydantic import BaseModel

from hicloom.version import __version__
from hicloom_api.problems import PROBLEM
from hicloom_api.routing import JSON
from hicloom_jobs.schemas.requests import refuse
from hicloom_jobs.schemas.responses import Problem, ResponseBody

SCHEMAS = "#/components/schemas/"
REFUSALS = (400, 401, 403, 404, 408, 409, 413, 415, 416, 422, 429, 503, 507)
_schemas: dict[str, Any] = {}  # of the models that `content` has referred to


class App(OpenAPI):
    def __init__(self) -> None:
        about = "Turn a draft genome and Hi-C contacts into chromosomes."
        super().__init__(
            __package__,
            static_folder=None,
            doc_ui=False,
            info=Info(title="hicloom", version=__version__, description=about),
            security_schemes={"token": {"type": "http", "scheme": "bearer"}},
            openapi_extensions={"security": [{"token": []}]},
            validation_error_model=Problem,
            validation_error_callback=refuse,
        )
        self.add_url_rule("/v1/openapi.json", "openapi", self.document)

    def document(self) -> dict[str, Any]:
        self.api_doc["components"]["schemas"].update(_schemas)
        for path, operations in self.api_doc["paths"].items():
            for operation in operations.values():
                operation["tags"] = [path.split("/")[2]]
        return self.api_doc

    def make_response(self, rv: Any) -> Response:
        """A view may also return a model, or None for 204, or either with a status."""
        body, status = rv if isinstance(rv, tuple) else (rv, 204 if rv is None else 200)
        if isinstance(body, BaseModel):
            return Response(body.model_dump_json() + "\n", status, mimetype=JSON)
        if body is None:
            empty = Response(status=status)
            del empty.headers["Content-Type"]
            return empty
        return super().make_response(rv)


def content(media: Mapping[str, Any]) -> dict[str, Any]:
    """Describes a body by media type, each with a model or a JSON Schema. The library does so only for JSON."""
    return {"content": {kind: {"schema": _reference(given)} for kind, given in media.items()}}


def request_body(media: Mapping[str, Any]) -> dict[str, Any]:
    """For a body that the view reads itself, because it streams or has a limit on its size."""
    return {"requestBody": {"required": True, **content(media)}}


def _reference(given: type[BaseModel] | dict[str, Any]) -> dict[str, Any]:
    if isinstance(given, dict):
        return given
    if given.__name__ not in _schemas:
        mode: Any = "serialization" if issubclass(given, ResponseBody) else "validation"
        schema = given.model_json_schema(ref_template=SCHEMAS + "{model}", mode=mode)
        _schemas.update({**schema.pop("$defs", {}), given.__name__: schema})
    return {"$ref": SCHEMAS + given.__name__}


_refusals: Any = {status: content({PROBLEM: Problem}) for status in REFUSALS}
api = APIBlueprint(
    "v1", __name__, url_prefix="/v1", abp_responses=_refusals, operation_id_callback=lambda name, **_: name
)
