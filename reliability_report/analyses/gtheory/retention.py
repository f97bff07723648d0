"""Who would be retained by the D-study's minimum trial counts, for its rows of `estimates.csv`.

The report and `retention.csv` follow the summary instead: see `planning.retention`.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...read.dataset import Subset
from ...stats.gtheory.design import PERSON, TRIAL
from ...stats.intervals import Estimate
from .design import Layout
from .gstudy import GStudy


@dataclass(frozen=True)
class Retention:
    """The persons of a subset's score and group, judged on all of its events."""

    retained: tuple[str, ...]
    left_out: tuple[str, ...]
    attainable: bool
    """False when some event has no minimum that a person could meet."""
    fewest: dict[str, int]
    """Each person's lowest trial count in this subset, which is 0 if they lack an occasion."""
    trials: dict[str, float]
    """The `minimum` that they had to meet, and the `mean` and `median` count of the retained, if any."""
    estimates: dict[str, Estimate]
    """The primary coefficient at those counts."""


def retention(
    studies: Mapping[Subset, GStudy], minimum: Mapping[Subset, int | None]
) -> dict[Subset, Retention]:
    """A person is retained on meeting each event's own minimum on every occasion."""
    samples: dict[Subset, list[Subset]] = defaultdict(list)
    for subset in minimum:
        samples[subset._replace(event="")].append(subset)
    found = {}
    for events in samples.values():
        fewest = {event: fewest_trials(studies[event].counted) for event in events}
        everyone = list(dict.fromkeys(person for own in fewest.values() for person in own))
        keeps = {p: all(fewest[e].get(p, 0) >= (minimum[e] or np.inf) for e in events) for p in everyone}
        for event in events:
            trials = _counts(studies[event].counted, keeps, minimum[event])
            found[event] = Retention(
                retained=tuple(person for person in everyone if keeps[person]),
                left_out=tuple(person for person in everyone if not keeps[person]),
                attainable=all(minimum[each] for each in events),
                fewest={person: fewest[event].get(person, 0) for person in everyone},
                trials=trials,
                estimates={name: _primary_at(studies[event], count) for name, count in trials.items()},
            )
    return {subset: found[subset] for subset in minimum}


def fewest_trials(layout: Layout) -> dict[str, int]:
    """Each person's lowest number of trials in a session, which is 0 if they lack a session."""
    counts, owners = layout.counts(TRIAL), layout.count_owners(TRIAL)
    fewest = np.full(len(layout.persons), counts.max())
    np.minimum.at(fewest, owners, counts)
    # Levels that are a person's own, such as repeat visits, cannot be missed.
    design = layout.design
    shared = [name for name in design.names if not {PERSON, TRIAL} & set(design.with_nesting(name))]
    visited = np.unique(np.column_stack([layout.levels[name] for name in (PERSON, *shared)]), axis=0)
    fewest[np.bincount(visited[:, 0], minlength=fewest.size) < len(np.unique(visited[:, 1:], axis=0))] = 0
    return dict(zip(layout.persons, fewest.tolist(), strict=True))


def _counts(layout: Layout, keeps: Mapping[str, bool], minimum: int | None) -> dict[str, float]:
    kept = np.array([keeps[person] for person in layout.persons])
    counts = layout.counts(TRIAL)[kept[layout.count_owners(TRIAL)]]
    if not (minimum and counts.size):
        return {}
    return {"minimum": minimum, "mean": float(counts.mean()), "median": float(np.median(counts))}


def _primary_at(study: GStudy, trials: float) -> Estimate:
    return study.estimator(lambda fit: study.at_trials(study.primary, fit, trials))
