"""Fuzz the readers of drafts, contacts, reads, layouts, tracks and variants with mutations of small valid files.

    python -m tests.fuzz.readers FOLDER --seconds 3600

An input must be refused with `InputError`, or give a result that adds up. Kernels are compiled with bounds checks.
Inputs that fail are kept in FOLDER. One that kills the process, or takes HANG seconds of CPU, is left there as `input`.
"""

import argparse
import faulthandler
import gzip
import json
import os
import random
import re
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from unittest.mock import patch

HANG = 60
STARTS_A_PROCESS = {"cram": 0.02, "cool": 0.03, "bigwig": 0.03}  # their weights
TOKENS = [
    *(bytes([byte]) for byte in b'\0\t\n\r >@#*!+-.:/,"N0\x19\x7f\x80\xff'),
    *(b"%d" % number for number in (-1, 255, 256, 2048, 2**31, 2**32, 10**18 - 1, 2**63, 10**30)),
    *(number.to_bytes(4, "little") for number in (0, 1, 32, 2**16, 2**31 - 1, 2**31, 2**32 - 1)),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"\x1f\x8b", "²٣".encode(), b"/1", b"/2", b"DD", b"9" * 5000, b"\n>", b"\nS\t"),
    *(b"#columns: ", b"#chromsize: a ", b"@SQ\tSN:", b"chr1 pos1 chr2 pos2 ", b"pair_type", b"TTAGGG" * 20),
]


def mutated(content, others, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8, 30])):
        at = rng.randrange(min(len(data), rng.choice([200, len(data), len(data)])) + 1)
        size, token = rng.choice([1, 2, 4, 16, 200]), rng.choice(TOKENS)
        match rng.randrange(9):
            case 0 | 1:
                data[at : at + 1] = rng.randbytes(1)
            case 2:
                data[at:at] = token
            case 3 | 4:
                data[at : at + len(token)] = token
            case 5:
                del data[at : at + rng.choice([size, size, len(data)])]
            case 6:
                data[at:at] = data[at : at + size] * rng.choice([1, 2, 70])
            case 7:
                data[at : at + size] = rng.choice(others)[rng.randrange(300) :][:size]
            case 8 if field := re.compile(rb"(?<=\s)\S+").search(data, at):
                data[field.start() : field.end()] = token
    return bytes(data)


