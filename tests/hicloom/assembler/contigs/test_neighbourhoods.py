import gzip
import json

import numpy as np
import pytest

from hicloom.assembler.contigs import repeat_paths
from hicloom.assembler.contigs.flattening import write_contigs, write_gfa
from hicloom.assembler.contigs.gluing import seeds
from hicloom.assembler.contigs.mate_joins import MateJoins
from hicloom.assembler.contigs.neighbourhoods import Neighbourhoods
from hicloom.assembler.contigs.pools import Pools, write_pools
from hicloom.assembler.contigs.rounds import Phase, Rounds
from hicloom.assembler.graph.copies import single_copy
from hicloom.assembler.graph.graph import Graph
from hicloom.assembler.reads.alignment import place
from hicloom.assembler.reads.jumps import learn
from hicloom.assembler.reads.packed import Sequences, reverse_complement
from tests.support.placing import index_of
from tests.support.short_reads import fragment_pairs, jump_pairs, random_genome
from tests.support.unipaths import canonical, graph_of, substituted


def neighbourhoods(folder, genome, jumps=45, graph=None, single=None):
    graph = graph or graph_of(folder, (genome, 20))
    single, targets = single or single_copy(graph, 20, 84), Sequences.of([unipath.text for unipath in graph])
    libraries = {"fragments": fragment_pairs([genome]).reads} | (
        {"jumps": jump_pairs([genome], jumps).reads} if jumps else {}
    )
    pools = []
    for kind, reads in libraries.items():
        placements = place(index_of(targets), reads, 1)
        library = learn(placements, reads, targets.lengths, kind, kind=kind)
        parts, blocks = [folder / f"{kind}_{part}" for part in range(2)], list(placements.blocks(5_000))
        for part, out in enumerate(parts):
            write_pools(reads, blocks, library, targets.lengths, np.array(single), out, part, len(parts))
        pools.append(Pools(parts))
    return Neighbourhoods(graph, single, pools)


def finished(near, least=500, paths=None):
    rounds = Rounds(near, least, paths, Phase.CHECKING_TIPS) if paths else Rounds(near, least, seeds(near))
    rounds.finish()
    return rounds


def contigs(folder, genome, **options):
    near = neighbourhoods(folder, genome, **options)
    write_contigs(finished(near), folder / "contigs.fa")
    texts = (folder / "contigs.fa").read_bytes().split()[1::2]
    assert all(text in genome or reverse_complement(text) in genome for text in texts)
    return texts


def test_jumps_carry_a_contig_through_exact_repeats(tmp_path):
    genome = random_genome(40_000, repeats=[(1800, [8000, 18_000, 30_000]), (400, [12_000, 13_000, 25_000])])
    assert len(contigs(tmp_path, genome, jumps=0)) > 6
    assert canonical(*contigs(tmp_path, genome)) == canonical(genome)


def test_fragments_alone_resolve_what_is_shorter_than_they_are(tmp_path):
    genome = random_genome(12_000, repeats=[(120, [3000, 6000, 9000])])
    assert canonical(*contigs(tmp_path, genome, jumps=0)) == canonical(genome)


def test_a_repeat_longer_than_the_jumps_is_crossed_by_its_own_differences_and_never_by_a_guess(tmp_path):
    genome = random_genome(50_000, repeats=[(6000, [10_000, 30_000])])
    assert len(contigs(tmp_path, genome)) == 4
    genome = substituted(genome, 13_000)
    assert canonical(*contigs(tmp_path, genome)) == canonical(genome)


@pytest.mark.parametrize(("period", "units"), [(135, 3), (135, 12), (54, 4), (12, 16), (2, 120)])
def test_a_tandem_array_is_not_collapsed(tmp_path, period, units):
    genome = random_genome(10_000, 1) + random_genome(period, 2) * units + random_genome(10_000, 3)
    assert sum(map(len, contigs(tmp_path, genome))) > 20_000


def test_a_hole_beside_a_repeat_does_not_join_its_two_copies(tmp_path):
    genome = random_genome(40_000, repeats=[(600, [10_000, 25_000])])
    graph = graph_of(tmp_path, (genome[:10_600], 20), (genome[10_700:], 20))
    assert sum(map(len, contigs(tmp_path, genome, graph=graph))) > 39_000


def test_an_end_that_the_graph_leads_into_another_copy_is_cut_back(tmp_path):
    genome = random_genome(30_000, repeats=[(150, [10_000, 20_000])])
    wrong = genome[:10_150] + genome[20_150:20_750]
    graph = graph_of(tmp_path, (wrong, 20), (wrong[-96:] + b"A", 20), (wrong[-96:] + b"C", 20))
    near = neighbourhoods(tmp_path, genome, 90, graph, [True, False, False])
    assert write_contigs(finished(near, len(wrong) - 100, [[0]]), tmp_path / "contigs.fa") == ([], [], [])
    write_contigs(finished(near, 1, [[0]]), tmp_path / "contigs.fa")
    contig = (tmp_path / "contigs.fa").read_bytes().split()[1]
    assert 10_050 < len(contig) <= 10_150
    assert canonical(contig) == canonical(genome[: len(contig)])


