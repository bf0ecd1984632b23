"""The editor's questions to the saved model. A server asks them in processes of their own, since they load numba."""

from __future__ import annotations

import heapq
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path

from hicloom.editor.alternatives import Alternatives, Candidate
from hicloom.editor.breakpoints import SNAP_BINS, best_cuts, cut_edit
from hicloom.editor.operations import apply
from hicloom.editor.partners import End, Partners
from hicloom.editor.result import OUTDATED, Files, Result, UnavailableError, opened
from hicloom.editor.start import Spans
from hicloom.editor.tidy import tidied
from hicloom.editor.verdicts import Judge
from hicloom.editor.working import Working
from hicloom.errors import InputError
from hicloom.model.saved import ContactModel
from hicloom.spec.editor import MODEL, BelongQuestion, CutQuestion, Place, Question, Suggestion, TidyQuestion
from hicloom.spec.edits import Edit, Edits, MoveEdit, Verdict

MOST_SUGGESTIONS = 5
WEIGHED = 7  # candidates that are weighed on whole scaffolds
PLACES = 6  # partners of each end, for a selection that is to be placed
OTHER_MISJOINS = 2  # in the same scaffold, at which a suggestion may cut too
NEIGHBOURS = 5  # pieces on each side of a place that are tidied, since an error makes the joins near it look weak too
MISJOINED = 5.0  # gain from which a cut that the queue does not list is tried
EDIT_COST = 1.0  # gain that each further edit must bring


def weigh(files: Files, steps: Sequence[Edits], numbers: Iterable[int]) -> list[Verdict]:
    advisor = _advisor(files)
    trail = advisor.result.replay(steps)
    return [advisor.judge.verdict(trail[n].working, trail[n + 1].working, steps[n]) for n in numbers]


def suggest(files: Files, steps: Sequence[Edits], question: Question) -> list[Suggestion]:
    advisor = _advisor(files)
    return advisor.suggest(advisor.result.replay(steps)[-1].working, question)


