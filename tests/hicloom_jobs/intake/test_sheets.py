import pytest

from hicloom.errors import InputError
from hicloom_jobs.errors import RowsError
from hicloom_jobs.intake.sheets import read_sheet

ROWS = [
    ["Species", "Taxon ID", "draft", "contacts", "contacts", "chromosomes", "cut", "label.Tube"],
    ["Lépus europæus", "9983", "hare.fa", "a.pairs", "b.pairs", "24", "FALSE", "007"],
    ["Mus musculus", "10090", "mouse.fa", "c.bam", "", "", "", ""],
]
HARE = {
    "species": "Lépus europæus",
    "taxon_id": 9983,
    "inputs": {"draft": ["hare.fa"], "contacts": ["a.pairs", "b.pairs"]},
    "parameters": {"chromosomes": 24, "cut": False},
    "labels": {"Tube": "007"},
}


def sheet(delimiter=",", end="\n", quote=""):
    return "".join(delimiter.join(f"{quote}{cell}{quote}" for cell in row) + end for row in ROWS)


SAVED = {
    "plain": sheet().encode(),
    "excel utf-8": sheet(end="\r\n").encode("utf-8-sig"),
    "excel unicode text": sheet("\t", "\r\n").encode("utf-16"),
    "excel in Europe": sheet(";", "\r\n").encode("cp1252"),
    "old mac": sheet(end="\r").encode(),
    "quoted": sheet(quote='"').encode(),
    "spaced": sheet(", ").encode(),
    "sep line": ("sep=;\n" + sheet(";")).encode(),
    "title, blank rows and columns": ("Spring batch,,\n,,\n" + sheet(end=",,\n") + ",,,\n\n# the end\n").encode(),
    "formatted numbers": sheet("\t").replace("9983", "9,983").replace("24", "24.0").encode(),
    "libraries in one cell": sheet().replace("a.pairs,b.pairs", "a.pairs; b.pairs,").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_sheet_is_read_however_it_was_saved(form):
    hare, mouse = read_sheet(SAVED[form], "sheet.csv")
    assert hare.requested.model_dump(mode="json", exclude_unset=True) == HARE
    assert (mouse.requested.files, mouse.requested.chosen) == ({"draft": ["mouse.fa"], "contacts": ["c.bam"]}, {})


def test_every_faulty_row_is_named():
    text = "draft,contacts,chromosomes,cut\na,b,many,\na,b,2,true\na,b,0,\na,b,1.000,\na,b,,maybe\na,b,,,extra\n"
    with pytest.raises(RowsError) as caught:
        read_sheet(text.encode(), "sheet.csv")
    assert [fault.line for fault in caught.value.faults] == [2, 4, 5, 6, 7]
    assert str(caught.value).startswith("sheet.csv, line 2: chromosomes: 'many' is not a whole number")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"draft,contacts,chromosome\na,b,2\n", "Did you mean 'chromosomes'"),
        (b"draft,contacts,Notes\na,b,x\n", "call it 'label.Notes'"),
        (b"draft,draft,contacts\na,b,c\n", "draft is given more than once"),
        (b'draft,contacts,species\na,b,"hare\nc,d,mouse\n', "line 2: .* quote that is not closed"),
        (b"a.fa,b.pairs\n", "no column named 'draft'"),
        (b"", "no column named 'draft'"),
        (b"draft,contacts\n", "no jobs"),
        (b"PK\3\4\x14\0...", "workbook"),
        (b"d\0r\0a\0f\0t\0", "not text"),
    ],
)
def test_a_wrong_sheet_says_why(data, message):
    with pytest.raises(InputError, match=message):
        read_sheet(data, "sheet.csv")


def test_a_sheet_of_short_reads_needs_no_draft():
    (row,) = read_sheet(b"Species,Fragments,Jumps,Jumps\nhare,f_1.fq; f_2.fq,j_1.fq,j_2.fq\n", "sheet.csv")
    assert row.requested.files == {"fragments": ["f_1.fq", "f_2.fq"], "jumps": ["j_1.fq", "j_2.fq"]}
