"""Restriction enzymes and Hi-C kits by name, and motifs as users type them."""

from __future__ import annotations

import difflib
import math
import re
from functools import cache
from typing import cast

_MEANINGS = "A C G T AG CT CG AT GT AC CGT AGT ACT ACG ACGT"
IUPAC = dict(zip("ACGTRYSWKMBDHVN", _MEANINGS.split(), strict=True))
_COMPLEMENT = str.maketrans("ACGTRYSWKMBDHVN", "TGCAYRSWMKVHDBN")

# The usual enzymes, which need not wait for REBASE to load, and the kits. ^ marks the cut on the strand shown.
PRESETS = {
    "DpnII": "^GATC",
    "MboI": "^GATC",
    "Sau3AI": "^GATC",
    "BfuCI": "^GATC",
    "HindIII": "A^AGCTT",
    "HinfI": "G^ANTC",
    "DdeI": "C^TNAG",
    "MseI": "T^TAA",
    "MluCI": "^AATT",
    "NlaIII": "CATG^",
    "NcoI": "C^CATGG",
    "BglII": "A^GATCT",
    "Arima": "^GATC,G^ANTC",
    "Arima-v1": "^GATC,G^ANTC",
    "Arima-v2": "^GATC,G^ANTC,C^TNAG,T^TAA",
    "Omni-C": "",
    "Micro-C": "",
    "none": "",
}
MIN_MOTIF, MAX_MOTIF, MAX_MOTIFS = 4, 32, 8
MAX_SITE_DENSITY = 1 / 64  # of one motif in random sequence; no enzyme used for Hi-C cuts more often


def reverse_complement(motif: str) -> str:
    return motif.translate(_COMPLEMENT)[::-1]


def cut_motifs(enzyme: str | None) -> list[str]:
    """The motifs, with ^ where the cut is known, of a list of names and motifs. Raises ValueError for a wrong one."""
    known = {_plain(name): motifs for name, motifs in PRESETS.items()}
    motifs: list[str] = []
    for item in filter(None, map(str.strip, re.split(r"[,;+]", enzyme or ""))):
        motifs += known[_plain(item)].split(",") if _plain(item) in known else [_motif_of(item)]
    if len(distinct := sorted(set(motifs) - {""})) > MAX_MOTIFS:
        raise ValueError(f"give at most {MAX_MOTIFS} motifs")
    return distinct


def site_motifs(enzyme: str | None) -> list[str]:
    return sorted({motif.replace("^", "") for motif in cut_motifs(enzyme)})


def junctions(enzyme: str | None) -> list[str]:
    """What two filled-in ends read as once they are ligated, for each pair of motifs whose cut is known.

    Only an end with a 5' overhang is filled in, and only then does a junction differ from the draft's own sites.
    """
    presets = {motif.replace("^", ""): motif for motifs in PRESETS.values() for motif in motifs.split(",")}
    cuts = [presets.get(motif, motif) for motif in cut_motifs(enzyme)]
    sites = [(cut.replace("^", ""), cut.index("^")) for cut in cuts if 0 <= 2 * cut.find("^") < len(cut) - 1]
    return sorted({left[: len(left) - a] + right[b:] for left, a in sites for right, b in sites})


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]|v(?=\d)", "", name.lower())


def _motif_of(item: str) -> str:
    bases = item.upper().replace("^", "", 1)
    is_motif = MIN_MOTIF <= len(bases) <= MAX_MOTIF and set(bases) <= set(IUPAC)
    if is_motif and _is_specific(bases):
        return item.upper()
    if enzyme := _rebase().get(re.sub(r"hf\d?$", "", _plain(item))):
        return enzyme[1]
    if is_motif:
        raise ValueError(f"{item!r} would match almost everywhere")
    names = {_plain(name): name for name in (*(name for name, _ in _rebase().values()), *PRESETS)}
    close = difflib.get_close_matches(_plain(re.sub(r"[123]$", lambda n: "I" * int(n[0]), item[:40])), names, 1, 0.8)
    guess = f"; did you mean {names[close[0]]}?" if close else ""
    raise ValueError(
        f"{item[:40]!r} is no enzyme of REBASE, no kit such as Arima-v2 and no motif such as G^ANTC{guess}"
    )


def _is_specific(motif: str) -> bool:
    return math.prod(len(IUPAC[code]) / 4 for code in motif) <= MAX_SITE_DENSITY


@cache
def _rebase() -> dict[str, tuple[str, str]]:
    """Each enzyme's name and motif, from Biopython's copy of REBASE.

    A cut is marked if it lies inside a site that reads the same on both strands. An enzyme that cuts at modified
    bases has hardly any site in the sequence, and gets no motif.
    """
    from Bio.Restriction.Restriction_Dictionary import rest_dict

    enzymes = {}
    for name, enzyme in rest_dict.items():
        site, cut = str(enzyme["site"]).partition("|")[0], cast("int | None", enzyme["fst5"])
        marked = cut is not None and 0 <= cut <= len(site) and site == reverse_complement(site)
        motif = "" if not _is_specific(site) else f"{site[:cut]}^{site[cut:]}" if marked else site
        enzymes[_plain(name)] = name, motif
    return enzymes
