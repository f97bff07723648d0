"""The table and the curves of the split-half section."""

from functools import partial
from math import nan

from ...analyses.classical.split_half import SplitHalfResult
from ...analyses.classical.trials import OccasionSample, by_subset
from ...stats.classical.split_half import CURVE_SHARE
from ..base import Headline, Presentation, View
from ..numbers import judged, lowest_printed
from ..text import Markdown
from . import data_quality, samples as shared
from .cross_check import accord
from .curves import curve_plot
from .samples import COUNT, TENTHS, Cell, N, Rows, sample_name, sample_table

LOWEST_DRAWN = -1.0
MOST_PANELS = 6


def present(result: SplitHalfResult, view: View) -> Presentation:
    samples = result.samples
    overall = {s: result.means.get(s, own[0].spearman_brown) for s, own in by_subset(samples).items()}
    name = "Split-half" if result.splits else "Odd–even split-half"
    quantity = {True: "mean_across_occasions", False: "spearman_brown"}
    curves = {
        s: {p.trials: p.estimate for p in found.curve} for s, found in samples.items() if found.curve[1:]
    }
    points = [point for curve in curves.values() for point in curve.values()]
    floor = max(min([0, *(point.value for point in points)]), LOWEST_DRAWN)
    rows = _rows(result, view)
    header = [N, "Trials", Markdown("*r*"), "Random splits" if result.splits else "Odd–even", "Odd–even", "α"]
    brief = {
        sample: [*row[:2], row[3] if sample.subset not in result.means or not sample.levels else None, row[4]]
        for sample, row in rows.items()
    }
    tables = {
        "split-half": sample_table(header, rows, view),
        "split-half-brief": shared.brief_table([*header[:2], *header[3:5]], brief, view),
    }
    persons = {subset: max(each.persons for each in own) for subset, own in by_subset(samples).items()}
    own = accord(overall, persons, "internal_consistency", view, asked="split_half" in view.asked)
    joint = data_quality.present(view)
    return Presentation(
        tables={**tables, **joint.tables} if samples else {},
        charts={"split-half": partial(curve_plot, curves, "Reliability", floor, view.study.threshold, view)}
        if curves
        else {},
        headlines=[
            Headline(subset, quantity[subset in result.means], name, estimate, answer=own.answers.get(subset))
            for subset, estimate in overall.items()
        ],
        values=shared.facts(overall, result, view.study.split_half, view)
        | dict(joint.values)
        | {
            "accord": own,
            "shows_curves": own.featured and 0 < len(by_subset(curves)) <= MOST_PANELS,
            "many_splits": result.splits > 1,
            "has_curves": bool(curves),
            "curve_share": CURVE_SHARE,
            "cut_off": any(point.value < floor or point.lower < floor for point in points),
            "has_alpha": any(found.alpha and found.alpha.defined for found in samples.values()),
            "negative": [sample_name(s, view) for s, found in samples.items() if found.r < 0],
            "lowest": lowest_printed(
                each
                for found in samples.values()
                for each in (found.spearman_brown, found.odd_even, found.alpha)
            ),
            "unscored": max((found.unscored for found in samples.values()), default=0),
        },
    )


def _rows(result: SplitHalfResult, view: View) -> Rows:
    style = judged(view.study.criterion)
    rows: dict[OccasionSample, list[Cell | None]] = {}
    for subset, own in by_subset({s: (s, found) for s, found in result.samples.items()}).items():
        for sample, found in own:
            counts = Cell(found.persons, COUNT), Cell(found.trials, TENTHS)
            estimates = found.spearman_brown, found.odd_even if result.splits else nan, found.alpha or nan
            rows[sample] = [*counts, Cell(found.r), *(Cell(estimate, style) for estimate in estimates)]
        if subset in result.means:
            rows[OccasionSample(subset, ())] = [
                None,
                None,
                None,
                Cell(result.means[subset], style),
                None,
                None,
            ]
    return rows
