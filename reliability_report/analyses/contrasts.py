"""The study's difference scores, resolved against the data, and each person's mean scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError, available
from ..read.dataset import Dataset, Subset
from ..study import Study
from ..study.difference import SIGNS, Difference


@dataclass(frozen=True)
class Contrast:
    """A weighted sum of subsets' scores."""

    subset: Subset
    """Where its estimates are filed: `A - B` stands as the event, or for scores as the measure."""
    parts: tuple[Subset, ...]
    weights: tuple[float, ...]
    same_trials: bool
    residualized: bool
    incomplete: tuple[str, ...]
    """The persons who lack a part altogether, and so have no such score."""


def contrasts(data: Dataset, study: Study) -> list[Contrast]:
    """Each difference of the study, for every score, group or event that has all its parts."""
    if data.scores.empty:
        return []
    found = {each.subset: each for difference in _named(data, study) for each in _resolve(data, difference)}
    return list(found.values())


def unformed(data: Dataset, study: Study, formed: Iterable[Contrast]) -> list[Subset]:
    """The differences of scores, groups or events that have a part of one, but nobody with all parts."""
    done = {contrast.subset for contrast in formed}
    wanted = {subset: None for difference in _named(data, study) for subset in _candidates(data, difference)}
    return [subset for subset in wanted if subset not in done]


def person_means(data: Dataset, differences: Iterable[Contrast] = ()) -> dict[Subset, pd.Series]:
    """Mean scores by person and level of the facets, for every subset and then every difference."""
    means = {subset: _means(data, subset) for subset in data.subsets}
    for contrast in differences:
        means[contrast.subset] = part_means(data, contrast.parts).dropna() @ np.array(contrast.weights)
    return means


def part_means(data: Dataset, parts: Sequence[Subset]) -> pd.DataFrame:
    """Mean scores by person and level of the facets, a column for each part."""
    return pd.concat([_means(data, part) for part in parts], axis=1, ignore_index=True).sort_index()


def _named(data: Dataset, study: Study) -> list[Difference]:
    """Without a difference of scores that the data already hold, trial by trial."""
    return [each for each in study.difference if each.events or each.label not in data.derived]


def _resolve(data: Dataset, difference: Difference) -> list[Contrast]:
    _check_names(data, difference)
    residualized = difference.kind == "residualized"
    found = []
    for subset, parts in _candidates(data, difference).items():
        if not all(part in data.subsets for part in parts):
            continue
        means = part_means(data, parts)
        complete = means.dropna()
        if complete.empty or (residualized and complete[1].nunique() < 2):
            continue
        persons = means.index.get_level_values("person").unique()
        incomplete = persons[~persons.isin(complete.index.get_level_values("person"))]
        weights = (1.0, -_slope(complete)) if residualized else SIGNS[: len(parts)]
        found.append(Contrast(subset, parts, weights, not difference.events, residualized, tuple(incomplete)))
    if not found:
        who = (
            "people who have both parts and differ in the second"
            if residualized
            else "people who have all parts"
        )
        raise InputError(
            f"The difference {difference.label} needs {who}, and these data have none. "
            "Name parts that the same people were measured on."
        )
    return found


def _candidates(data: Dataset, difference: Difference) -> dict[Subset, tuple[Subset, ...]]:
    """The parts that the difference would have, wherever the data hold any of them."""
    field, names = ("event", difference.events) if difference.events else ("measure", difference.scores)
    return {
        subset._replace(**{field: difference.label}): tuple(subset._replace(**{field: n}) for n in names)
        for subset in data.subsets
        if getattr(subset, field) in names and difference.measure in ("", subset.measure)
    }


def _check_names(data: Dataset, difference: Difference) -> None:
    events = list(dict.fromkeys(subset.event for subset in data.subsets if subset.event))
    scores = list(dict.fromkeys(subset.measure for subset in data.subsets))
    noun, present = ("event", events) if difference.events else ("score", scores)
    label = difference.label
    if any(subset in data.subsets for subset in _candidates(data, difference)):
        raise InputError(
            f"The difference {label} has the name of one of the data's {noun}s. Rename that {noun} or, "
            "if it is a difference wave, score it in a measure of its own."
        )
    for name in difference.events or difference.scores:
        if name in present:
            continue
        if difference.events and set(difference.events) <= set(scores):
            names = ", ".join(difference.events)
            remedy = f"For scores, write `difference: {{scores: [{names}]}}`."
        else:
            remedy = (
                available(name, present)
                if present
                else "They have no events: name their column in `columns.event`."
            )
        raise InputError(f"The difference {label} names the {noun} '{name}', which the data lack. {remedy}")


def _means(data: Dataset, subset: Subset) -> pd.Series:
    return data.subsets[subset].groupby(["person", *data.facets], observed=True)["score"].mean()


def _slope(means: pd.DataFrame) -> float:
    """The regression of the first part's observed scores on the second's."""
    covariance = means.cov().to_numpy()
    return float(covariance[0, 1] / covariance[1, 1])
