"""The OpenAPI document, from the routes' declarations and their models."""

from __future__ import annotations

import inspect
import re
from functools import cache
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from hicloom.version import __version__
from hicloom_api.problems import PROBLEM
from hicloom_api.routing import ROUTES, Content, Route
from hicloom_jobs.views import Problem

SCHEMAS = "#/components/schemas/"
VARIABLE = re.compile(r"<(?:(\w+):)?(\w+)>")
VARIABLE_SCHEMAS = {"int": {"type": "integer", "minimum": 1}}


@cache
def document() -> dict[str, Any]:
    models: list[tuple[type[BaseModel], JsonSchemaMode]] = [(Problem, "serialization")]
    for route in ROUTES:
        models += [(given, "validation") for given in route.body.values() if inspect.isclass(given)]
        answers = (given for content in route.answers.values() for given in content.values())
        models += [(given, "serialization") for given in answers if inspect.isclass(given)]
    generated = models_json_schema(list(dict.fromkeys(models)), ref_template=SCHEMAS + "{model}")[1]["$defs"]
    schemas = {re.sub(r"^Page_(\w+)_$", r"\1Page", name): schema for name, schema in generated.items()}
    paths: dict[str, dict[str, Any]] = {}
    for route in ROUTES:
        paths.setdefault(VARIABLE.sub(r"{\2}", route.rule), {})[route.method.lower()] = _operation(route)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "hicloom",
            "version": __version__,
            "description": "Turn a draft genome and Hi-C contacts into chromosomes.",
        },
        "paths": paths,
        "security": [{"token": []}],
        "components": {
            "schemas": schemas,
            "responses": {"Problem": {"description": "What went wrong.", "content": _content({PROBLEM: Problem})}},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route) -> dict[str, Any]:
    summary, _, description = (inspect.getdoc(route.view) or "").partition("\n\n")
    refusals = [400, 401, 403, 404, 408, 409, 413, 415, 416, 422, 429, 503, 507]
    answers = {
        str(status): {"description": HTTPStatus(status).phrase, **({"content": _content(content)} if content else {})}
        for status, content in route.answers.items()
    }
    operation = {
        "operationId": route.view.__name__,
        "tags": [route.rule.split("/")[2]],
        "summary": summary,
        "parameters": _parameters(route),
        "responses": answers | {str(status): {"$ref": "#/components/responses/Problem"} for status in refusals},
    }
    if description:
        operation["description"] = description
    if route.body:
        operation["requestBody"] = {"required": True, "content": _content(route.body)}
    return operation


def _parameters(route: Route) -> list[dict[str, Any]]:
    text = {"type": "string"}
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": VARIABLE_SCHEMAS.get(kind, text)}
        for kind, name in VARIABLE.findall(route.rule)
    ]
    parameters += [{"name": n, "in": "header", "description": d, "schema": text} for n, d in route.headers.items()]
    fields = route.query.model_json_schema(ref_template=SCHEMAS + "{model}")["properties"] if route.query else {}
    for name, schema in fields.items():
        described = {"description": schema["description"]} if "description" in schema else {}
        parameters.append({"name": name, "in": "query", "schema": schema.get("anyOf", [schema])[0], **described})
    return parameters


def _content(content: Content) -> dict[str, Any]:
    return {
        media: {"schema": given if isinstance(given, dict) else {"$ref": SCHEMAS + given.__name__}}
        for media, given in content.items()
    }
