import pytest

from hicloom.errors import InputError
from hicloom.spec import tracks
from hicloom.spec.graph import Graph, JobInput
from hicloom.spec.parameters import Parameters
from hicloom.spec.plan import check_names


def test_tracks_get_distinct_names_that_are_safe_in_any_file():
    names = ["GC.bw", "gc.bedgraph.gz", "weight.bed", "../é.tsv", "a b.assembly.bed"]
    files = [JobInput("depth", "x.bam", 1, "1")] * 2 + [JobInput("track", name, 1, "1") for name in names]
    check = Graph(files, {}).add("check", "", {})
    planned = tracks.plan(Graph(files, {check.key: {"contigs": 1}}), check)
    assert [task.settings["name"] for task in planned] == ["depth", "GC", "gc_2", "weight_2", "track", "a_b_assembly"]


def test_too_many_tracks_are_refused_before_any_is_read():
    with pytest.raises(InputError, match="9 tracks are more than the limit of 8"):
        check_names([("draft", "d"), ("contacts", "c"), *(("track", str(n)) for n in range(9))], Parameters())
