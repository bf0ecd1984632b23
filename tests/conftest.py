"""Fixtures that any test may use."""

import atexit
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

from hicloom.simulate import simulate
from tests.support.editor import faulty, faulty_result

__all__ = ["faulty", "faulty_result"]


def import_hictkpy_without_its_logger():
    """In a long run the logger's thread comes to spin on a whole core. Only hictkpy's exit hook stops it."""
    with patch("atexit.register") as register:
        import_module("hictkpy")
    for call in register.call_args_list:
        if type(call.args[0]).__module__ == "nanobind":
            call.args[0]()
        else:
            atexit.register(*call.args, **call.kwargs)


import_hictkpy_without_its_logger()
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def genome():
    """Three chromosomes, 2.4 Mb in all, with one misjoin: `.draft`, `.contacts`, `.truth` and `.contigs`."""
    return simulate(megabases=(1.0, 0.8, 0.6), n50=120_000, misjoins=1, contacts=80_000)


@pytest.fixture(scope="session")
def genome_files(genome, tmp_path_factory):
    """The paths `.draft`, `.contacts`, `.reference` and `.truth` of `genome`. Tests must not change the files."""
    return genome.write(tmp_path_factory.mktemp("genome"))


@pytest.fixture(scope="session")
def shared():
    """The folder of public samples and benchmark cases beside the checkout."""
    folder = Path(__file__).absolute().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder
