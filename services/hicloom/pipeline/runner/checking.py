"""The checks of the inputs outside a job, and their result as text."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hicloom._kernels.threads import available_threads
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.ingest.store import FAR
from hicloom.ingest.survey import survey
from hicloom.model.visibility import fit_pieces
from hicloom.pipeline.runner.given import Checksums
from hicloom.scaffolding.likelihood.method import has_signal
from hicloom.spec.inputs import InputOptions

SAMPLE = 2**29  # decompressed bytes, over all libraries: ten million pairs, or 20 seconds of bzip2
MIN_SAMPLE = 2**25
SAMPLE_ROOM = 2
NO_SIGNAL = (
    "There is no usable Hi-C signal: the contacts do not fall with distance along the contigs, "
    "so a job would return the draft as it came."
)
FAINT_SIGNAL = "The library is weak: the sample's contacts barely fall with distance. --all tells whether they will do."


def check_inputs(
    given: Sequence[tuple[str, Path]], options: InputOptions, threads: int | None = None, *, whole: bool = False
) -> dict[str, Any]:
    """`given` holds (role, path). Returns what `library.json` holds, with the draft's figures under `draft`."""
    threads = threads or available_threads()
    with tempfile.TemporaryDirectory(prefix="hicloom-check-") as temporary:
        work = Path(temporary)
        pipes = iter(Checksums(work).describe([(role, path) for role, path in given if not path.is_file()], threads))
        files: dict[str, list[tuple[Path, str]]] = {"draft": [], "haplotype": [], "contacts": []}
        for role, path in given:
            piped = None if path.is_file() else next(pipes)
            files[role].append((piped[1], piped[0].name) if piped else (path, path.name))
        sample = None if whole else max(MIN_SAMPLE, SAMPLE // len(files["contacts"]))
        found = survey(files["draft"] + files["haplotype"], files["contacts"], options, work, work, threads, sample)
        report = {"draft": found.draft, **found.builder.write(work)}
        _put_to_the_model(report, found.builder.draft, Contacts.load(work), threads)
        return report


def _put_to_the_model(report: dict[str, Any], draft: Draft, contacts: Contacts, threads: int) -> None:
    """Nothing stays good that fails the test with which scaffolding begins. A sample must pass with room to spare."""
    if not (good := [one for one in (*report["libraries"], report["overall"]) if one["verdict"] == "good"]):
        return
    layout = Layout.unscaffolded(draft.lengths)
    decay, room = fit_pieces(layout, draft, contacts, threads)[1], SAMPLE_ROOM if report["overall"]["sampled"] else 1
    if not has_signal(decay, layout.length):
        for library in good:
            library.update(verdict="noise", explanation=NO_SIGNAL)
    elif not has_signal(decay._replace(weights=decay.weights / room), layout.length):
        for library in good:
            library.update(verdict="weak", explanation=FAINT_SIGNAL)


def describe_check(report: Mapping[str, Any]) -> str:
    libraries = report["libraries"] + ([report["overall"]] if len(report["libraries"]) > 1 else [])
    sections = [_section("Draft", _draft_rows(report["draft"]))]
    for library in libraries:
        title = f"{library['name']} ({library['format']}{', a sample' if library['sampled'] else ''})"
        sections.append(f"{_section(title, _library_rows(library))}\n  Verdict: {library['explanation']}")
    explained = tuple(library["explanation"] for library in libraries)
    return "\n\n".join([*sections, *(f"Note: {note}" for note in report["notes"] if not note.endswith(explained))])


def _section(title: str, rows: Iterator[tuple[str, str]]) -> str:
    return "\n".join([title, *(f"  {label:<33}{value}" for label, value in rows)])


def _draft_rows(draft: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if draft["haplotypes"] > 1:
        yield "haplotypes", str(draft["haplotypes"])
    yield "sequences", f"{draft['contigs']:,}"
    yield from ((label, f"{draft[label.lower()]:,} bp") for label in ("bases", "N50", "longest"))
    yield "gaps", f"{draft['gaps']:,}"
    motifs = f" ({', '.join(draft['telomere_motifs'])})" if draft["telomere_motifs"] else ""
    yield "telomere arrays", f"{draft['telomere_arrays']:,}{motifs}"
    if draft["restriction_sites"]:
        yield "restriction sites", f"{draft['restriction_sites']:,}"


def _library_rows(library: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    def counted(count: int) -> str:
        return f"{count:,} ({count / max(1, library['records']):.1%})"

    yield "records", f"{library['records']:,}"
    yield "  used", counted(library["used"])
    yield from ((f"  dropped: {reason.replace('_', ' ')}", counted(n)) for reason, n in library["dropped"].items())
    yield "pairs at any MAPQ", f"{library['pairs']:,}"
    yield "contacts kept", f"{library['contacts']:,}"
    yield "cis (within a contig)", f"{library['cis']:,} ({library['cis_share']:.1%})"
    yield f"long-range (cis, {FAR // 1000} kb or more)", f"{library['long_range_share']:.1%}"
    yield "duplicate rate", f"{library['duplicate_rate']:.1%}"
    if "junction_share" in library:
        yield "reads with a ligation junction", f"{library['junction_share']:.1%}"
    yield "physical coverage", f"{library['physical_coverage']:,.1f}x"
    distance, probability = (np.array(library["decay"][column]) for column in ("distance", "probability"))
    for power, label in enumerate(("1 kb", "10 kb", "100 kb", "1 Mb", "10 Mb"), 3):
        if len(distance) and distance[0] <= 10**power <= distance[-1]:
            value = np.exp(np.interp(np.log(10**power), np.log(distance), np.log(probability)))
            yield f"P(s) at {label}", f"{value:.1e} per bp"
