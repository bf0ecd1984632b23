"""A program that writes out the intervals of a bigWig or bigBed file.

The library may abort or loop on a damaged file, so it runs apart, and against a clock.
It writes `MARK`, the size of a JSON header as int64, that header, and rows (sequence, start, end, value) as float64.
"""

from __future__ import annotations

import json
import signal
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pybigtools

MARK = b"\x26\xfc\x8f\x88"  # bigWig's own, so that the output is not taken for text
ROWS = 2**16
PATIENCE = 10  # seconds of CPU for the header, or for ROWS rows


def parts(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        big = pybigtools.open(file)
        sequences = big.chroms()
        header = json.dumps({"sequences": sequences, "features": not big.is_bigwig})
        yield MARK + np.int64(len(header)).tobytes() + header.encode()
        for number, name in enumerate(sequences):
            records = big.records(name) if big.is_bigwig else ((*record[:2], 1) for record in big.records(name))
            while rows := list(islice(records, ROWS)):
                yield np.column_stack([np.full(len(rows), number), np.array(rows, np.float64)]).tobytes()


def main() -> None:
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    try:
        for part in parts(Path(sys.argv[1])):
            sys.stdout.buffer.write(part)
            signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    except BaseException as error:  # a panic in Rust is no Exception
        sys.exit(str(error) or 1)


if __name__ == "__main__":
    main()
