"""What the saved model says of a step. The editor and the job that applies its edits both ask here."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from scipy.special import expit

from hicloom.editor.start import Span, Spans, Start, sliced, turned
from hicloom.editor.working import Working
from hicloom.export.review import DOUBTFUL
from hicloom.genome.layout import Layout, junction
from hicloom.model.decay import SCALES
from hicloom.model.saved import ContactModel
from hicloom.spec.edits import Edit, RoleEdit, Verdict

SLOPE = 0.5  # log odds for each unit of gain; neighbouring contacts vary together, so the gain overstates
FEW_CONTACTS, MANY_CONTACTS = 10, 300  # that cross a point within the narrowest flanks, and within the widest
LEAST_BINS, WIDEST = 3, 6e6  # of a flank; the second in bases
NO_EVIDENCE = Verdict(support="undecided", confidence=None, gain=None)


class Judge:
    """`flanks` are the widths, in bases, at which a place is looked at. Beyond the last, contacts add little."""

    def __init__(self, model: ContactModel, start: Start):
        self.model, self.start, self.bin = model, start, 2**model.matrix.bins.shift
        self.flanks: list[int] = []
        for scale, contacts in zip(SCALES, model.decay.crossing() * model.matrix.kept, strict=True):
            last = scale >= WIDEST / 3
            if last or (scale >= LEAST_BINS * self.bin and contacts >= FEW_CONTACTS):
                self.flanks.append(int(scale))
                if last or (contacts >= MANY_CONTACTS and len(self.flanks) > 1):
                    break

    def verdict(self, before: Working, after: Working, edits: Sequence[Edit]) -> Verdict:
        """A haplotig has the contacts of the place that it repeats, so they cannot tell whether it is one."""
        gone, made = after.difference(before)
        if any(isinstance(edit, RoleEdit) and edit.role == "haplotig" for edit in edits):
            return NO_EVIDENCE
        if gone:
            gain = self.gain(gone, made)
        elif cuts := set(after.cuts) - set(before.cuts):
            gain = min(self.cut_gain(cut) for cut in cuts)
        else:
            return NO_EVIDENCE
        confidence = round(float(expit(SLOPE * gain)), 4)
        if gain > 0 and self.has_weak_join(gone, made, self.flanks[-1:]):  # one wrong join for another
            confidence = 0.5
        return Verdict(
            support="supported"
            if confidence >= DOUBTFUL
            else "undecided"
            if confidence > 1 - DOUBTFUL
            else "contradicted",
            confidence=confidence,
            gain=round(gain, 1) + 0.0,
        )

    def gain(self, gone: Sequence[Spans], made: Sequence[Spans]) -> float:
        """Of replacing some scaffolds by others of the same bases."""
        return self.model.change(*(Layout.of(map(self.start.in_draft, side)) for side in (gone, made)))

    def local_gain(self, gone: Sequence[Spans], made: Sequence[Spans]) -> float:
        """The same from the widest flanks of the joins that differ, which is far quicker on whole chromosomes."""
        edges = sorted({edge for spans in (*gone, *made) for span in spans for edge in span[1:3]})
        return self.gain(*([run for spans in side for run in self._near(spans, edges)] for side in (gone, made)))

    def cut_gain(self, cut: int) -> float:
        """Of parting a contig's two sides, in the flanks that speak most for it. A whole scaffold would hide it."""
        piece = self.start.piece_at(cut)
        low, high = self.start.edges[piece : piece + 2]
        return self._parting_gain((Span(0, low, cut),), (Span(0, cut, high),), self.flanks)

    def has_weak_join(self, gone: Sequence[Spans], made: Sequence[Spans], widths: Sequence[int]) -> bool:
        """Whether a new join lacks the contacts of neighbours in flanks of one of these widths."""
        old = {junction(*pair) for spans in gone for pair in pairwise(spans)}
        joins = ((spans[:n], spans[n:]) for spans in made for n in range(1, len(spans)))
        return any(self._parting_gain(a, b, widths) > 0 for a, b in joins if junction(a[-1], b[0]) not in old)

    def _parting_gain(self, left: Spans, right: Spans, widths: Sequence[int]) -> float:
        sides = ((turned(sliced(turned(left), 0, width)), sliced(right, 0, width)) for width in widths)
        return max(self.gain([a + b], [a, b]) for a, b in sides)

    def _near(self, spans: Spans, edges: Sequence[int]) -> Iterator[Spans]:
        """A scaffold, broken wherever it runs on unchanged for more than two flanks."""
        reach = self.flanks[-1]
        run: Spans = ()
        for number, low, high, reverse in spans:
            inner = edges[bisect_left(edges, low) : bisect_right(edges, high)]
            for part in turned([Span(number, *span) for span in pairwise(inner)], reverse):
                if part.length > 2 * reach:
                    yield run + sliced([part], 0, reach)
                    run = sliced([part], part.length - reach, part.length)
                else:
                    run += (part,)
        yield run
