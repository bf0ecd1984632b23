import re

import numpy as np
import pytest

from hicloom.assembler.mate_pairs.scaffolds import Scaffolds
from hicloom.assembler.reads.packed import reverse_complement
from hicloom.genome.ambiguities import load_ambiguities
from hicloom.ingest.sequence import index_sequence
from tests.support.assembler_stages import indexed, shared, stages_in
from tests.support.short_reads import fragment_pairs, jump_pairs, random_genome

PLACEHOLDER = b"N" * 100


def patched(folder, contigs, genome, *, fragments=True, jumps=True, threads=2, parts=2):
    """The stages from reads and a draft to `patch`: its facts and its contigs by name."""
    run = stages_in(folder, threads)
    index_sequence(write(folder, contigs), "draft.fa", folder / "draft")
    draft = {"draft": [folder / "draft"], "draft_files": [folder / "draft.fa"]}
    index = indexed(run, folder, draft, parts)

    def placed(name, pairs):
        run("draft:reads", name, reads=pairs.write_fastq(folder, name))
        given = {"reads": [folder / name], **index}
        return {**given, "placed": shared(run, folder, "placing:place_reads", name, parts, **given)}

    reads = {"reads": [], "jump_reads": [], "jumps": []}
    if fragments:
        reads |= placed("fragments", fragment_pairs(genome))
    if jumps:
        given = placed("jump_reads", jump_pairs(genome)) | draft
        run("jumps:jumps", probed=shared(run, folder, "jumps:probe", "bins", parts, **given), **given)
        reads |= {"jump_reads": [folder / "jump_reads"], "jumps": [folder / "jumps"]}
    run("jumps:link", jumps=reads["jumps"], **draft)
    closed = shared(run, folder, "patching:close_gaps", "closed", parts, link=[folder / "link"], **reads, **draft)
    facts = run("patching:patch", link=[folder / "link"], parts=closed, ambiguities=[], **draft)
    records = re.findall(rb">(.*)\n([^>]*)", (folder / "patch" / "contigs.fa").read_bytes())
    return facts, {name.decode(): lines.replace(b"\n", b"") for name, lines in records}


def write(folder, contigs):
    folder.mkdir(exist_ok=True)
    (folder / "draft.fa").write_bytes(b"".join(b">c%d\n%b\n" % pair for pair in enumerate(contigs)))
    return folder / "draft.fa"


def test_gaps_overlaps_and_placeholders_close_to_the_genome(tmp_path):
    genome, lone = random_genome(60_000, seed=3), b"acgtRYnnNNACGT"
    dressed = genome[:9000] + genome[9000:10_000].lower() + genome[10_000:]
    contigs = [
        dressed[:10_000] + PLACEHOLDER + dressed[11_200:20_000] + PLACEHOLDER + dressed[19_960:28_000],
        lone,
        reverse_complement(dressed[30_000:38_000]),
        dressed[38_050:39_000],
        dressed[39_020:50_000],
        dressed[49_300:],
    ]
    facts, new = patched(tmp_path / "two", contigs, [genome])
    assert list(new) == ["patched_1", "c1"]
    assert new["patched_1"] in (dressed, reverse_complement(dressed))
    assert new["c1"] == lone
    assert facts == {
        "gaps_tried": 7,
        "gaps_closed": 6,
        "gaps_left": {"uncrossed": 1, "repeat": 0, "size": 0},
        "bases_added": 1200 + 2000 + 50 + 20,
        "overlap_bases_merged": 40 + 700,
        "tip_bases_replaced": 0,
    }
    Scaffolds.load(tmp_path / "two" / "patch").layout.check_lossless(np.array([60_000, len(lone)]))
    assert patched(tmp_path / "one", contigs, [genome], threads=1, parts=1) == (facts, new)


def test_a_diploid_gap_keeps_both_alleles(tmp_path):
    genome = random_genome(30_000, seed=4)
    other = bytearray(genome)
    for position in range(50, len(genome), 210):
        other[position] = reverse_complement(genome[position : position + 1])[0]
    _, new = patched(tmp_path, [genome[:15_000] + PLACEHOLDER + genome[16_000:]], [genome, bytes(other)])
    found = {a.start: {new["c0"][a.start : a.end].decode(), *a.others} for a in load_ambiguities(tmp_path / "patch")}
    assert found == {n: {chr(genome[n]), chr(other[n])} for n in range(14_900, 16_100) if genome[n] != other[n]}


@pytest.mark.parametrize("jumps", [False, True])
def test_a_transposon_is_not_collapsed_to_one_of_its_terminal_repeats(tmp_path, jumps):
    genome = random_genome(40_000, seed=5, repeats=[(300, [20_000, 26_000])])
    rest = genome[10_090:20_095] + PLACEHOLDER + genome[26_205:]
    facts, new = patched(tmp_path, [genome[:10_000] + b"n" * 7 + rest], [genome], jumps=jumps)
    assert new == {"c0": genome[:10_090] + rest}
    assert (facts["gaps_tried"], facts["gaps_closed"]) == (2, 1)


def test_without_reads_or_without_gaps_the_draft_stands(tmp_path):
    genome = random_genome(3000)
    gapped = genome[:1000] + PLACEHOLDER + genome[1100:]
    assert patched(tmp_path / "a", [gapped], [genome], fragments=False, jumps=False)[1] == {"c0": gapped}
    assert patched(tmp_path / "b", [b"NN" + genome, b"N"], [genome], jumps=False)[1] == {
        "c0": b"NN" + genome,
        "c1": b"N",
    }
