"""The table of correlations with outside measures."""

from collections import Counter
from collections.abc import Iterable

from ...analyses.classical.correlations import Correlation, CorrelationsResult
from ...stats.classical.correlation import FEWEST_PAIRS
from ..base import Presentation, Table, View, blocks
from ..numbers import coefficient, number, with_limits
from ..text import Markdown, as_heading, counted
from ..variable_names import variable_name

MOST_ROWS = 48
"""A longer table stays in the supplement."""
_NOUNS = {"occasion": "session"}


def present(result: CorrelationsResult, view: View) -> Presentation:
    every, measures = result.correlations, view.study.correlate
    observed = [each for each in every if each.observed.defined]
    corrected = [each for each in observed if each.corrected.defined]
    has_groups = len({subset.group for subset in view.data.subsets}) > 1
    return Presentation(
        tables={"correlations": _table(result, view)},
        values={
            "names": [variable_name(name, view) for name in measures],
            "reliabilities": {variable_name(name, view): own for name, own in measures.items() if own < 1},
            "error_free": [variable_name(name, view) for name, own in measures.items() if own == 1],
            "lacking": {
                variable_name(name, view): [
                    counted(n, "participant") + f" in {view.cohort(group)}" * has_groups
                    for group, n in own.items()
                ]
                for name, own in result.lacking.items()
                if own
            },
            "sessions": list(
                dict.fromkeys(_NOUNS.get(name, name) for each in every for name in each.session)
            ),
            "only": observed[0] if len(every) == len(observed) == 1 else None,
            "has_reliability": any(each.reliability.defined for each in every),
            "has_medians": "median" in (view.study.sme.statistic, view.study.split_half.statistic),
            "total": len(observed),
            "clear": sum(each.observed.lower > 0 or each.observed.upper < 0 for each in observed),
            "corrected": len(corrected),
            "largest_change": max(
                [0.01, *(abs(round(c.corrected.value, 2) - round(c.observed.value, 2)) for c in corrected)]
            ),
            "withheld": Counter(_obstacle(each) for each in observed if not each.corrected.defined),
            "undefined": len(every) > len(observed),
            "fewest_pairs": FEWEST_PAIRS,
            "printed": len(every) <= MOST_ROWS,
        },
    )


def _obstacle(correlation: Correlation) -> str:
    """Why the correction is not informative. The template words each reason."""
    if not correlation.reliability.defined:
        return "unknown"
    return "beyond_one" if correlation.reliability.lower > 0 else "maybe_zero"


def _table(result: CorrelationsResult, view: View) -> Table:
    every, measures = result.correlations, list(view.study.correlate)
    places = {subset: place for place, subset in enumerate(view.in_order({each.subset for each in every}))}
    groups = list(dict.fromkeys(subset.group for subset in places))
    rows: dict[str, list[list[str]]] = {}
    for each in sorted(
        every, key=lambda c: (measures.index(c.outside), groups.index(c.subset.group), places[c.subset])
    ):
        outside = variable_name(each.outside, view) if len(measures) > 1 else ""
        group = view.label(each.subset.group, "group") if len(groups) > 1 else ""
        block = rows.setdefault(", ".join(filter(None, [as_heading(outside), group])), [])
        block.append([view.score_name(each.subset), *_session(each, view), *_cells(each)])
    header = [
        "Score",
        *(_NOUNS.get(name, name) for name in every[0].session),
        Markdown("*n*"),
        "Internal consistency",
        Markdown("Highest possible *r*"),
        Markdown("Observed *r*"),
        Markdown("Corrected *r*"),
    ]
    if not any(each.reliability.defined for each in every):
        header = [*header[:-4], Markdown("*r*")]
        rows = {name: [[*row[:-4], row[-2]] for row in block] for name, block in rows.items()}
    return Table(header, blocks(rows))


def _session(correlation: Correlation, view: View) -> Iterable[str]:
    return (view.label(level, of=facet) for facet, level in correlation.session.items())


def _cells(each: Correlation) -> list[str]:
    withheld = each.reliability.defined and not each.corrected.defined
    return [
        number(each.persons, 0),
        coefficient(each.reliability.value),
        coefficient(each.ceiling.value),
        with_limits(each.observed),
        "Not informative" if withheld else with_limits(each.corrected),
    ]
