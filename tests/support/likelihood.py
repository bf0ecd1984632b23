"""The default method and its contact model, called as the pipeline calls them."""

from dataclasses import replace

from hicloom.genome.layout import Layout
from hicloom.model.confidence import assess
from hicloom.scaffolding.likelihood import scaffold
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.spec.options import Options


def solve(draft, contacts, layout=None, **limits):
    outcome = scaffold(
        ScaffoldingProblem(layout or Layout.unscaffolded(draft.lengths), draft, contacts, **limits), Options()
    )
    outcome.layout.check_lossless(draft.lengths)
    return replace(outcome, layout=outcome.layout.tidied())


def judge(layout, draft, contacts, threads=1):
    return assess(layout, draft, contacts, threads).evidence


def with_role(layout, role):
    return [s for s in layout.scaffolds if s.role == role]
