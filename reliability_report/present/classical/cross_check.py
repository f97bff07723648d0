"""The part that an ICC, SME or split-half coefficient plays beside the summary."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...analyses.summary.result import Answer, SummaryResult
from ...read.dataset import Subset
from ...stats.intervals import Estimate
from ..base import View
from ..questions import Question


@dataclass(frozen=True)
class Accord(Question):
    leads: bool
    """Whether the summary does not answer this question, as for medians, so that this section does."""
    featured: bool
    """Whether the standard form gives the section's details, because the study asked for it by name."""


def accord(
    estimates: Mapping[Subset, Estimate], persons: Mapping[Subset, int], key: str, view: View, *, asked: bool
) -> Accord:
    """`key` is the summary's question that these coefficients bear on."""
    summary = view.context.result(SummaryResult)
    leads = not (summary and any(key in each.answers for each in summary.subsets.values()))
    answers = {
        subset: Answer.of(estimates[subset], persons[subset], view.study.criterion)
        for subset in view.in_order(estimates)
        if estimates[subset].defined
    }
    return Accord(key, "", answers, leads, featured=asked or leads)
