"""Scaffolds a case, and keeps each question that the method put to the model with its features and its true answer."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.fitting.draws import make_case
from benchmarks.fitting.truth import Truth
from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.model import cuts, strays
from hicloom.model.arrangement import Arrangement
from hicloom.model.chains import FREE
from hicloom.model.ends import Contest, Survey
from hicloom.model.judge import Features
from hicloom.scaffolding.likelihood.method import scaffold
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.spec.options import Options

MOST_JOINS = 150  # kept of those asked at once
SURE_PLACES = 100  # of the pieces in the right place, only about so many are kept, and count for the others


def ask(bench: Path, folder: Path, turn: int, case: tuple[str, int]) -> None:
    """Make the case in `folder` if it is not there, scaffold it, and leave this round's examples beside it."""
    home = folder / f"{case[0]}-{case[1]}"
    if not (home / "case.json").exists():
        make_case(bench, *case, home)
    draft, contacts = Draft.load(home / "check"), Contacts.load(home / "contacts")
    with recording(home, draft) as tables:
        scaffold(ScaffoldingProblem(Layout.unscaffolded(draft.lengths), draft, contacts, threads=1), Options())
    for question, table in tables.items():
        table.write_parquet(home / f"{question}.{turn}.parquet")


@contextmanager
def recording(case: Path, draft: Draft) -> Iterator[dict[str, pl.DataFrame]]:
    """A table for each question, filled on leaving. A question that was asked several times counts as one."""
    truth, rng, found = Truth(case, draft), np.random.default_rng(0), defaultdict(list)
    of_joins, of_cuts, of_places = Contest.features, cuts.cut_features, strays.place_features

    def keep(question: str, features: Features, answer: Bools, place: Ints, share: Floats | float = 1.0) -> None:
        columns = {name: np.asarray(column, np.float32) for name, column in features.items()}
        weight = np.ones(len(answer)) / share
        table = pl.DataFrame(columns | {"answer": answer, "place": place, "weight": weight})
        found[question].append(table.filter(rng.random(len(answer)) < share))

    def joins(contest: Contest, a: Ints, b: Ints) -> Any:
        verdicts, features = of_joins(contest, a, b)
        flanks, axis = contest.flanks, contest.flanks.axis
        edge = flanks.edges[:, 0]
        tip = axis.order[(edge - (flanks.limit < edge)).clip(max=len(axis.order) - 1)]
        between = np.isin(edge[a], axis.of_piece) & (abs(tip[a] - tip[b]) != 1)
        place = np.minimum(tip[a], tip[b]) * len(axis.rank) + np.maximum(tip[a], tip[b])
        right, clear = truth.neighbours(contest, a, b)
        keep("join", features, right, place, (between & clear) * min(1, MOST_JOINS / max(len(a), 1)) + 1e-12)
        return verdicts, features

    def misjoins(survey: Survey, left: Ints, mate: Ints) -> Features:
        features, bins = of_cuts(survey, left, mate), survey.state.bins
        keep(
            "cut", features, truth.misjoined(survey, left), truth.offsets[bins.contig[left >> 1]] + bins.end[left >> 1]
        )
        return features

    def places(state: Arrangement) -> Features:
        features, right = of_places(state), truth.placed(state)
        easy = right & (features["rival"] < -1)
        share = np.where(easy, min(1, SURE_PLACES / (easy.sum() + 1)), 1) * (features["part"] < -1) + 1e-12
        keep("place", features, right, truth.offsets[state.bins.contig] + state.bins.start, share)
        _ask_of_rings(state, rng)
        return features

    tables: dict[str, pl.DataFrame] = {}
    with (
        patch.object(Contest, "features", joins),
        patch.object(cuts, "cut_features", misjoins),
        patch.object(strays, "place_features", places),
    ):
        yield tables
    for question, parts in found.items():
        tables[question] = pl.concat(parts).with_columns(weight=pl.col("weight") / pl.len().over("place").sqrt())


def _ask_of_rings(state: Arrangement, rng: np.random.Generator) -> None:
    """Open each long chain at some join, and ask of that and of the chain's two tips, which the method seldom does."""
    chains, mate = state.chains(), state.mate.copy()
    _, left, right = chains.junctions()
    chain, lengths = chains.chain[left >> 1], chains.sums(state.pieces.lengths)
    central = (abs(chains.offset[right >> 1] / lengths[chain] - 0.5) < 0.35) & (lengths[chain] > lengths.max() / 10)
    rows = rng.permutation(np.flatnonzero(central))
    rows = rows[np.unique(chain[rows], return_index=True)[1]][:20]
    if len(rows):
        mate[left[rows]] = mate[right[rows]] = FREE
        survey, tips = Survey.of(state, mate), chains.tips().reshape(-1, 2)[chain[rows]]
        ends = np.concatenate([left[rows], tips[:, 0], right[rows], tips[:, 1]])
        contest = survey.contest(survey.flanks(np.append(ends, np.setdiff1d(survey.tips, ends))))
        contest.features(*np.arange(len(ends)).reshape(2, -1))
