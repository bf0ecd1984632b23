"""Text that is safe to print on a terminal."""


def printable(text: str) -> str:
    """Users' text may hold control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
