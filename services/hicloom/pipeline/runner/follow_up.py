"""The local job that applies a curator's edits to an earlier result."""

from __future__ import annotations

import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hicloom.errors import InputError
from hicloom.io.out_folder import WORK, written
from hicloom.pipeline.runner.given import MEMO, Checksums
from hicloom.pipeline.runner.local import Edited
from hicloom.pipeline.runner.result_folder import original_layout, recorded_job, summarised_job
from hicloom.spec import assembler, inputs, tracks
from hicloom.spec.curation import BASE_AGP, EDITS
from hicloom.spec.evaluation import NEED_REFERENCE
from hicloom.spec.export import CONTAMINATION, ORGANELLES, SCREENED
from hicloom.spec.graph import JobInput
from hicloom.spec.parameters import Parameters, parse_parameters

_REPLACED = {EDITS, BASE_AGP, "agp"}  # the edits stand in for whatever layout the earlier job began from
_ASSEMBLED = {"draft", *(kind.role for kind in assembler.KINDS)}


class CurationJob(NamedTuple):
    """The arguments of `run_job`. `gone` names the earlier run's optional inputs that are no longer there."""

    given: list[tuple[str, Path]]
    edited: Edited
    gone: list[str]


def curation_job(
    result: Path, edited: Path, out: Path, moved: Mapping[str, Sequence[Path]], changes: Mapping[str, Any]
) -> CurationJob:
    """The earlier run's parsed draft and contacts are linked into `out`.

    `moved` holds files by role that replace the recorded ones, and `changes` parameters that do. Reports of
    contamination add to what the earlier run removed.
    """
    base, checksums = original_layout(result), Checksums(result / WORK)
    if out.resolve() == result.resolve():
        raise InputError("holds the result that was edited", file=str(out), remedy="Name another folder with -o.")
    screened = [(CONTAMINATION, path) for path in [result / SCREENED] if path.is_file()]
    given = [*screened, *((role, path) for role, paths in moved.items() for path in paths)]
    contigs, gone = [] if moved["draft"] else [("draft", result / assembler.CONTIGS)], []
    if job := recorded_job(result):
        recorded, parameters = job
        files = [file for file, _ in recorded]
        if assembler.is_asked_for(files):  # the edits fit the very contigs that it made
            recorded = [(file, path) for file, path in recorded if file.role not in _ASSEMBLED]
            given += contigs
        for file, path in recorded:
            if file.role in _REPLACED or moved.get(file.role) or (screened and file.role == CONTAMINATION):
                continue
            if checksums.is_unchanged(file, path):
                given.append((file.role, path))
            elif file.role in moved and file.role not in (tracks.DEPTH, tracks.TRACK):
                cause = f"the earlier run's {file.role} file {file.name} is no longer at {path}, or has changed"
                raise InputError(cause, remedy=f"Say where it is with --{file.role}.")
            else:
                gone.append(str(path))
        _link_parsed_inputs(result / WORK, out / WORK)
    elif moved["contacts"] and all(path.is_file() for _, path in contigs):
        given += contigs
        files, parameters = summarised_job(result)
        parameters = {name: value for name, value in parameters.items() if name in Parameters.model_fields}
        if len(moved["haplotype"]) < len(haplotypes := [file.name for file in files if file.role == "haplotype"]):
            cause = f"was made from more haplotypes than were given: {', '.join(haplotypes)}"
            raise InputError(cause, file=str(result), remedy="Name each with --haplotype, in this order.")
        for file in files:
            if file.role in (*ORGANELLES, CONTAMINATION) and all(role != file.role for role, _ in given):
                cause = f"was made with the {file.role} file {file.name}"
                raise InputError(cause, file=str(result), remedy=f"Say where it is with --{file.role}.")
    else:
        remedy = "Name its inputs with --draft and --contacts."
        raise InputError("was not made on this machine by `hicloom run`", file=str(result), remedy=remedy)
    if all(role != "reference" for role, _ in given):  # the names that it gave are inherited from the base
        given = [(role, path) for role, path in given if role not in NEED_REFERENCE]
        parameters.pop("reference_names", None)
    given += [(EDITS, edited), (BASE_AGP, base)]
    chosen = parse_parameters({**parameters, "until": None, **changes})
    return CurationJob(given, Edited(chosen, _sequence_checksums(files, result)), gone)


def _sequence_checksums(files: Sequence[JobInput], result: Path) -> dict[str, list[str]]:
    wanted = {role: [file.checksum for file in files if file.role == role] for role in ("draft", "haplotype")}
    if assembler.is_asked_for(files):
        wanted["draft"] = [f"sha256:{sha}" for sha in written(result).get("job", {}).get(assembler.CONTIGS, ())][:1]
    return wanted


def _link_parsed_inputs(earlier: Path, work: Path) -> None:
    """Only saves time: the runner checks each artifact, and makes again whatever is missing or has another key."""

    def link(source: str, target: str) -> None:
        try:
            os.link(source, target)
        except OSError:
            shutil.copyfile(source, target)

    with suppress(OSError):
        for folder in (earlier / "stages").iterdir():
            if folder.name.rpartition("-")[0] in inputs.STAGES and not (work / "stages" / folder.name).exists():
                shutil.copytree(folder, work / "stages" / folder.name, copy_function=link)
        if not (work / MEMO).exists():
            shutil.copyfile(earlier / MEMO, work / MEMO)
