"""The published methods and their parameters."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from hicloom.errors import InputError
from hicloom.spec.method import Method
from hicloom.spec.options import Options

LONGEST = 10**12  # bases: beyond any genome, and well within the integers that arrays hold
MOST_REGION_BINS = 200  # across the triangle that finds misjoins; its map takes up to 8 MB for each


class ThreeDDnaOptions(Options):
    three_d_dna_min_length: int = Field(
        15_000, ge=1, le=LONGEST, description="3D-DNA sets aside as tiny the contigs with fewer bases than this."
    )
    three_d_dna_rounds: int = Field(2, ge=0, le=20, description="3D-DNA's rounds of misjoin correction.")
    three_d_dna_resolution: int = Field(
        25_000, ge=1_000, le=10_000_000, description="The bin size, in bases, at which 3D-DNA looks for misjoins."
    )
    three_d_dna_region: int = Field(
        125_000, ge=2_000, le=100_000_000, description="The side, in bases, of the triangle that finds misjoins."
    )
    three_d_dna_fine_resolution: int = Field(
        1_000, ge=100, le=10_000_000, description="The bin size, in bases, at which 3D-DNA places a misjoin."
    )
    three_d_dna_stringency: float = Field(
        0.55, ge=0, lt=1, description="3D-DNA flags a triangle with less than this share of its expected sum."
    )
    three_d_dna_saturation: float | None = Field(
        None,
        gt=0,
        le=100,
        description="The centile of the non-zero pixels at which 3D-DNA saturates the map; its paper used 95. "
        "Default and upper limit: the value of a pixel twice as far from the diagonal as the triangle reaches.",
    )
    three_d_dna_wide_region: int = Field(
        3_000_000,
        ge=10_000,
        le=LONGEST,
        description="The longest side, in bases, of the triangle that polishes and splits.",
    )
    three_d_dna_polish: bool = Field(True, description="Polish 3D-DNA's megascaffold, as Rabl genomes need.")
    three_d_dna_split: Literal["both", "depletion", "telomeres"] = Field(
        "both", description="The signs by which 3D-DNA finds the boundaries between chromosomes."
    )


def check_region(options: ThreeDDnaOptions) -> None:
    if options.three_d_dna_region > MOST_REGION_BINS * options.three_d_dna_resolution:
        cause = f"three_d_dna_region may be at most {MOST_REGION_BINS} times three_d_dna_resolution"
        raise InputError(cause, remedy="Lower the first or raise the second.")


class MergeOptions(Options):
    merge_band: int = Field(
        3_000_000,
        ge=0,
        le=LONGEST,
        description="How far along a scaffold, in bases, merging looks for a second haplotype.",
    )
    merge_min_length: int = Field(
        20_000, ge=2_000, le=LONGEST, description="The shortest overlap, in bases, that is merged."
    )
    merge_min_identity: float = Field(
        0.8, ge=0.5, le=1, description="The share of an overlap's bases that must match for it to be merged."
    )
    merge_max_coverage: float = Field(
        1.5,
        gt=0,
        description="Two copies are a true duplication, and are kept, if together they have more than this many "
        "times the contacts of single-copy sequence.",
    )


class LachesisOptions(Options):
    lachesis_min_sites: int = Field(
        25, ge=1, description="LACHESIS clusters first the contigs that have this many restriction sites."
    )
    lachesis_max_link_density: float = Field(
        2, gt=1, description="LACHESIS sets aside as repetitive the contigs with this many times the mean link density."
    )
    lachesis_assign_ratio: float = Field(
        3, ge=1, description="A contig set aside joins a group that it is this many times closer to than to any other."
    )
    lachesis_trunk_sites: int = Field(
        15, ge=1, description="The restriction sites that a contig needs to enter LACHESIS's spanning tree."
    )
    lachesis_branch_sites: int = Field(
        15, ge=1, description="The restriction sites that a branch needs to be put back into the trunk."
    )
    lachesis_min_quality: float = Field(
        1, ge=0, description="The log-likelihood margin from which LACHESIS reports an orientation as of high quality."
    )


class SalsaOptions(Options):
    salsa_min_length: int = Field(
        1_000, ge=2, le=LONGEST, description="SALSA leaves out contigs with fewer bases than this."
    )
    salsa_coverage_drop: float = Field(
        0.2, ge=0, lt=1, description="SALSA cuts where physical coverage is below this share of that on both sides."
    )
    salsa_end_length: int = Field(
        300_000, ge=1_000, le=LONGEST, description="The length, in bases, of a contig's end in SALSA."
    )
    salsa_min_links: int = Field(10, ge=1, description="SALSA drops the edges that have fewer contacts than this.")
    salsa_seed_contigs: int = Field(
        4, ge=1, description="The contigs in a seed scaffold. SALSA inserts those of smaller scaffolds into seeds."
    )


class HikerOptions(Options):
    hiker_distance: int | None = Field(
        None,
        ge=1_000,
        le=LONGEST,
        description="HiC-Hiker's K: the distance, in bases, beyond which contacts are all equally likely. "
        "Default: the third quartile of the contacts' spans, and at least 75,000.",
    )
    hiker_max_contigs: int = Field(
        8, ge=2, le=12, description="The most contigs in a hidden state of HiC-Hiker; time doubles with each."
    )


class PublishedOptions(HikerOptions, SalsaOptions, LachesisOptions, MergeOptions, ThreeDDnaOptions):
    """The parameters of all published methods."""


# Bytes a contact: a whole run's peak on a human genome in short contigs (benchmarks.scale), rounded up. A step has its
# method's figure, unless it keeps no table of links.
METHODS = {
    "3d-dna": Method("hicloom.scaffolding.three_d_dna:scaffold", ThreeDDnaOptions, 24),
    "lachesis": Method("hicloom.scaffolding.lachesis:scaffold", LachesisOptions, 28),
    "salsa": Method("hicloom.scaffolding.salsa:scaffold", SalsaOptions, 24),
}
REFINEMENTS = {
    "hiker": Method("hicloom.scaffolding.hiker:refine", HikerOptions, 2, 4_000),
    "merge": Method("hicloom.scaffolding.three_d_dna.merge:merge", MergeOptions, 24, reads_sequence=True),
    "3d-dna-correct": Method("hicloom.scaffolding.three_d_dna:correct_misjoins", ThreeDDnaOptions, 24),
    "3d-dna-polish": Method("hicloom.scaffolding.three_d_dna:polish_scaffolds", ThreeDDnaOptions),
    "3d-dna-split": Method("hicloom.scaffolding.three_d_dna:split_scaffolds", ThreeDDnaOptions),
    "lachesis-order": Method("hicloom.scaffolding.lachesis:order_scaffolds", LachesisOptions, 28),
    "lachesis-orient": Method("hicloom.scaffolding.lachesis:orient_scaffolds", LachesisOptions, 2),
    "salsa-correct": Method("hicloom.scaffolding.salsa:correct_misjoins", SalsaOptions, 2),
    **METHODS,
}
