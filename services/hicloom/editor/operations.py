"""What each kind of edit does to a layout, and how the log says it."""

from __future__ import annotations

from bisect import insort
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

from hicloom.curation.tags import HAPLOTYPE, ROLE_TAGS, organelle, spelled
from hicloom.editor.start import Span, Spans, first_base, last_base, sliced, turned
from hicloom.editor.working import Entry, Stretch, Working
from hicloom.errors import InputError
from hicloom.genome.layout import Role, Scaffold
from hicloom.spec import edits as kinds
from hicloom.spec.edits import Edit, Locus
from hicloom.units import bases

_SIDES = {"before": "in front of", "after": "behind"}
_IMPERATIVES = {"turned": "turn", "moved": "move", "took": "take", "joined": "join", "rearranged": "rearrange"}
_MOST_TOLD = 4  # edits of a step that its text spells out
_ROLE_TEXTS = {
    Role.CHROMOSOME: "made {} a chromosome",
    Role.UNLOCALISED: "unlocalised {}",
    Role.UNPLACED: "left {} unplaced",
    Role.HAPLOTIG: "set {} aside as a haplotig",
    Role.FOREIGN: "set {} aside as foreign",
}


class Applied(NamedTuple):
    """The layout after a step, what each of its edits did, and a base of the axis at which it can be seen."""

    working: Working
    clauses: Sequence[str] = ()
    at: int = 0

    @property
    def text(self) -> str:
        return _sentence(self.clauses)

    @property
    def proposal(self) -> str:
        verbs = (clause.partition(" ") for clause in self.clauses)
        return _sentence([f"{_IMPERATIVES.get(verb, verb)} {rest}" for verb, _, rest in verbs])


def apply(earlier: Working, edits: Sequence[Edit]) -> Applied:
    working = earlier.copy()
    clauses = [_apply(working, edit) for edit in edits]
    if len(clauses) > _MOST_TOLD:
        clauses[_MOST_TOLD - 1 :] = [f"made {len(clauses) - _MOST_TOLD + 1:,} more edits"]
    return Applied(working, clauses, working.start.find(_subject(edits[-1])))


def _sentence(clauses: Sequence[str]) -> str:
    text = clauses[0] if len(clauses) == 1 else f"{', '.join(clauses[:-1])}, and {clauses[-1]}"
    return f"{text[0].upper()}{text[1:]}."


def _subject(edit: Edit) -> Locus:
    match edit:
        case kinds.CutEdit() | kinds.SplitEdit():
            return edit.after
        case kinds.JoinEdit():
            return edit.right
        case kinds.ArrangeEdit():
            return edit.order[0].piece
        case kinds.NameEdit() | kinds.TagEdit():
            return edit.scaffold
    return edit.first


def _apply(working: Working, edit: Edit) -> str:
    find = working.start.find
    match edit:
        case kinds.CutEdit():
            return _cut(working, edit.after)
        case kinds.SplitEdit():
            return _split(working, working.piece(find(edit.after)))
        case kinds.TurnEdit():
            stretch = working.selected(edit)
            _refill(working, stretch, turned(stretch.spans))
            return f"turned {_label(working, stretch)}"
        case kinds.MoveEdit():
            return _move(working, edit)
        case kinds.JoinEdit():
            return _join(working, *(working.piece(find(side)).entry for side in (edit.left, edit.right)))
        case kinds.ArrangeEdit():
            return _arrange(working, edit.order)
        case kinds.RoleEdit():
            return _give_role(working, edit)
        case kinds.HaplotypeEdit():
            stretch = working.selected(edit)
            entry = _take_out(working, stretch)
            working.put(entry, entry._replace(scaffold=entry.scaffold.in_haplotype(edit.haplotype - 1)))
            return f"put {_label(working, stretch)} in haplotype {edit.haplotype}"
        case kinds.NameEdit():
            return _name(working, working.piece(find(edit.scaffold)).entry, edit.name)
        case kinds.TagEdit():
            return _tag(working, working.piece(find(edit.scaffold)).entry, edit.tags)
    assert_never(edit)


def _cut(working: Working, after: Locus) -> str:
    start = working.start
    at = start.find(after)
    edge = at if start.pieces[start.piece_at(at)].reverse else at + 1
    if edge in working.bounds(at):
        raise InputError(f"a piece of {after.contig} already ends after base {after.position:,}")
    insort(working.cuts, edge)
    return f"cut {after.contig} after base {after.position:,}"


