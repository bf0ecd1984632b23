"""Turn a draft genome and Hi-C contacts into chromosomes. The names in `__all__` are public; all else is private."""

from hicloom.errors import InputError
from hicloom.pipeline.runner.local import run
from hicloom.spec.parameters import Parameters
from hicloom.version import __version__

__all__ = ["InputError", "Parameters", "__version__", "run"]
