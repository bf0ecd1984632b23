"""The stages around the assembler: `inspect`, `reads` and `catalogue` before it, and `draft` after it."""

from __future__ import annotations

import hashlib
import json
import shutil
from dataclasses import asdict

from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.assembler.reads.fastq_packing import pack_reads
from hicloom.assembler.reads.inspection import look_at
from hicloom.export.assembled import Assembled
from hicloom.genome.ambiguities import load_ambiguities
from hicloom.ingest.drafts import index_drafts
from hicloom.ingest.sequence import index_sequence
from hicloom.pipeline.stage import RESULTS, StageContext
from hicloom.pipeline.stages.export import write_summary
from hicloom.report.short_reads import SPECTRUM, assembly_section
from hicloom.spec.assembler import CONTIGS
from hicloom.spec.graph import Facts

SCHEMA_VERSION = 1  # of assembly.json; keys may be added within a version, and none is removed or changed


def inspect(context: StageContext) -> Facts:
    return look_at(context.inputs, context.threads)


def reads(context: StageContext) -> Facts:
    """The input `reads` holds the files of one or more libraries; the artifact is for `Reads.load`."""
    files = context.inputs["reads"]
    packed = pack_reads(files, context.out, context.threads, context.progress)
    return {**packed._asdict(), "name": " and ".join(file.name for file in files)}


def catalogue(context: StageContext) -> Facts:
    """Index the contigs, for `open_sequence`."""
    indexed = index_drafts(context.inputs["draft_files"], context.out, context.threads, progress=context.progress).draft
    bases, longest = int(indexed.lengths.sum()), int(indexed.lengths.max())
    return {"contigs": len(indexed.names), "bases": bases, "longest": longest, "runs": len(indexed.gaps)}


def draft(context: StageContext) -> Facts:
    """Write the results, and the report's section. The facts describe the file of contigs."""
    patched = context.path("patch")
    _, sequence = index_sequence(patched / "contigs.fa", "contigs.fa", context.scratch, context.threads)
    assembled = Assembled(Scaffolds.load(patched), sequence)
    assembled.write_scaffolds(context.result("draft.fa.gz"), context.threads)
    assembled.write_contigs(context.result(CONTIGS), context.threads)
    assembled.write_agp(context.result("draft.agp"))
    assembled.write_gaps(context.result("gaps.tsv"))
    ambiguities = assembled.write_ambiguities(context.result("ambiguities.tsv"), load_ambiguities(patched))

    stages = [facts for role in ("contigs", "jumps", "link", "patch") for facts in context.facts(role)]
    (link,), (patch,), made = (context.facts(role) for role in ("link", "patch", "contigs"))
    summary = {
        "schema_version": SCHEMA_VERSION,
        "notes": list(dict.fromkeys(note for facts in stages for note in facts.get("notes", ()))),
        **assembled.statistics(),
        "ambiguities": ambiguities,
        "fragments": next(iter(context.facts("fragments")), None),
        "jumps": link["libraries"],
        "genome": made[0]["figures"] if made else None,
        "linking": {"contigs": context.facts("catalogue")[0]["contigs"], "joins": link["joins"], "cuts": link["cuts"]},
        "patching": {name: value for name, value in patch.items() if name != "notes"},
    }
    write_summary(context, "assembly.json", summary)
    (context.out / "sections.json").write_text(json.dumps([asdict(assembly_section(summary))]))
    if made:
        shutil.copyfile(context.path("contigs") / RESULTS / SPECTRUM, context.out / SPECTRUM)
    with context.result(CONTIGS).open("rb") as file:
        return {"checksum": f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}", "size": file.tell()}
