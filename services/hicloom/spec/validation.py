"""What pydantic refuses, in the words of one who typed the value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError

MOST_FAULTS = 10
_GROUPS = ("parameters", "inputs")  # a name is unique without them, and a form, a sheet or a command has neither
_RULES = {
    "value_error": "{error}",
    "missing": "is missing",
    "extra_forbidden": "there is no such field",
    "greater_than": "must be more than {gt:,}",
    "greater_than_equal": "must be {ge:,} or more",
    "less_than": "must be less than {lt:,}",
    "less_than_equal": "must be {le:,} or less",
    "literal_error": "must be {expected}",
    "string_too_short": "must not be empty",
    "string_too_long": "may have at most {max_length:,} characters",
    "too_short": "needs at least {min_length:,}",
    "too_long": "takes at most {max_length:,}, not {actual_length}",
    "string_pattern_mismatch": "is not written in the form that it needs, or holds a tab or a line break",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "float_parsing": "must be a number",
    "string_type": "must be text",
}


def explain(error: ValidationError, whole: str, named: Callable[[str], str] = str) -> str:
    """Each fault as `name: rule`. `whole` names what was validated, and `named` spells a field as its user does."""
    faults = error.errors()[:MOST_FAULTS]
    return "; ".join(dict.fromkeys(f"{named(_place(fault['loc']) or whole)}: {_rule(fault)}" for fault in faults))


def _place(steps: tuple[int | str, ...]) -> str:
    """("jobs", 0, "parameters", "protect", 2) is "job 1: protect"."""
    match steps:
        case ("jobs", int(number), *rest):
            return ": ".join(filter(None, (f"job {number + 1}", _place(tuple(rest)))))
        case (group, _, *_) if group in _GROUPS:
            return _place(steps[1:])
        case ("labels", key, *_):
            return f"label {str(key)[:70]!r}"
    return ".".join(step[:100] for step in steps if isinstance(step, str))


def _rule(fault: Mapping[str, Any]) -> str:
    if rule := _RULES.get(fault["type"]):
        return rule.format(**fault.get("ctx", {}))
    message: str = fault["msg"].replace("Input should", "must", 1)
    return message
