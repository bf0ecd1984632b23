"""One page that compares a batch's jobs, and ranks them by their need of curation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hicloom.report.figures import Figures
from hicloom.report.templates import templates

MOST_DRAWN = 120  # of one genome's chromosomes


class Member(NamedTuple):
    """A job. `findings` count its submission's errors and warnings, if it has one."""

    job: str
    name: str | None
    species: str | None
    state: str
    error: str
    figures: Figures | None
    findings: tuple[int, int] | None


def render_batch(title: str, members: Sequence[Member]) -> str:
    """The page has no script. Jobs of equal need keep their order."""
    ranked = sorted(((m, m.figures) for m in members if m.figures), key=lambda pair: -pair[1].need)
    others = [member for member in members if not member.figures]
    page = templates().get_template("batch.html")
    return page.render(title=title, ranked=ranked, others=others, most_drawn=MOST_DRAWN)
