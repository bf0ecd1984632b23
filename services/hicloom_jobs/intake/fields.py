"""A job written as named pieces of text, as in a form or a row of a sample sheet."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from typing import Any

from hicloom.errors import InputError
from hicloom.io.tables import decimal, whole_number
from hicloom.spec.parameters import INPUT_KINDS
from hicloom_jobs.schemas.requests import JobRequest, parameter_types, validated

LABEL = "label."
PLAIN = tuple(name for name in JobRequest.model_fields if name not in ("inputs", "parameters", "labels"))
SYNONYMS = {
    **dict.fromkeys(("taxid", "tax_id", "taxon"), "taxon_id"),
    **dict.fromkeys(("sample", "sample_name", "tolid"), "name"),
    **dict.fromkeys(("scientific_name", "organism"), "species"),
    **dict.fromkeys(("mito", "mitogenome"), "mitochondrion"),
    "bioproject": "study",
    "chloroplast": "plastid",
}
TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "on", "1"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0"), False),
}


def field_name(given: str) -> str:
    """The field that a heading means, whatever its case and whether it has spaces, hyphens or underscores."""
    given = given.strip()
    if given.lower().startswith(LABEL):
        return LABEL + given[len(LABEL) :].strip()
    known = (*PLAIN, *INPUT_KINDS, *parameter_types())
    name = re.sub(r"[\s_-]+", "_", given.lower()).strip("_")
    for spelling in (name, SYNONYMS.get(name, name), name.replace("_", "")):
        if spelling in known:
            return spelling
    close = difflib.get_close_matches(name, known, 1)
    remedy = f"Did you mean {close[0]!r}?" if close else f"For a note of your own, call it {LABEL + given[:63]!r}."
    raise InputError(f"{given[:100]!r} is no input, parameter or field of a job", remedy=remedy)


def takes_many(name: str) -> bool:
    return INPUT_KINDS[name].many if name in INPUT_KINDS else parameter_types().get(name, ("", False))[1]


def request_from_fields(fields: Iterable[tuple[str, str]]) -> JobRequest:
    """`fields` holds (name from `field_name`, text). A field that takes a list is repeated; an empty one is ignored."""
    requested: dict[str, Any] = {"inputs": {}, "parameters": {}, "labels": {}}
    seen = set()
    for name, text in fields:
        if not (text := text.strip()):
            continue
        if name in seen and not takes_many(name):
            raise InputError(f"{name} is given more than once", remedy="Give one.")
        seen.add(name)
        if name.startswith(LABEL):
            requested["labels"][name.removeprefix(LABEL)] = text
        elif name in PLAIN:
            requested[name] = _typed(name, "integer", text) if name == "taxon_id" else text
        elif name in INPUT_KINDS:
            requested["inputs"].setdefault(name, []).append(text)
        elif takes_many(name):
            requested["parameters"].setdefault(name, []).append(_typed(name, parameter_types()[name][0], text))
        else:
            requested["parameters"][name] = _typed(name, parameter_types()[name][0], text)
    return validated(JobRequest, requested)


def _typed(name: str, kind: str, text: str) -> object:
    if kind == "boolean":
        if text.lower() not in TRUTHS:
            raise InputError(f"{name}: {text!r} is neither true nor false")
        return TRUTHS[text.lower()]
    if name == "coverage":
        text = text.rstrip("xX\N{MULTIPLICATION SIGN} ") or text
    try:
        return whole_number(text) if kind == "integer" else decimal(text) if kind == "number" else text
    except InputError as error:
        raise InputError(f"{name}: {error.cause}", remedy=error.remedy) from None
