"""The pages' templates, with the filters that they share."""

from __future__ import annotations

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from hicloom.report import wording
from hicloom.units import bases

ASSETS = Path(__file__).with_name("assets")


def templates() -> Environment:
    pages = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update(bases=bases, cell=wording.cell, counted=wording.counted, percent=wording.percent)
    pages.filters.update(error_chance=wording.error_chance)
    return pages
