import pytest
from Bio.Restriction.Restriction_Dictionary import rest_dict

from hicloom.spec.enzymes import PRESETS, junctions, site_motifs
from hicloom.spec.inputs import InputOptions


@pytest.mark.parametrize(
    ("enzyme", "motifs"),
    [
        (None, []),
        ("Omni-C", []),
        ("mboi", ["GATC"]),
        ("DpnII + HinfI", ["GANTC", "GATC"]),
        ("^gatc,G^ANTC,", ["GANTC", "GATC"]),
        ("HpaII", ["CCGG"]),
        ("EcoRI-HF, cviqi", ["GAATTC", "GTAC"]),
        ("BsaI-HFv2 + DrdV", ["CATGNAC", "GGTCTC"]),
        ("MspJI", []),
        ("arima2", ["CTNAG", "GANTC", "GATC", "TTAA"]),
    ],
)
def test_names_and_motifs(enzyme, motifs):
    assert site_motifs(enzyme) == motifs


def test_junctions():
    assert junctions("HindIII") == ["AAGCTAGCTT"]
    assert junctions("HpaII") == ["CCGCGG"]
    assert junctions("NlaIII") == junctions("PstI") == junctions("AluI") == junctions("BsaI") == []
    assert junctions("GATC,GANTC") == ["GANTANTC", "GANTGATC", "GATCANTC", "GATCGATC"]


@pytest.mark.parametrize("enzyme", ["Dpn2", "GAT", "NNNN", "G^A^TC"])
def test_a_wrong_enzyme_is_refused(enzyme):
    with pytest.raises(ValueError, match="enzyme"):
        InputOptions(enzyme=enzyme)


def test_every_enzyme_of_rebase_is_known_and_the_presets_agree_with_it():
    for name, enzyme in rest_dict.items():
        assert site_motifs(name) == [enzyme["site"].split("|")[0]] or enzyme["freq"] < 64
        if name in PRESETS:
            assert PRESETS[name].index("^") == enzyme["fst5"]


@pytest.mark.parametrize(("typed", "meant"), [("Dpn2", "DpnII"), ("Arimma", "Arima")])
def test_a_slip_gets_the_nearest_name(typed, meant):
    with pytest.raises(ValueError, match=f"did you mean {meant}"):
        site_motifs(typed)


def test_a_telomere_motif_is_turned_to_its_g_rich_form():
    assert InputOptions(telomere_motif="ccctaa").telomere_motif == "TTAGGG"
