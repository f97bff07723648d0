"""Who was measured and how often, in words and as a table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...analyses.data import DataResult, FacetUse, Span
from ...read.dataset import Subset
from ..base import Table, View, with_article
from ..numbers import UNDEFINED, as_given, in_units, number, spelled
from ..text import Markdown, counted, series
from .exclusions import spoken

_MOST_NAMED = 10
_MOST_SCORES = 4


class Facet(NamedTuple):
    levels: str
    """Such as `in two sessions`."""
    each: str
    """Unless everybody has all levels: `in one or two of them (19 participants in both)`."""
    beyond_summary: bool
    """Whether it says more than the Summary does, such as the names of the sessions."""


def word(facet: str) -> str:
    """What the reader calls a column's role."""
    return {"person": "participant", "occasion": "session", "event": "condition"}.get(facet, facet)


def design(result: DataResult, view: View, measures: list[str], cell: list[str]) -> dict[str, object]:
    """`measures` are those that the Method has to name, because no scoring section defines them."""
    events = [view.label(event, of="event") for event in result.events]
    factors: dict[str, dict[str, None]] = {}
    for point in view.data.grid.values() if measures else ():
        for factor, level in point.items():
            factors.setdefault(factor, {})[view.label(level)] = None
    trials, scores = result.trials, view.data.scores
    uses, visits = dict(result.facets), result.visits
    # A traveling person's occasions are repeats at a site, and may differ in number from site to site.
    if visits and uses["site"].per_person.most > 1 and visits.fewest < len(uses["occasion"].levels):
        del uses["occasion"]
    facets = [_facet(name, use, result.persons, view) for name, use in uses.items()]
    each = Markdown("per ") + series(cell) if cell else "each"
    return {
        "scores": _scores(result, view),
        "persons": f"{spelled(result.persons)} {view.study.population or 'participants'}",
        "sizes": _sizes(result, view),
        "recorded": _recorded(uses, result.persons),
        "complete": [facet.levels for facet in facets if not facet.each],
        "incomplete": [facet for facet in facets if facet.each],
        "further_facets": any(facet.beyond_summary for facet in facets),
        "at_each_site": span(visits) if visits and "occasion" not in uses else "",
        "factors": [
            Markdown("%s (%s)") % (f, series(of, most=6)) for f, of in factors.items() if len(of) > 1
        ],
        "covariates": [
            Markdown("%s (%s to %s)")
            % (spoken(name, view), *map(as_given, scores[key].agg(["min", "max"]).round(2)))
            for key, name in view.data.columns.numbers.items()
            if key != "count" and key in scores
        ],
        "events": events,
        "measures": measures,
        "contributed": trials and f"{span(trials, words=False)} trial{'s' * (trials.most > 1)} " + each,
    }


def _scores(result: DataResult, view: View) -> str:
    """What was measured: by name if the names are few and fit for a reader."""
    measures = list(dict.fromkeys(result.samples["measure"]))
    sources = list(dict.fromkeys(view.data.grid.get(m, {}).get("score", m) for m in measures))
    if len(measures) <= _MOST_SCORES and not any(map(view.is_raw, measures)):
        return series(with_article(view.label(measure)) for measure in measures)
    if len(measures) == 1:
        return "the scores"
    if len(sources) < min(len(measures), _MOST_SCORES) and not any(map(view.is_raw, sources)):
        named = series(with_article(view.label(source)) for source in sources)
        return Markdown("%s of %s") % (counted(len(measures), "measure"), named)
    return counted(len(measures), "measure")


def _sizes(result: DataResult, view: View) -> str:
    """The groups' sizes, as they follow `There were`."""
    sizes = list(result.groups.values())
    if len(sizes) > _MOST_NAMED:
        return f"{counted(len(sizes), 'group')} of {span(Span(min(sizes), max(sizes)))} participants"
    if sizes[1:] and len(set(sizes)) == 1:
        return f"{counted(sizes[0], 'participant')} in each group"
    return series(
        f"{spelled(n) if place else counted(n, 'participant')} in {view.cohort(group)}"
        for place, (group, n) in enumerate(result.groups.items())
    )


