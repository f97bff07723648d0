"""A subset's or difference's rows as the arrays that the estimator takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...read.dataset import Dataset, Subset
from ...stats.arrays import Floats, Ints
from ...stats.gtheory.design import OCCASION, PERSON, SITE, SPLIT, TRIAL
from ...stats.summary.recordings import Visits, codes, means, one_each, ranks
from ...stats.summary.rows import Rows
from ...study import Study

PART, ROW = "_part", "row"
Columns = dict[str, Ints]


@dataclass(frozen=True, eq=False)
class Design:
    """The recordings that have every part."""

    rows: Rows
    visits: Visits
    over: str
    """The facet that `rows.trial` holds, or nothing if a recording has nothing to be compared within."""
    levels: Columns
    """Each row's code of the person and of the data's facets."""
    counts: Floats | None
    """Each recording's number of trials or splits in the rarest part, if the rows are of those."""


def design(data: Dataset, study: Study, parts: Sequence[Subset]) -> Design | None:
    """Lay out these subsets' rows for the estimator. There is no design if no recording has all parts."""
    # A fixed facet's levels are all part of the score, even if they are occasions.
    visited = [name for name in (OCCASION, SITE) if name in data.facets and name not in study.fixed_facets]
    frames = [data.subsets[part] for part in parts]
    columns = _columns(frames, [PERSON, *data.facets, TRIAL, ROW])
    recording = codes(*(columns[name] for name in (PERSON, *visited)))
    complete = (np.bincount(one_each(codes(recording, columns[PART]), recording)) == len(parts))[recording]
    if not complete.any():
        return None
    columns = {name: each[complete] for name, each in columns.items()}
    values = np.concatenate([frame["score"].to_numpy(float) for frame in frames])[complete]
    recording = codes(recording[complete])

    events = [part.event for part in parts]
    source = [events.index(event) for event in events]
    if "item" not in data.scores and len(set(source)) < len(parts):
        # Each score's trials are ranked on their own, so one missing value would pair the wrong trials.
        series = codes(np.array(source)[columns[PART]], *(columns[name] for name in (PERSON, *data.facets)))
        columns[TRIAL] = ranks(series, columns[ROW])

    has_trials = all(data.has_trials(part.measure) for part in parts)
    within = [*[TRIAL] * has_trials, *(name for name in data.facets if name not in visited)]
    within.sort(key=lambda name: not (name == SPLIT and data.has_splits))
    level = {
        name: codes(*(columns[each] for each in (*_nests(study, name, columns), name))) for name in within
    }
    fixed = [level[name] for name in within if name in study.fixed_facets]
    over, *random = [name for name in within if name not in study.fixed_facets] or [""]
    trial, own = level.get(over, 0 * recording), codes(recording, columns[PART])
    # A facet whose levels change from trial to trial is averaged over, and so is part of the trials' noise.
    crossed = [level[name] for name in random if _are_crossed(own, trial, level[name])]
    line = codes(own, *crossed, *fixed, trial)
    rows = Rows(
        means(line, values),
        one_each(line, recording),
        one_each(line, trial),
        order=one_each(line, columns[ROW]) if over == TRIAL else None,
        part=one_each(line, columns[PART]),
        source=source,
        has_items="item" in data.scores or over != TRIAL,
        random=[one_each(line, each) for each in crossed],
        fixed=[one_each(line, each) for each in fixed],
    )
    visits = _visits(study, {name: one_each(recording, columns[name]) for name in (PERSON, *visited)})
    levels = {name: one_each(line, columns[name]) for name in (PERSON, *data.facets)}
    counted = over == TRIAL or (over == SPLIT and data.has_splits)
    rarest = rows.counts[:, rows.counts.sum(axis=0).argmin()].astype(float) if counted else None
    return Design(rows, visits, over, levels, rarest)


def _columns(frames: Sequence[pd.DataFrame], names: Sequence[str]) -> Columns:
    def joined(name: str) -> Ints:
        arrays = [getattr(frame[name].array, "codes", frame[name].array) for frame in frames]
        return np.concatenate(arrays).astype(np.int64)

    part = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    return {PART: part} | {name: joined(name) for name in names}


def _visits(study: Study, columns: Columns) -> Visits:
    person = columns[PERSON]
    occasion, site = (columns.get(name, 0 * person) for name in (OCCASION, SITE))
    if PERSON in _nests(study, SITE, columns):
        site = codes(person, site)
    return Visits(person, occasion, site, nested=bool(_nests(study, OCCASION, columns)))


def _nests(study: Study, facet: str, columns: Columns) -> list[str]:
    return (
        [name for name in study.facets[facet].nested_in if name in columns] if facet in study.facets else []
    )


def _are_crossed(recording: Ints, trial: Ints, level: Ints) -> bool:
    """Whether a recording's levels have two trials or more on average."""
    return bool(codes(recording, level, trial).max() + 1 >= 2 * (codes(recording, level).max() + 1))
