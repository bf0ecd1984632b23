"""Command-line options made from the one definition of a job's parameters and input kinds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from hicloom.spec.options import Options
from hicloom.spec.parameters import INPUT_KINDS, Parameters

F = TypeVar("F", bound=Callable[..., Any])
POSITIONAL = ("draft", "contacts")
_PAIRED = ("--fragments", "--jumps", "--contacts")
_FASTQ_NAME = re.compile(r"\.f(ast)?q(\.\w+)?$", re.IGNORECASE)
_TYPES: Mapping[str, click.ParamType[Any]] = {"integer": click.INT, "number": click.FLOAT, "string": click.STRING}

out_option = click.option(
    "-o", "--out", required=True, type=click.Path(path_type=Path), metavar="OUT", help="The folder for the results."
)
contacts_option = click.option("--contacts", multiple=True, metavar="R1 [R2]", help=INPUT_KINDS["contacts"].description)
threads_option = click.option("--threads", type=click.IntRange(1, 1024), help="Threads to use. Default: all cores.")


class TakingReads(click.Command):
    """A command in which `--fragments R1 R2` means `--fragments R1 --fragments R2`, and likewise for other reads.

    If the command has arguments, a third file is one of those.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        most = 2 if any(isinstance(parameter, click.Argument) for parameter in self.params) else len(args)
        spelled: list[str] = []
        flag, files = "", 0
        for word in args:
            if word.startswith("-") and word != "-":
                flag, equals, _ = word.partition("=")
                files = len(equals)
            else:
                spelled += [flag] if flag in _PAIRED and 0 < files < most else []
                files += 1
            spelled.append(word)
        return super().parse_args(ctx, spelled)


def job_arguments(function: F) -> F:
    """DRAFT and CONTACTS, of which a job that assembles needs neither. `given_files` collects them."""
    return click.argument("positional", metavar="[DRAFT] [CONTACTS]...", nargs=-1)(contacts_option(function))


def moved_inputs(function: F) -> F:
    """For a command that starts from an earlier result."""
    helps = {
        "draft": "The draft, if it is no longer where it was.",
        "haplotype": "Each further haplotype, likewise.",
        "contacts": "The contacts, likewise.",
    }
    path = click.Path(path_type=Path)
    options = (click.option(f"--{role}", multiple=True, type=path, metavar="FILE", help=t) for role, t in helps.items())
    return _all(options)(function)


def parameter_options(group: type[Options] = Parameters) -> Callable[[F], F]:
    """An option for each of a group's fields; `given_parameters` collects them."""
    properties = group.model_json_schema()["properties"]
    return _all(_parameter_option(name, schema) for name, schema in properties.items())


def input_options(roles: Iterable[str] = INPUT_KINDS) -> Callable[[F], F]:
    """An option for each kind of input file but the draft and the contacts; `given_files` collects them."""
    kinds = (INPUT_KINDS[role] for role in roles if role not in POSITIONAL)
    return _all(
        click.option(
            flag := _flag(kind.role),
            kind.role,
            multiple=kind.many,
            metavar="R1 [R2]" if flag in _PAIRED else "FILE",
            help=kind.description,
        )
        for kind in kinds
    )


def given_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that the user set, so that the defaults stay with whoever runs the job."""
    context = click.get_current_context()
    names = (name for name in Parameters.model_fields if name in values)
    return {name: values[name] for name in names if context.get_parameter_source(name) != ParameterSource.DEFAULT}


def given_files(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """(role, name) of each input among a command's arguments and options."""
    if files := values.get("positional"):
        no_draft = values["fragments"] and _FASTQ_NAME.search(files[0])
        contacts = (*files[0 if no_draft else 1 :], *values["contacts"])
        values = {**values, "draft": () if no_draft else files[0], "contacts": contacts}
    named = ((role, values.get(role) or ()) for role in INPUT_KINDS)
    return [(role, name) for role, names in named for name in ([names] if isinstance(names, str) else names)]


def _parameter_option(name: str, schema: Mapping[str, Any]) -> Callable[[Any], Any]:
    value = schema.get("anyOf", [schema])[0]
    shared = {"help": schema["description"], "default": schema["default"], "show_default": True}
    if value["type"] == "boolean":
        return click.option(f"{_flag(name)}/--no-{_flag(name)[2:]}", name, **shared)
    many = value["type"] == "array"
    item = value["items"] if many else value
    choices = item.get("enum") or ([item["const"]] if "const" in item else None)
    kind = click.Choice(choices, case_sensitive=False) if choices else _TYPES[item["type"]]
    return click.option(_flag(name), name, type=kind, multiple=many, **shared)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _all(decorators: Iterable[Callable[[Any], Any]]) -> Callable[[F], F]:
    listed = list(decorators)

    def decorate(function: F) -> F:
        for decorator in reversed(listed):
            function = decorator(function)
        return function

    return decorate
