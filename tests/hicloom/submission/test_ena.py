from copy import deepcopy
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.genome.placement import Placement
from hicloom.submission.checks import check_sequences
from hicloom.submission.naming import Entry
from tests.support import webin
from tests.support.submissions import chromosomes, findings, headers, rows, submit


def field(name, value):
    return lambda s: s.manifest.update({name: value})


def without(name):
    return lambda s: s.manifest.pop(name)


def chromosome(row):
    return lambda s: s.chromosomes.append(row.split())


def unlocalised(row):
    return lambda s: s.unlocalised.append(row.split())


def record(header, bases="ACGT" * 9):
    return lambda s: s.records.append((header, bases))


BREACHES = {
    "required_fields": without("PLATFORM"),
    "known_fields_once": lambda s: (s.fields.append(("AGP", "a.agp.gz")), s.manifest.update(s.fields)),
    "file_group": without("CHROMOSOME_LIST"),
    "file_names": field("FASTA", "assembly.txt.gz"),
    "assembly_and_molecule_type": field("MOLECULETYPE", "DNA"),
    "positive_coverage": field("COVERAGE", "30x"),
    "positive_gap_length": field("MINGAPLENGTH", "0"),
    "assembly_name": field("ASSEMBLYNAME", "a/b"),
    "field_length": field("PROGRAM", "a" * 1001),
    "chromosome_columns": chromosome("a 9"),
    "label_characters": chromosome("a a#1 Chromosome"),
    "label_length": chromosome(f"a {'9' * 33} Chromosome"),
    "label_words": chromosome("a Un Chromosome"),
    "label_needs_no_fix": chromosome("a chr9 Chromosome"),
    "unique_labels": chromosome("a x Chromosome"),
    "listed_once": chromosome("a_b 9 Chromosome"),
    "chromosome_type": chromosome("a 9 Circular"),
    "chromosome_location": chromosome("a 9 Chromosome Nucleus"),
    "chromosomes_have_sequence": chromosome("absent 9 Chromosome"),
    "unlocalised_columns": unlocalised("a X more"),
    "unlocalised_on_a_chromosome": unlocalised("a 9"),
    "unlocalised_have_sequence": unlocalised("absent X"),
    "in_one_list": unlocalised("a_b X"),
    "name_length": record("a" * 51),
    "unique_names": record("A__b"),
    "ascii_headers": record("a [organism=Lépus]"),
    "bases": record("a", "ACGX" * 9),
    "sequence_length": record("a", "A" * 19),
    "not_only_n": record("a", "N" * 30),
    "no_terminal_n": record("a", "A" * 30 + "n"),
    "enough_sequences": lambda s: vars(s).update(chromosomes=[], records=s.records[:1]),
    "not_too_many": lambda s: s.chromosomes.extend(s.chromosomes * 2000),
}


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Names, labels, bases and a sample that would break the rules if they were submitted as they are."""
    contigs, layout = chromosomes("a__b X", "A_b", "chrUn", "chrx", "c" * 70, "chr_contig1", "é|_", "chrM", "__u__v_")
    *whole, last = layout.scaffolds
    blank, short = Scaffold((Piece(9, 0, 300),), name="blank"), Scaffold((Piece(10, 0, 19),), name="short")
    layout = Layout((*whole, replace(last, role=Role.UNLOCALISED, host=(0, 0)), blank, short))
    contigs |= {"c0": f"nN{contigs['c0'][4:]}NN", "blank": "N" * 300, "short": "A" * 19}
    sample = {"name": "Härè/[1]=" + "x" * 200, "species": "Lépus × [sp.]", "assembler": "a" * 255, "coverage": 1e6}  # noqa: RUF001
    return webin.Submitted(
        submit(tmp_path_factory.mktemp("awkward"), contigs, layout, chromosome_names="keep", **sample)
    )


@pytest.mark.parametrize("rule", webin.RULES, ids=lambda rule: rule.__name__)
def test_a_rule_of_webin_is_met_and_its_breach_would_be_seen(awkward, rule):
    assert rule(awkward), webin.RULES[rule]
    BREACHES[rule.__name__](breached := deepcopy(awkward))
    assert not rule(breached)


NAME = st.lists(
    st.sampled_from(["chr", "SUPER", "_", "1", "X", "x", "un", "MT", "|", ".", "é", "w" * 30]), min_size=1, max_size=4
)


@given(st.lists(NAME.map("".join), min_size=2, max_size=5, unique=True), st.sampled_from(["sanger", "chr", "keep"]))
def test_no_names_break_a_rule(tmp_path_factory, names, convention):
    folder = submit(tmp_path_factory.mktemp("names"), *chromosomes(*names), chromosome_names=convention)
    assert webin.broken(webin.Submitted(folder)) == []


def test_the_sample_is_in_the_manifest_and_the_definition_lines(tmp_path):
    contigs, layout = chromosomes("scaffold_1_hap1 Hap1", "scaffold_1_hap2 Hap2", "u Hap2", "v Hap2")
    *whole, u, v = layout.scaffolds
    layout = Layout((*whole, replace(u, role=Role.UNLOCALISED, host=(1, 0)), replace(v, role=Role.UNPLACED)))
    folder = submit(tmp_path, contigs, layout, study=("PRJEB1", "PRJEB2"), assembler="hifiasm 0.25")
    manifest = dict(rows(folder / "hap2/ena_manifest.txt"))
    assert [manifest[name] for name in ("STUDY", "SAMPLE", "ASSEMBLYNAME", "COVERAGE", "PLATFORM", "DESCRIPTION")] == [
        *("PRJEB2", "SAMEA1", "mLepEur1.hap2", "31.5", "PacBio Revio, Arima Hi-C"),
        "Genome assembly: Lepus europaeus, taxon 9983, sample mLepEur1, haplotype 2",
    ]
    assert manifest["PROGRAM"].startswith("hifiasm 0.25, hicloom ")
    source = "[organism=Lepus europaeus] [isolate=mLepEur1] [taxid=9983] [BioSample=SAMEA1] [BioProject=PRJEB2]"
    assert headers(folder / "hap2/assembly.fa.gz") == [
        f"SUPER_1 {source} [location=chromosome] [chromosome=1]",
        f"SUPER_1_unloc_1 {source} [chromosome=1]",
        f"SCAFFOLD_3 {source}",
    ]
    assert headers(folder / "hap2/contigs.fa.gz")[0] == f"c1 {source}"
    assert findings(folder) == []


def test_what_the_sample_lacks_is_named(tmp_path):
    folder = submit(
        tmp_path, *chromosomes("scaffold_1_hap1 Hap1", "scaffold_1_hap2 Hap2"), coverage=None, biosample=None
    )
    assert findings(folder)[:2] == [
        "STUDY different studies: 1, haplotypes: 2; give each one its own",
        "all fill in SAMPLE, COVERAGE, or give the job biosample, coverage",
    ]


@pytest.mark.parametrize(
    ("lengths", "name", "text"),
    [([2**31 - 100], "a", "longer than"), ([300] * 2001, "a", "2,000 chromosomes"), ([300], "a" * 50, "49 characters")],
)
def test_what_cannot_be_mended_is_an_error(lengths, name, text):
    layout = Layout.of(([Piece(n, 0, length)] for n, length in enumerate(lengths)), Role.CHROMOSOME)
    named = [Entry(scaffold, name, "1") for scaffold in layout.scaffolds]
    (found,) = check_sequences("file", named, Placement.of(layout), Draft.of(lengths), set())
    assert (found.level, text in found.text) == ("error", True)
