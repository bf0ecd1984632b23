"""How long work reports its progress: a fraction from 0 to 1, and what is being done."""

from collections.abc import Callable

Progress = Callable[[float, str], None]


def no_progress(fraction: float, message: str) -> None:
    """For callers that show none."""
