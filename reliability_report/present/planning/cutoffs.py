"""The table of minimum trial counts, and what would change with each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...analyses.planning.cutoffs import Attrition, Cutoff, CutoffsResult
from ...analyses.summary.result import SummaryResult
from ...read.dataset import Subset
from ..base import Heading, Presentation, Table, View
from ..classical.comparison import QUESTIONS
from ..numbers import UNDEFINED, in_units, judged, with_limits
from ..text import Markdown, series
from ..variable_names import variable_name

MOST_ROWS = 60
"""A longer table stays in the supplement."""


@dataclass(frozen=True)
class Outcome:
    """What the minima that leave out the same persons would do."""

    minima: Markdown
    remaining: int
    excluded: int
    turns: list[tuple[str, str, list[Subset]]]
    """Each question, new verdict and the scores for which that is not the summary's."""
    untold: bool
    """Whether too few would remain for some verdict."""
    differing: list[str]
    """The scores and outside measures on which the excluded would clearly differ."""


def present(result: CutoffsResult, view: View) -> Presentation:
    alike: dict[frozenset[str], list[int]] = {}
    for minimum in result.cutoffs:
        alike.setdefault(view.data.below_cutoff[minimum], []).append(minimum)
    outcomes = [_outcome(minima, result, view) for minima in alike.values()]
    table = _table(result, view)
    summaries = [each for cutoff in result.cutoffs.values() for each in cutoff.summaries.values()]
    return Presentation(
        tables={"cutoffs": table},
        values={
            "outcomes": outcomes,
            "total": sum(result.persons.values()),
            "outside": [variable_name(name, view) for name in view.study.correlate],
            "turns": any(each.turns for each in outcomes),
            "unchanged": bool(view.context.result(SummaryResult) and summaries),
            "untold": any(each.untold for each in outcomes),
            "brings_back": sum(result.persons.values())
            > view.data.scores.groupby(["group", "person"], observed=True).ngroups,
            "compared": any(
                a.difference.has_interval for each in result.cutoffs.values() for a in each.scores.values()
            ),
            "differs": any(each.differing for each in outcomes),
            "excludes": any(each.excluded for each in outcomes),
            "has_dashes": any(UNDEFINED in row for row in table.rows if not isinstance(row, Heading)),
            "printed": len(table.rows) <= MOST_ROWS,
        },
    )


def _outcome(minima: Sequence[int], result: CutoffsResult, view: View) -> Outcome:
    cutoff, summary = result.cutoffs[minima[0]], view.context.result(SummaryResult)
    turned: dict[tuple[str, str], list[Subset]] = {}
    untold = False
    for subset, own in summary.subsets.items() if summary else ():
        for question, before in own.answers.items():
            after = cutoff.summaries[subset].answers.get(question) if subset in cutoff.summaries else None
            if not after or after.verdict.withheld:
                untold = True
            elif (after.verdict.met, after.verdict.missed) != (before.verdict.met, before.verdict.missed):
                verb = "reach" if after.verdict.met else "be below"
                turned.setdefault((QUESTIONS[question].lower(), verb), []).append(subset)
    turns = [(question, verb, subsets) for (question, verb), subsets in turned.items()]
    scores = [subset for subset, each in cutoff.scores.items() if each.differs]
    differing = [view.which(scores)] if scores else []
    differing += [
        variable_name(name, view) + f" in {view.cohort(group)}" * (len(result.persons) > 1)
        for (group, name), each in cutoff.outside.items()
        if each.differs
    ]
    remaining = sum(cutoff.persons.values())
    excluded = sum(result.persons.values()) - remaining
    return Outcome(series(minima, "or"), remaining, excluded, turns, untold, differing)


def _table(result: CutoffsResult, view: View) -> Table:
    questions = [name for name in QUESTIONS if any(name in own for own in result.questions.values())]
    compared = any(cutoff.persons != result.persons for cutoff in result.cutoffs.values())
    header = ["Score", *(QUESTIONS[name] for name in questions)]
    header += [Markdown("Remaining, *M*"), "Excluded − remaining"] * compared
    rows: list[Sequence[str] | Heading] = []
    for group, total in result.persons.items():
        # A higher minimum only ever leaves out more, so equal numbers mean the same persons.
        alike: dict[int, list[int]] = {}
        for minimum, cutoff in result.cutoffs.items():
            alike.setdefault(cutoff.persons[group], []).append(minimum)
        for remaining, minima in alike.items():
            name = f"{view.label(group, 'group')}, minimum" if len(result.persons) > 1 else "Minimum"
            trials = "trial" if minima == [1] else "trials"
            who = f"{remaining:,} of {total:,} participants remain"
            rows.append(Heading(f"{name} of {series(minima, 'or')} {trials}: {who}"))
            if remaining:
                own = _rows(result.cutoffs[minima[0]], group, questions, view)
                rows += [row[: len(header)] for row in own]
    return Table(header, rows)


def _rows(cutoff: Cutoff, group: str, questions: Sequence[str], view: View) -> Iterator[list[str]]:
    style = judged(view.study.criterion)
    for subset in view.in_order([subset for subset in cutoff.scores if subset.group == group]):
        answers = cutoff.summaries[subset].answers if subset in cutoff.summaries else {}
        cells = [
            with_limits(answers[name].estimate, style) if name in answers else UNDEFINED for name in questions
        ]
        yield [view.score_name(subset), *cells, *_means(cutoff.scores[subset])]
    for (own, name), attrition in cutoff.outside.items():
        if own == group and any(cutoff.scores[s].excluded for s in cutoff.scores if s.group == group):
            yield [variable_name(name, view), *[""] * len(questions), *_means(attrition)]


def _means(attrition: Attrition) -> list[str]:
    difference = attrition.difference
    style = in_units(max(abs(attrition.retained_mean), abs(difference.value) if difference.defined else 0))
    return [style(attrition.retained_mean), with_limits(difference, style) if attrition.excluded else ""]