def prepare(files: Files) -> None:
    """Load the model and the kernels, so that the first question does not wait for them."""
    advisor = _advisor(files)
    longest = max(advisor.result.start.pieces, key=lambda piece: piece.length)
    at = advisor.result.start.named((longest.contig, (longest.start + longest.end) // 2))
    suggest(files, [], CutQuestion(kind="cut", at=at, within=SNAP_BINS * advisor.judge.bin))


@lru_cache(2)
def _advisor(files: Files) -> Advisor:
    result = opened(files)
    with tempfile.TemporaryDirectory(prefix="hicloom-model-") as folder:
        with (path := Path(folder, MODEL)).open("wb") as copy:
            copy.writelines(files.chunks(MODEL))
        try:
            return Advisor(result, ContactModel.mapped(path, Path(folder)))
        except KeyError:
            raise UnavailableError(OUTDATED) from None


class Advisor:
    def __init__(self, result: Result, model: ContactModel):
        self.result, self.judge = result, Judge(model, result.start)

    @cached_property
    def partners(self) -> Partners:
        return Partners(self.judge)

    def suggest(self, working: Working, question: Question) -> list[Suggestion]:
        """The best first."""
        start = working.start
        if isinstance(question, CutQuestion):
            cuts = best_cuts(self.judge, self.result, working, start.find(question.at), question.within)
            found = [self._suggestion(working, (cut_edit(start, cut),)) for cut in dict.fromkeys(cuts)]
            return found if question.within else sorted(found, key=_merit, reverse=True)
        if isinstance(question, TidyQuestion):
            edit = tidied(self.judge, self.partners, working, working.selected(question))
            return [self._suggestion(working, (edit,))] if edit else []
        if isinstance(question, BelongQuestion):
            candidates = Alternatives(working, self.partners).places_for(working.selected(question), PLACES)
            return self._ranked(working, working, candidates)
        if not (place := next((place for place in self.result.map.places if place.id == question.place), None)):
            raise InputError("the queue has no such place")
        return self._at_place(working, place)

    def _at_place(self, working: Working, place: Place) -> list[Suggestion]:
        """Misjoins in the place's scaffold are cut on trial, since one edit may have to mend two of them."""
        scaffold = working.piece(place.first).scaffold
        misjoins = [p for p in self.result.map.places if p.kind == "misjoin"]
        misjoins = [p for p in misjoins if any(span.start <= p.first < span.end for span in scaffold.pieces)]
        misjoins.sort(key=lambda other: (other is not place, abs(other.first - place.first)))
        trial, bases = working, [place.first, place.second]
        for misjoin in misjoins[: OTHER_MISJOINS + 1]:
            within = SNAP_BINS * self.judge.bin
            cuts = [cut for cut in trial.cuts if abs(cut - misjoin.second) <= within]
            if not cuts and (cuts := best_cuts(self.judge, self.result, trial, misjoin.second, within)):
                trial = apply(trial, [cut_edit(trial.start, cuts[0])]).working
            if misjoin is place and cuts:
                bases = [cuts[0] - 1, cuts[0]]
        for at in tuple(bases):  # a doubt about a piece's end may come of a misjoin inside the piece
            for cut in best_cuts(self.judge, self.result, trial, at, None)[:1]:
                if self.judge.cut_gain(cut) > MISJOINED:
                    trial, bases = apply(trial, [cut_edit(trial.start, cut)]).working, [*bases, cut - 1, cut]
        ends = [_nearer_end(trial, at) for at in bases]
        alternatives = Alternatives(trial, self.partners)
        candidates = list(dict.fromkeys(c for end in dict.fromkeys(ends) for c in alternatives.at_join(end)))
        if edit := tidied(self.judge, self.partners, trial, trial.around(bases[0], NEIGHBOURS)):
            candidates.append((edit,))
        return self._ranked(working, trial, candidates)

    def _ranked(self, working: Working, trial: Working, candidates: Iterable[Candidate]) -> list[Suggestion]:
        """`trial` has further cuts, and a suggestion makes those that it needs.

        Where errors lie close together, the greatest gain may come of trading one for another. So the best suggestion
        that gains and makes only sound joins comes first.
        """
        distinct: dict[tuple[Spans, ...], tuple[bool, float, Candidate]] = {}
        for candidate in dict.fromkeys(candidates):
            with suppress(InputError):
                after = apply(trial, candidate).working
                gone, made = after.difference(trial)
                if gone and tuple(made) not in distinct:
                    needed = sorted(set(trial.cuts).difference(working.cuts) & after.new_ends())
                    edits = (*(cut_edit(trial.start, cut) for cut in needed), *candidate)
                    gain = self.judge.local_gain(gone, made)
                    if gain > 0 and gain < self._gain_of_leaving(trial, candidate[-1]):
                        continue
                    gain -= EDIT_COST * len(edits)
                    sound = gain > 0 and not self.judge.has_weak_join(gone, made, self.judge.flanks)
                    distinct[tuple(made)] = sound, gain, edits
        best = heapq.nlargest(WEIGHED, distinct.values(), key=lambda scored: scored[:2])
        weighed = [(sound, self._suggestion(working, edits)) for sound, _, edits in best]
        first = max((one for sound, one in weighed if sound and _merit(one) > 0), key=_merit, default=None)
        return heapq.nlargest(MOST_SUGGESTIONS, (one for _, one in weighed), key=lambda s: (s is first, _merit(s)))

    def _gain_of_leaving(self, working: Working, edit: Edit) -> float:
        """A piece that is misplaced gains by going anywhere, and a place is worth offering only if it adds to that."""
        if not isinstance(edit, MoveEdit) or not edit.to or working.selected(edit).whole:
            return 0
        after = apply(working, [edit.model_copy(update={"to": None})]).working
        return self.judge.local_gain(*after.difference(working))

    def _suggestion(self, working: Working, edits: Candidate) -> Suggestion:
        made = apply(working, edits)
        verdict, layout = self.judge.verdict(working, made.working, edits), made.working.changes()
        return Suggestion(text=made.proposal, at=made.at, edits=list(edits), verdict=verdict, layout=layout)


def _nearer_end(working: Working, at: int) -> End:
    low, high = working.bounds(at)
    return End(low, False) if at - low < high - 1 - at else End(high - 1, True)


def _merit(suggestion: Suggestion) -> float:
    return (suggestion.verdict.gain or 0) - EDIT_COST * len(suggestion.edits)
