"""The editor on a local result, and the job that follows it."""

from __future__ import annotations

import logging
import queue
import signal
import socket
import threading
import webbrowser
from collections.abc import Mapping, Sequence
from pathlib import Path

import click
from flask import after_this_request
from werkzeug import Response
from werkzeug.serving import make_server

from hicloom.editor.local import FolderEditing
from hicloom.editor.scoring import stop_scoring
from hicloom.errors import InputError
from hicloom.io.out_folder import WORK, creating, sha256
from hicloom.pipeline.runner.follow_up import CurationJob, curation_job
from hicloom.pipeline.runner.result_folder import original_layout
from hicloom.spec.edits import SavedEdits
from hicloom_api.viewer import create_viewer
from hicloom_cli.local import curate_locally
from hicloom_cli.terminal import printable

HOST = "127.0.0.1"


def view(
    result: Path,
    out: Path,
    saved: Path,
    moved: Mapping[str, Sequence[Path]],
    port: int,
    browser: bool,
    threads: int | None,
) -> None:
    """Serve until Ctrl-C, or until the curator finishes; then run the job."""
    finished: queue.SimpleQueue[CurationJob] = queue.SimpleQueue()

    def on_finish(edits: SavedEdits) -> Path:
        """What is wrong with the job's inputs is told in the page, which stays open."""
        job = curation_job(
            result, given := out / WORK / "edits.json", out, moved, {} if editing.files else {"maps": True}
        )
        with creating(given.parent):
            given.write_text(edits.model_dump_json(), encoding="utf-8")

        @after_this_request
        def hand_over(response: Response) -> Response:
            response.call_on_close(lambda: finished.put(job))
            return response

        return out

    editing = FolderEditing(result, sha256(original_layout(result)), saved, on_finish)
    try:
        listener = socket.create_server((HOST, port))
    except OSError:
        raise InputError(f"cannot listen on port {port}", remedy="Choose another with --port.") from None
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with listener:
        server = make_server(
            HOST, port, create_viewer(editing, result.resolve().name), threaded=True, fd=listener.fileno()
        )
        address = f"http://{HOST}:{listener.getsockname()[1]}"
    threading.Thread(target=server.serve_forever, daemon=True).start()
    click.echo(f"The editor is at {address}, and saves to {printable(str(saved))}. Stop it with Ctrl-C.")
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        job = finished.get()
    except KeyboardInterrupt:
        return
    finally:
        server.shutdown()
        stop_scoring()
    curate_locally(job, out, threads)