def test_the_gfa_paths_spell_the_contigs(tmp_path):
    genome = random_genome(30_000, repeats=[(1000, [8000, 18_000])])
    near = neighbourhoods(tmp_path, genome)
    write_gfa(near.graph, finished(near).chains, 20, tmp_path / "graph.gfa.gz")
    rows = [line.split(b"\t") for line in gzip.decompress((tmp_path / "graph.gfa.gz").read_bytes()).splitlines()]
    texts = {row[1] + b"+": row[2] for row in rows if row[0] == b"S"}
    texts |= {name[:-1] + b"-": reverse_complement(text) for name, text in texts.items()}
    assert sorted(row[4] for row in rows if row[0] == b"S") == [b"CN:i:1"] * 3 + [b"CN:i:2"]
    assert [texts[row[1] + row[2]][-96:] == texts[row[3] + row[4]][:96] for row in rows if row[0] == b"L"] == [True] * 4
    ((first, *rest),) = (row[2].split(b",") for row in rows if row[0] == b"P")
    assert canonical(texts[first] + b"".join(texts[step][96:] for step in rest)) == canonical(genome)


def joins_of(near):
    return [near.graph.spelled(found.path).text for found in MateJoins(seeds(near), near)]


def test_a_join_takes_each_copy_of_a_repeat_by_its_own_bases(tmp_path):
    genome = substituted(random_genome(40_000, repeats=[(1500, [10_000, 25_000])]), 10_400, 10_410, 25_900)
    assert canonical(*joins_of(neighbourhoods(tmp_path, genome))) == canonical(genome[:25_096], genome[11_404:])


def test_a_ring_keeps_no_allele_of_the_join_that_it_leaves_open(tmp_path, monkeypatch):
    """No walk starts and no read votes, so each copy of the repeat is crossed with its own base ambiguous."""
    monkeypatch.setattr(Neighbourhoods, "beyond", lambda *_: [])
    monkeypatch.setattr(repeat_paths, "GOOD_QUALITY", 99)
    monkeypatch.setattr(repeat_paths, "MOST_GUESSES", 2)
    ring = substituted(random_genome(30_000, repeats=[(2200, [7000, 22_000])]), 8100)
    graph = graph_of(tmp_path, (ring + ring[:96], 20))
    near = neighbourhoods(tmp_path, ring * 2, graph=graph, single=[len(one.text) > 5000 for one in graph])
    assert len(joins_of(near)) == 2
    _, lengths, ambiguities = write_contigs(finished(near, 5000), tmp_path / "contigs.fa")
    assert [0 <= found.start < found.end <= lengths[found.contig] for found in ambiguities] == [True]


def test_rounds_that_tasks_have_answered_need_no_reads_and_give_the_same_contigs(tmp_path, monkeypatch):
    """No walk gets anywhere, so each repeat is crossed by its mate pairs, with its own base ambiguous."""
    monkeypatch.setattr(Neighbourhoods, "_walk", lambda *_: [])
    monkeypatch.setattr(repeat_paths, "GOOD_QUALITY", 99)
    monkeypatch.setattr(repeat_paths, "MOST_GUESSES", 2)
    genome = substituted(random_genome(40_000, repeats=[(2200, [7000, 22_000])]), 8100)
    near = neighbourhoods(tmp_path, genome, single=[True, True, True, False, False, False, False])
    unipaths = list(near.graph)

    def sent(stored):
        return json.loads(json.dumps(stored, default=bytes.decode))

    def restored(stored):
        return Rounds.restored(Neighbourhoods(Graph(96, unipaths), near.single, near.libraries), 500, sent(stored))

    rounds, phases = restored(Rounds(near, 500, seeds(near)).stored()), set()
    while rounds.phase != Phase.DONE:
        phases.add(rounds.phase)
        for answers in [restored(rounds.stored()).answers(part, 2) for part in range(2)]:
            rounds.take(sent(answers))
        with monkeypatch.context() as patch:
            patch.delattr(Pools, "hits")
            rounds.advance()
        rounds = restored(rounds.stored())
    written = write_contigs(rounds, tmp_path / "shared.fa")
    assert (len(phases), written[1], len(written[2])) == (4, [len(genome)], 2)
    assert written == write_contigs(finished(near), tmp_path / "alone.fa")
    assert (tmp_path / "shared.fa").read_bytes() == (tmp_path / "alone.fa").read_bytes()


def test_no_join_skips_the_units_of_a_tandem_array(tmp_path):
    genome = random_genome(10_000, 1) + random_genome(135, 2) * 5 + random_genome(10_000, 3)
    assert joins_of(neighbourhoods(tmp_path, genome)) == []


def test_no_join_goes_from_one_terminal_repeat_of_an_element_to_the_other(tmp_path):
    """The two make one unipath, which is taken for a single copy here, and both flanks are linked to it."""
    flanks, terminal, inner = (
        [random_genome(10_000, seed) for seed in (1, 2)],
        random_genome(330, 3),
        random_genome(5300),
    )
    genome = flanks[0] + terminal + inner + terminal + flanks[1]
    assert sum(len(text) > 10_000 for text in contigs(tmp_path, genome, single=[True, True, False, True])) == 2


def test_an_open_end_is_read_on_but_not_along_a_microsatellite(tmp_path):
    genome = random_genome(5000, 1) + b"AAT" * 40 + random_genome(5000, 2)
    graph = graph_of(tmp_path, (genome[:2000], 20), (genome[2300:5090], 20))
    short, long = sorted(contigs(tmp_path, genome, jumps=0, graph=graph), key=len)
    assert len(short) > 2050
    assert canonical(long[:90], long[-90:]).count(min(genome[5000:5090], reverse_complement(genome[5000:5090]))) == 1
