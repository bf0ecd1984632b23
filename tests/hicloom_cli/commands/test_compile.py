from click.testing import CliRunner

from hicloom_cli.main import cli


def test_its_small_job_runs_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = CliRunner().invoke(cli, ["compile"], catch_exceptions=False)
    assert (result.output, list(tmp_path.iterdir())) == ("The kernels are compiled.\n", [])