class Fuzzer:
    def __init__(self, folder, seed):
        import h5py

        from hicloom.genome.draft import Draft
        from tests.fuzz.formats import OtherFormats
        from tests.support.contact_files import FORMATS, Pair, pairtools_table

        self.folder, self.rng, self.outcomes = folder, random.Random(seed), Counter()
        self.draft = Draft.of([900, 1000, 2**31 - 1], ["a", "2", "c|1"])
        rng, names = self.rng, self.draft.names
        pairs = [Pair(f"r{n}", rng.choice(names), n + 1, rng.choice(names), 9 * n + 1, mapq1=3 * n) for n in range(20)]
        bases = "".join(rng.choices("ACGTacgtNR", k=300)) + "TTAGGG" * 30
        self.seeds = {name: write(pairs, self.draft) for name, (write, _, _) in FORMATS.items()} | {
            "pairsam": pairtools_table(pairs, ("sam", "XA", "mapq")),
            "fasta": f">a x\n{bases[:70]}\n{bases[70:]}\n\n>b\r\nNNAC\r\n>c\n{bases}".encode(),
            "gfa": f"H\tVN:Z:1.0\nL\tb\t+\ta\t-\t0M\nS\ta\t{bases}\tLN:i:480\nA\ta\t0\nS\tb\tACGT\n".encode()
            + b"L\ta\t+\tb\t-\t0M\nL\tb\t-\tb\t-\t*\tL1:i:4\nL\ta\t-\tc\t+\t2M\nL\tb\t-\ta\t+\t0M\n",
            "fastq": "".join(f"@r{n // 2}/{1 + n % 2}\n{bases[n : n + 9]}\n+\n{'I' * 9}\n" for n in range(12)).encode(),
        }
        self.seeds |= {
            "organelle": f">m [location=chloroplast] circular\n{bases}\n>n circular=false\nNNACGT\n".encode(),
            "actions": b"##[[1]]\n#seq_id\tstart_pos\tend_pos\tseq_len\taction\tdiv\tagg_cont_cov\ttop_tax_name\n"
            b"a\t1\t90\t900\tTRIM\tprok\t99\tVibrio\na\t300\t320\t900\tFIX\tprok\t9\tx\na\t310\t400\t900\tSPLIT\t.\t.\t.\n"
            b"#accession\tlength\taction\trange\tname\n2\t1000\tACTION_TRIM\t1..58,500..558\tprimer\n",
        }
        self.seeds |= {name: gzip.decompress(self.seeds[name]) for name in ("bam", "sorted bam")}
        columns = {
            "chroms/name": [b"a", b"2"], "chroms/length": [900, 1000], "bins/chrom": [0, 0, 1],
            "bins/start": [0, 500, 0], "bins/end": [500, 900, 1000], "pixels/count": [3, 1, 7],
            "pixels/bin1_id": [0, 0, 2], "pixels/bin2_id": [0, 2, 2],
        }  # fmt: skip
        with h5py.File(folder / "input", "w") as file:
            for name, values in columns.items():
                file.create_dataset(f"resolutions/500/{name}", data=values)
        self.seeds["cool"] = (folder / "input").read_bytes()
        self.others = OtherFormats(folder, pairs, self.draft)
        self.seeds |= {name: content for name, (content, _) in self.others.seeds.items()}

    def step(self):
        """Try one input. Returns the traceback of a failure."""
        from hicloom.errors import InputError
        from hicloom.io import streams
        from hicloom.io.contacts import bam
        from tests.support.contact_files import COMPRESSIONS

        rng, others = self.rng, list(self.seeds.values())
        weights = [{**STARTS_A_PROCESS, "fasta": 3}.get(name, 1) for name in self.seeds]
        (name,) = rng.choices(list(self.seeds), weights)
        content = mutated(self.seeds[name], others, rng)
        if rng.random() < 0.2:
            content = rng.choice(list(COMPRESSIONS.values()))(content)
            content = mutated(content, others, rng) if rng.random() < 0.5 else content
        (self.folder / "input").write_bytes(content)
        read = {
            "fasta": self._draft,
            "gfa": self._draft,
            "fastq": self._reads,
            "organelle": self._organelle,
            "actions": self._actions,
            **{name: read for name, (_, read) in self.others.seeds.items() if read},
        }.get(name, self._contacts)
        block = rng.choice([64, 333, 2**16])
        try:
            with patch.object(streams, "BLOCK", block), patch.object(bam, "BLOCK", block):
                read(self.folder / "input")
            self.outcomes["read"] += 1
        except InputError:
            self.outcomes["refused"] += 1
        except Exception:
            self.outcomes["failed"] += 1
            (self.folder / "input").rename(self.folder / f"failed-{self.outcomes['failed']}-{name}-{block}")
            return traceback.format_exc()
        return None

    def _draft(self, path):
        from hicloom.ingest.drafts import index_drafts
        from hicloom.ingest.sequence import DraftSequence

        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            draft = index_drafts([(path, "input")], Path(folder), 1, "TTAGGG", ["GANTC"]).draft
            sequence = DraftSequence(Path(folder), [(path, "input")])
            texts = [sequence.read(n, 0, length).tobytes() for n, length in enumerate(draft.lengths)]
            assert all(text.isalpha() for text in texts)
            assert draft.gaps.tolist() == [
                [n, *m.span()] for n, t in enumerate(texts) for m in re.finditer(b"[Nn]+", t)
            ]
            assert all(0 <= start < end <= draft.lengths[contig] for contig, start, end, _ in draft.telomeres)
            links = list(map(tuple, draft.links.tolist()))
            assert links == sorted(set(links))
            assert all(0 <= low <= high < 2 * len(texts) for low, high in links)

    def _organelle(self, path):
        from hicloom.curation.tags import organelle
        from hicloom.submission.organelles import read_organelles

        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            found = read_organelles(path, "input", "plastid", Path(folder))
            assert all(one.bases.tobytes().isalpha() and organelle(one.tags) for one in found)

    def _actions(self, path):
        from hicloom.genome.layout import Layout
        from hicloom.submission.action_report import read_actions
        from hicloom.submission.screening import on_draft, screened

        actions = on_draft(read_actions(path, "input"), "input", self.draft, [])
        screened(Layout.unscaffolded(self.draft.lengths), self.draft, actions)[0].check_lossless(self.draft.lengths)

    def _reads(self, path):
        from hicloom.ingest.survey import sources_among
        from hicloom.io.sequence.fastq import Pairs

        if sources_among([(path, "input")], self.draft, self.folder)[0].reads:
            with Pairs([(path, "input")]) as pairs:
                assert all((a + b + b"A").isalpha() for a, b in pairs)

    def _contacts(self, path):
        from tests.support.contact_files import ingest, rows_of

        read, lengths = ingest(self.draft, path), self.draft.lengths
        assert read.library["contacts"] == read.contacts.total
        assert min(read.library["used"], *read.library["dropped"].values(), 0) == 0
        json.dumps(read.report, allow_nan=False)
        for a, x, b, y, *_ in rows_of(read.contacts) + rows_of(read.low):
            assert (a, x) <= (b, y)
            assert 0 <= x < lengths[a]
            assert 0 <= y < lengths[b]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=3600)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(given.folder / "kernels"))
    faulthandler.enable()
    faulthandler.register(signal.SIGPROF, chain=True)
    fuzzer, start = Fuzzer(given.folder, given.seed), time.monotonic()
    while time.monotonic() - start < given.seconds:
        signal.setitimer(signal.ITIMER_PROF, HANG)
        if failure := fuzzer.step():
            print(failure, file=sys.stderr, flush=True)
    figures = {"seconds": round(time.monotonic() - start), "cpu_seconds": round(sum(os.times()[:4]))}
    print(json.dumps({**figures, "inputs": fuzzer.outcomes.total(), **fuzzer.outcomes}))
    sys.exit(bool(fuzzer.outcomes["failed"]))


if __name__ == "__main__":
    main()
