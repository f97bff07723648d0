"""How a study departed from the plan that it names."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import floor
from typing import Any, Literal

import pandas as pd

from ...errors import InputError, available
from ...locations import located
from ...read import plan as frozen
from ...read.dataset import Dataset, Subset
from ...read.plan import Plan, PlannedSample, leaves_columns_open, planned_settings, read_plan
from ...read.source import header_key
from ...stats.criterion import Criterion
from ...study import Study
from ..base import Context, File, Result


@dataclass(frozen=True)
class Deviation:
    setting: str
    """Its key in the study file, or `persons`, `trials` or `levels.FACET` for a sample that fell short."""
    planned: Any
    actual: Any
    where: Subset | None = None
    """The score, group and event whose sample fell short. The score is empty where all did alike."""
    reason: str = ""


@dataclass(frozen=True)
class PreregistrationResult(Result):
    plan: Plan
    deviations: list[Deviation]
    unmatched: list[PlannedSample]
    """Trial counts planned for a score, group or event of which these data have no single trials."""
    coefficient: Literal["summary", "dstudy"] | None
    """The source of the registered coefficient. A plan without a G-study singles out none."""

    @property
    def criterion(self) -> Criterion:
        """The registered threshold, and what has to reach it."""
        return self.plan.study.criterion

    def files(self) -> Mapping[str, File]:
        columns = ["setting", "measure", "group", "event", "planned", "actual", "reason"]
        rows = [
            (d.setting, *(d.where or ("", "", "")), written(d.planned), written(d.actual), d.reason)
            for d in self.deviations
        ]
        return {frozen.NAME: self.plan.write, "deviations.csv": pd.DataFrame(rows, columns=columns)}


def obstacle(context: Context) -> str | None:
    return None if context.study.plan else "the study names no plan"


def check(context: Context) -> None:
    if context.study.plan:
        run(context)
    elif context.study.deviations:
        raise InputError("`deviations` gives reasons, but no plan is named. Add `plan: FOLDER/plan.json`.")


def run(context: Context) -> PreregistrationResult:
    assert context.study.plan
    plan = read_plan(located(context.study.plan, context.folder))
    planned = _settled(plan.study, context)
    found = list(changed(planned_settings(planned), planned_settings(context.study)))
    found += [each for sample in plan.samples for each in _merged(_shortfalls(sample, context.data), context)]
    reasons = context.study.deviations
    for key in reasons:
        if not any(_covers(key, deviation.setting) for deviation in found):
            settings = dict.fromkeys(deviation.setting for deviation in found)
            raise InputError(
                f"deviations gives a reason for '{key}', which does not deviate from the plan. "
                f"Remove or rename it. {available(key, settings)}"
            )
    deviations = [replace(each, reason=_reason(each.setting, reasons)) for each in found]
    unmatched = [
        sample
        for sample in plan.samples
        if sample.trials
        and not any(context.data.has_trials(s.measure) for s in _subsets(sample, context.data))
    ]
    coefficient = plan.coefficient if "gstudy" in (planned.analyses or ()) else None
    return PreregistrationResult(plan, deviations, unmatched, coefficient)


def changed(before: Mapping[str, Any], after: Mapping[str, Any], prefix: str = "") -> Iterator[Deviation]:
    """The innermost settings that differ, by their dotted keys."""
    for key in {**before, **after}:
        old, new = before.get(key), after.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from changed(old, new, f"{prefix}{key}.")
        elif _comparable(key, old) != _comparable(key, new):
            yield Deviation(prefix + key, old, new)


def written(value: Any) -> str:
    """A setting's value on one line, without the keys that are not set."""
    if isinstance(value, dict):
        entries = (f"{key}: {_nested(entry)}" for key, entry in value.items() if _is_set(entry))
        return "; ".join(entries) or "none"
    if isinstance(value, list):
        return ", ".join(map(_nested, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "not set" if value is None else str(value).removesuffix(".0" if isinstance(value, float) else "")


def _nested(value: Any) -> str:
    return f"({written(value)})" if isinstance(value, dict | list) else written(value)


def _is_set(value: Any) -> bool:
    return any(map(_is_set, value.values())) if isinstance(value, dict) else value not in (None, [])


def _comparable(key: str, value: Any) -> Any:
    """Only the rules of `trim` apply in order. An entry, such as a difference, keeps its own order."""
    if isinstance(value, list):
        return (value if key == "trim" else sorted(map(repr, value))) or None
    return value


def _settled(planned: Study, context: Context) -> Study:
    """What the plan left to the data (columns to guess, analyses to choose), as these data settle it."""
    used, is_open = dict(context.study.columns), leaves_columns_open(planned)
    columns = {
        key: used[key]
        for key, name in planned.columns
        if key == "person"  # whatever the column of IDs is called
        or _spelled(name) == _spelled(used[key])
        or (not name and (is_open or key == "score"))
    }
    # What led to the sample size need not be repeated, as the sample itself is compared. Nor need the rule.
    planning = context.study.planning
    update = {
        "analyses": planned.analyses or context.by_default,
        "columns": planned.columns.model_copy(update=columns),
        "planning": planning.model_copy(
            update={"if_missed": planning.if_missed and planned.planning.if_missed}
        ),
    }
    return planned.model_copy(update=update)


def _spelled(names: str | list[str] | None) -> object:
    return sorted(map(header_key, names)) if isinstance(names, list) else header_key(str(names))


def _subsets(sample: PlannedSample, data: Dataset) -> list[Subset]:
    labels = (sample.measure, sample.group, sample.event)
    return [s for s in data.subsets if all(label in ("", own) for label, own in zip(labels, s, strict=True))]


def _shortfalls(sample: PlannedSample, data: Dataset) -> Iterator[Deviation]:
    for subset in _subsets(sample, data):
        rows = data.subsets[subset]
        counts: dict[str, tuple[int | None, float]] = {"persons": (sample.persons, rows["person"].nunique())}
        if data.has_trials(subset.measure):
            trials = rows.groupby(["person", *data.facets], observed=True).size().mean()
            counts["trials"] = sample.trials, trials
        for facet, planned in sample.levels.items():
            levels = rows.groupby("person", observed=True)[facet].nunique().mean() if facet in rows else 1
            counts[f"levels.{facet}"] = planned, levels
        for setting, (least, found) in counts.items():
            if least and found < least:
                yield Deviation(setting, least, floor(round(10 * found, 9)) / 10, subset)


def _merged(shortfalls: Iterable[Deviation], context: Context) -> Iterator[Deviation]:
    """One for all the scores of a group and event where they fell short alike, as those of a grid do."""
    alike: dict[Deviation, list[Deviation]] = defaultdict(list)
    for each in shortfalls:
        alike[replace(each, where=each.where and each.where._replace(measure=""))].append(each)
    measures = len({subset.measure for subset in context.data.subsets})
    for merged, members in alike.items():
        yield from [merged] if len(members) == measures else members


def _covers(key: str, setting: str) -> bool:
    return f"{setting}.".startswith(f"{key}.")


def _reason(setting: str, reasons: Mapping[str, str]) -> str:
    """The reason given for the setting, or else for the nearest group of settings that holds it."""
    keys = [key for key in reasons if _covers(key, setting)]
    return reasons[max(keys, key=len)] if keys else ""
