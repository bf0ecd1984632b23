"""How a method, or a step that refines any method's result, is declared."""

from __future__ import annotations

from dataclasses import dataclass

from hicloom.spec.options import Options


@dataclass(frozen=True)
class Method:
    """`entry` is a `module:function` from a `Problem` and an instance of `options` to an `Outcome`.

    With `reads_sequence` it takes the draft's sequence as a third argument. Its peak memory is estimated as
    `bytes_per_contact` times the contacts plus `bytes_per_contig` times the contigs. Unless it `weighs_jumps`
    itself, a short scaffold that it leaves loose is put back where jumping reads had joined it. One that `phases`
    scaffolds all copies of a chromosome together; any other takes one haplotype at a time.
    """

    entry: str
    options: type[Options] = Options
    bytes_per_contact: float = 24
    bytes_per_contig: float = 2_000
    reads_sequence: bool = False
    weighs_jumps: bool = False
    phases: bool = False
