"""Names and tables for results that come by subset and occasion."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from math import nan

from ...analyses.classical.sme import SmeResult
from ...analyses.classical.split_half import SplitHalfResult
from ...analyses.classical.trials import Levels, OccasionSample, by_subset
from ...read.dataset import Subset
from ...stats.classical.jackknife import FEWEST_PERSONS
from ...stats.intervals import Estimate
from ...study.classical import TrialSettings
from ..base import Table, View, blocks
from ..data.sample import word
from ..gtheory.notation import plural, sentence_case
from ..numbers import Format, coefficient, number, with_limits
from ..text import Markdown

COUNT, TENTHS = partial(number, decimals=0), partial(number, decimals=1)
MOST_SERIES = 4
"""More occasions than this are not told apart in a figure."""
N = Markdown("*n*")
_PREPOSITIONS = {"occasion": "in", "site": "at"}


def occasion_name(levels: Levels, view: View) -> str:
    """Such as `session T1, site B`; empty when the data have no such facet."""
    labels = {word(f): view.label(level, of=f) for f, level in zip(view.data.facets, levels, strict=False)}
    return ", ".join(own if noun in own.lower() else f"{noun} {own}" for noun, own in labels.items())


def occasion_title(sample: OccasionSample, view: View) -> str:
    """For legends."""
    return sentence_case(occasion_name(sample.levels, view))


def sample_name(sample: OccasionSample, view: View) -> str:
    """Such as `the ERN in the OCD group in session T1`; empty when there is only one sample."""
    name, occasion = view.phrase(sample.subset) * view.several, occasion_name(sample.levels, view)
    if not (name and occasion):
        return name or occasion
    return f"{name} {_PREPOSITIONS.get(view.data.facets[0], 'with')} {occasion}"


@dataclass(frozen=True)
class Cell:
    number: Estimate | float
    style: Format = coefficient

    @property
    def estimate(self) -> Estimate:
        return self.number if isinstance(self.number, Estimate) else Estimate(self.number)


Rows = Mapping[OccasionSample, Sequence[Cell | None]]
"""A row without levels is the mean of its subset's rows. None leaves a cell empty."""


def sample_table(header: Sequence[str], rows: Rows, view: View) -> Table:
    """A row per sample, in blocks if there are occasions, without the columns in which nothing is defined."""
    shown = [True in column for column in _defined(rows)]
    facets = view.data.facets
    stacked: dict[str, list[list[str]]] = {}
    for (subset, levels), cells in rows.items():
        name = ", ".join(view.label(level, of=f) for f, level in zip(facets, levels, strict=False))
        name = name or ("Mean" if facets else stub(subset, view))
        texts = [with_limits(cell.estimate, cell.style) if cell else "" for cell in compress(cells, shown)]
        stacked.setdefault(view.name(subset) if facets else "", []).append([name, *texts])
    return Table(
        [sentence_case(", ".join(map(word, facets))) or "Score", *compress(header, shown)], blocks(stacked)
    )


def brief_table(header: Sequence[str], rows: Rows, view: View) -> Table:
    """A row per subset: the mean over occasions where there is one, and otherwise their range."""
    shown, lines = [True in column for column in _defined(rows)], []
    for subset, own in by_subset(rows).items():
        columns = compress(zip(*own, strict=True), shown)
        lines.append([stub(subset, view), *map(_over_occasions, columns)])
    return Table(["Score" * view.several, *compress(header, shown)], lines)


def stub(subset: Subset, view: View) -> str:
    return view.name(subset) if view.several or not view.is_raw(subset.measure) else "Score"


def _over_occasions(column: Sequence[Cell | None]) -> str:
    cells = [cell for cell in column if cell]
    if len(cells) == 1:
        return with_limits(cells[0].estimate, cells[0].style)
    values = [cell.estimate.value for cell in cells if cell.estimate.defined] or [nan]
    return " to ".join(dict.fromkeys(map(cells[0].style, (min(values), max(values)))))


def shared_unit(subsets: Iterable[Subset], view: View) -> str:
    """Empty unless all have the same known unit."""
    parts = {contrast.subset: contrast.parts for contrast in view.context.contrasts}
    units = {view.unit(part.measure) for subset in subsets for part in parts.get(subset, [subset])}
    return units.pop() if len(units) == 1 else ""


def _defined(rows: Rows) -> list[set[bool]]:
    return [{cell.estimate.defined for cell in column if cell} for column in zip(*rows.values(), strict=True)]


def facts(
    overall: Mapping[Subset, Estimate],
    result: SmeResult | SplitHalfResult,
    settings: TrialSettings,
    view: View,
) -> dict[str, object]:
    """What the templates of the SME and of split halves both need to know."""
    data, subsets = view.data, list(overall)
    contrasts = {c.subset: c for c in view.context.contrasts if c.subset in subsets}
    sources = [contrasts[subset].parts[0] if subset in contrasts else subset for subset in subsets]
    single = any(data.has_trials(subset.measure) for subset in sources)
    separate = any(not contrast.same_trials for contrast in contrasts.values())
    persons = {person for own in result.left_out.values() for person in own}
    return {
        "occasion": " and ".join(map(word, data.facets)),
        "occasions": " and ".join(plural(word(facet)) for facet in data.facets),
        "fewest": FEWEST_PERSONS,
        "single_trials": single,
        "by_quarter": result.stratified == "quarter",
        "by_column": result.stratified == "column",
        "stratum": view.study.labels.get(data.columns.stratum or "", "the stratifying variable"),
        "by_items": single and "item" in data.scores,
        "intervals": any(estimate.has_interval for estimate in overall.values()),
        "medians": single and settings.statistic == "median",
        "averaged": any(not data.has_trials(subset.measure) for subset in sources),
        "differences": bool(contrasts),
        "enough_trials": "two trials of each condition" if separate else "two trials",
        "residualized": any(c.residualized for c in contrasts.values()),
        "left_out": [person for person in data.scores["person"].cat.categories if person in persons],
    }
