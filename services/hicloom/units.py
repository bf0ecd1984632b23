"""Lengths as messages and figures show them."""


def bases(count: float) -> str:
    """Three significant digits and a unit: 950 bp, 12.5 kb, 3.1 Gb."""
    for unit, size in (("Gb", 1e9), ("Mb", 1e6), ("kb", 1e3)):
        if count >= 0.9995 * size:
            return f"{float(f'{count / size:.3g}'):,g} {unit}"
    return f"{count:.0f} bp"