def _split(working: Working, piece: Stretch) -> str:
    entry, left, right = piece.entry, piece.before + piece.spans, piece.after
    if not right:
        raise InputError(f"{entry.scaffold.name} already ends after {_label(working, piece)}")
    if 2 * piece.high >= entry.scaffold.length:
        working.put(entry, working.refilled(entry, left), new := _part(working, entry, right))
    else:
        working.put(entry, new := _part(working, entry, left), working.refilled(entry, right))
    return f"split {new.scaffold.name} off {entry.scaffold.name} after {_label(working, piece)}"


def _move(working: Working, edit: kinds.MoveEdit) -> str:
    stretch = working.selected(edit)
    label, spans = _label(working, stretch), turned(stretch.spans, edit.turned)
    how = ", turned," if edit.turned else ""
    if edit.to is None:
        if stretch.whole:
            raise InputError(f"{label} is a scaffold of its own already")
        entry = _take_out(working, stretch)
        working.put(entry, working.refilled(entry, spans))
        return f"took {label}{how} out of {stretch.scaffold.name}, as {entry.scaffold.name}"
    to = working.start.find(edit.to)
    if any(span.start <= to < span.end for span in spans):
        raise InputError(f"{label} cannot be moved beside a piece of its own", remedy="Choose a place outside it.")
    target = working.piece(to)
    place = target.high if edit.side == "after" else target.low
    if target.scaffold is stretch.scaffold:
        rest, place = stretch.before + stretch.after, place - (stretch.high - stretch.low) * (place >= stretch.high)
        moved = sliced(rest, 0, place) + spans + sliced(rest, place, stretch.scaffold.length)
        working.put(stretch.entry, working.refilled(stretch.entry, moved))
        return f"moved {label}{how} {_SIDES[edit.side]} {_piece_label(working, to)}"
    hole = target._replace(low=place, high=place)
    if stretch.whole:
        name = _merge(working, target.entry, stretch.entry, hole.before + spans + hole.after)
        if not (hole.before and hole.after):
            end = "end" if hole.before else "start"
            return f"joined {label}{how} to the {end} of {target.scaffold.name}" + f", as {name}" * (
                name != target.scaffold.name
            )
    else:
        working.put(stretch.entry, working.refilled(stretch.entry, stretch.before + stretch.after))
        _refill(working, hole, spans)
    return f"moved {label}{how} {_SIDES[edit.side]} {_piece_label(working, to)} in {target.scaffold.name}"


def _join(working: Working, left: Entry, right: Entry) -> str:
    if left.scaffold is right.scaffold:
        raise InputError(f"{left.scaffold.name} cannot be joined to itself")
    name = _merge(working, left, right, left.scaffold.pieces + right.scaffold.pieces)
    return f"joined {left.scaffold.name} and {right.scaffold.name}, as {name}"


def _arrange(working: Working, order: Sequence[kinds.Ordered]) -> str:
    places = [working.start.find(item.piece) for item in order]
    pieces = list(map(working.piece, places))
    low, high = min(piece.low for piece in pieces), max(piece.high for piece in pieces)
    distinct = {(piece.scaffold.name, piece.low) for piece in pieces}
    apart = len({name for name, _ in distinct}) > 1 or sum(p.high - p.low for p in pieces) != high - low
    if apart or len(distinct) < len(pieces):
        raise InputError("the order must name each of some neighbouring pieces once")
    stretch = Stretch(pieces[0].entry, low, high)
    spans = (span for piece, item in zip(pieces, order, strict=True) for span in turned(piece.spans, item.turned))
    _refill(working, stretch, tuple(spans))
    return f"rearranged {_label(working, stretch)}"


