"""What every presenter takes and gives."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Literal, TypeAlias

from ..analyses.base import Context
from ..analyses.data import DataResult
from ..analyses.summary.result import Answer
from ..read.dataset import Subset
from ..stats.intervals import Estimate
from ..study.difference import difference_label
from .lazy import alt
from .numbers import MINUS, UNDEFINED, spelled
from .text import qualified, series

Chart: TypeAlias = "alt.TopLevelMixin"
_ABBREVIATION = re.compile(r"[a-z]?[A-Z][a-z]{0,2}[A-Z\d]+[a-z]{0,2}|Pe|Ne|Nc")
"""Such as ERN, P3b or RewP, which take an article."""
_ORDINARY = (
    "Amplitude|Latency|Power|Mean|Peak|Reaction|Response|Accuracy|Error|Correct|Incorrect|Congruent"
    "|Incongruent|Target|Standard|Deviant|Neutral|Pleasant|Unpleasant|Healthy|Control|Patient|Adult"
    "|Children|Younger|Older"
)
_PEOPLE = re.compile(
    r"(?i)\b((control|patient|participant|adult|student|infant|adolescent)s|children|(wo)?men)\b"
)
_NUMERIC = re.compile(r"[-+]?\d+(\.\d+)?")


@dataclass(frozen=True)
class Heading:
    """A row that names the block of rows under it."""

    label: str


@dataclass(frozen=True)
class Table:
    """Formatted cells, which are plain text unless they are `Markdown`."""

    header: Sequence[str]
    rows: Sequence[Sequence[str] | Heading]
    stubs: int = 1
    """How many leading columns hold words and are set flush left."""
    identifiers: bool = False
    """Whether the first column holds codes, which keep their case in print."""


def blocks(rows: Mapping[str, Sequence[Sequence[str]]]) -> list[Sequence[str] | Heading]:
    """Blocks of rows under their labels. A single block needs no label."""
    stacked: list[Sequence[str] | Heading] = []
    for label, block in rows.items():
        stacked += [Heading(label), *block] if len(rows) > 1 else block
    return stacked


def without_empty_columns(header: Sequence[str], rows: Sequence[Sequence[str] | Heading]) -> Table:
    body = [row for row in rows if not isinstance(row, Heading)]
    shown = [any(row[column] not in ("", UNDEFINED) for row in body) for column in range(len(header))]
    narrowed = [row if isinstance(row, Heading) else list(compress(row, shown)) for row in rows]
    return Table(list(compress(header, shown)), narrowed)


def by_group(
    view: "View", cells: Mapping[Subset, Sequence[str]], headings: Mapping[str, str] | None = None
) -> list[Sequence[str] | Heading]:
    """A row for each score, which starts with the score's name, under a heading for each group."""
    rows: dict[str, list[list[str]]] = {}
    for subset in view.in_order(cells):
        heading = (headings or {}).get(subset.group) or view.label(subset.group, "group")
        rows.setdefault(heading, []).append([view.short_name(subset), *cells[subset]])
    return blocks(rows)


def score_table(
    view: "View",
    header: Sequence[str],
    cells: Mapping[Subset, Sequence[str]],
    headings: Mapping[str, str] | None = None,
) -> Table:
    """The rows of `by_group`, or a row for each group if all have the same one score. Empty columns go."""
    if len(cells) > 1 and len(set(map(view.score_name, cells))) == 1:
        names = {s: (headings or {}).get(s.group) or view.label(s.group, "group") for s in cells}
        return without_empty_columns(
            ["Group", *header], [[names[s], *cells[s]] for s in view.in_order(cells)]
        )
    return without_empty_columns(["Score", *header], by_group(view, cells, headings))


@dataclass(frozen=True)
class Headline:
    """A coefficient for the summary, the overview and the manuscript's variables."""

    subset: Subset
    key: str
    """Its quantity in `estimates.csv`."""
    name: str
    estimate: Estimate
    interval: Literal["credible", "confidence"] = "confidence"
    trials_needed: str = ""
    """As it is to be printed, where the analysis tells."""
    primary: bool = False
    """Whether the study's threshold is about this coefficient."""
    cuts: Sequence[float] = ()
    """Values besides the threshold across which rounding must not carry a limit."""
    answer: Answer | None = None
    """With the participants behind it and its verdict. `View.answer` gives one where this is None."""


@dataclass(frozen=True)
class Presentation:
    tables: Mapping[str, Table] = field(default_factory=dict)
    """By label: `icc` is cited as `@tbl-icc`."""
    charts: Mapping[str, Callable[[], Chart]] = field(default_factory=dict)
    """By label, each drawn only if the report shows it: `icc` is cited as `@fig-icc`."""
    headlines: Sequence[Headline] = ()
    values: Mapping[str, object] = field(default_factory=dict)
    """Further names for the template, which computes nothing itself."""


