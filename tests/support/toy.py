"""A small graph of quick stages, to test the service apart from the library: check, two of scaffold, export.

The draft's first word tells `check` how to behave.
"""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from hicloom.errors import InputError
from hicloom.spec.graph import Graph, PendingError, TaskFile
from hicloom.spec.plan import Plan


def plan(files, parameters, facts, *, spread=False):
    graph = Graph(files, facts)
    inputs = {"draft": graph.files("draft"), "contacts": graph.files("contacts")}
    check = graph.add("check", f"{__name__}:check", inputs)
    try:
        needs = graph.facts(check)
    except PendingError:
        return Plan(graph.tasks, False)
    sizes = {"memory": needs.get("memory", 0), "disk": needs.get("disk", 0)}
    settings = [{"shard": 0}, {"shard": 1, "chromosomes": parameters.chromosomes}]
    draft = {"draft": TaskFile(check, "work")}
    shards = [graph.add("scaffold", f"{__name__}:scaffold", draft, each, **sizes) for each in settings]
    graph.add("export", f"{__name__}:export", {"shards": shards, "edits": graph.files("edits")})
    return Plan(graph.tasks, True)


def check(context):
    text = context.path("draft").read_text()
    order, _, argument = text.partition(" ")
    print("secrets:", [name for name in os.environ if name.startswith(("AWS_", "HICLOOM_DATABASE"))])
    if order == "wrong":
        raise InputError("a bad\0 letter", file=context.inputs["draft"][0].name, line=7, remedy="Mend it.")
    if order == "crash":
        raise ZeroDivisionError("a bug")
    if order == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    if order == "hog":
        held = b"x" * int(argument)
        time.sleep(1)
        del held
    if order == "sleep":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
        context.progress(0.5, "asleep")
        Path(f"{argument}.new").write_text(f"{os.getpid()} {child.pid}")
        Path(f"{argument}.new").rename(argument)
        time.sleep(300)
    (context.out / "work").write_text(text)
    (context.out / "unread").write_text(text)
    return {"disk": int(argument)} if order == "disk" else {}


def scaffold(context):
    (context.out / "layout").write_text(f"{context.path('draft').read_text()} {context.shard}\n")


def export(context):
    context.result("scaffolds.agp").write_text(
        "".join((s.path / "layout").read_text() for s in context.inputs["shards"])
    )
