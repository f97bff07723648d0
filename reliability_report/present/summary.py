"""The answer to each question that the design supports: the facts of the Summary, and Table 1."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..analyses.contrasts import person_means
from ..analyses.summary.result import Summary, SummaryResult, TrialCounts, TrialsNeeded
from ..read.dataset import Subset
from ..stats.criterion import FEWEST_PERSONS
from ..stats.search import MOST_TRIALS
from . import overview
from .base import Headline, Presentation, Table, View, score_table
from .grouping import by_value
from .gtheory.notation import QUESTIONS, marked, plural, rarer_parts, sentence_case
from .numbers import NO_BREAK, UNDEFINED, alike, exact, in_units, judged, number, with_limits
from .planning.preregistration import registered_question
from .questions import MOST_NAMED, Question
from .text import Markdown

Summaries = Mapping[Subset, Summary]


@dataclass(frozen=True)
class Has:
    """What any of the scores has, and the Method or a note must therefore explain."""

    internal_consistency: bool
    test_retest: bool
    cross_site: bool
    incomplete: bool
    trials: bool
    trials_needed: bool
    unreachable: bool
    projected: bool
    equal_parts: bool
    """A difference whose number of trials is that of each part."""
    bootstrapped: bool
    peak_latency: bool
    items: bool
    serial: bool
    lists: bool
    """Whether items were swapped between conditions, as in a Latin square."""


class Cohort(NamedTuple):
    """What the sentences about one group state."""

    group: str
    persons: int
    values: list[tuple[str, list[str]]]
    """Each question's name, with values such as `.92 for the ERN`."""
    trials: list[tuple[str, TrialCounts]]
    """The trials of each condition, which has no name if all have the same counts."""
    summaries: Summaries


def present(result: SummaryResult, view: View) -> Presentation:
    summaries = {subset: result.subsets[subset] for subset in view.in_order(result.subsets)}
    questions = [
        Question(key, sentence_case(name), answers)
        for key, name in QUESTIONS.items()
        if (answers := {s: own.answers[key] for s, own in summaries.items() if key in own.answers})
    ]
    over = "item" if "item" in view.data.scores else next((own.over for own in summaries.values()), "trial")
    headlines = _headlines(questions, view)
    grid = overview.present(headlines, view, every=True) if view.is_grid else Presentation()
    values = {
        "in_hand": True,
        "over": over,
        "most_trials": MOST_TRIALS,
        "absolute": result.coefficient == "dependability",
        "questions": questions,
        "question_names": QUESTIONS,
        "registered": registered_question(view),
        "cohorts": list(_cohorts(summaries, questions, view)) if len(summaries) <= MOST_NAMED else [],
        "needed": _needed(*summaries.values()) if len(summaries) == 1 else None,
        "rarer": rarer_parts({s: n.part for s, own in summaries.items() if (n := _needed(own))}, view),
        "blocks": {subset: own.blocks for subset, own in summaries.items() if own.blocks},
        "retest_exceeds": [subset for subset, own in summaries.items() if own.retest_exceeds_internal],
        "all_withheld": bool(questions) and all(len(each.withheld) == each.count for each in questions),
        "straddling": sum(len(each.uncertain + each.withheld) for each in questions),
        "few_persons": max((own.persons for own in summaries.values()), default=0) < FEWEST_PERSONS,
        "at_zero": any(answer.estimate.lower <= 0 for each in questions for answer in each.answers.values()),
        "has": _has(summaries, {each.key for each in questions}, over, view),
        "grid": None,
        **grid.values,
    }
    tables = {"summary": _table(summaries, questions, over, view)} if questions else {}
    return Presentation({**grid.tables, **tables}, grid.charts, headlines, values)


def _needed(summary: Summary) -> TrialsNeeded | None:
    return summary.internal_consistency.trials_needed if summary.internal_consistency else None


def _has(summaries: Summaries, keys: set[str], over: str, view: View) -> Has:
    every = summaries.values()
    needed = [each for own in every if (each := _needed(own))]
    return Has(
        internal_consistency="internal_consistency" in keys,
        test_retest="test_retest" in keys,
        cross_site="cross_site" in keys,
        incomplete=any((a := own.test_retest) and a.repeated < a.persons for own in every),
        trials=any(own.trials for own in every),
        trials_needed=bool(needed),
        unreachable=any(not each.trials for each in needed),
        projected=any(each.projection for each in needed),
        equal_parts=any(own.part_trials and not own.rarer_leads for own in every),
        bootstrapped=any(own.bootstrapped for own in every),
        peak_latency=any("peak_latency" in (each.kind or "") for each in view.study.measures.values()),
        lists=any(own.in_hand and own.in_hand.reliability.sample.in_lists for own in every),
        items=over == "item",
        serial=any(own.serial_correlation for own in every),
    )


def _headlines(questions: Sequence[Question], view: View) -> list[Headline]:
    wanted = "internal_consistency" if view.study.dstudy.scope == "equivalence" else "test_retest"
    keys = [each.key for each in questions]
    return [
        Headline(
            subset,
            question.key,
            question.name,
            answer.estimate,
            trials_needed=_count(answer.trials_needed),
            primary=question.key == (wanted if wanted in keys else keys[0]),
            answer=answer,
        )
        for question in questions
        for subset, answer in question.answers.items()
    ]