def _in_a_sentence(label: str) -> str:
    """Without the capital of a heading. Only known words lose it, since a name such as Stroop must not."""
    return re.sub(rf"^(?:{_ORDINARY})s?\b(?! [A-Z][a-z])", lambda word: word[0].lower(), label)


def with_article(name: str) -> str:
    name = _in_a_sentence(name)
    return f"the {name}" if name == "score" or _ABBREVIATION.fullmatch(name) else name


def _spaced(column: str) -> str:
    return re.sub(r"(?<=[^\W_])_(?=[^\W_])", " ", column)


class View:
    """The study and its data, with the names and units that the reader is to see."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.study = context.study
        self.data = context.data
        self.is_grid = context.is_grid
        self.labels = {key: text for key, text in self.study.labels.items() if key not in self.data.homonyms}

    def label(self, level: str, noun: str = "", *, of: str = "") -> str:
        """A score, group, event, occasion or site as the study wants it printed.

        A bare number gets the `noun`: Group 1. `of` tells the level's role without printing it.
        """
        if own := self.labels.get(f"{of or noun} {level}"):
            return own
        if level not in self.labels and level in self._differences:
            parts, kind = self._differences[level]
            names = [self.label(part, noun, of=of) for part in parts]
            return difference_label(names, residualized=kind == "residualized", minus=MINUS)
        if self._levels[0] == {level} and self.is_raw(level):
            return "score"
        if level in self._levels[0] and self.is_raw(level):
            return f"{noun.capitalize()} {level}" if noun and _NUMERIC.fullmatch(level) else _spaced(level)
        labels = self.labels
        label = labels.get(level) or level
        for part in () if level in labels else self.data.grid.get(level, {}).values():
            label = (labels.get(part) or part).join(
                re.split(rf"(?<![^ (]){re.escape(part)}(?![^ ,)])", label)
            )
        return f"{noun.capitalize()} {label}" if noun and _NUMERIC.fullmatch(label) else label

    def name(self, subset: Subset) -> str:
        """What tells a subset from the others: OCD (error), or Pe (OCD, error). If it is alone, its score."""
        parts = zip(subset, ("score", "group", "event"), self._levels, strict=True)
        names = [self.label(level, noun) for level, noun, used in parts if level and used != {level}]
        first, *others = names or [self.label(subset.measure, "score")]
        return self._qualified(first, others)

    def score_name(self, subset: Subset) -> str:
        """The name of a score within its group: ERN, or Pe (error)."""
        measure, event = self.label(subset.measure, "score"), self.label(subset.event, "event")
        if not subset.event or self._levels[2] == {subset.event}:
            return measure
        return event if self._levels[0] == {subset.measure} else self._qualified(measure, [event])

    def short_name(self, subset: Subset, *, with_group: bool = False) -> str:
        """For a table's row or an axis. The scores of a grid go without the name that all of them share."""
        name = self.name(subset) if with_group else self.score_name(subset)
        sources = {self.data.grid.get(measure, {}).get("score") for measure in self._levels[0]}
        if (
            len(sources) == 1
            and (source := sources.pop())
            and name.startswith(start := f"{self.label(source)} (")
        ):
            return name.removeprefix(start).removesuffix(")")
        return name

    def _qualified(self, name: str, qualifiers: Sequence[str]) -> str:
        """A grid's score has its levels in parentheses already, and the qualifiers join them."""
        if self.data.grid and qualifiers and name.endswith(")"):
            return ", ".join([name.removesuffix(")"), *qualifiers]) + ")"
        return qualified(name, qualifiers)

    def score(self, subset: Subset) -> str:
        """The same for a sentence: the ERN, or congruent trials."""
        name, event = map(_in_a_sentence, (self.score_name(subset), self.label(subset.event, "event")))
        is_adjective = re.fullmatch(r"[a-z]+(?<!s)", name) and name == event
        return f"{name} trials" if is_adjective and self.data.has_any_trials else with_article(name)

    def cohort(self, group: str) -> str:
        """A group for a sentence: the OCD group, or Study 1."""
        label = self.label(group, "group")
        if re.fullmatch(r"[A-Za-z]+ (\d+|[A-Z])", label):
            return label
        if _PEOPLE.search(label := _in_a_sentence(label)) and not label.endswith("group"):
            return f"the group of {label}"
        return f"the {label}" if re.search(r"(?i)\b(group|sample|cohort)$", label) else f"the {label} group"

    def phrase(self, subset: Subset) -> str:
        """A score and its group for a sentence: the ERN in the OCD group."""
        return self.which([subset])

    def which(self, subsets: Collection[Subset]) -> str:
        """Several for a sentence: ERN − CRN in both groups and the CRN in the OCD group."""
        if shared := self.shared(subsets):
            return shared
        groups: dict[str, list[str]] = {}
        for subset in self.in_order(subsets):
            groups.setdefault(self.score(subset), []).append(subset.group)
        if len(groups) > (3 if self.is_grid else 6):
            return f"{spelled(len(subsets))} of the {spelled(len(self._places))} scores"
        if len(self._levels[1]) == 1:
            return series(groups)
        if len(self._levels[0]) == len(self._levels[2]) == 1:
            return self._cohorts([subset.group for subset in subsets])
        scores: dict[tuple[str, ...], list[str]] = {}
        for score, own in groups.items():
            scores.setdefault(tuple(own), []).append(score)
        widest_first = sorted(scores, key=len, reverse=True)
        return series(series(scores[own]) + " in " + self._cohorts(own) for own in widest_first)

    def _cohorts(self, groups: Sequence[str]) -> str:
        if set(groups) == self._levels[1]:
            return "both groups" if len(groups) == 2 else "all groups"
        return series(map(self.cohort, groups)) if len(groups) <= 3 else f"{spelled(len(groups))} groups"

    def in_order(self, subsets: Collection[Subset]) -> list[Subset]:
        """In the order of the data, with each difference after its parts."""
        return sorted(subsets, key=lambda subset: self._places.get(subset, len(self._places)))

    def shared(self, subsets: Collection[Subset]) -> str:
        """Such as `the eight AF7 scores`, if they are many and all those at one level of a grid's factor."""
        if len(own := set(subsets)) <= 2:
            return ""
        grid = self.data.grid
        for factor, level in grid.get(next(iter(subsets)).measure, {}).items():
            if own == {s for s in self.data.subsets if grid.get(s.measure, {}).get(factor) == level}:
                label, n = self.label(level), spelled(len(own))
                return f"the {n} {label} scores" if label[0].isalpha() else f"the {n} scores at {label}"
        return ""

    def answer(self, headline: Headline) -> Answer:
        """A headline's own answer, or else one that rests on everybody in its group."""
        sample = self.context.result(DataResult)
        persons = sample.groups.get(headline.subset.group, sample.persons) if sample else 0
        return headline.answer or Answer.of(headline.estimate, persons, self.study.criterion)

    def is_raw(self, measure: str) -> bool:
        """Whether a score has only its column's name, or one that looks like it."""
        named = measure in self.study.labels or measure in self.data.grid or measure in self._differences
        return not named and (measure not in self.study.measures or "_" in measure)

    @cached_property
    def asked(self) -> set[str]:
        """The analyses that the study chose. Listing all that would run anyway chooses none of those."""
        chosen, by_default = set(self.study.analyses or ()), set(self.context.by_default)
        return chosen - by_default if by_default <= chosen else chosen

    @property
    def several(self) -> bool:
        """Whether a sentence has to say which subset it is about."""
        return any(len(used) > 1 for used in self._levels)

    def unit(self, measure: str) -> str:
        """Such as µV; empty when it is not known."""
        parts, _ = self._differences.get(measure, ([measure], ""))
        units = {**self.data.units, **self.study.units}
        return units.get(measure) or units.get(parts[0], "")

    def axis_title(self, title: str, measures: Sequence[str]) -> str:
        """A title with the unit in parentheses, if the measures share one."""
        units = {self.unit(measure) for measure in measures}
        return f"{title} ({unit})" if len(units) == 1 and (unit := units.pop()) else title

    @cached_property
    def _places(self) -> dict[Subset, float]:
        places: dict[Subset, float] = {subset: place for place, subset in enumerate(self.data.subsets)}
        return places | {
            c.subset: max(places[part] for part in c.parts) + 0.5 for c in self.context.contrasts
        }

    @cached_property
    def _levels(self) -> list[set[str]]:
        subsets = [*self.data.subsets, *(contrast.subset for contrast in self.context.contrasts)]
        return [{subset[part] for subset in subsets} for part in range(len(Subset._fields))]

    @cached_property
    def _differences(self) -> dict[str, tuple[Sequence[str], str]]:
        """The parts and the kind of each difference, by its name in the data."""
        differences = [
            (parts, str(each.kind))
            for each in self.study.difference
            for parts in (each.events, each.scores)
            if parts
        ]
        waves = [wave for each in self.study.measures.values() for wave in each.difference_waves]
        differences += [(wave, "wave") for wave in (*waves, *self.study.waveforms.difference_waves)]
        return {
            difference_label(parts, residualized=kind == "residualized"): (parts, kind)
            for parts, kind in differences
        }
