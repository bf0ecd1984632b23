"""The assembler's tasks, run one by one."""

from hicloom.pipeline.stage import StageInput, StageRequest, run_stage
from hicloom.spec.contigs import ENTRY


def stages_in(folder, threads=2):
    """A function that runs `module:function` on lists of paths into a subfolder, and returns its facts."""

    def run(entry, name=None, share=(0, 1), **inputs):
        given = {role: [StageInput(path, path.name) for path in paths] for role, paths in inputs.items()}
        name = name or entry.partition(":")[2]
        request = StageRequest(name, 0, ENTRY + entry, given, {"part": share[0], "parts": share[1]}, threads)
        return run_stage(request, folder / name).facts

    return run