def _recorded(uses: Mapping[str, FacetUse], persons: int) -> str:
    """How often and where the participants were recorded, such as `each recorded twice`."""
    occasion, site = uses.get("occasion"), uses.get("site")
    words = []
    if occasion and (most := occasion.per_person.most) > 1:
        times = "twice" if most == 2 else f"{spelled(most)} times"
        fewer = "once or " if most == 2 else "up to "
        words.append(fewer * (occasion.per_person.fewest < most) + times)
    if site and site.per_person.most == 1:
        words.append(f"at one of {counted(len(site.levels), 'site')}")
    elif site:
        every = "each of " * bool(words) if site.complete == persons else "up to "
        words.append(f"at {every}{counted(site.per_person.most, 'site')}")
    return f"each recorded {' '.join(words)}" if words else ""


def _facet(name: str, use: FacetUse, persons: int, view: View) -> Facet:
    count, at = len(use.levels), "in" if name == "occasion" else "at"
    is_known = name in ("occasion", "site")
    levels = counted(count, word(name)) if is_known else f"{counted(count, 'level')} of {name}"
    each = f"{at} {span(use.per_person)} of them"
    if use.complete:
        every = "both" if count == 2 else f"all {spelled(count)}"
        each += f" ({counted(use.complete, 'participant')} {at} {every})"
    named, labels = Markdown.escape(f"{at} {levels}"), [view.label(each, of=name) for each in use.levels]
    are_numbered = all(label.endswith(str(place)) for place, label in enumerate(labels, start=1))
    if tells_more := count <= _MOST_NAMED and name != "site" and not are_numbered:
        named += Markdown(" (%s)") % series(labels)
    if name == "occasion" and view.study.retest_interval:
        named += f", {view.study.retest_interval} apart"
    return Facet(named, "" if use.complete == persons else each, tells_more or not is_known)


def span(counts: Span, words: bool = True) -> str:
    joint = " or " if counts.most == counts.fewest + 1 else " to "
    return joint.join(spelled(count) if words else number(count, 0) for count in dict.fromkeys(counts))


def table(result: DataResult, view: View) -> Table:
    samples = result.samples
    stubs = [name for name in (*Subset._fields, "occasion") if samples[name].nunique() > 1] or ["measure"]
    units = {measure: view.unit(measure) for measure in samples["measure"].unique()}
    shared_unit = len(set(units.values())) == 1
    sizes = samples["sd"].fillna(samples["mean"].abs()).groupby(samples["measure"], observed=True).median()

    def label(line: pd.Series, stub: str) -> str:
        unit = units[line["measure"]] if stub == "measure" and not shared_unit else ""
        name = view.label(line[stub], of=stub)
        return (name.capitalize() if name == "score" else name) + (f" ({unit})" if unit else "")

    rows = []
    for _, line in samples.iterrows():
        trials = _trial_cells(line) if result.trials else []
        score = map(in_units(sizes[line["measure"]]), (line["mean"], line["sd"]))
        rows.append([*(label(line, stub) for stub in stubs), number(line["persons"], 0), *trials, *score])
    header = [word(stub).capitalize() for stub in stubs] + [Markdown("*n*")]
    if result.trials:
        header += [Markdown("Trials *M*"), Markdown("Trials *SD*"), "Trials range"]
    header += [
        Markdown("Score *%s*%s") % (symbol, view.axis_title("", list(units))) for symbol in ("M", "SD")
    ]
    return Table(header, rows, stubs=len(stubs))


def _trial_cells(line: pd.Series) -> list[str]:
    if np.isnan(line["fewest"]):
        return [UNDEFINED] * 3
    ends = "–".join(dict.fromkeys(number(line[end], 0) for end in ("fewest", "most")))
    return [number(line["trials_mean"], 1), number(line["trials_sd"], 1), ends]
