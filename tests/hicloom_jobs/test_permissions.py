"""Who else on the machine can read the service's files, and which commands may make a database."""

import os
import stat

import pytest
from click.testing import CliRunner

from hicloom_cli.hosting import open_service
from hicloom_cli.main import cli
from hicloom_jobs import logs, permissions
from hicloom_jobs.settings import Settings
from hicloom_worker.workspace import Workspace
from tests.support.rig import use_environment

OTHERS, GROUP = (stat.S_IROTH, stat.S_IXOTH), (stat.S_IRGRP, stat.S_IXGRP)


@pytest.fixture(autouse=True)
def _operator(tmp_path, monkeypatch):
    use_environment(monkeypatch)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logs, "configure", lambda settings: None)
    usual = os.umask(0o022)
    yield
    os.umask(usual)


def readable(folder, who):
    """The names of the files with content that these users can reach from `folder`, and read."""
    read, enter = who
    found = set()
    for path in folder.iterdir():
        if path.is_dir() and path.stat().st_mode & enter:
            found |= readable(path, who)
        elif path.is_file() and path.stat().st_mode & read and path.stat().st_size:
            found.add(path.name)
    return found


def run(*words):
    return CliRunner().invoke(cli, words, catch_exceptions=False)


@pytest.mark.parametrize("place", ["new", "existing", "apart"])
@pytest.mark.parametrize("umask", [0o022, 0o002])
def test_only_a_group_that_may_write_can_read(tmp_path, monkeypatch, place, umask):
    os.umask(umask)
    (project := tmp_path / "project").mkdir()
    (project / "notes").write_text("not the service's")
    if place == "apart":
        settings = {"DATABASE_URL": f"sqlite:///{project}/db", "STORAGE_URL": project, "SCRATCH_DIR": project}
        for name, value in settings.items():
            monkeypatch.setenv(f"HICLOOM_{name}", str(value))
    data = project if place == "existing" else project / "data"
    assert run("migrate", "--data", str(data)).exit_code == 0
    with open_service(data) as service:
        service.store.write("uploads/a/genome", [b"ACGT"])
        service.store.write("artifacts/a/scaffolds", [b"ACGT"])
        (Workspace(service.settings.scratch_dir, 0).folder / "cache/copy").write_text("ACGT")
        assert readable(tmp_path, OTHERS) == {"notes"}
        shared = readable(tmp_path, GROUP)
        assert shared == {"notes"} if umask == 0o022 else shared > {"genome", "scaffolds", "copy"}
        service.broker.close()


@pytest.mark.parametrize("words", ["token create lab", "token list", "account list", "collect"])
@pytest.mark.parametrize("data", ["", "--data mistyped"])
def test_an_operators_command_in_the_wrong_folder_makes_no_database(tmp_path, words, data):
    refused = run(*words.split(), *data.split())
    assert (refused.exit_code, refused.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert "there is no such database" in refused.stderr
    run("migrate", *data.split())
    assert run(*words.split(), *data.split()).exit_code == 0


def test_a_service_whose_parts_are_all_elsewhere_needs_no_folder_to_write_to(tmp_path):
    permissions.protect(
        Settings(database_url="postgresql://127.0.0.1/db", broker_url="redis://127.0.0.1", storage_url="s3://genomes")
    )
    assert list(tmp_path.iterdir()) == []