def _cohorts(summaries: Summaries, questions: Sequence[Question], view: View) -> Iterator[Cohort]:
    """A list of values names its scores unless the list before it had the same ones."""
    style = judged(view.study.criterion)
    named: list[str] = []
    are_several = len(set(map(view.score_name, summaries))) > 1
    for group, subsets in by_value({subset: subset.group for subset in summaries}).items():
        values = []
        for question in questions:
            own = {view.score(s): question.answers[s].estimate for s in subsets if s in question.answers}
            repeats, named = list(own) == named, list(own) or named
            cells = [
                alike(each, style)(each.value) + f" for {name}" * (are_several and not repeats)
                for name, each in own.items()
            ]
            values += [(QUESTIONS[question.key], cells)] if cells else []
        own_summaries = {subset: summaries[subset] for subset in subsets}
        persons = max(each.persons for each in own_summaries.values())
        yield Cohort(group, persons, values, _trials(own_summaries, view), own_summaries)


def _trials(summaries: Summaries, view: View) -> list[tuple[str, TrialCounts]]:
    counts = {s: own.trials for s, own in summaries.items() if own.trials and s in view.data.subsets}
    if len({subset.event for subset in counts}) == 1 == len(set(counts.values())):
        return [("", next(iter(counts.values())))]
    by_event = len({(s.event, each) for s, each in counts.items()}) == len({s.event for s in counts})
    names = {s: view.label(s.event, "event") if by_event else view.score_name(s) for s in counts}
    return list({names[subset].removesuffix(" trials"): each for subset, each in counts.items()}.items())


def _table(summaries: Summaries, questions: Sequence[Question], over: str, view: View) -> Table:
    """A unit or a number of participants that all rows share stands in a heading."""
    style, noun = judged(view.study.criterion), plural(over).capitalize()
    scores = person_means(view.data, view.context.contrasts)
    moments = {subset: _mean_and_sd(scores[subset]) for subset in summaries}
    units = {subset: view.unit(subset.measure) for subset in summaries}
    shared = min(units.values()) if len(set(units.values())) == 1 else ""
    sizes = {(subset.group, own.persons) for subset, own in summaries.items()}
    in_headings = len(sizes) == len(dict(sizes)) > 1
    spreads = by_value({subset: subset.measure for subset in summaries})
    scales = {m: in_units(min(moments[subset][1] for subset in own)) for m, own in spreads.items()}
    has_trials = any(own.trials for own in summaries.values())
    vary = any(own.trials and own.trials.fewest < own.trials.most for own in summaries.values())

    def cells(subset: Subset, own: Summary) -> list[str]:
        scale, unit = scales[subset.measure], "" if shared else units[subset]
        mean, sd = moments[subset]
        answers = (each.answers.get(subset) for each in questions)
        return [
            "" if in_headings else f"{own.persons:,}",
            marked(_observed(own.trials), rarer=own.rarer_leads),
            NO_BREAK.join([scale(mean), f"({scale(sd)})", *[unit] * bool(unit)]),
            *(with_limits(answer.estimate, style) if answer else UNDEFINED for answer in answers),
            ""
            if has_trials
            else scale(own.answers[questions[-1].key].error.value)
            if questions[-1].key in own.answers
            else UNDEFINED,
            _with_range(_needed(own)),
        ]

    header = [
        Markdown("*n*"),
        noun + Markdown(", *M*\u00a0(range)") * vary,
        Markdown("Score, *M*\u00a0(*SD*)") + f",{NO_BREAK}{shared}" * bool(shared),
        *(each.name.removesuffix(" reliability") for each in questions),
        Markdown("*SEM*") + f",{NO_BREAK}{shared}" * bool(shared),
        f"{noun} for {exact(view.study.threshold)}",
    ]
    headings = {
        group: Markdown("%s (*n*\u00a0=\u00a0%s)") % (view.label(group, "group"), f"{n:,}")
        for group, n in sizes
    }
    rows = {subset: cells(subset, own) for subset, own in summaries.items()}
    return score_table(view, header, rows, headings if in_headings else None)


def _mean_and_sd(scores: pd.Series) -> tuple[float, float]:
    """Of single sessions' scores. Further sessions give a participant, or a site, no more weight."""
    levels = [name for name in scores.index.names if name in ("person", "site")]
    weights = 1 / scores.groupby(level=levels, observed=True).transform("size")
    return float(np.average(scores, weights=weights)), float(np.cov(scores, aweights=weights) ** 0.5)


def _observed(trials: TrialCounts | None) -> str:
    if not trials:
        return UNDEFINED
    ends = f"{NO_BREAK}({trials.fewest:,}–{trials.most:,})" * (trials.fewest < trials.most)
    return number(trials.mean, 0) + ends


def _count(needed: TrialsNeeded | None) -> str:
    return "" if needed is None else f"{needed.trials:,}" if needed.trials else "Unreachable"


def _with_range(needed: TrialsNeeded | None) -> str:
    if not needed:
        return UNDEFINED
    upper = f"{needed.upper:,}" if needed.upper else "∞"
    limits = f"{NO_BREAK}[{needed.lower:,},{NO_BREAK}{upper}]" if needed.trials and needed.lower else ""
    return marked(_count(needed) + limits, rarer=bool(needed.part), projected=needed.projection)
