from click.testing import CliRunner

from hicloom_cli.commands import token
from tests.support.rig import rig  # noqa: F401


def test_a_new_token_says_where_the_earlier_jobs_are_until_one_opens_them(rig):  # noqa: F811
    rig.submit()
    data = ["--data", str(rig.settings.data_dir)]
    runs = [CliRunner().invoke(token.command, ["create", account, *data]) for account in ("lab", "local", "lab")]
    assert ["(1) are in the account local" in run.stderr for run in runs] == [True, False, False]
    assert [len(run.stdout.split()) for run in runs] == [1, 1, 1]
