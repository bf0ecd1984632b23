import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.curation.edits import read_edits
from hicloom.curation.tags import sort_out
from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Part, Piece, Role, Scaffold
from hicloom.submission import organelles
from tests.support.layouts import read_fasta, reverse_complement
from tests.support.submissions import chromosomes, findings, headers, rows, submit

MITO, PLASTID = ("".join(random.Random(seed).choices("ACGT", k=900)) for seed in (7, 8))


def listed(folder):
    return [" ".join(row) for row in rows(folder / "chromosome_list.tsv.gz")]


@pytest.mark.parametrize("name", ["scaffold_2 MT", "scaffold_2 mito", "chrM", "MT", "scaffold_MT_1"])
def test_a_mitochondrion_is_no_nuclear_chromosome(tmp_path, name):
    folder = submit(tmp_path, *chromosomes("scaffold_1", name, "scaffold_3"))
    assert listed(folder)[1:] == ["SUPER_2 2 Linear-Chromosome", "SCAFFOLD_MT MT Circular-Chromosome Mitochondrion"]
    assert headers(folder / "assembly.fa.gz")[2].endswith(
        "[BioProject=PRJEB1] [location=mitochondrion] [topology=circular] [completeness=complete]"
    )
    assert "MT" not in (folder / "chromosomes.csv").read_text()
    assert findings(folder) == [f"{name.split()[0]} is declared a circular mitochondrion; nothing stated its topology"]


def test_where_chromosomes_go_by_letters_m_is_one(tmp_path):
    assert listed(submit(tmp_path, *chromosomes("ChrM", "ChrL")))[1] == "SUPER_M M Linear-Chromosome"


def test_a_species_initials_make_no_organelle(tmp_path):
    assert "Mito" not in "".join(listed(submit(tmp_path, *chromosomes("Mt_1", "Mt_2", "Mt01"))))


def test_files_are_added_with_the_location_and_topology_that_they_state(tmp_path):
    given = [
        ("plastid", f">c0 [location=chloroplast] circular=false\nNN{PLASTID}\n"),
        ("mitochondrion", f">m1 [topology=circular]\n{MITO[:500]}\n>m2\n{MITO[500:]}\n"),
    ]
    folder = submit(tmp_path, *chromosomes("scaffold_1"), given, chromosome_names="chr")
    assert listed(folder)[1:] == [
        "chrMT1 MT1 Circular-Chromosome Mitochondrion",
        "chrMT2 MT2 Linear-Chromosome Mitochondrion",
        "chrPltd Pltd Linear-Chromosome Chloroplast",
    ]
    assert list(read_fasta(folder / "assembly.fa.gz").values())[1:] == [MITO[:500], MITO[500:], PLASTID]
    assert rows(folder / "left_out.tsv")[1] == ["c0.2", "1", "2", "c0.2", "terminal N"]


def test_the_option_sets_a_topology_that_nothing_states(tmp_path):
    folder = submit(tmp_path, *chromosomes("a MT", "b Pltd Circular"), organelle_topology="linear")
    assert [row.split()[2] for row in listed(folder)] == ["Linear-Chromosome", "Circular-Chromosome"]
    assert findings(folder) == []


def test_the_drafts_copy_of_a_given_organelle_is_set_aside_and_a_nuclear_insertion_stays(tmp_path):
    contigs = {"copy": reverse_complement(MITO[400:] + MITO), "numt": MITO[:600] + PLASTID[:300], "other": PLASTID}
    layout = Layout.unscaffolded(map(len, contigs.values())).named()
    folder = submit(tmp_path, contigs, layout, [("mitochondrion", f">m circular\n{MITO}\n")])
    assert list(read_fasta(folder / "assembly.fa.gz").values()) == [contigs["numt"], PLASTID, MITO]
    assert read_fasta(folder / "foreign.fa.gz") == {"scaffold_1": contigs["copy"]}
    assert findings(folder)[0].startswith("scaffold_1 is a copy")


def test_organelles_go_with_the_first_haplotype(tmp_path):
    folder = submit(tmp_path, *chromosomes("s_hap2 Hap2", "s_hap1 Hap1", "m Hap2 MT"))
    assert [len(listed(folder / name)) for name in ("hap1", "hap2")] == [2, 1]


def test_a_tagged_piece_leaves_its_painted_chromosome():
    a, b, c, d = (Piece(n, 0, 9) for n in range(4))
    marks = [("Painted",), ("Painted", "mt", "circular"), ("Painted",), ("Painted", "MT", "Contaminant")]
    found = [scaffold for scaffold, _ in sort_out([[Part((p,), m) for p, m in zip((a, b, c, d), marks, strict=True)]])]
    assert found == [
        Scaffold((b,), Role.FOREIGN, tags=("Circular", "mt")),
        Scaffold((a, c), Role.CHROMOSOME),
        Scaffold((d,), Role.FOREIGN),
    ]


def test_an_agps_tag_makes_a_scaffold_foreign_until_it_is_taken_off(tmp_path):
    def edited(role, base):
        (tmp_path / "a.agp").write_text(f"# ROLE: s {role}\ns\t1\t50\t1\tW\tcontig_1\t1\t50\t+\n")
        return read_edits(tmp_path / "a.agp", "a.agp", Draft.of([50]), base).layout

    tagged = edited("chromosome tag=MT", Layout.unscaffolded([50]).named())
    assert (tagged.scaffolds[0].role, tagged.scaffolds[0].tags) == (Role.FOREIGN, ("MT",))
    assert edited("foreign", tagged).scaffolds == (replace(tagged.scaffolds[0], tags=()),)


@given(
    bases=st.lists(st.text("ACGTacgtNR", min_size=1, max_size=90), min_size=1, max_size=3),
    width=st.integers(1, 80),
    end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_file_is_read_however_it_was_saved(tmp_path_factory, bases, width, end, encoding):
    lines = []
    for number, text in enumerate(bases):
        lines += [f">s{number} [Topology=Linear]", *(text[at : at + width] for at in range(0, len(text), width))]
    (path := tmp_path_factory.mktemp("organelle") / "o.fa").write_bytes(end.join(lines).encode(encoding))
    found = organelles.read_organelles(path, "o.fa", "plastid", path.parent / "index")
    assert [(one.bases.tobytes().decode(), one.tags) for one in found] == [(b, ("plastid", "Linear")) for b in bases]


def test_a_wrong_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"organelle\.fa, line 3: 'nucleus' is no organelle"):
        submit(tmp_path, *chromosomes("1"), [("plastid", ">a\nACGT\n>b [location=nucleus]\nACGT\n")])
    monkeypatch.setattr(organelles, "MAX_ORGANELLE", 899)
    with pytest.raises(InputError, match="has 900 bases, more than the limit"):
        submit(tmp_path, *chromosomes("1"), [("plastid", f">a\n{PLASTID}\n")])


@pytest.mark.parametrize("words", ["non-circular", "not circular", "circular=0", "circular-no", "[Circular: F]"])
def test_a_header_that_denies_a_circle_makes_none(tmp_path, words):
    (tmp_path / "o.fa").write_text(f">a {words}\nACGT\n>b circular, not annotated\nACGT\n")
    found = organelles.read_organelles(tmp_path / "o.fa", "o.fa", "plastid", tmp_path / "index")
    assert [one.tags[1] for one in found] == ["Linear", "Circular"]
