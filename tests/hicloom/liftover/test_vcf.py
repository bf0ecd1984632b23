import pysam
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.layout import Layout, Piece
from hicloom.io.layouts.agp import write_agp
from hicloom.liftover.files import lift_file
from hicloom.liftover.mapping import UNKNOWN_SEQUENCE
from tests.support.layouts import random_contigs, rearranged, rebuild, reverse_complement

HEADER = (
    "##fileformat=VCFv4.3\n##contig=<ID=c0>\n##reference=draft.fa\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s\n"
)
# The scaffold is CCCCC, 100 N, and from base 106 TGTTTGCAAC. Base 11 of c0 is cut off.
CONTIGS = {"c0": "GTTGCAAACAG", "c1": "CCCCC"}
LAYOUT = Layout.of([[Piece(1, 0, 5), Piece(0, 0, 10, True)], [Piece(0, 10, 11)]]).named()


def result(folder, layout=LAYOUT, contigs=CONTIGS):
    write_agp(folder / "scaffolds.agp", layout, list(contigs))
    scaffolds = rebuild(folder / "scaffolds.agp", contigs)
    (folder / "scaffolds.fa.gz").write_text("".join(f">{name}\n{bases}\n" for name, bases in scaffolds.items()))
    return scaffolds


def lift(folder, records, source="", out="out", **options):
    (folder / "in").write_text((HEADER + "".join(f"{record}\n" for record in records)).replace(" ", "\t"))
    lift_file(folder / source, folder / "in", folder / out, folder / "rest", **options)
    lines = (folder / out).read_text("latin-1").replace("\t", " ").split("\n")
    return [line for line in lines if line[:1] not in "#"]


def applied(sequences, record):
    name, position, _, reference, others = record.split()[:5]
    start, bases = int(position) - 1, sequences[name]
    assert bases[start:].startswith(reference)
    return [bases[:start] + other + bases[start + len(reference) :] for other in others.split(",")]


@given(
    rearranged([40]),
    st.integers(0, 36),
    st.integers(1, 4),
    st.lists(st.text("AC", min_size=1, max_size=5), min_size=1, max_size=2),
    st.booleans(),
)
def test_each_allele_gives_the_same_sequence_on_either_assembly(tmp_path_factory, layout, start, size, others, padded):
    folder, contigs, layout = tmp_path_factory.getbasetemp(), random_contigs([40], "AAAC"), layout.named()
    scaffolds, reference = result(folder, layout, contigs), contigs["c0"][start : start + size]
    record = f"c0 {start + 1} . {reference} {','.join(reference[:padded] + other for other in others)} . . ."
    lifted = lift(folder, [record])
    (piece,) = (piece for piece in layout.pieces() if piece.start <= start < piece.end)
    assert len(lifted) == (start + size <= piece.end)
    for line in lifted:
        ours = applied(scaffolds, line)
        for changed, found in zip(applied(contigs, record), ours, strict=True):
            part = changed[piece.start : piece.end + len(changed) - 40]
            assert (reverse_complement(part) if piece.reverse else part) in found.split("N" * 100)
        assert applied(contigs, *lift(folder, lifted, back=True)) == applied(contigs, record)


@pytest.mark.parametrize(
    ("record", "lifted"),
    [
        ("c1 2 . C T,<*> 9 PASS DB;AA=C", "2 . C T,<*> 9 PASS DB;AA=C"),
        ("c0 4 . G A,* . . AA=A|||", "112 . C T,* . . AA=T|||"),
        ("c0 4 . GC AT . . .", "111 . GC AT . . ."),
        ("c0 5 . CA C . . AA=C;END=6", "107 . GT G . . AA=G;END=108"),
        ("c0 5 . C CA,CAA . . .", "107 . G GT,GTT . . ."),
        ("c0 9 . CA C . . .", "106 . TG G . . ."),
        ("c0 2 . T <DEL> . . END=5;CIPOS=-1,0;CIEND=0,2", "110 . T <DEL> . . END=113;CIPOS=-2,0;CIEND=0,1"),
        ("c0 2 . T <DUP> . . SVLEN=3", "110 . T <DUP> . . SVLEN=3"),
        ("c0 4 . G <INS> . . END=4;SVLEN=90;SVINSSEQ=AAC", "111 . G <INS> . . END=111;SVLEN=90;SVINSSEQ=GTT"),
        ("c0 2 . T <NON_REF> . . END=5", "111 . G <NON_REF> . . END=114"),
        ("c0 4 . G GA[c1:2[ . . CHR2=c1;POS2=2", "112 . C [scaffold_1:2[TC . . CHR2=scaffold_1;POS2=2"),
        ("c1 2 . C ]c0:4]TC . . .", "2 . C [scaffold_1:112[TC . . ."),
        ("c0 4 . G GA. . . .", "112 . C .TC . . ."),
    ],
)
def test_records_of_each_kind(tmp_path, record, lifted):
    result(tmp_path)
    assert lift(tmp_path, [record]) == [f"scaffold_1 {lifted}"]


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        ("c0 10 . AG A . . .", "it spans the cut"),
        ("c0 4 . T A . . .", "its REF differs"),
        ("#NAME? 4 . G A . . .", UNKNOWN_SEQUENCE),
        ("c0 2 . T <DEL> . . END=10", "the base before it would lie in a gap"),
        ("c0 2 . T <TRA> . . CHR2=c1;END=3", "its END lies on another sequence"),
        ("c0 4 . G G[gone:2[ . . .", "its mate has no place"),
    ],
)
def test_a_record_without_a_place_is_listed(tmp_path, record, reason):
    result(tmp_path)
    assert len(lift(tmp_path, [record, "c1 1 . C A . . ."])) == 1
    assert (tmp_path / "rest").read_text().startswith(f"# Not lifted: {reason}")


