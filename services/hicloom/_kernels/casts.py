"""Casts for kernels, in which `int` and `bool` keep a value's own type."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

# An unsigned position would wrap round when subtracted, and each plain constant would compile its callee anew.
signed = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[Any], bool], np.bool_)