def _give_role(working: Working, edit: kinds.RoleEdit) -> str:
    start, stretch, role = working.start, working.selected(edit), Role(edit.role)
    entry, host = _take_out(working, stretch), None
    if role in (Role.UNLOCALISED, Role.HAPLOTIG):
        rest = stretch.before + stretch.after
        host = stretch.scaffold.host
        if edit.host:
            host = start.base(start.find(edit.host))
        elif rest and stretch.scaffold.role == Role.CHROMOSOME:
            host = start.base(_middle(rest))
    holder = working.piece(start.find(start.named(host))).scaffold if host else None
    if not holder or holder.role != Role.CHROMOSOME or holder is entry.scaffold:
        if role == Role.UNLOCALISED or (edit.host and role == Role.HAPLOTIG):
            raise InputError(f"{_label(working, stretch)} needs another scaffold, which is a chromosome, as its host")
        holder = host = None
    tags = tuple(tag for tag in entry.scaffold.tags if role == Role.FOREIGN or not organelle([tag]))
    working.put(entry, Entry(entry.slot, replace(entry.scaffold, role=role, host=host, tags=tags), settled=True))
    text = _ROLE_TEXTS[role].format(_label(working, stretch))
    return f"{text} on {holder.name}" if holder and role == Role.UNLOCALISED else text


def _middle(spans: Spans) -> int:
    """A base that is likely to stay in the chromosome when more is taken out of it."""
    half = sum(span.length for span in spans) // 2
    return sliced(spans, half, half + 1)[0].start


def _name(working: Working, entry: Entry, name: str) -> str:
    if working.is_taken(name):
        raise InputError(f"a scaffold is named {name} already", remedy="Choose another name.")
    if name in working.start.numbers:
        raise InputError(f"a contig of the draft is named {name}", remedy="Choose another name.")
    working.put(entry, entry._replace(scaffold=replace(entry.scaffold, name=name)))
    return f"named {entry.scaffold.name} {name}"


def _tag(working: Working, entry: Entry, given: Sequence[str]) -> str:
    if any(map(HAPLOTYPE.fullmatch, given)):
        raise InputError("a haplotype is not set as a tag", remedy="Change the scaffold's haplotype.")
    tags = list(dict.fromkeys(map(spelled, given)))
    if found := ROLE_TAGS.intersection(tags).difference(entry.scaffold.tags):
        raise InputError(f"a role is not set as a tag, such as {min(found)}", remedy="Change the scaffold's role.")
    scaffold = replace(entry.scaffold, tags=(*tags, *filter(HAPLOTYPE.fullmatch, entry.scaffold.tags)))
    if organelle(tags):
        scaffold = replace(scaffold, role=Role.FOREIGN, host=None)
    working.put(entry, entry._replace(scaffold=scaffold))
    return f"tagged {scaffold.name} {', '.join(tags)}" if tags else f"removed the tags of {scaffold.name}"


def _refill(working: Working, stretch: Stretch, spans: Spans) -> None:
    working.put(stretch.entry, working.refilled(stretch.entry, stretch.before + spans + stretch.after))


def _merge(working: Working, target: Entry, other: Entry, spans: Spans) -> str:
    """The longer of the two gives its name, role and tags."""
    kept, gone = (target, other) if target.scaffold.length >= other.scaffold.length else (other, target)
    working.put(gone)
    working.put(kept, working.refilled(kept, spans))
    return kept.scaffold.name


def _part(working: Working, entry: Entry, spans: Spans) -> Entry:
    """A new scaffold of a part of this one, in the same haplotype."""
    old = entry.scaffold
    part = Scaffold(spans, old.role, working.fresh_name(), old.host, tuple(filter(HAPLOTYPE.fullmatch, old.tags)))
    if old.role == Role.CHROMOSOME and part.length < working.start.chromosome_length:
        part = replace(part, role=Role.UNPLACED)
    return Entry(entry.slot, part.fused())


def _take_out(working: Working, stretch: Stretch) -> Entry:
    """The selection as a scaffold of its own. The hole that it leaves is closed."""
    if stretch.whole:
        return stretch.entry
    entry = _part(working, stretch.entry, stretch.spans)
    working.put(stretch.entry, working.refilled(stretch.entry, stretch.before + stretch.after), entry)
    return entry


def _label(working: Working, stretch: Stretch) -> str:
    first, last = (_piece_label(working, base(stretch.spans)) for base in (first_base, last_base))
    if first == last:
        return first
    return stretch.scaffold.name if stretch.whole else f"the {bases(stretch.high - stretch.low)} from {first} to {last}"


def _piece_label(working: Working, at: int) -> str:
    start = working.start
    ((contig, low, high, _),) = start.in_draft([Span(0, *working.bounds(at))])
    whole = high - low == start.contig_length(contig)
    return start.contigs[contig] if whole else f"{start.contigs[contig]}:{low + 1:,}-{high:,}"
