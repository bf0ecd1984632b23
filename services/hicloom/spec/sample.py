"""What the sample is, and where the archives have it registered."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from hicloom.spec.options import Options

ONE_LINE = r"^[^\x00-\x1f\x7f]*$"
Text = Annotated[str, Field(min_length=1, max_length=255, pattern=ONE_LINE)]

IDENTITY = ("name", "species", "taxon_id", "biosample")  # a server's jobs have these as fields, to be listed by


class SampleOptions(Options):
    name: Text | None = Field(None, description="The sample's name, such as its ToLID.")
    species: Text | None = Field(None, description="The species' scientific name.")
    taxon_id: int | None = Field(None, ge=1, le=2**31 - 1, description="The NCBI taxon id.")
    biosample: Text | None = Field(None, description="The BioSample accession.")
    study: tuple[Text, ...] = Field(
        (), max_length=64, description="The study's or BioProject's accession; give one for each haplotype."
    )
    platform: Text | None = Field(None, description="The sequencing platforms, such as PacBio Revio, Arima Hi-C.")
    coverage: float | None = Field(
        None, ge=0.001, le=1e6, description="How many times the reads that made the draft cover the genome."
    )
    assembler: Text | None = Field(None, description="The program that made the draft, such as hifiasm 0.25.")
    assembly_name: str | None = Field(
        None,
        max_length=90,
        pattern=r"^[A-Za-z0-9][A-Za-z0-9 _.#-]*$",
        description="The assembly's name in the archives. Default: the sample's name.",
    )
