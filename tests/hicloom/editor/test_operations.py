import pytest
from pydantic import TypeAdapter

from hicloom.editor.operations import apply
from hicloom.editor.start import Start
from hicloom.editor.working import Working
from hicloom.errors import InputError
from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.spec.edits import Edits

NAMES = list("abcdefg")
A, B, C, D, E, F, G = (Piece(n, 0, size) for n, size in enumerate([400, 300, 20, 280, 500, 300, 10]))
GAP = Gap(7, True, evidence="paired-ends")
START = Start(
    Layout(
        (
            Scaffold((A, B.flipped(), C, D), Role.CHROMOSOME, "one", tags=("X", "Hap1")),
            Scaffold((E, F), Role.CHROMOSOME, "two"),
            Scaffold((G,), name="scaffold_4"),
        ),
        {junction(E, F): GAP},
    ),
    NAMES,
)


def at(contig, position=1):
    return {"contig": contig, "position": position}


def edited(*edits):
    return apply(Working(START), TypeAdapter(Edits).validate_python(edits))


def drawn(layout):
    """A capital is a piece on the forward strand."""

    def letter(piece):
        name = NAMES[piece.contig] if piece.reverse else NAMES[piece.contig].upper()
        return (
            name if piece in (whole := [A, B, C, D, E, F, G][piece.contig], whole.flipped()) else f"{name}{piece.start}"
        )

    return {scaffold.name: "".join(map(letter, scaffold.pieces)) for scaffold in layout.scaffolds}


CASES = [
    ([{"kind": "turn", "first": at("b")}], {"one": "ABCD"}, "Turned b.", (0, 2, 2)),
    (
        [{"kind": "turn", "first": at("c"), "last": at("a")}],
        {"one": "cBaD"},
        "Turned the 720 bp from a to c.",
        (0, 1, 1),
    ),
    ([{"kind": "turn", "first": at("e"), "last": at("f")}], {"two": "fe"}, "Turned two.", (0, 0, 0)),
    ([{"kind": "move", "first": at("a"), "to": at("c")}], {"one": "bCAD"}, "Moved a behind c.", (0, 2, 2)),
    (
        [{"kind": "move", "first": at("d"), "to": at("b"), "side": "before", "turned": True}],
        {"one": "AdbC"},
        "Moved d, turned, in front of b.",
        (0, 2, 2),
    ),
    (
        [{"kind": "move", "first": at("b"), "to": at("e")}],
        {"one": "ACD", "two": "EbF"},
        "Moved b behind e in two.",
        (0, 3, 3),
    ),
    (
        [{"kind": "move", "first": at("e"), "last": at("f"), "to": at("g")}],
        {"two": "GEF", "scaffold_4": None},
        "Joined two to the end of scaffold_4, as two.",
        (0, 0, 1),
    ),
    (
        [{"kind": "move", "first": at("c")}],
        {"one": "AbD", "scaffold_5": "C"},
        "Took c out of one, as scaffold_5.",
        (0, 2, 1),
    ),
    (
        [{"kind": "split", "after": at("a")}],
        {"scaffold_5": "A", "one": "bCD"},
        "Split scaffold_5 off one after a.",
        (0, 1, 0),
    ),
    (
        [{"kind": "join", "left": at("e"), "right": at("c")}],
        {"one": "EFAbCD", "two": None},
        "Joined two and one, as one.",
        (0, 0, 1),
    ),
    ([{"kind": "cut", "after": at("b", 100)}], {}, "Cut b after base 100.", (0, 0, 0)),
    (
        [{"kind": "cut", "after": at("b", 100)}, {"kind": "turn", "first": at("b", 101)}],
        {"one": "AB100b0CD"},
        "Cut b after base 100, and turned b:101-300.",
        (1, 1, 2),
    ),
    (
        [{"kind": "arrange", "order": [{"piece": at("d")}, {"piece": at("b"), "turned": True}, {"piece": at("c")}]}],
        {"one": "ADBC"},
        "Rearranged the 600 bp from b to d.",
        (0, 3, 3),
    ),
    ([{"kind": "name", "scaffold": at("f"), "name": "W"}], {"two": None, "W": "EF"}, "Named two W.", (0, 0, 0)),
]


@pytest.mark.parametrize(("edits", "changed", "text", "counts"), CASES, ids=[case[2] for case in CASES])
def test_each_edit_with_its_sentence_and_counts(edits, changed, text, counts):
    applied = edited(*edits)
    assert drawn(applied.working.layout()) == {n: s for n, s in (drawn(START.layout) | changed).items() if s}
    assert applied.text == text
    assert tuple(applied.working.interventions().model_dump().values()) == (*counts, 0)


