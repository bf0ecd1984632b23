import re

import pytest

from hicloom.report.batch import Member, render_batch
from hicloom.report.figures import figures_of


def summary(share=1.0, review=(), hint=None, haplotypes=1, verdict="good"):
    chromosome = {"role": "chromosome", "length": 500, "telomeres": [True, True]}
    return {
        **dict.fromkeys(("joins", "cuts", "log_likelihood"), 1),
        **{key: {"length": 1000, "n50": 500} for key in ("before", "after")},
        "chromosomes": {"count": 2, "share": share},
        "roles": {role: {"bases": 500} for role in ("chromosome", "unplaced", "foreign")}
        | {"unlocalised": {"bases": 0}},
        "scaffolds": [chromosome, {**chromosome, "telomeres": [True, False]}],
        "review": [{"confidence": confidence, "bases": bases} for confidence, bases in review],
        "library": {"overall": {"verdict": verdict, "contacts": 9}},
        "parameters": {"chromosomes": hint},
        "inputs": [{"role": "haplotype"}] * (haplotypes - 1),
    }


@pytest.mark.parametrize(
    ("given", "need", "reasons"),
    [
        ({"hint": 1, "haplotypes": 2}, 0, []),
        ({"verdict": "weak"}, 0, ["library's verdict is weak"]),
        ({"hint": 4}, 0.5, ["2 chromosomes where 4 were expected"]),
        ({"share": 0.9, "review": [(0.5, 300), (0.9, 100)]}, 0.26, ["16% is likely to be misplaced", "10% of the"]),
        ({"share": 0.2, "hint": 20}, 1, ["where 20", "80% of the"]),
    ],
)
def test_the_need_of_curation(given, need, reasons):
    figures = figures_of(summary(**given))
    assert (figures.need, figures.capped) == (need, 1)
    assert all(part in reason for part, reason in zip(reasons, figures.reasons, strict=True))


def test_the_page_ranks_the_neediest_first_and_shows_text_as_text():
    members = [
        Member("job_1", "sound", None, "COMPLETE", "", figures_of(summary()), (0, 0)),
        Member("job_2", "failed", None, "EXECUTOR_ERROR", "<img> is no base", None, None),
        Member("job_3", "<b>poor", "<i>", "COMPLETE", "", figures_of(summary(0.5)), (2, 1)),
    ]
    page = render_batch("<script>", members)
    assert re.findall(r'href="(job_\d)/report.html">([^<]*)', page)[:2] == [
        ("job_3", "&lt;b&gt;poor"),
        ("job_1", "sound"),
    ]
    assert all(text in page for text in ("2 genomes scaffolded, of 3 jobs", "2 errors", "&lt;img&gt; is no base"))
    assert "<script" not in page
