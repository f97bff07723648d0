"""Tables and the figure of the trials and persons that drive a coefficient."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import floor, log10, sqrt

import pandas as pd

from ...analyses.classical.icc import HEADLINE
from ...analyses.classical.influential import LARGEST_SHARE_OF_TRIALS, ExtremeTrial
from ...analyses.classical.outliers import (
    CONSISTENCY,
    Influence,
    OutliersResult,
    strongest,
    trials_factor,
)
from ...analyses.classical.trials import OccasionSample
from ...analyses.summary.result import Summary, SummaryResult
from ...read.dataset import Subset
from ...stats.classical.influence import TRIAL_DEVIATIONS
from .. import charts
from ..base import Chart, Heading, Presentation, Table, View
from ..gtheory.notation import QUESTIONS, has_items, sentence_case
from ..layout import five_tick_axis
from ..lazy import alt
from ..numbers import UNDEFINED, in_units, judged, lowest_printed, number, percent, with_limits
from ..text import Markdown, counted, series
from .samples import occasion_name, sample_name

NAMES = {HEADLINE: HEADLINE, CONSISTENCY: "implied reliability"}
WORDS = {HEADLINE: "intraclass correlation", CONSISTENCY: "reliability implied by the standard errors"}
CRITERIA = {HEADLINE: "change between sessions", CONSISTENCY: "standard error"}
TRIALS_NEEDED = "number of trials needed"
MOST_WARNED = 3
MOST_RECORDINGS = 10
STATES = ("All data", "Without outliers")


@dataclass(frozen=True)
class Driven:
    """An estimate that outliers drove, in words."""

    name: str
    where: str
    who: Markdown
    few: str
    """The same without names."""
    size: float
    """The change of a coefficient. That of the trials needed ranks last."""
    with_all: str
    """Empty where `without` is relative to it."""
    without: str


def present(result: OutliersResult, view: View) -> Presentation:
    ranked = sorted(_driven(result, view), key=lambda each: -each.size)
    influences, told = _by_score(ranked), 1 if view.is_grid else MOST_WARNED
    recordings = _by_recording(result)
    tables = {"outliers": _coefficients(result, view)}
    if influences:
        tables["outliers-brief"] = _brief(influences)
    if recordings:
        tables["outlier-trials"] = _trials(recordings if view.is_grid else recordings[:MOST_RECORDINGS], view)
    return Presentation(
        tables=tables,
        charts={"outliers": partial(shifts, result, view)},
        values={
            "largest": ranked[:MOST_WARNED],
            "influences": influences[:told],
            "further": len(influences[told:]),
            "for_trials": [_of_finding(found, view) for found in result.findings if found.trials_needed > 0][
                :MOST_WARNED
            ],
            "notable": view.study.outliers.change / 2,
            "trials_factor": trials_factor(view.study.outliers),
            "lowest": lowest_printed(
                each for found in result.findings for each in (found.with_all, found.without)
            ),
            "searched": [f"the {WORDS[name]}" for name in result.checked],
            "most_recordings": MOST_RECORDINGS,
            "checks_trials": CONSISTENCY in result.checked,
            "names_trials": bool(recordings),
            "has_trials": view.data.has_any_trials,
            "criteria": ["score", *(CRITERIA[name] for name in result.checked)],
            "alpha_decimals": 1 - floor(log10(result.alpha)),
            "deviations": TRIAL_DEVIATIONS,
            "most_trials": LARGEST_SHARE_OF_TRIALS,
            "has_items": has_items(view),
        },
    )


def _by_score(ranked: Sequence[Driven]) -> list[list[Driven]]:
    """The estimates that the same outliers drove, in the order of the summary's questions."""
    order = [*QUESTIONS.values(), *WORDS.values(), TRIALS_NEEDED]
    found: dict[tuple[str, str], list[Driven]] = defaultdict(list)
    for each in ranked:
        found[each.where, each.who].append(each)
    return [sorted(own, key=lambda each: order.index(each.name)) for own in found.values()]


def _brief(influences: Sequence[Sequence[Driven]]) -> Table:
    rows: list[Sequence[str] | Heading] = []
    for changes in influences:
        rows.append(Heading(f"{changes[0].where or 'the score'}, without {changes[0].few}"))
        rows += [[each.name, each.with_all or UNDEFINED, each.without] for each in changes]
    return Table(["Estimate", *STATES], rows)


def _driven(result: OutliersResult, view: View) -> Iterator[Driven]:
    """The summary's own estimates where there are any, since those are the ones that the reader has."""
    summary = view.context.result(SummaryResult)
    for subset, findings in strongest(result.findings).items():
        if summary and subset in result.summaries:
            yield from _of_summary(subset, summary.subsets[subset], result.summaries[subset], findings, view)
        else:
            yield from (_of_finding(found, view) for found in findings)


def _of_summary(
    subset: Subset, before: Summary, after: Summary, findings: Sequence[Influence], view: View
) -> list[Driven]:
    """What moved by half as much as it takes on a single occasion."""
    style, settings = judged(view.study.criterion), view.study.outliers
    about = view.phrase(subset) * view.several, *_who(findings)
    pairs = {
        name: (answer.estimate.value, after.answers[name].estimate.value)
        for name, answer in before.answers.items()
        if name in after.answers
    }
    moved = {
        name: Driven(QUESTIONS[name], *about, abs(new - old), style(old), style(new))
        for name, (old, new) in pairs.items()
        if abs(new - old) >= settings.change / 2
    }
    needed = [
        each.internal_consistency and each.internal_consistency.trials_needed for each in (before, after)
    ]
    counts = [each.trials or 0 for each in needed if each]
    hidden = "internal_consistency" not in moved or moved["internal_consistency"].size < settings.change
    if hidden and counts[1:] and 0 < sqrt(trials_factor(settings)) * min(counts) <= max(counts):
        old_count, new_count = (number(count, 0) for count in counts)
        moved["internal_consistency"] = Driven(TRIALS_NEEDED, *about, 0, old_count, new_count)
    return list(moved.values())


