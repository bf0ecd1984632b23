from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.curation.changes import edits
from hicloom.curation.edits import read_edits
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.io.layouts import agp
from hicloom.io.layouts.juicebox import write_assembly
from hicloom.model.evidence import Cut, Evidence, Join
from hicloom.scaffolding.outcome import Outcome
from tests.support.layouts import rearranged

DRAFT = replace(Draft.of([1000, 800, 600, 300, 5], list("abcde")), gaps=np.array([[2, 200, 250]]))
A, B, C, D, E = (Piece(n, 0, int(length)) for n, length in enumerate(DRAFT.lengths))
BASE = Layout(
    (
        Scaffold((A, B.flipped()), Role.CHROMOSOME, "one", tags=("X",)),
        Scaffold((C,), Role.CHROMOSOME, "two"),
        Scaffold((D,), Role.UNLOCALISED, "three", (0, 5)),
        Scaffold((E,), Role.FOREIGN, "four"),
    )
)


def pretext(objects, texel=10):
    """Each object is a list of "name first last strand tags"."""
    lines = [f"# HiC MAP RESOLUTION: {texel} bp/texel"]
    for number, parts in enumerate(objects):
        lines += [f"Scaffold_{number} 1 1 1 W {part}".replace(" ", "\t") for part in parts]
    return "\n".join(lines)


def apply(folder, text, base=BASE):
    (folder / "edited").write_text(text)
    edited = read_edits(folder / "edited", "edited", DRAFT, base)
    edited.layout.check_lossless(DRAFT.lengths)
    return edited


def summary(layout):
    return {s.name: (s.role, *s.pieces) for s in layout.scaffolds}


def bases(layout):
    """Each scaffold base by base, with no regard to where it is cut or has gaps."""
    return sorted(
        [(c, n, reverse) for c, start, end, reverse in s.pieces for n in range(start, end)[:: -1 if reverse else 1]]
        for s in layout.scaffolds
    )


@given(base=rearranged(DRAFT.lengths.tolist()), edited=rearranged(DRAFT.lengths.tolist()), discards=st.integers(0, 3))
def test_random_juicebox_edits_lose_no_base(tmp_path_factory, base, edited, discards):
    folder = tmp_path_factory.getbasetemp()
    write_assembly(folder / "random.assembly", edited, DRAFT)
    lines = (folder / "random.assembly").read_text().replace("fragment_2 ", "fragment_2:::debris ").splitlines()
    discards = min(discards, len(edited.scaffolds) - 1)
    layout = apply(folder, "\n".join(lines[: len(lines) - discards]), base.named()).layout
    kept = replace(edited, scaffolds=edited.scaffolds[: len(edited.scaffolds) - discards])
    assert all(scaffold in bases(layout) for scaffold in bases(kept))
    assert len({scaffold.name for scaffold in layout.scaffolds}) == len(layout.scaffolds)


