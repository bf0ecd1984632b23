"""A job's figures as MultiQC's custom content: one file a section."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from hicloom.report.figures import figures_of

_PARENT = {
    "parent_id": "hicloom",
    "parent_name": "hicloom",
    "parent_description": "Turns a draft genome and Hi-C data into chromosomes.",
}
_WHOLE, _MEGABASES = {"format": "{:,.0f}"}, {"suffix": " Mb", "format": "{:,.2f}"}
_PERCENT = {"suffix": "%", "min": 0, "max": 100}
_COLUMNS: dict[str, dict[str, Any]] = {
    "length": {"title": "Length", **_MEGABASES},
    "draft_n50": {"title": "Draft N50", **_MEGABASES},
    "scaffold_n50": {"title": "Scaffold N50", **_MEGABASES},
    "chromosomes": {"title": "Chromosomes", **_WHOLE},
    "in_chromosomes": {"title": "In chromosomes", "scale": "RdYlGn", **_PERCENT},
    "joins": {"title": "Joins", **_WHOLE},
    "cuts": {"title": "Cuts", **_WHOLE},
    "contacts": {"title": "Contacts", **_WHOLE},
    "library": {"title": "Hi-C library"},
    "need_of_curation": {"title": "Need of curation", "scale": "OrRd", **_PERCENT},
}
_GENERAL = ("scaffold_n50", "chromosomes", "in_chromosomes", "need_of_curation")


def custom_content(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By file name. MultiQC merges the sections of several jobs by their ids."""
    sample, figures = _sample(summary), figures_of(summary)
    row = {
        "length": figures.bases / 1e6,
        "draft_n50": figures.draft_n50 / 1e6,
        "scaffold_n50": figures.scaffold_n50 / 1e6,
        "chromosomes": figures.chromosomes,
        "in_chromosomes": round(100 * figures.share, 2),
        "joins": figures.joins,
        "cuts": figures.cuts,
        "contacts": figures.contacts,
        "library": figures.library,
        "need_of_curation": round(100 * figures.need, 2),
    }
    library = summary["library"]["overall"]
    general = {
        "id": "hicloom_general",
        "plot_type": "generalstats",
        "namespace": "hicloom",
        "headers": {key: _COLUMNS[key] for key in _GENERAL},
        "data": {sample: {key: row[key] for key in _GENERAL}},
    }
    roles = {role: counts["bases"] for role, counts in summary["roles"].items()}
    sections = [
        general,
        _section("scaffolds", "Scaffolds", "table", {sample: row}) | {"headers": _COLUMNS},
        _section("roles", "Bases by role", "bargraph", {sample: roles}),
        _section("pairs", "Hi-C pairs", "bargraph", {sample: {"used": library["used"], **library["dropped"]}}),
    ]
    return {f"{section['id']}_mqc.json": section for section in sections}


def _section(key: str, title: str, kind: str, data: Mapping[str, Any]) -> dict[str, Any]:
    plot = {"id": f"hicloom_{key}_plot", "title": f"hicloom: {title}"}
    return {**_PARENT, "id": f"hicloom_{key}", "section_name": title, "plot_type": kind, "pconfig": plot, "data": data}


def _sample(summary: Mapping[str, Any]) -> str:
    """Without a name, the layout's checksum keeps jobs apart. MultiQC may take a name for HTML, so it has no markup."""
    sample = summary["sample"]
    name = (
        sample["name"] or f"{sample['species'] or summary['inputs'][0]['name']} {summary['scaffolds_agp_sha256'][:6]}"
    )
    return re.sub(r"[^\w.-]+", "_", name)
