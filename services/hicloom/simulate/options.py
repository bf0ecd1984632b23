"""What can be chosen of a simulated genome."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from hicloom.spec.options import Options


class SimulationOptions(Options):
    megabases: tuple[Annotated[float, Field(ge=0.02, le=500)], ...] = Field(
        (5, 4, 3), min_length=1, max_length=200, description="A chromosome's length in Mb; give it once for each."
    )
    n50: int = Field(300_000, ge=1_000, le=10**12, description="Roughly the contigs' N50, in bases.")
    misjoins: int = Field(2, ge=0, description="Contigs made of two pieces that do not belong together.")
    contacts: int = Field(400_000, ge=0, le=50_000_000, description="The number of contacts.")
    rabl: float = Field(
        0, ge=0, le=0.5, description="The share of contacts between loci equally far from their centromeres."
    )
    telomeres: bool = Field(False, description="End each chromosome in an array of TTAGGG.")
    ploidy: int = Field(1, ge=1, le=12, description="Copies of each chromosome, all of which are in the draft.")
    divergence: float = Field(0.01, ge=0, le=0.2, description="The share of bases at which two copies differ.")
    identical: float = Field(0, ge=0, le=1, description="The share of the last copy that is the same as the first.")
    collapsed: bool = Field(False, description="Assemble those identical stretches once.")
    seed: int = Field(1, ge=0, description="The same seed and options give the same files.")
