import fcntl
import json
import random
import subprocess
import sys

import pytest

import hicloom
from hicloom import InputError, Parameters
from hicloom.pipeline.runner.local import run_job
from hicloom.pipeline.stage import Manifest, StageRequest, run_stage

EXPORT = Parameters(until="export")


def states(files, out, parameters=EXPORT):
    seen = {}
    given = [("draft", files.draft), ("contacts", files.contacts)]
    run_job(given, out, parameters, watch=lambda update: seen.update({update.stage: update.state}))
    return seen


def command(files, out, *options):
    return [sys.executable, "-m", "hicloom_cli", "run", files.draft, files.contacts, "-o", out, *options]


def components(out):
    rows = (line.split("\t") for line in (out / "scaffolds.agp").read_text().splitlines() if line[0] != "#")
    return [(row[0], *row[5:]) for row in rows if row[4] == "W"]


@pytest.fixture(scope="module")
def agp(genome_files, tmp_path_factory):
    out = tmp_path_factory.mktemp("plain")
    assert out / "scaffolds.agp" in hicloom.run(genome_files.draft, genome_files.contacts, out, EXPORT, threads=1)
    return (out / "scaffolds.agp").read_bytes()


def test_a_second_run_repeats_only_what_a_parameter_touches(genome_files, tmp_path):
    assert set(states(genome_files, tmp_path).values()) == {"done"}
    assert set(states(genome_files, tmp_path).values()) == {"reused"}
    again = states(genome_files, tmp_path, Parameters(until="export", cut=False))
    assert again == {"check": "reused", "contacts": "reused", "scaffold": "done", "export": "done"}
    assert json.loads((tmp_path / "summary.json").read_text())["cuts"] == 0


def test_a_killed_run_resumes_with_the_same_result(genome_files, tmp_path, agp):
    run = command(genome_files, tmp_path, "--until", "export")
    with subprocess.Popen(run, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("scaffold: running") for line in process.stderr)
        process.kill()
    assert not (tmp_path / "scaffolds.agp").exists()
    log = subprocess.run(run, capture_output=True, text=True, check=True).stderr
    assert "check: reused\ncontacts: reused\n" in log
    assert (tmp_path / "scaffolds.agp").read_bytes() == agp
    assert not list(tmp_path.rglob(".partial-*"))


def test_the_agp_depends_on_neither_threads_nor_the_order_of_lines(genome_files, tmp_path, agp):
    lines = genome_files.contacts.read_text().splitlines(keepends=True)
    body = [line for line in lines if line[0] != "#"]
    random.Random(1).shuffle(body)
    (tmp_path / "other.pairs").write_text("".join(lines[: -len(body)] + body))
    hicloom.run(genome_files.draft, tmp_path / "other.pairs", tmp_path, EXPORT, threads=3)
    assert (tmp_path / "scaffolds.agp").read_bytes() == agp


def test_a_damaged_artifact_is_made_again_and_an_edited_result_is_not_reused(genome_files, tmp_path, agp):
    states(genome_files, tmp_path)
    next(tmp_path.glob(".hicloom/stages/contacts-*/pos1.npy")).write_bytes(b"")
    (tmp_path / "scaffolds.agp").write_bytes(b"x" * len(agp))
    assert states(genome_files, tmp_path)["contacts"] == "done"
    assert (tmp_path / "scaffolds.agp").read_bytes() == agp


def test_an_earlier_runs_results_give_way_only_to_new_ones(genome_files, tmp_path, agp):
    states(genome_files, tmp_path, Parameters(until="layouts"))
    states(genome_files, tmp_path, Parameters(until="check"))
    with pytest.raises(InputError, match="no contig named 'nowhere'"):
        states(genome_files, tmp_path, Parameters(protect=["nowhere"]))
    assert (tmp_path / "curation" / "scaffolds.assembly").exists()
    states(genome_files, tmp_path, Parameters(until="export", join=False))
    assert not (tmp_path / "curation").exists()
    assert (tmp_path / "scaffolds.agp").read_bytes() != agp


def test_an_excluded_contig_stands_alone(genome, genome_files, tmp_path):
    name, length = genome.draft.names[0], str(genome.draft.lengths[0])
    states(genome_files, tmp_path, Parameters(until="export", exclude=[name]))
    (row,) = (row for row in components(tmp_path) if row[1] == name)
    assert row[2:] == ("1", length, "+")
    assert [other[0] for other in components(tmp_path)].count(row[0]) == 1


def test_an_imported_layout_comes_back_unchanged_and_judged(genome_files, tmp_path, agp):
    (tmp_path / "start.agp").write_bytes(agp.replace(b"scaffold_", b"mine_"))
    out, unchanged = tmp_path / "out", Parameters(until="export", method="none")
    hicloom.run(genome_files.draft, genome_files.contacts, out, unchanged, files={"agp": tmp_path / "start.agp"})
    assert (out / "scaffolds.agp").read_bytes() == (tmp_path / "start.agp").read_bytes()
    assert json.loads((out / "summary.json").read_text())["log_likelihood"] > 0


def test_two_runs_do_not_share_a_folder(genome_files, tmp_path):
    (tmp_path / ".hicloom").mkdir()
    with (tmp_path / ".hicloom" / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="another run"):
            states(genome_files, tmp_path)


@pytest.mark.parametrize(("name", "message"), [("absent.pairs", "no such file"), (".", "is a directory")])
def test_the_command_exits_2_for_a_file_that_it_cannot_read(genome_files, tmp_path, name, message):
    run = command(genome_files, tmp_path / "out")
    run[5] = tmp_path / name
    done = subprocess.run(run, capture_output=True, text=True)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_a_stage_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(TypeError):
        run_stage(StageRequest("stage", 0, "builtins:len", {}, {}, 1), tmp_path / "artifact")
    assert (Manifest.read(tmp_path / "artifact"), list(tmp_path.iterdir())) == (None, [])


def test_imported_names_and_directions_outlast_a_method_and_a_refinement(genome_files, tmp_path):
    steps = Parameters(until="export", refine=["likelihood"])
    hicloom.run(genome_files.draft, genome_files.contacts, tmp_path, steps, files={"agp": genome_files.truth})
    given = (line.split("\t") for line in genome_files.truth.read_text().splitlines() if line[0] != "#")
    assert sorted(components(tmp_path)) == sorted((row[0], *row[5:]) for row in given if row[4] == "W")


def test_a_result_never_replaces_an_input(genome_files, tmp_path, agp):
    (tmp_path / "scaffolds.agp").write_bytes(agp + b"# edited\n")
    with pytest.raises(InputError, match="is an input"):
        hicloom.run(
            genome_files.draft, genome_files.contacts, tmp_path, EXPORT, files={"agp": tmp_path / "scaffolds.agp"}
        )
    assert (tmp_path / "scaffolds.agp").read_bytes().endswith(b"# edited\n")
