"""The last step of every reader: from scores in long form to a dataset that analyses can rely on."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..study import Study
from .dataset import Dataset, Excluded, Note, Subset
from .labels import as_labels, in_reporting_order, reporting_order
from .limits import MAX_SUBSETS, levels_within, wrong_column
from .trim import count_by_measure, too_few, trim

SUBSET = list(Subset._fields)
NUMBERS = ("covariate_1", "covariate_2", "count")


def finish(
    scores: pd.DataFrame,
    study: Study,
    *,
    facets: Sequence[str] = (),
    averaged: Collection[str] | None = None,
    notes: Sequence[Note] = (),
    sources: Mapping[str, str] | None = None,
    short: Collection[str] | Mapping[str, Sequence[str]] = (),
    excluded: Sequence[Excluded] = (),
    **fields: Any,
) -> Dataset:
    """Leave out empty, infinite and trimmed scores, rank the trials, and refuse what cannot be analyzed.

    `scores` has the columns `measure`, `person`, `score`, `row` (see `Dataset`) and one per facet, and may
    have the others of a `Dataset`. Measures are reported in order of appearance and other levels
    in natural order; an ordered categorical keeps its own. `averaged` defaults to the measures with one row
    per cell. `sources` gives the score behind each measure of a grid. `short` are persons already known to
    miss `min_trials`, perhaps with the events in which they do, and `excluded` are those who were left out
    before. `fields` are passed on to `Dataset`.
    """
    persons = scores["person"].astype("category").cat.categories.astype("str")
    recorded = scores = _categorical(scores, facets)
    cell = [*SUBSET, "person", *facets]
    _refuse_too_many_levels(scores, facets)
    measures = list(scores["measure"].cat.categories)
    sources = {measure: (sources or {}).get(measure, measure) for measure in measures}

    notes = [
        *notes,
        *count_by_measure("empty", scores["measure"][scores["score"].isna()]),
        *count_by_measure("infinite", scores["measure"][np.isinf(scores["score"])]),
    ]
    scores, trimmed = trim(scores[np.isfinite(scores["score"])], study.trim, cell, sources)
    _refuse_empty_scores(scores, sources, was_trimmed=bool(trimmed))

    if averaged is None:
        most = scores.groupby(cell, observed=True).size().groupby("measure", observed=True).max()
        averaged = list(most.index[most == 1])
    usable = scores if "count" in scores else scores[~scores["measure"].isin(averaged)]
    below_cutoff = {n: frozenset(too_few(recorded, usable, facets, n)) for n in study.cutoffs}
    short = dict(short) if isinstance(short, Mapping) else dict.fromkeys(short, ())
    if study.min_trials:
        short |= too_few(recorded, usable, facets, study.min_trials)
        gone = scores["person"].isin(list(short))
        trimmed += [
            *count_by_measure("too_few", scores["measure"][gone]),
            *exclude(set(scores["person"].unique()), short, study),
        ]
        scores = scores[~gone]

    scores = scores.sort_values([*cell, "row"], ignore_index=True)
    for name in scores.select_dtypes("category"):
        scores[name] = scores[name].cat.remove_unused_categories()
    scores["trial"] = scores.groupby(cell, observed=True).cumcount() + 1
    if "item" in scores:  # The score of an averaged waveform has no item.
        scores["trial"] = scores["item"].cat.codes.astype("int64").clip(lower=0) + 1

    if lost := tuple(reporting_order(set(persons) - {*scores["person"].cat.categories, *short})):
        notes.append(Note("persons_lost", len(lost), lost))
    groups = recorded.groupby("person", observed=True)["group"].first().astype("str")
    excluded = [
        *excluded,
        *(Excluded(who, groups.get(who, ""), "") for who in lost),
        *(
            Excluded(who, groups.get(who, ""), "min_trials", levels=tuple(short[who]))
            for who in reporting_order(short)
        ),
    ]
    data = Dataset(
        scores,
        facets=tuple(facets),
        averaged=frozenset(averaged),
        notes=(*notes, *trimmed, *_in_two_groups(scores)),
        excluded=tuple(excluded),
        below_cutoff=below_cutoff,
        **fields,
    )
    if study.analyses != ["sme"]:  # One person's measurement error needs nobody else.
        _refuse_single_persons(data.scores)
    if data.scores["person"].nunique() > 1 or data.trial_sets is None:  # One recording has one peak.
        _refuse_unusable(data, sources)
    return data


def _categorical(scores: pd.DataFrame, facets: Sequence[str]) -> pd.DataFrame:
    columns: dict[str, pd.Categorical[Any]] = {}
    for name in [*SUBSET, "person", *facets, *(name for name in ("item", "stratum") if name in scores)]:
        if name not in scores:
            columns[name] = pd.Categorical.from_codes(np.zeros(len(scores), np.int8), pd.Index([""]))
            continue
        labels = as_labels(scores[name])
        columns[name] = (labels if name == "measure" else in_reporting_order(labels)).as_unordered()
        if name in ("item", "stratum"):
            columns[name] = columns[name].set_categories(columns[name].categories.drop("", errors="ignore"))
    numbers = {name: scores[name].to_numpy(float) for name in ("score", *NUMBERS) if name in scores}
    return pd.DataFrame(columns).assign(row=scores["row"].to_numpy(), **numbers)


def exclude(persons: Collection[str], short: Collection[str], study: Study) -> list[Note]:
    """The note on those who are `short` of trials, unless too few would remain."""
    if short and len(set(persons) - set(short)) < 2:
        raise InputError(
            f"Fewer than two participants have {study.min_trials:,} trials in every event and occasion. "
            "Lower `min_trials`, or leave out a rare event."
        )
    return [Note("persons_short", len(short), tuple(reporting_order(short)))] if short else []


def _refuse_too_many_levels(scores: pd.DataFrame, facets: Sequence[str]) -> None:
    persons = len(scores["person"].cat.categories)
    for name in ["person", "group", "event", *facets, *(["item"] if "item" in scores else [])]:
        levels = scores[name].cat.categories
        levels_within(name, levels)
        if name in ("person", "item") or persons < 2 or len(levels) < 3:
            continue
        if scores.groupby(name, observed=True)["row"].nunique().max() == 1:
            raise wrong_column(name, levels, "one for each row")
    if (count := scores.groupby(SUBSET, observed=True).ngroups) > MAX_SUBSETS:
        raise InputError(
            f"Scores, groups and events make {count:,} combinations, and the limit is {MAX_SUBSETS:,}. "
            "Choose fewer with `keep`."
        )


def _refuse_empty_scores(scores: pd.DataFrame, sources: Mapping[str, str], *, was_trimmed: bool) -> None:
    left = {sources[measure] for measure in scores["measure"].unique()}
    for source in sources.values():
        if source not in left:
            cause = (
                "missing or trimmed. Check the units in `trim`" if was_trimmed else "missing. Choose another"
            )
            raise InputError(f"No value of the score '{source}' is left: all are {cause}.")


def _in_two_groups(scores: pd.DataFrame) -> Iterator[Note]:
    groups = scores.groupby("person", observed=True)["group"].nunique()
    if names := tuple(groups.index[groups > 1]):
        yield Note("several_groups", len(names), names)


def _refuse_single_persons(scores: pd.DataFrame) -> None:
    if len(persons := scores["person"].cat.categories) < 2:
        raise InputError(
            f"The data hold only one participant ({persons[0]}), and reliability is about differences "
            "between participants. Check `columns.person` and `keep`, or add the other participants' data. "
            "For one participant's measurement error alone, choose `analyses: sme`."
        )
    if scores.groupby(SUBSET, observed=True)["person"].nunique().max() < 2:
        raise InputError(
            "Every group and event holds only one participant, and reliability is about differences between "
            "participants. Check `columns.group` and `columns.event`."
        )


def _refuse_unusable(data: Dataset, sources: Mapping[str, str]) -> None:
    scores = data.scores
    for key, column in data.columns.numbers.items():
        if key != "count" and key in scores and scores[key].nunique() < 2:
            raise InputError(f"The covariate '{column}' is constant or empty. Name a column that varies.")
    subsets = scores.groupby(SUBSET, observed=True)
    for source, varies in (
        (subsets["score"].max() > subsets["score"].min()).groupby(lambda key: sources[key[0]]).any().items()
    ):
        if not varies:
            where = " within each group and event" if subsets.ngroups > len(sources) else ""
            raise InputError(
                f"The score '{source}' is constant{where}, so its reliability is undefined. "
                "Check that `columns.score` names the measured values."
            )
    if data.trial_sets is None and scores.groupby([*SUBSET, "person"], observed=True).size().max() < 2:
        raise InputError(
            "Each participant has only one trial (one score per group and event), so measurement error "
            "cannot be estimated. Give single-trial scores, or one score per session and name the sessions' "
            "column in `columns.occasion`. Check that `columns.person` names the participants' IDs. "
            "For trials that lie side by side, set `columns.wide`."
        )
