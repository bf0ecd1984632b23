"""Names for the files that show a method's rounds."""

from __future__ import annotations

import re

from hicloom.scaffolding.outcome import Outcome, Round


def named_rounds(outcome: Outcome) -> list[tuple[str, Round]]:
    """Each round that holds any sequence, with the stem of its results' names, which sort in the rounds' order."""
    rounds = (step for step in outcome.rounds if step.layout.scaffolds)
    return [(f"rounds/{number:02}-{file_name(step.name)}", step) for number, step in enumerate(rounds, 1)]


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")
