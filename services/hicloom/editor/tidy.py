"""The best order and directions of a selection's pieces, with the rest of the scaffold held still."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, pairwise

from hicloom.editor.partners import End, Partners, head, tail
from hicloom.editor.start import Spans, sliced, turned
from hicloom.editor.verdicts import Judge
from hicloom.editor.working import Stretch, Working
from hicloom.errors import InputError
from hicloom.genome.layout import Scaffold
from hicloom.spec.edits import MOST_TIDIED, ArrangeEdit, Ordered, TurnEdit

PARTNERS = 2  # of an end
LEAST_GAIN = 0.5  # for which a curator's order is disturbed
MOST_TRIED = 4_000  # orders; this bounds the time


def tidied(judge: Judge, partners: Partners, working: Working, stretch: Stretch) -> ArrangeEdit | TurnEdit | None:
    """A local search that brings each end beside the ends that it touches most. None if it finds nothing better."""
    given = tuple(islice(working.divided(stretch.spans), MOST_TIDIED + 1))
    if len(given) > MOST_TIDIED:
        raise InputError(f"at most {MOST_TIDIED} pieces are tidied at once", remedy="Select fewer.")
    reach, spans = judge.flanks[-1], stretch.scaffold.pieces
    left, right = sliced(spans, stretch.low - reach, stretch.low), sliced(spans, stretch.high, stretch.high + reach)
    order, window = given, left + given + right
    sides = [side for side in (turned(left), right, *((p,) for p in given), *((p.flipped(),) for p in given)) if side]
    touched = {head(side): partners.of(working, side, PARTNERS, window) for side in sides}

    def whole(order: Spans) -> list[Spans]:
        return [Scaffold(left + order + right).fused().pieces]

    tried, improved = {order}, True
    while improved:
        improved = False
        for end in touched:
            fresh = [other for other in dict.fromkeys(_moves(order, left, right, end, touched)) if other not in tried]
            if fresh and len(tried) < MOST_TRIED:
                tried.update(fresh)
                gain, best = max((judge.local_gain(whole(order), whole(other)), other) for other in fresh)
                if gain > LEAST_GAIN:
                    order, improved = best, True
    if not left and not right and 2 * sum(piece.length for piece in order if piece in given) < stretch.high:
        order = turned(order)
    return _as_edit(working, given, order)


def _as_edit(working: Working, given: Spans, order: Spans) -> ArrangeEdit | TurnEdit | None:
    """It names only the pieces from the first that changes to the last."""
    if not (changed := [n for n, (old, new) in enumerate(zip(given, order, strict=True)) if old != new]):
        return None
    given, order = (pieces[changed[0] : changed[-1] + 1] for pieces in (given, order))
    loci = [working.start.locus(piece.start) for piece in order]
    if order == turned(given):
        return TurnEdit(kind="turn", first=loci[-1], last=loci[0])
    items = (Ordered(piece=locus, turned=piece not in given) for locus, piece in zip(loci, order, strict=True))
    return ArrangeEdit(kind="arrange", order=tuple(items))


def _moves(order: Spans, left: Spans, right: Spans, end: End, touched: dict[End, list[End]]) -> Iterator[Spans]:
    """Orders that turn the end's piece, or bring a partner beside it by a reversal or by moving what is behind it."""
    slots = {head([piece]): (n, False) for n, piece in enumerate(order)}
    slots |= {tail([piece]): (n + 1, True) for n, piece in enumerate(order)}
    slots |= {tail(left): (0, True)} if left else {}
    slots |= {head(right): (len(order), False)} if right else {}
    # A run of pieces moves as one up to the next join whose ends do not favour each other.
    loose = [n for n, (a, b) in enumerate(pairwise(order), 1) if head([b]) not in touched[tail([a])][:1]]
    at, onward = slots[end]
    stops = [n for n in (0, *loose, len(order)) if (n < at if onward else n > at)]
    runs = [sorted((at, stop)) for stop in {at + 1 - 2 * onward, stops[-1 if onward else 0]}] if stops else []
    for low, high in runs:
        yield order[:low] + turned(order[low:high]) + order[high:]
    for to, facing in (slots[partner] for partner in touched[end] if partner in slots):
        if facing == onward:
            low, high = sorted((at, to))
            yield order[:low] + turned(order[low:high]) + order[high:]
        for low, high in runs:
            if not low < to < high:
                rest, place = order[:low] + order[high:], to - (high - low) * (to >= high)
                yield rest[:place] + turned(order[low:high], facing == onward) + rest[place:]
