import os
import subprocess
import sys

PROGRAM = """
import sys, pathlib, numba
from hicloom._kernels import shipped
shipped.FOLDER = pathlib.Path(sys.argv[1])
from hicloom.io.scan import mixed
mixed(1)
print(len(mixed.stats.cache_hits), mixed.targetctx.codegen().magic_tuple()[1])
"""


def loaded(shipped, cache):
    """(whether the kernel came from a cache, the processor that it is for)."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-c", PROGRAM, shipped]
    hits, processor = subprocess.check_output(command, env=environment | {"NUMBA_CACHE_DIR": cache}, text=True).split()
    return hits == "1", processor


def test_a_new_cache_starts_with_the_shipped_kernels_and_leaves_them_as_they_are(tmp_path):
    (shipped := tmp_path / "shipped").mkdir()
    hit, processor = loaded(shipped, shipped)
    assert (hit, processor in ("x86-64-v3", "generic")) == (False, True)
    before = {path: path.stat().st_mtime_ns for path in shipped.rglob("*")}
    assert loaded(shipped, tmp_path / "new") == (True, processor)
    assert {path: path.stat().st_mtime_ns for path in shipped.rglob("*")} == before