def scaffolds(*edits):
    return {scaffold.name: scaffold for scaffold in edited(*edits).working.layout().scaffolds}


def test_roles_hosts_and_tags():
    for role, hosted, removals in (("unlocalised", True, 0), ("haplotig", True, 1), ("foreign", False, 1)):
        edit = {"kind": "role", "first": at("b"), "role": role}
        part = scaffolds(edit)["scaffold_5"]
        assert (part.role, part.pieces, part.tags) == (role, (B.flipped(),), ("Hap1",))
        assert (part.host and part.host[0]) == (A.contig if hosted else None)
        assert edited(edit).working.interventions().removals == removals
    assert scaffolds({"kind": "role", "first": at("g"), "role": "unlocalised", "host": at("f", 9)})[
        "scaffold_4"
    ].host == (5, 8)
    assert scaffolds({"kind": "haplotype", "first": at("a"), "last": at("d"), "haplotype": 2})["one"].tags == (
        "X",
        "Hap2",
    )
    assert scaffolds({"kind": "tag", "scaffold": at("a"), "tags": ["z", "Mine"]})["one"].tags == ("Z", "Mine", "Hap1")


def test_an_organelle_is_foreign_for_as_long_as_it_has_its_tag():
    tag = {"kind": "tag", "scaffold": at("g"), "tags": ["MT", "circular"]}
    tagged = scaffolds(tag)["scaffold_4"]
    assert (tagged.role, tagged.tags) == (Role.FOREIGN, ("MT", "Circular"))
    assert "MT" not in scaffolds(tag, {"kind": "role", "first": at("g"), "role": "haplotig"})["scaffold_4"].tags


def test_a_part_is_a_chromosome_by_its_length_unless_the_curator_has_said():
    assert scaffolds({"kind": "split", "after": at("a")})["scaffold_5"].role == Role.CHROMOSOME
    assert scaffolds({"kind": "move", "first": at("c")})["scaffold_5"].role == Role.UNPLACED
    grow = {"kind": "move", "first": at("a"), "to": at("g")}
    assert scaffolds(grow)["scaffold_4"].role == Role.CHROMOSOME
    assert scaffolds({"kind": "role", "first": at("g"), "role": "unplaced"}, grow)["scaffold_4"].role == Role.UNPLACED


def test_an_old_join_keeps_its_gap_when_it_is_moved():
    layout = edited({"kind": "move", "first": at("e"), "last": at("f"), "to": at("a"), "turned": True}).working.layout()
    assert (layout.gap(F.flipped(), E.flipped()), layout.gap(A, F.flipped())) == (GAP, Gap())


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"kind": "turn", "first": at("one")}, "no contig named 'one'"),
        ({"kind": "turn", "first": at("a", 401)}, "a has only 400 bases"),
        ({"kind": "turn", "first": at("a"), "last": at("e")}, "begins in one and ends in two"),
        ({"kind": "cut", "after": at("b", 300)}, "already ends"),
        ({"kind": "split", "after": at("d")}, "one already ends after d"),
        ({"kind": "move", "first": at("a"), "last": at("c"), "to": at("b")}, "a piece of its own"),
        ({"kind": "move", "first": at("g")}, "of its own already"),
        ({"kind": "join", "left": at("a"), "right": at("d")}, "to itself"),
        ({"kind": "arrange", "order": [{"piece": at("a")}, {"piece": at("c")}]}, "neighbouring pieces once"),
        ({"kind": "arrange", "order": [{"piece": at("a")}, {"piece": at("a", 2)}]}, "neighbouring pieces once"),
        ({"kind": "role", "first": at("g"), "role": "unlocalised"}, "as its host"),
        ({"kind": "name", "scaffold": at("a"), "name": "two"}, "named two already"),
        ({"kind": "name", "scaffold": at("a"), "name": "g"}, "a contig of the draft"),
        ({"kind": "tag", "scaffold": at("a"), "tags": ["hap2"]}, "not set as a tag"),
        *(
            ({"kind": "tag", "scaffold": at("a"), "tags": ["X", tag]}, "a role is not set as a tag")
            for tag in ("haplotig", "Contaminant", "Unloc", "Painted")
        ),
    ],
)
def test_an_edit_that_cannot_be_made_says_why(edit, cause):
    with pytest.raises(InputError, match=cause):
        edited(edit)
