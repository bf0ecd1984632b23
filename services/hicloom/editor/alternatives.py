"""The edits that are worth weighing at an end of a piece, or for a selection."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from hicloom.editor.partners import End, Partners, head, tail
from hicloom.editor.start import first_base, last_base, turned
from hicloom.editor.working import Stretch, Working
from hicloom.spec.edits import Edit, Locus, MoveEdit, SplitEdit, TurnEdit

PARTNERS = 3  # of an end
Candidate = tuple[Edit, ...]


@dataclass(frozen=True)
class Alternatives:
    """Some candidates cannot be applied, and some come to the same layout."""

    working: Working
    partners: Partners

    def places_for(self, stretch: Stretch, most: int = PARTNERS) -> Iterator[Candidate]:
        """The stretch turned, on its own, and with either end beside each end that it touches most."""
        first, last = self._loci(stretch)
        yield (TurnEdit(kind="turn", first=first, last=last),)
        yield (MoveEdit(kind="move", first=first, last=last),)
        for by_tail in (False, True):
            for end in self.partners.of(self.working, turned(stretch.spans, by_tail), most):
                yield from ((self._beside(stretch, either, end),) for either in (by_tail, not by_tail))

    def at_join(self, end: End) -> Iterator[Candidate]:
        """What could mend the join at this end, or give the end a neighbour."""
        piece, onward = self._facing(end)
        beyond = piece.after if onward else turned(piece.before)
        ends = [end, head(beyond)] if beyond else [end]
        split = (SplitEdit(kind="split", after=self._locus(ends[not onward].at)),) if beyond else ()
        if split:
            yield split
        found = [self.partners.of(self.working, turned(self._arm(e).spans, self._facing(e)[1]), PARTNERS) for e in ends]
        stretches = {stretch for e in ends for stretch in (self._facing(e)[0], self._arm(e))}
        for own, opposite, partners in zip(ends, ends[::-1], found, strict=True):
            for partner in partners:
                if partner not in ends:
                    yield from self._bringing(partner, own, opposite, split)
                    stretches.update(self._enclosed(own, partner))
        for one, other in product(*found) if beyond else ():
            (a, a_onward), (b, b_onward) = self._facing(one), self._facing(other)
            if len({a.scaffold.name, b.scaffold.name, piece.scaffold.name}) == 3:  # each end goes on elsewhere
                arms = zip((one, other), (a_onward, b_onward), ends, strict=True)
                yield (*split, *(self._beside(self._arm(partner), by_tail, own) for partner, by_tail, own in arms))
            elif (
                a_onward != b_onward
                and a.scaffold.name == b.scaffold.name
                and (a.low - b.low) * (a_onward - b_onward) >= 0
            ):
                yield (self._beside(self.working.between(one.at, other.at), a_onward, end),)  # a block fits between
        for stretch in sorted(stretches, key=lambda stretch: stretch[1:]):
            yield from self.places_for(stretch)

    def _bringing(self, partner: End, own: End, opposite: End, split: Candidate) -> Iterator[Candidate]:
        """The partner's piece or arm put beside `own`; and the two ends which that leaves free joined too."""
        piece, onward = self._facing(partner)
        arm = self._beside(self._arm(partner), onward, own)
        yield from ((self._beside(piece, onward, own),), (arm,))
        if split and piece.scaffold is not self._facing(own)[0].scaffold:
            yield (*split, arm)
            if left := piece.after if onward else turned(piece.before):
                yield (*split, arm, self._beside(self._arm(opposite), self._facing(opposite)[1], head(left)))

    def _enclosed(self, own: End, partner: End) -> Iterator[Stretch]:
        """What lies between two ends of one scaffold."""
        (a, a_onward), (b, b_onward) = self._facing(own), self._facing(partner)
        low, high = sorted((a.high if a_onward else a.low, b.high if b_onward else b.low))
        if a.scaffold is b.scaffold and low < high:
            yield Stretch(a.entry, low, high)

    def _beside(self, stretch: Stretch, by_tail: bool, end: End) -> MoveEdit:
        (first, last), (_, onward) = self._loci(stretch), self._facing(end)
        return MoveEdit(
            kind="move",
            first=first,
            last=last,
            to=self._locus(end.at),
            side="after" if onward else "before",
            turned=by_tail == onward,
        )

    def _facing(self, end: End) -> tuple[Stretch, bool]:
        """The end's piece, and whether it is the end at which the scaffold leaves that piece."""
        piece = self.working.piece(end.at)
        return piece, tail(piece.spans) == end

    def _arm(self, end: End) -> Stretch:
        """All of the scaffold that lies behind an end."""
        piece, onward = self._facing(end)
        return piece._replace(low=0) if onward else piece._replace(high=piece.scaffold.length)

    def _loci(self, stretch: Stretch) -> tuple[Locus, Locus]:
        return self._locus(first_base(stretch.spans)), self._locus(last_base(stretch.spans))

    def _locus(self, at: int) -> Locus:
        return self.working.start.locus(at)
