"""One case in every format gives one result."""

import os
import threading
from itertools import cycle

import numpy as np
import pytest
from click.testing import CliRunner

import hicloom
from hicloom.genome.contacts import Contacts
from hicloom.simulate import simulate
from hicloom_cli.client import Client
from hicloom_cli.main import cli
from tests.support.contact_files import COMPRESSIONS, FORMATS, pairs_of
from tests.support.serve import serving

PARAMETERS = hicloom.Parameters(until="export", deduplicate=False)
CASES = [*((name, None) for name in FORMATS), *(("pairs", compression) for compression in COMPRESSIONS)]


class Case:
    def __init__(self, folder):
        self.genome = simulate(megabases=(0.6, 0.4), n50=120_000, misjoins=0, contacts=12_000)
        self.files, self.pairs = self.genome.write(folder), pairs_of(self.genome)
        self.agp = scaffolded(self.files.draft, self.files.contacts, folder / "out")
        assert "proximity_ligation" in self.agp

    def write(self, folder, name, compression, pairs=None):
        """The names say nothing of the content. A compression applies to the draft too."""
        folder.mkdir(exist_ok=True)
        compress = COMPRESSIONS.get(compression, bytes)
        (folder / "draft").write_bytes(compress(self.files.draft.read_bytes()))
        (folder / "contacts").write_bytes(compress(FORMATS[name][0](pairs or self.pairs, self.genome.draft)))
        return folder / "draft", folder / "contacts"


def agp_in(out):
    return "".join(line for line in (out / "scaffolds.agp").read_text().splitlines(keepends=True) if line[0] != "#")


def scaffolded(draft, contacts, out):
    options = "--until", "export", "--no-deduplicate", "--threads", "1"
    result = CliRunner().invoke(cli, ["run", str(draft), str(contacts), "-o", str(out), *options])
    assert result.exit_code == 0, result.output or repr(result.exception)
    return agp_in(out)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return Case(tmp_path_factory.mktemp("case"))


@pytest.mark.parametrize(("name", "compression"), CASES)
def test_every_format_gives_the_same_agp(case, tmp_path, name, compression):
    assert scaffolded(*case.write(tmp_path, name, compression), tmp_path / "out") == case.agp


def test_all_formats_as_libraries_of_one_job_through_the_api(case, tmp_path):
    kinds = enumerate(zip(FORMATS, cycle([*COMPRESSIONS, None])))
    libraries = [case.write(tmp_path / str(n), *kind, case.pairs[n :: len(FORMATS)])[1] for n, kind in kinds]
    with serving(tmp_path / "server") as server, Client(server.url) as client:
        job = client.submit(tmp_path / "0" / "draft", libraries, PARAMETERS)
        assert client.wait(job.id).state == "COMPLETE"
        client.download(job.id, tmp_path / "out")
    assert agp_in(tmp_path / "out") == case.agp


def test_contacts_from_a_pipe(case, tmp_path):
    draft, contacts = case.write(tmp_path, "bam", None)
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[contacts.read_bytes()], daemon=True).start()
    hicloom.run(draft, pipe, tmp_path / "out", hicloom.Parameters(until="contacts", deduplicate=False))
    stored = Contacts.load(next(tmp_path.glob("out/.hicloom/stages/contacts-*")))
    assert all(map(np.array_equal, stored[:5], case.genome.contacts[:5]))


def test_a_wrong_library_is_refused_by_the_first_stage(case, tmp_path):
    (tmp_path / "other.pa5").write_text("r\tchr1\t5\tchr2\t7\n")
    with pytest.raises(hicloom.InputError, match=r"other\.pa5, line 1: was aligned to another assembly"):
        hicloom.run(
            case.files.draft, [case.files.contacts, tmp_path / "other.pa5"], tmp_path, hicloom.Parameters(until="check")
        )


def test_a_lower_floor_rescues_a_library_of_low_mapq(case, tmp_path):
    draft, contacts = case.write(tmp_path, "pairs", None, [pair._replace(mapq1=3) for pair in case.pairs[:50]])
    with pytest.raises(hicloom.InputError, match="lower --min-mapq"):
        hicloom.run(draft, contacts, tmp_path / "out", hicloom.Parameters(until="contacts"))
    hicloom.run(draft, contacts, tmp_path / "out", hicloom.Parameters(until="contacts", min_mapq=3))
    assert Contacts.load(next(tmp_path.glob("out/.hicloom/stages/contacts-*"))).total == 50
