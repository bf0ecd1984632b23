"""The one error that a user can correct."""

from __future__ import annotations

from typing import Any


class InputError(Exception):
    """A wrong or damaged input or parameter. `file` is the name that the user gave, and `line` counts from 1."""

    def __init__(self, cause: str, *, file: str | None = None, line: int | None = None, remedy: str | None = None):
        super().__init__(cause)
        self.cause, self.file, self.line, self.remedy = cause, file, line, remedy

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.line and f"line {self.line}") if part)
        text = f"{place}: {self.cause}" if place else self.cause
        return f"{text.rstrip('.')}. {self.remedy}" if self.remedy else text

    def as_dict(self) -> dict[str, Any]:
        """The keyword arguments that rebuild this error in another process."""
        return {"cause": self.cause, "file": self.file, "line": self.line, "remedy": self.remedy}