def _of_finding(found: Influence, view: View) -> Driven:
    about, ratio = (sample_name(found.sample, view), *_who([found])), found.trials_needed
    if ratio > 0:
        change = f"{percent(1 - ratio)} lower" if ratio < 1 else f"{number(ratio, 1)} times as high"
        return Driven(TRIALS_NEEDED, *about, 0, "", f"about {change}")
    style, old, new = judged(view.study.criterion), found.with_all.value, found.without.value
    return Driven(WORDS[found.coefficient], *about, abs(new - old), style(old), style(new))


def _who(findings: Sequence[Influence]) -> tuple[Markdown, str]:
    """Such as `participant p07` for the author, and `one outlying participant` for the reader."""
    persons = list(dict.fromkeys(person for found in findings for person in found.persons))
    trials = dict.fromkeys(t for found in findings for t in found.trials if t.person not in persons)
    named: list[str] = []
    unnamed: list[str] = []
    if persons:
        named.append(_persons(persons))
        unnamed.append(counted(len(persons), "outlying participant"))
    if trials:
        unnamed.append(counted(len(trials), "extreme trial"))
        owners = list(dict.fromkeys(trial.person for trial in trials))
        whose = (
            f"{counted(len(owners), 'participant')} (chiefly {owners[0]})" if owners[3:] else _persons(owners)
        )
        named.append(unnamed[-1] + " of " + whose)
    return Markdown(" and without ").join(named), " and ".join(unnamed)


def _persons(ids: Sequence[str]) -> str:
    return ("participants " if ids[1:] else "participant ") + series(ids)


def _label(found: Influence, view: View) -> str:
    name = NAMES[found.coefficient]
    return ", ".join(filter(None, (sentence_case(name), occasion_name(found.sample.levels, view))))


def _coefficients(result: OutliersResult, view: View) -> Table:
    style = judged(view.study.criterion)
    rows = defaultdict(list)
    for found in result.findings:
        rows[view.name(found.sample.subset)].append(
            [
                _label(found, view),
                with_limits(found.with_all, style),
                with_limits(found.without, style),
                number(len(found.trials), 0),
                number(len(found.persons), 0),
            ]
        )
    header = ["Coefficient", *STATES, "Trials", "Participants"]
    lines: list[Sequence[str] | Heading] = []
    for name, block in rows.items():
        lines += [Heading(name), *block]
    return Table(header, lines)


def _by_recording(result: OutliersResult) -> list[list[ExtremeTrial]]:
    """Each named trial once, with those of its recording, and the most extreme first."""
    trials = dict.fromkeys(trial for found in result.findings for trial in found.trials)
    recordings: dict[tuple[OccasionSample, str], list[ExtremeTrial]] = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: -trial.deviations):
        recordings[trial.sample, trial.person].append(trial)
    return list(recordings.values())


def _trials(recordings: list[list[ExtremeTrial]], view: View) -> Table:
    rows = []
    for trials in recordings:
        worst = trials[0]
        scale = in_units(abs(worst.score - worst.median) / worst.deviations)
        which = series((trial.trial for trial in trials), most=2)
        where = sample_name(worst.sample, view) or view.name(worst.sample.subset)
        rows.append([where, which, scale(worst.score), scale(worst.median)])
    noun = "Items" if has_items(view) else "Trials"
    return Table(["Recording", noun, "Most extreme", Markdown("*Mdn*")], rows, stubs=2)


def shifts(result: OutliersResult, view: View) -> Chart:
    """Each driven coefficient with all data and without its outliers."""
    points = pd.DataFrame(
        {
            "name": f"{view.name(found.sample.subset)}\n{_label(found, view)}",
            "state": state,
            "value": estimate.value,
        }
        for found in result.findings
        for state, estimate in zip(STATES, (found.with_all, found.without), strict=True)
    )
    scale = alt.Scale(domain=[min(0, points["value"].min()), 1], nice=True)
    base = alt.Chart(points).encode(
        alt.X("value:Q", title="Reliability", scale=scale, axis=five_tick_axis()),
        alt.Y("name:N", title=None, sort=None).axis(
            labelExpr="split(datum.value, '\\n')", labelOffset=-5, labelLimit=260
        ),
    )
    lines = base.mark_line(color=charts.GUIDE, strokeWidth=1).encode(detail="name:N")
    dots = base.mark_point(filled=True, size=70, opacity=1).encode(
        color=alt.Color("state:N", title=None).scale(domain=STATES, range=list(charts.COLORS)),
        shape=alt.Shape("state:N", title=None).scale(domain=STATES, range=list(charts.SHAPES)),
        tooltip=["state:N", alt.Tooltip("value:Q", format=".2f")],
    )
    layers = alt.layer(lines, dots, charts.threshold_rule(view.study.threshold, "x"))
    return layers.properties(width=330, height=min(32 * len(result.findings), 640))
