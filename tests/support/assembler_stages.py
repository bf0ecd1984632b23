"""The assembler's tasks, run one by one."""

from hicloom.pipeline.stage import StageInput, StageRequest, run_stage
from hicloom.spec.contigs import ENTRY


def stages_in(folder, threads=2):
    """A function that runs `module:function` on lists of paths into a subfolder, and returns its facts."""

    def run(entry, name=None, share=(0, 1), **inputs):
        given = {role: [StageInput(path, path.name) for path in paths] for role, paths in inputs.items()}
        name = name or entry.partition(":")[2]
        settings = {"part": share[0], "parts": share[1], "kmer_memory": 1024}
        request = StageRequest(name, 0, ENTRY + entry, given, settings, threads)
        return run_stage(request, folder / name).facts

    return run


def shared(run, folder, entry, name, parts, **inputs):
    """Run a task's shares, and return their folders."""
    for part in range(parts):
        run(entry, f"{name}_{part}", (part, parts), **inputs)
    return [folder / f"{name}_{part}" for part in range(parts)]


def indexed(run, folder, draft, parts):
    """The inputs of the tasks that place reads on a draft."""
    run("jumps:pack_contigs", "targets", **draft)
    targets = {"targets": [folder / "targets"]}
    return {**targets, "index": shared(run, folder, "placing:index", "index", parts, **targets)}
