"""A genome centre's sheet of three small species. The second is diploid, with a mitochondrion."""

import csv
import random

from hicloom.simulate import simulate
from tests.support.contact_files import pairs_of, table

MITOCHONDRION = "".join(random.Random(5).choices("ACGT", k=16_000))
ADAPTOR = 58  # bases at the start of the first species' longest contig


def write_sheet(folder, **more):
    """`more` are further columns, alike for all rows."""
    hare, first, second, moth = (
        simulate(megabases=(0.7, 0.5), n50=120_000, misjoins=0, contacts=30_000, seed=seed) for seed in range(4)
    )
    vars(second)["chromosomes"] = [_with_variants(bases) for bases in first.chromosomes]
    for name, genomes in {"hare": [hare], "trout": [first, second], "moth": [moth]}.items():
        rows = []
        for number, genome in enumerate(genomes, 1):
            contigs = zip(genome.draft.names, genome.contigs, strict=True)
            (folder / f"{name}{number}.fa").write_text("".join(f">h{number}{n}\n{b.decode()}\n" for n, b in contigs))
            rows += (
                [f"h{number}{p.contig1}", p.position1, f"h{number}{p.contig2}", p.position2] for p in pairs_of(genome)
            )
        (folder / f"{name}.txt").write_bytes(table(rows))
    (folder / "mt.fa").write_text(f">mt [topology=circular]\n{MITOCHONDRION}\n")
    contig, length = hare.draft.names[hare.draft.lengths.argmax()], hare.draft.lengths.max()
    (folder / "fcs.txt").write_text(f"h1{contig}\t{length}\tACTION_TRIM\t1..{ADAPTOR}\tprimer\n")
    sheet = [
        "ToLID|Scientific name|Taxon|BioSample|Study|Coverage|Draft|Haplotype|Contacts|Mito|Contamination|Chromosomes",
        "mLepEur1|Lepus europaeus|9983|SAMEA1|PRJEB1|31x|hare1.fa||hare.txt||fcs.txt|2",
        "fSalTru1|Salmo trutta|8032|SAMEA2|PRJEB2;PRJEB3|28.5|trout1.fa|trout2.fa|trout.txt|mt.fa||2",
        "ilNocPron1|Noctua pronuba|214277|SAMEA3|PRJEB4|40|moth1.fa||moth.txt|||",
    ]
    more = {"platform": "PacBio Revio, Arima Hi-C", **more}
    with (folder / "sheet.csv").open("w", newline="") as handle:
        csv.writer(handle).writerows([*row.split("|"), *(more.values() if n else more)] for n, row in enumerate(sheet))
    return folder / "sheet.csv"


def _with_variants(bases):
    changed = bytearray(bases)
    changed[::100] = bases[::100].translate(bytes.maketrans(b"ACGT", b"CGTA"))
    return bytes(changed)
