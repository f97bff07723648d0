"""The standard form's one table of measurement error and split-half reliability."""

from collections.abc import Sequence
from statistics import median

from ...analyses.classical.sme import SmeResult
from ...analyses.classical.split_half import SplitHalfResult
from ...analyses.classical.trials import OccasionSample, by_subset
from ...read.dataset import Subset
from ...stats.intervals import Estimate
from ..base import Presentation, View, score_table
from ..numbers import NO_BREAK, UNDEFINED, Format, in_units, judged, lowest_printed, with_limits
from ..overview import MOST_LABELED
from .samples import occasion_name, shared_unit

MOST_SESSIONS = 2
"""Beyond this many, a column gives the median over the sessions and sites."""


def present(view: View) -> Presentation:
    """Both sections call this, and the first of them that ran prints the table."""
    sme, halves = view.context.result(SmeResult), view.context.result(SplitHalfResult)
    errors = {sample: each.precision.rms for sample, each in (sme.samples if sme else {}).items()}
    splits = {
        sample: _from_zero(each.spearman_brown) for sample, each in (halves.samples if halves else {}).items()
    }
    subsets = list(dict.fromkeys(sample.subset for sample in (*errors, *splits)))
    sessions = list(dict.fromkeys(sample.levels for sample in (*errors, *splits)))
    unit, by_session = shared_unit(subsets, view), len(sessions) <= MOST_SESSIONS
    scales = {subset: in_units(min(e.value for e in own)) for subset, own in by_subset(errors).items()}
    header: list[str] = []
    rows: dict[Subset, list[str]] = {subset: [] for subset in subsets}
    for name, found in (("RMS(SME)", errors), ("Split-half", splits)):
        for shown in ([[each] for each in sessions] if by_session else [sessions]) if found else ():
            session = occasion_name(shown[0], view).replace(" ", NO_BREAK) * by_session
            header.append(", ".join(filter(None, (name, session))))
            for subset, cells in rows.items():
                own = [found[s] for levels in shown if (s := OccasionSample(subset, levels)) in found]
                if found is errors and own:
                    own_unit = "" if unit else view.unit(subset.measure)
                    cells.append(f"{_cell(own, scales[subset])}{NO_BREAK}{own_unit}".strip())
                else:
                    cells.append(_cell(own, judged(view.study.criterion)))
    facts = {
        "errors": bool(errors),
        "splits": bool(splits),
        "unit": unit,
        "sessions": len(sessions),
        "by_session": by_session,
        "printed": 0 < len(subsets) <= MOST_LABELED,
        "at_zero": lowest_printed(splits.values()) <= 0,
    }
    return Presentation({"quality": score_table(view, header, rows)}, values={"quality": facts})


def _from_zero(estimate: Estimate) -> Estimate:
    """As in Table 1, since how far below zero a coefficient lies tells a reader nothing."""
    return Estimate(*(0.0 if each < 0 else each for each in (estimate.value, estimate.lower, estimate.upper)))


def _cell(estimates: Sequence[Estimate], style: Format) -> str:
    if len(estimates) == 1:
        return with_limits(estimates[0], style)
    values = [each.value for each in estimates if each.defined]
    if not values:
        return UNDEFINED
    return f"{style(median(values))} ({style(min(values))} to {style(max(values))})".replace(" ", NO_BREAK)
