"""What the .pretext adds to a default run, in CPU seconds: python -m benchmarks.pretext CASE

CASE is a folder with draft.fa and contacts.pairs. Run hicloom once before, so that its kernels are compiled.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hicloom import run
from hicloom.maps.pretext import write_pretext
from hicloom.pipeline.stages import maps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--out", type=Path, help="keep the results here")
    arguments = parser.parse_args()
    spent = []

    def timed(*given: Any) -> None:
        started = time.process_time()
        write_pretext(*given)
        spent.append(time.process_time() - started)

    with tempfile.TemporaryDirectory() as scratch, patch.object(maps, "write_pretext", timed):
        out, started = arguments.out or Path(scratch), time.process_time()
        run(arguments.case / "draft.fa", arguments.case / "contacts.pairs", out, threads=1)
        whole, size = time.process_time() - started, (out / "curation/scaffolds.pretext").stat().st_size
    print(json.dumps({"run": round(whole, 1), "pretext": round(sum(spent), 2), "pretext_mib": round(size / 2**20, 1)}))


if __name__ == "__main__":
    main()
