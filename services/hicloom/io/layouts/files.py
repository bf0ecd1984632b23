"""A layout from an AGP or a Juicebox `.assembly`, told apart by content."""

from __future__ import annotations

from pathlib import Path

from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.io.layouts import agp, juicebox
from hicloom.io.streams import text_lines


def is_assembly(path: Path, name: str) -> bool:
    texts = (line.strip() for _, line in text_lines(path, name))
    return next((text for text in texts if text and not text.startswith("#")), "").startswith(">")


def read_layout(path: Path, name: str, draft: Draft) -> Layout:
    """Holds every base of `draft` once: what the file lacks follows as nameless scaffolds."""
    read = juicebox.read_layout if is_assembly(path, name) else agp.read_layout
    return read(path, name, draft)