def test_the_file_is_sorted_fits_tabix_and_claims_no_phase_across_a_join(tmp_path):
    result(tmp_path)
    records = ["c0 1 . G A . . . GT:PS 0|1:1", "c0 4 . G A . . . GT:PS 1|0:1", "c0 11 . G A . . . GT 0|1"]
    lift(tmp_path, [*records, "c1 1 . C A . . . GT:PS 0|1:1", "c1 3 . C A . . . GT 0/1"], out="out.vcf.gz")
    pysam.tabix_index(str(tmp_path / "out.vcf.gz"), preset="vcf")
    with pysam.VariantFile(tmp_path / "out.vcf.gz") as file:
        assert {name: one.length for name, one in file.header.contigs.items()} == {"scaffold_1": 115, "scaffold_2": 1}
        assert "reference" not in str(file.header)
        found = [(record.pos, record.samples[0].get("PS")) for record in file.fetch()]
    assert found == [(1, 1), (3, None), (112, 115), (115, 115), (1, 1)]


@pytest.mark.parametrize(
    ("source", "record", "message"),
    [
        ("", "c0 4 . G", "in, line 5: expected 8 columns"),
        ("", "c0 4 . - A . . .", "in, line 5: '- A' are no REF and ALT"),
        ("", "c0 1e3 . G A . . .", "in, line 5: the position is '1e3'"),
        ("", "c0 4 . T A . . .", "in: the REF of 1 of its 1 records"),
        ("scaffolds.agp", "c0 5 . CA C . . .", "in, line 5: a variant on a reversed piece needs.*--fasta"),
    ],
)
def test_a_fault_stops_it_and_nothing_is_written(tmp_path, source, record, message):
    result(tmp_path)
    with pytest.raises(InputError, match=f"^{message}"):
        lift(tmp_path, [record], source)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("fields", "turned"),
    [
        ("DP4=1,2,3,4;SAF=3;SAR=4;RPL=5;RPR=2", "DP4=2,1,4,3;SAF=4;SAR=3;RPL=2;RPR=5"),
        ("SB=9;AS_SB_TABLE=1,2|3,4", "SB=9;AS_SB_TABLE=2,1|4,3"),
        (". GT:ADF:ADR:SB 0/1:1,3:2,4:1,2,3,4", ". GT:ADF:ADR:SB 0/1:2,4:1,3:2,1,4,3"),
        (". GT:F1R2:F2R1 0/1:1,3 ./.", ". GT:F1R2:F2R1 0/1:.:1,3 ./."),
        (". AU:CU:GU:TU 1,1:2,2:3,3:4,4", ". AU:CU:GU:TU 4,4:3,3:2,2:1,1"),
    ],
)
def test_counts_by_strand_change_places_on_a_reversed_piece(tmp_path, fields, turned):
    result(tmp_path)
    lifted = lift(tmp_path, [f"c1 1 . C A . . {fields}", f"c0 4 . G A . . {fields}"])
    assert [line.split(" ", 7)[7] for line in lifted] == [fields, turned]
    assert [line.split(" ", 7)[7] for line in lift(tmp_path, lifted[1:], back=True)] == [
        fields.replace("1,3 ./.", "1,3:. ./.")
    ]


def test_a_header_as_a_spreadsheet_saves_it(tmp_path):
    result(tmp_path)
    line = '##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth">'
    saved = '"' + line.replace('"', '""') + '"       '
    assert lift(tmp_path, [saved, 'c1 1 . C "A,T" . . .']) == ["scaffold_1 1 . C A,T . . ."]
    assert line in (tmp_path / "out").read_text().splitlines()


@pytest.mark.parametrize("row", ["{} 1 3", "{} . gene 1 3 . + . ID={}"])
def test_a_failed_formula_is_no_comment_in_bed_or_gff_either(tmp_path, row):
    result(tmp_path)
    (tmp_path / "in").write_text("".join(f"{row}\n".format(name, name) for name in ("c1", "#N/A")).replace(" ", "\t"))
    assert lift_file(tmp_path, tmp_path / "in", tmp_path / "out", tmp_path / "rest") == (1, 1)
