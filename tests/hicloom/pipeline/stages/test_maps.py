"""The stages after the export, as a whole job runs them."""

import base64
import gzip
import json

import cooler
import hictkpy
import numpy as np
import pytest
from PIL import Image

from hicloom import Parameters, run
from tests.support.pretext import read_pretext

LOW = 500  # contacts of MAPQ 0


@pytest.fixture(scope="module")
def out(genome_files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    low = folder / "low.pairs"
    lines = (f".\tcontig_1\t{n + 1}\tcontig_2\t{n + 7}\t+\t+\t{0 if n else 60}\t60\n" for n in range(LOW + 1))
    low.write_text(
        "## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2 strand1 strand2 mapq1 mapq2\n" + "".join(lines)
    )
    parameters = Parameters(
        method="3d-dna",
        refine=("hiker",),
        exclude=("contig_3",),
        round_maps=True,
        show_low_mapq=True,
        map_scaffolds=1,
        resolution=(10_000,),
    )
    files = {"depth": [folder / "hifi.bg", folder / "ont.bg"], "track": [folder / "gaps.bed"]}
    for path, depth in zip(files["depth"], (20, 10), strict=True):
        path.write_text(f"contig_1\t0\t9000\t{depth}\n")
    files["track"][0].write_text("contig_2\t0\t5000\tLINE\ncontig_2\t5000\t6000\tSINE\nabsent\t1\t2\tLTR\n")
    run(genome_files.draft, [genome_files.contacts, low], folder / "out", parameters, files=files, threads=1)
    return folder / "out"


def kept(out):
    return json.loads((out / "summary.json").read_text())["library"]["overall"]["contacts"]


def total(path):
    return hictkpy.File(str(path), 10_000).fetch().sum()


def test_only_curators_maps_show_low_mapq(out):
    assert total(out / "scaffolds.hic") == total(out / "scaffolds.mcool") == kept(out)
    assert total(out / "curation/scaffolds.hic") == kept(out) + LOW
    assert gzip.decompress((out / "curation/scaffolds.pairs.gz").read_bytes()).count(b"\n.\t") == kept(out) + LOW


def test_every_scaffold_has_its_place_on_the_map(out):
    lengths = {row.split()[0]: int(row.split()[1]) for row in (out / "scaffolds.fa.gz.fai").read_text().splitlines()}
    on_map = hictkpy.File(str(out / "scaffolds.hic"), 10_000).chromosomes()
    places = [row.split() for row in (out / "scaffolds.map.bed").read_text().splitlines()]
    assert {name: int(end) - int(start) for _, start, end, name in places} == lengths
    assert {sequence: int(end) for sequence, _, end, _ in places} == on_map


def test_each_juicebox_map_matches_its_assembly_file(out):
    maps = [out / "curation/scaffolds.hic", *sorted(out.glob("rounds/*.hic"))]
    assert len(maps) > 2
    for path in maps:
        rows = [row.split() for row in path.with_suffix(".assembly").read_text().splitlines()]
        lengths = {int(row[1]): int(row[2]) for row in rows if row[0].startswith(">")}
        fragments = [lengths[abs(int(word))] for row in rows if not row[0].startswith(">") for word in row]
        assert hictkpy.File(str(path), 10_000).chromosomes() == {"assembly": sum(fragments)}
    assert (out / maps[1]).with_suffix(".score.bedgraph").read_text().startswith("assembly\t")


def test_the_heatmaps_show_a_dark_diagonal(out):
    rounds = sorted(out.glob("rounds/*.png"))
    assert [path.stem for path in rounds] == [path.stem for path in sorted(out.glob("rounds/*.hic"))]
    assert Image.open(out / "heatmap.png").info["dpi"] == pytest.approx((300, 300), abs=0.1)
    for path in (out / "heatmap.png", rounds[-1]):
        grey = np.asarray(Image.open(path).convert("L").resize((720, 760)))[70:600, 75:605]
        assert np.median(grey.diagonal()) < 100 < 200 < np.median(grey[::-1].diagonal())


@pytest.mark.parametrize(("name", "total"), [("depth", 30 * 9000), ("gaps_2", 100 * 6000)])
def test_the_users_tracks_are_on_every_map(out, name, total):
    files = [
        out / f"scaffolds.{name}.bedgraph",
        *out.glob(f"curation/{name}.*"),
        *out.glob(f"rounds/*.{name}.bedgraph"),
    ]
    assert len(files) == 3 + len(list(out.glob("rounds/*.hic")))
    for path in files:
        rows = [row.split() for row in path.read_text().splitlines()]
        assert sum((int(end) - int(start)) * float(value) for _, start, end, value in rows) == pytest.approx(
            total, 1e-3
        )
    bins = cooler.Cooler(f"{out}/scaffolds.mcool::resolutions/10000").bins()[:]
    assert ((bins["end"] - bins["start"]) * bins[name]).sum() == pytest.approx(total, 0.03)
    assert read_pretext(out / "curation/scaffolds.pretext").graphs[name].max() == pytest.approx(
        30 if name == "depth" else 100
    )
    assert (np.asarray(Image.open(out / "heatmap.png").convert("RGB")) == (0x4F, 0x7F, 0xA3)).all(axis=2).any()
    assert "1 of its 3 records name sequences that the draft lacks" in (out / "report.html").read_text()


def test_the_report_names_both_libraries(out):
    page = (out / "report.html").read_text()
    assert '<th scope="col">contacts.pairs</th><th scope="col">low.pairs</th><th scope="col">All</th>' in page


def test_the_report_shows_the_figure_of_a_refinement(out):
    assert base64.b64encode((out / "orientations.png").read_bytes()).decode() in (out / "report.html").read_text()
