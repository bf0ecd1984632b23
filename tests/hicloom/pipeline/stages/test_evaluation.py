import json

import pytest

import hicloom
from hicloom.io.layouts.files import read_layout
from hicloom.io.out_folder import WORK
from tests.support.layouts import read_fasta


@pytest.fixture(scope="module")
def out(genome_files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    parameters = hicloom.Parameters(
        method="3d-dna",
        compare=("3d-dna", "lachesis"),
        chromosomes=3,
        reference_names=True,
        rearrangements=True,
        probe_spacing=8_000,
        until="rearrangements",
    )
    hicloom.run(
        genome_files.draft, genome_files.contacts, folder, parameters, files={"reference": genome_files.reference}
    )
    return folder


def test_chromosomes_read_as_the_references_do(out, genome_files):
    scaffolds = read_fasta(out / "scaffolds.fa.gz")
    for name, bases in read_fasta(genome_files.reference).items():
        places = [scaffolds[name].find(bases[at : at + 40]) for at in range(100_000, len(bases), 200_000)]
        assert 0 <= places[0] < places[1] < places[2]
    figures = json.loads((out / "evaluation" / "evaluation.json").read_text())
    assert figures["nga50"] > 2 * figures["draft"]["nga50"]


def test_each_method_is_judged_and_the_others_layouts_are_kept(out, genome):
    methods = json.loads((out / "comparison" / "comparison.json").read_text())["methods"]
    assert list(methods) == ["3d-dna", "lachesis"]
    assert methods["3d-dna"]["log_likelihood"] > methods["lachesis"]["log_likelihood"] > 0  # LACHESIS keeps the misjoin
    layout = read_layout(out / "comparison" / "lachesis.agp", "lachesis.agp", genome.draft)
    assert methods["lachesis"]["joins"] == sum(len(scaffold.pieces) - 1 for scaffold in layout.scaffolds)
    assert (
        methods["3d-dna"]["reference"]["nga50"] == json.loads((out / "evaluation/evaluation.json").read_text())["nga50"]
    )


def test_the_drafts_misjoin_is_no_rearrangement_of_the_reference(out):
    found = json.loads((out / "rearrangements" / "rearrangements.json").read_text())
    assert (found["chromosomes"], found["fusions"]) == (3, [])


def test_the_report_is_handed_each_section_with_its_images(out):
    handed = {path.parent: json.loads(path.read_text()) for path in (out / WORK).rglob("sections.json")}
    images = {s["title"]: [folder / i["file"] for i in s["images"]] for folder in handed for s in handed[folder]}
    assert sorted(images) == [
        "Against the reference",
        "Base by base",
        "Comparison of methods",
        "Rearrangements",
        "Synteny",
    ]
    assert [path.read_bytes()[1:4] for paths in images.values() for path in paths] == [b"PNG"] * 4


@pytest.mark.parametrize(
    ("values", "message"),
    [({"reference_names": True}, "needs a reference"), ({"method": "3d-dna", "compare": ("3d-dna",)}, "own method")],
)
def test_an_option_that_could_do_nothing_is_refused(genome_files, tmp_path, values, message):
    with pytest.raises(hicloom.InputError, match=message):
        hicloom.run(genome_files.draft, genome_files.contacts, tmp_path, hicloom.Parameters(**values))
