"""The table of differences in reliability."""

from collections.abc import Mapping, Sequence
from functools import partial

from ...analyses.classical.comparison import OTHER_FACETS, Comparison, ComparisonResult
from ...stats.classical.jackknife import FEWEST_PERSONS
from ...stats.intervals import Estimate
from ..base import Presentation, Table, View, blocks
from ..numbers import coefficient, with_limits
from ..text import as_heading, qualified, series

QUESTIONS = {
    "internal_consistency": "Internal consistency",
    "test_retest": "Test–retest reliability",
    "cross_site": "Cross-site reliability",
}
_PLURALS = {"event": "conditions", "kind": "kinds of score", "averaging": "ways of averaging"}
MOST_ROWS = 40
"""A longer table stays in `comparisons.csv`."""
MOST_BRIEF = 24
"""The rows of the table in the standard form."""
MOST_NAMED = 3
FEW_PERSONS = 20
"""With fewer, the jackknife's intervals cover too seldom."""


def present(result: ComparisonResult, view: View) -> Presentation:
    every = result.comparisons
    facets = [name for name in view.data.facets if name not in view.study.fixed_facets]
    names = QUESTIONS | {OTHER_FACETS: f"Consistency across {series(f'{name}s' for name in facets)}"}
    clear = [c for c in every if c.difference.lower > 0 or c.difference.upper < 0]
    tables = {"comparison": _table(every, names, view)} if every else {}
    if every and view.study.compare:
        largest = sorted(every, key=lambda c: -abs(c.difference.value))[:MOST_BRIEF]
        tables["comparison-brief"] = _table([c for c in every if c in largest], names, view)
    kinds = list(dict.fromkeys(comparison.coefficient for comparison in every))
    return Presentation(
        tables=tables,
        values={
            "compared": [names[kind].lower() for kind in kinds],
            "between": list(dict.fromkeys(_PLURALS.get(c.factor, f"{c.factor}s") for c in every)),
            "other_facets": facets if OTHER_FACETS in kinds else [],
            "total": len(every),
            "clear": len(clear),
            "higher": [(names[c.coefficient], _ranked(c, view)) for c in clear if len(clear) <= MOST_NAMED],
            "few_persons": result.fewest_persons < FEW_PERSONS,
            "printed": len(every) <= MOST_ROWS,
            "abridged": len(every) > MOST_BRIEF,
            "most_brief": MOST_BRIEF,
            "undefined": any(not c.difference.has_interval for c in every),
            "fewest_allowed": FEWEST_PERSONS,
        },
    )


def _table(comparisons: Sequence[Comparison], names: Mapping[str, str], view: View) -> Table:
    rows: dict[str, list[list[str]]] = {}
    for each in comparisons:
        style = partial(coefficient, decimals=_decimals(each.difference))
        first, second = (as_heading(view.label(level, each.factor)) for level in each.levels)
        cells = [first, second, *map(style, each.values), with_limits(each.difference, style)]
        rows.setdefault(names[each.coefficient], []).append([_name(each.within, view), *cells])
    nouns = {"Group" if name == "group" else "Score" for each in comparisons for name in each.within}
    header = [
        "Score or group" if len(nouns) > 1 else "".join(nouns),
        "A",
        "B",
        "Reliability of A",
        "Reliability of B",
        "A − B",
    ]
    skip = not any(row[0] for block in rows.values() for row in block)
    shown = {name: [row[skip:] for row in block] for name, block in rows.items()}
    if not skip:
        shown = {
            name: [[row[0] or ("All but differences" if view.is_grid else "All"), *row[1:]] for row in block]
            for name, block in shown.items()
        }
    return Table(header[skip:], blocks(shown), stubs=3 - skip)


def _name(levels: Mapping[str, str], view: View) -> str:
    """Such as Pe (OCD, error), in the order in which the rest of the report names scores."""
    nouns = sorted(filter(levels.get, levels), key=lambda noun: (noun == "event", noun == "group"))
    first, *others = [view.label(levels[noun], noun) for noun in nouns] or [""]
    return qualified(first, others)


def _decimals(difference: Estimate) -> int:
    """A limit that is not zero never prints as zero, since readers check it against zero."""
    limits = [limit for limit in (difference.lower, difference.upper) if limit]
    return next((d for d in range(2, 6) if all(round(limit, d) for limit in limits)), 6)


def _ranked(comparison: Comparison, view: View) -> str:
    """What follows "was higher": for CRN than for ERN in the OCD group."""
    higher, lower = comparison.levels[:: 1 if comparison.difference.lower > 0 else -1]
    score = {name: level for name, level in comparison.within.items() if name != "group"}
    if comparison.factor == "group":
        name = _name(score, view)
        return f"in {view.cohort(higher)} than in {view.cohort(lower)}" + f" for {name}" * bool(name)
    first, second = (_name(score | {comparison.factor: level}, view) for level in (higher, lower))
    group = comparison.within.get("group")
    return f"for {first} than for {second}" + (f" in {view.cohort(group)}" if group else "")
