import re

import pytest

from hicloom.io.layouts import agp
from hicloom.io.layouts.agp_validation import validate


def recorded(report):
    """(line, is an error) of each finding that NCBI's validator printed."""
    found, line = [], 0
    for text in report.splitlines():
        if numbered := re.match(r"(\d+):", text):
            line = int(numbered[1])
        elif text.startswith(("\tERROR", "\tWARNING")):
            found.append((line, text.startswith("\tERROR")))
    return found


@pytest.mark.parametrize(
    ("name", "level", "unprinted"),
    [
        ("overlap_test", None, []),
        ("big_int_pos", None, []),
        ("new_test", "scaffolds", []),
        ("space_test", None, []),
        ("bad_test", None, [(211, False)]),
    ],
)
def test_each_line_gets_the_verdict_of_ncbi(shared, name, level, unprinted):
    folder = shared / "formats/agp"
    findings = validate((folder / f"{name}.agp").read_text().splitlines(), level)
    assert sorted(f[:2] for f in findings) == sorted(recorded((folder / f"{name}.out").read_text()) + unprinted)


def test_the_valid_samples(shared):
    folder = shared / "formats/agp"
    assert validate((folder / "scaffold_from_contig_WGS.agp2.0").read_text().splitlines(), "scaffolds") == []
    findings = validate((folder / "chr_from_scaffold_WGS.agp2.0").read_text().splitlines(), "chromosomes")
    assert [f[:2] for f in findings] == [(11, False), (29, False), (45, False)]


@pytest.mark.parametrize(
    ("name", "counts"), [("scaffold_from_contig", (23, 95, 72)), ("chr_from_scaffold", (1, 23, 24))]
)
def test_objects_components_and_gaps_of_the_valid_samples(shared, name, counts):
    objects = agp.parse(shared / f"formats/agp/{name}_WGS.agp2.0", name).objects
    kinds = [isinstance(row.part, agp.Component) for rows in objects.values() for row in rows]
    assert (len(objects), kinds.count(True), kinds.count(False)) == counts


@pytest.mark.parametrize(
    ("gap", "errors"),
    [("scaffold yes map;pcr", 0), ("scaffold yes hic", 1), ("scaffold no na", 1), ("fragment yes map", 1)],
)
def test_gaps_of_version_2(gap, errors):
    lines = ["##agp-version 2.1", "s 1 5 1 W a 1 5 +", f"s 6 105 2 U 100 {gap}", "s 106 110 3 W b 1 5 -"]
    assert [f[:2] for f in validate(line.replace(" ", "\t") for line in lines)] == [(3, True)] * errors
