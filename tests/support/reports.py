"""Reports of a given outcome, without a job."""

import base64
import json
import re
import zlib

from hicloom.export.chromosomes import chromosome_notes
from hicloom.export.review import places_to_review
from hicloom.export.statistics import statistics
from hicloom.export.tables import evidence_by_piece
from hicloom.genome.placement import Placement
from hicloom.report.page import render


def report_of(draft, contacts, outcome, sections=(), file_name="draft.fa", signals=()):
    placement, evidence = Placement.of(outcome.layout), outcome.evidence
    joins = evidence_by_piece(outcome.layout, evidence)
    counts = dict.fromkeys(["records", "pairs", "contacts"], contacts.total)
    shares = dict.fromkeys(["cis_share", "long_range_share", "duplicate_rate", "physical_coverage"], 0.5)
    words = {"name": file_name, "format": ".pairs", "verdict": "good", "explanation": "Good.", "dropped": {}}
    figures = statistics(placement, draft, evidence)
    summary = {
        **figures,
        "notes": [*outcome.notes, *chromosome_notes(figures)],
        "details": outcome.details,
        "review": places_to_review(placement, draft.names, joins, evidence),
        "library": {"min_mapq": 10, "overall": counts | shares | words, "libraries": [counts | shares | words]},
        "parameters": {"method": "3d-dna", "refine": [], "cut": True, "chromosomes": 3},
        "inputs": [{"role": "draft", "name": file_name, "size": 1, "checksum": "sha256:0"}],
        "versions": dict.fromkeys(["hicloom", "python", "numpy", "scipy", "numba"], "1.0"),
    }
    return render(json.loads(json.dumps(summary)), draft, contacts, outcome, sections, 1, signals)


def tables_of(page):
    return json.loads(zlib.decompress(base64.b64decode(re.search('id="data-tables">([^<]*)', page)[1])))
