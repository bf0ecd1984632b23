"""Small folders `submission/`, and their tables."""

import gzip

from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.spec.export import ExportOptions
from hicloom.submission.action_report import read_actions
from hicloom.submission.folder import write_submission
from hicloom.submission.organelles import read_organelles
from tests.support.layouts import indexed, random_contigs

SAMPLE = {
    "name": "mLepEur1",
    "species": "Lepus europaeus",
    "taxon_id": 9983,
    "biosample": "SAMEA1",
    "study": ("PRJEB1",),
    "platform": "PacBio Revio, Arima Hi-C",
    "coverage": 31.5,
}


def rows(path):
    text = gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()
    return [line.split("\t") for line in text.splitlines()]


def headers(path):
    return [row[0][1:] for row in rows(path) if row[0].startswith(">")]


def findings(folder):
    return [" ".join(row[2:]) for row in rows(folder / "checks.tsv")[1:]]


def chromosomes(*names):
    """Contigs and their layout: each a chromosome, shorter than the one before. A name may be followed by tags."""
    contigs = random_contigs([300 + 10 * n for n in range(len(names), 0, -1)], "ACGT")
    words = (name.split() for name in names)
    pieces = (Piece(n, 0, len(bases)) for n, bases in enumerate(contigs.values()))
    scaffolds = (Scaffold((p,), Role.CHROMOSOME, w[0], tags=tuple(w[1:])) for p, w in zip(pieces, words, strict=True))
    return contigs, Layout(tuple(scaffolds))


def submit(folder, contigs, layout, organelles=(), reports=(), base=None, **options):
    """`organelles` are (location, FASTA text), and `reports` the texts of action reports."""
    folder.mkdir(exist_ok=True)
    path, given, actions = folder / "input", [], []
    for number, (location, text) in enumerate(organelles):
        path.write_text(text)
        given += read_organelles(path, "organelle.fa", location, folder / f"organelle-{number}")
    for text in reports:
        path.write_text(text)
        actions.append(("report.txt", read_actions(path, "report.txt")))
    chosen = ExportOptions(**SAMPLE | options)
    write_submission(folder / "submission", layout, *indexed(contigs, folder), chosen, given, actions, base)
    return folder / "submission"