@given(base=rearranged(DRAFT.lengths.tolist()), texel=st.sampled_from([1, 7, 60]), data=st.data())
def test_random_pretext_edits_lose_no_base(tmp_path_factory, base, texel, data):
    base = base.named()
    texels = [(length + data.draw(st.integers(0, texel - 1))) // texel for length in Placement.of(base).lengths]
    tags = st.sampled_from(["", " Painted", " painted UNLOC", " Haplotig", " Contaminant", " Painted Hap2 Z"])
    objects = [
        [
            f"{base.scaffolds[n].name} {start * texel + 1} {end * texel} {'+-'[reverse]}{data.draw(tags)}"
            for n, start, end, reverse in scaffold.pieces
        ]
        for scaffold in data.draw(rearranged(texels)).scaffolds
    ]
    kept = objects[: data.draw(st.integers(1, len(objects)))]
    layout = apply(tmp_path_factory.getbasetemp(), pretext(kept, texel), base).layout
    assert len({scaffold.name for scaffold in layout.scaffolds}) == len(layout.scaffolds)


def test_an_unedited_map_changes_nothing(tmp_path):
    edited = apply(tmp_path, pretext([["one 1 1905 +"], ["two 1 595 +"], ["three 1 300 +"]]))
    assert (edited.layout, edited.notes) == (BASE, [])


@pytest.mark.parametrize(
    ("name", "cut", "left"),
    [("one", 980, A), ("one", 1120, A), ("one", 950, A._replace(end=950)), ("two", 190, C._replace(end=250))],
)
def test_a_cut_snaps_to_a_gap_within_three_texels(tmp_path, name, cut, left):
    end = {"one": 1900, "two": 600}[name]
    layout = apply(tmp_path, pretext([[f"{name} 1 {cut} +"], [f"{name} {cut + 1} {end} +"]])).layout
    assert (left,) in [scaffold.pieces for scaffold in layout.scaffolds]


def test_tags_decide_roles(tmp_path):
    objects = [["two 1 600 - Painted w", "three 1 300 + Painted unloc"], ["one 1 1000 +", "one 1001 1900 + HAPLOTIG"]]
    layout = apply(tmp_path, pretext(objects)).layout
    assert summary(layout) == {
        "two": (Role.CHROMOSOME, C.flipped()),
        "three": (Role.UNLOCALISED, D),
        "one": (Role.UNPLACED, A),
        "scaffold_1": (Role.HAPLOTIG, B.flipped()),
        "four": (Role.FOREIGN, E),
    }
    assert layout.scaffolds[0].tags == ("W",)
    assert [s.host for s in layout.scaffolds if s.name == "three"] == [(2, 0)]


def test_what_a_file_lacks_is_kept_and_noted(tmp_path):
    assert apply(tmp_path, pretext([["one 1 1000 +"]])).notes == [
        "edited lacks 1,700 bp, which are kept as scaffolds apart."
    ]
    assert "lacks 1,705 bp" in apply(tmp_path, ">a 1 1000\n>b 2 800\n1\n").notes[0]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (["five 1 10 +"], "line 2: the map's assembly has no scaffold named 'five'"),
        (["two 1 700 +"], "line 2: base 700 lies beyond the end of two"),
        (["two 301 600 +", "two 1 400 +"], "line 3: base 301 of two is also used on line 2"),
    ],
)
def test_an_edit_of_another_map_is_refused(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        apply(tmp_path, pretext([parts]))


def test_juicebox_scaffolds_inherit_names_and_roles(tmp_path):
    text = ">a 1 1000\n>b 2 800\n>c:::fragment_1 3 500\n>c:::fragment_2 4 100\n>d 5 300\n>e 6 5\n1\n-2\n3\n4\n5\n6\n"
    assert summary(apply(tmp_path, text).layout) == {
        "one": (Role.CHROMOSOME, A),
        "scaffold_1": (Role.CHROMOSOME, B.flipped()),
        "two": (Role.CHROMOSOME, C._replace(end=500)),
        "three": (Role.UNLOCALISED, D),
        "scaffold_2": (Role.UNPLACED, C._replace(start=500)),
        "four": (Role.FOREIGN, E),
    }


@pytest.mark.parametrize(
    "text", [">#1 1 1000\n>b 2 800\n1\n2\n", pretext([["#1 1 1000 +"], ["b 1 800 +"]]), pretext([["b 1 800 +"]])]
)
def test_an_edited_draft_gives_no_scaffold_a_name_that_hides_it_in_the_agp(tmp_path, text):
    draft = Draft.of([1000, 800], ["#1", "b"])
    (tmp_path / "edited").write_text(text)
    base = Layout((Scaffold((A,), name="#1"), Scaffold((B,), name="b")))
    agp.write_agp(tmp_path / "out", read_edits(tmp_path / "edited", "edited", draft, base).layout, draft.names)
    assert list(agp.parse(tmp_path / "out", "out").objects) == ["scaffold_1", "b"]


def test_each_edit_is_judged_by_the_layout_that_has_it():
    left, right = C._replace(end=100), C._replace(start=100)
    layout = Layout.of([[A, B], [left], [right], [D.flipped()], [E]], Role.CHROMOSOME).named()
    before = Outcome(BASE, evidence=Evidence([Join(A, B.flipped(), 50, 48.0, 9.0, 0.99, 1, 1)], [], 0))
    after = Outcome(layout, evidence=Evidence([Join(A, B, 5, 48.0, 0, 0.5, 1, 1)], [Cut(2, 100, 0, 9, 9, 1, False)], 0))
    assert [edit[:5] for edit in edits(before, after, DRAFT.names)] == [
        ("break", "scaffold_1", 1000, "contradicted", 0.01),
        ("join", "scaffold_1", 1000, "undecided", 0.5),
        ("cut", "scaffold_2", 100, "supported", 1),
        ("reverse", "scaffold_4", 1, "undecided", None),
        ("role", "scaffold_4", 1, "undecided", None),
        ("role", "scaffold_5", 1, "undecided", None),
    ]
    assert ("mend", "two", 100, "contradicted", 0) in [edit[:5] for edit in edits(after, before, DRAFT.names)]
