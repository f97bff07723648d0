"""Who would be retained if everybody had to have the trials that the summary asks for. Nobody is left out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf, nan

import pandas as pd

from ...read.dataset import Subset
from ...stats.gtheory.design import TRIAL
from ...stats.intervals import Estimate
from ..base import Context, File, Result, Row, row
from ..contrasts import Contrast
from ..gtheory.design import subset_layout
from ..gtheory.retention import fewest_trials
from ..selection import with_rows
from ..summary.result import SummaryResult, TrialsNeeded
from ..summary.summary import every_score, summarize

INTERNAL = "internal_consistency"


@dataclass(frozen=True)
class Retained:
    needed: TrialsNeeded
    fewest: dict[str, int]
    """Each person's lowest count of the trials that `needed` is about. It is 0 if they lack a session."""
    persons: frozenset[str]
    reliability: Estimate
    """The internal consistency, estimated anew from those persons."""


@dataclass(frozen=True)
class RetentionResult(Result):
    subsets: dict[Subset, Retained]

    @property
    def empty(self) -> bool:
        return not self.subsets

    def rows(self) -> Iterator[Row]:
        for subset, kept in self.subsets.items():
            yield row("retention", subset, "persons_with_trials_needed", len(kept.persons))
            yield row("retention", subset, "retained_internal_consistency", kept.reliability)

    def files(self) -> Mapping[str, File]:
        persons = [
            {**subset._asdict(), "person": person, "fewest_trials": n, "retained": person in kept.persons}
            for subset, kept in self.subsets.items()
            for person, n in kept.fewest.items()
        ]
        return {"retention.csv": pd.DataFrame(persons)}


def obstacle(context: Context) -> str | None:
    planned = "gstudy" in (context.study.analyses or ()) and context.result(SummaryResult)
    return None if planned else "it goes with the G-study"


def run(context: Context) -> RetentionResult:
    """A person needs each event's own minimum in every session. A difference is judged by itself."""
    summary, data, scores = context.result(SummaryResult), context.data, every_score(context)
    assert summary
    needs = {
        subset: needed
        for subset, own in summary.subsets.items()
        if own.over == TRIAL and all(data.has_trials(part.measure) for part in scores[subset].parts)
        if own.internal_consistency and (needed := own.internal_consistency.trials_needed)
    }
    parts = dict.fromkeys(part for subset in needs for part in scores[subset].parts)
    counts = {part: fewest_trials(subset_layout(data, context.study, part)) for part in parts}
    together: dict[Subset, list[Subset]] = defaultdict(list)
    for subset in needs:
        together[subset._replace(event="") if subset in data.subsets else subset].append(subset)

    found = {}
    for subsets in together.values():
        everyone = dict.fromkeys(
            p for subset in subsets for part in scores[subset].parts for p in counts[part]
        )
        fewest = {s: {p: _count(p, scores[s], needs[s], counts) for p in everyone} for s in subsets}
        kept = frozenset(
            p for p in everyone if all(fewest[s][p] >= (needs[s].trials or inf) for s in subsets)
        )
        for subset in subsets:
            reliability = _reliability(context, scores[subset], kept, summary)
            found[subset] = Retained(needs[subset], fewest[subset], kept, reliability)
    return RetentionResult({subset: found[subset] for subset in needs})


def _count(
    person: str, contrast: Contrast, needed: TrialsNeeded, counts: Mapping[Subset, Mapping[str, int]]
) -> int:
    """The rarer part's count where that leads, and otherwise the lowest of all parts."""
    own = {part: counts[part].get(person, 0) for part in contrast.parts}
    return own[needed.part] if needed.part and all(own.values()) else min(own.values())


def _reliability(
    context: Context, contrast: Contrast, persons: frozenset[str], summary: SummaryResult
) -> Estimate:
    own = summary.subsets[contrast.subset]
    rows = pd.concat([context.data.subsets[part] for part in contrast.parts]).sort_index()
    kept = rows[rows["person"].isin(persons)]
    found = own if len(kept) == len(rows) else summarize(with_rows(context, kept), contrast, {}, [INTERNAL])
    return found.internal_consistency.estimate if found and found.internal_consistency else Estimate(nan)
