"""The participants who were excluded: how many, from which groups and why. No ID is given."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...analyses.data import DataResult
from ...read.dataset import Dataset, Excluded, Note
from ..base import View
from ..numbers import spelled
from ..text import Markdown, counted, series
from .exclusions import failing, spoken

MANY = 0.25
"""The share of excluded participants from which on the report warns."""
_SETTINGS = {"persons_unselected": "keep", "persons_lost": "", "persons_short": "min_trials"}


@dataclass(frozen=True)
class Reason:
    count: int
    groups: str
    """Such as `three in the control group and one in the OCD group`; empty without groups."""
    words: str
    """What follows the count in a sentence. It is empty for those whom the author named."""
    setting: str
    levels: str
    """For a minimum of trials, the conditions in which participants fell short of it."""


@dataclass(frozen=True)
class Exclusions:
    reasons: list[Reason]
    by_group: Counter[str]
    recruited: int

    @property
    def count(self) -> int:
        return self.by_group.total()

    @property
    def share(self) -> float:
        return self.count / self.recruited

    @property
    def many(self) -> bool:
        return self.share >= MANY


def exclusions(result: DataResult, view: View, cell: Sequence[str]) -> Exclusions:
    """`cell` names what a participant needed enough trials in, such as the condition and the session."""
    everyone = _everyone(view.data)
    alike: dict[tuple[str, str], list[Excluded]] = {}
    for each in everyone:
        alike.setdefault((each.setting, each.column), []).append(each)
    reasons = [_reason(own, result, view, cell) for own in alike.values()]
    return Exclusions(reasons, Counter(each.group for each in everyone), result.persons + len(everyone))


def _everyone(data: Dataset) -> list[Excluded]:
    """A reader that knows no more than who was left out tells it in a note."""
    known = {each.person: each for each in data.excluded}
    for note in data.notes:
        for person in note.names if note.kind in _SETTINGS else ():
            known.setdefault(person, Excluded(person, "", _SETTINGS[note.kind]))
    return list(known.values())


def _reason(persons: Sequence[Excluded], result: DataResult, view: View, cell: Sequence[str]) -> Reason:
    first, levels = persons[0], ""
    if first.setting == "min_trials":
        where = f" in at least one {' or '.join(cell)}" if cell else ""
        words = f"who had fewer than {counted(view.study.min_trials or 0, 'usable trial')}{where}"
        short = Counter(level for each in persons for level in each.levels if level).most_common()
        levels = series(
            Markdown("%s for %s") % (spelled(n), view.label(e, "event"))
            for e, n in short
            if result.events[1:]
        )
    elif not first.setting:
        words = "who had no usable score"
    elif first.setting == "participants":
        words = Markdown("whose %s was not known") % spoken(first.column, view)
    elif first.column in ("", view.data.columns.person, view.data.columns.participant):
        words = ""
    else:
        words = failing(Note(first.setting, names=(first.column, *first.levels)), view, "for whom")
    return Reason(len(persons), _groups(persons, result, view), words, first.setting, levels)


def _groups(persons: Sequence[Excluded], result: DataResult, view: View) -> str:
    counts = Counter(each.group for each in persons)
    groups = [group for group in dict.fromkeys([*result.groups, *counts]) if group in counts]
    if (
        "" in counts
        or len({*result.groups, *counts}) < 2
        or persons[0].column in view.data.columns.of("group")
    ):
        return ""
    if len(groups) == 1:
        return f"{ {1: 'in', 2: 'both in'}.get(len(persons), 'all in') } {view.cohort(groups[0])}"
    return series(f"{spelled(counts[group])} in {view.cohort(group)}" for group in groups)
