"""The start of the `hicloom` command, which imports nothing slow until Ctrl-C is taken care of.

Python's own handler raises wherever the program is. Inside an import, a finaliser or a callback from compiled code,
that exception becomes another error, or is printed and lost.
"""

from __future__ import annotations

import _thread
import os
import signal
import sys
import time

_ABORTED = "\nAborted!\n"
_interrupted = False


def start() -> None:
    heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler  # a shell's background job ignores it

    def on_interrupt(*, unwind: bool) -> None:
        if heeded:
            signal.signal(signal.SIGINT, _unwind if unwind else _exit_at_once)

    on_interrupt(unwind=False)
    sys.unraisablehook = _raise_again
    from hicloom_cli.main import main

    try:
        main(lambda: on_interrupt(unwind=True))
    except (Exception, KeyboardInterrupt):
        if not _interrupted:
            raise
        sys.exit(_ABORTED.rstrip())
    finally:
        on_interrupt(unwind=False)


def _exit_at_once(*_: object) -> None:
    """Before a command begins, and after it has ended, there is nothing to clean up."""
    os.write(2, _ABORTED.encode())
    os._exit(1)


def _unwind(*_: object) -> None:
    global _interrupted
    _interrupted = True
    raise KeyboardInterrupt


def _raise_again(unraisable: sys.UnraisableHookArgs) -> None:
    def later() -> None:
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    if unraisable.exc_type is KeyboardInterrupt:
        _thread.start_new_thread(later, ())
    else:
        sys.__unraisablehook__(unraisable)


if __name__ == "__main__":
    start()
