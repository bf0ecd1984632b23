"""Ctrl-C at any moment ends a command with one word."""

import signal
import subprocess
import sys

import pytest

# Sends SIGINT when the module MOMENT is looked for, in one of the places where an exception would go astray.
PROGRAM = """
import os, runpy, signal, sys, time

def plainly():
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.01)

def in_an_extension():
    try:
        plainly()
    except KeyboardInterrupt as error:
        raise ImportError("initialization failed") from error

def in_a_finaliser():
    type("Held", (), {"__del__": lambda self: plainly()})()
    time.sleep(2)

class Finder:
    def find_spec(name, *more):
        if name == moment:
            sys.meta_path.remove(Finder)
            globals()[place]()

moment, place = sys.argv.pop(1), sys.argv.pop(1)
sys.meta_path.insert(0, Finder)
runpy.run_module("hicloom_cli", run_name="__main__")
"""


def interrupted(moment, place, folder, disposition=signal.SIG_DFL):
    command = [sys.executable, "-c", PROGRAM, moment, place, "migrate", "--data", folder]
    return subprocess.run(
        command, capture_output=True, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, disposition)
    )


@pytest.mark.parametrize("place", ["plainly", "in_an_extension", "in_a_finaliser"])
@pytest.mark.parametrize("moment", ["click", "hicloom_cli.hosting"], ids=["starting", "in the command"])
def test_ctrl_c_prints_no_traceback(moment, place, tmp_path):
    done = interrupted(moment, place, tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (1, "", "\nAborted!\n")


def test_a_command_that_was_told_to_ignore_ctrl_c_does(tmp_path):
    assert interrupted("click", "plainly", tmp_path, signal.SIG_IGN).returncode == 0
