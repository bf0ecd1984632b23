"""Write docs/parameters.md from the one definition of the parameters: python scripts/parameters_page.py > PAGE"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from hicloom.spec.parameters import INPUT_KINDS, Parameters

GROUPS = {
    "sample": "The sample",
    "contigs": "Assembly",
    "inputs": "Reading",
    "scaffolding": "Scaffolding",
    "export": "Results",
    "curation": "Results",
    "results": "Results",
    "parameters": "Results",
    "evaluation": "Evaluation",
}
PUBLISHED = "Published methods"
INTRODUCTION = """# Parameters

A parameter has one name everywhere: `min_mapq` in the API, in a sample sheet and in `hicloom.Parameters`, and
`--min-mapq` for `hicloom run` and `hicloom submit`. A switch is turned off by `--no-`, as in `--no-cut`, and an option
that takes a list is repeated. `scripts/parameters_page.py` writes this page.
"""


def _values(schema: Mapping[str, Any]) -> str:
    value = schema.get("anyOf", [schema])[0]
    if value["type"] == "array":
        return f"list of {_values(value['items'])}"
    return ", ".join(f"`{choice}`" for choice in value.get("enum", ())) or str(value["type"])


def _group(name: str) -> str:
    owner = next(group for group in Parameters.__mro__ if name in vars(group).get("__annotations__", {}))
    return GROUPS.get(owner.__module__.split(".")[2], PUBLISHED)


def lines() -> Iterator[str]:
    yield from (INTRODUCTION, "## Input files", "", "| input | holds | files |", "|---|---|---|")
    for kind in INPUT_KINDS.values():
        yield f"| `{kind.role}` | {kind.description} | {'any number' if kind.many else 'one'} |"
    properties = Parameters.model_json_schema()["properties"]
    for title in dict.fromkeys([*GROUPS.values(), PUBLISHED]):
        yield from ("", f"## {title}", "", "| parameter | values | default | meaning |", "|---|---|---|---|")
        for name, schema in properties.items():
            if _group(name) == title:
                default = "" if schema["default"] in (None, []) else f"`{json.dumps(schema['default'])}`"
                yield f"| `{name}` | {_values(schema)} | {default.replace(chr(34), '')} | {schema['description']} |"


if __name__ == "__main__":
    print("\n".join(lines()))
