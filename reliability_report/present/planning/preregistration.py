"""The verdict against the registered threshold, and the table of deviations from the plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...analyses.planning.preregistration import Deviation, PreregistrationResult, written
from ...analyses.planning.verdict import Registered, registered_estimates
from ...read.dataset import Subset
from ...stats.gtheory.design import TRIAL
from ...study.table import Trim
from ..base import Presentation, Table, View
from ..grouping import by_value
from ..gtheory import notation
from ..numbers import as_given, exact, judged, with_limits
from ..questions import MOST_NAMED

_SHORTFALLS = {
    "persons": "Number of participants",
    "trials": "Mean number of trials",
    "levels.occasion": "Mean number of sessions",
    "levels.site": "Mean number of sites",
}
_SETTINGS = {
    "threshold": "Threshold",
    "analyses": "Analyses",
    "difference": "Difference scores",
    "engine": "Estimation",
    "resamples": "Resamples",
    "seed": "Random seed",
    "trim": "Trimming of scores",
    "min_trials": "Minimum number of trials",
    "cutoffs": "Minimum numbers of trials to compare",
    "dstudy.coefficient": "Coefficient",
    "dstudy.scope": "Scope of the coefficient",
    "dstudy.criterion": "What must reach the threshold",
    "gstudy.prior_width": "Factor on the priors’ scales",
    "planning.if_missed": "Rule for a missed threshold",
    "preprocessing.reject_uv": "Rejection limit (µV)",
}
_GROUPS = {
    "keep": "Kept by",
    "drop": "Left out by",
    "columns": "Column for",
    "measures": "Definition of",
    "correlate": "Correlation with, and reliability of,",
}
_CRITERION = ("dstudy.coefficient.", "dstudy.scope.", "dstudy.criterion.", "dstudy.sizes.", "facets.")
"""The settings that say which number has to reach the threshold."""


@dataclass(frozen=True)
class Outcome:
    """The scores, sorted by the verdict on their registered coefficient."""

    names: list[str]
    """What the registered coefficient is called in each design."""
    values: list[str]
    """Each score's coefficient with its interval, unless there are too many for a sentence."""
    met: list[Subset]
    missed: list[Subset]
    withheld: list[Subset]
    uncertain: list[Subset]
    unjudged: list[Subset]


def present(result: PreregistrationResult, view: View) -> Presentation:
    header = ["Setting", "Planned", "Actual", "Reason"]
    rows = [
        [
            _name(d, view),
            _written(d.setting, d.planned),
            _written(d.setting, d.actual),
            d.reason or "None given",
        ]
        for d in _distinct(result.deviations, view)
    ]
    return Presentation(
        tables={"deviations": Table(header, rows, stubs=len(header))} if rows else {},
        values={
            "verdict": _outcome(result, view),
            "unexplained": list(dict.fromkeys(d.setting for d in result.deviations if not d.reason)),
            "departed": [name[0].lower() + name[1:] for name, *_ in rows],
            "planned": result.plan.study,
            "sample_compared": bool(result.plan.samples and not result.unmatched),
            "threshold_kept": _threshold_kept(result),
            "criterion_kept": _criterion_kept(result),
            "told_in_summary": bool(registered_question(view)),
        },
    )


def registered_question(view: View) -> str:
    """The summary's question whose verdict is also that of the plan, if there is one."""
    result = view.context.result(PreregistrationResult)
    if not (
        result and result.coefficient == "summary" and _threshold_kept(result) and _criterion_kept(result)
    ):
        return ""
    questions = {each.coefficient.question for each in registered_estimates(view.context).values()}
    return questions.pop() if len(questions) == 1 else ""


def _threshold_kept(result: PreregistrationResult) -> bool:
    return all(each.setting != "threshold" for each in result.deviations)


def _criterion_kept(result: PreregistrationResult) -> bool:
    return not any(f"{d.setting}.".startswith(_CRITERION) or _changes_gstudy(d) for d in result.deviations)


def _outcome(result: PreregistrationResult, view: View) -> Outcome | None:
    if not (found := registered_estimates(view.context)):
        return None
    verdicts = {subset: each.answer.verdict for subset, each in found.items()}
    values = [
        with_limits(each.estimate, judged(result.criterion)) + (" for " + view.phrase(subset)) * view.several
        for subset, each in found.items()
    ]
    every = [*view.data.subsets, *(contrast.subset for contrast in view.context.contrasts)]
    return Outcome(
        names=list(dict.fromkeys(_registered_name(each, result) for each in found.values())),
        values=values if len(values) <= MOST_NAMED else [],
        met=[subset for subset, verdict in verdicts.items() if verdict.met],
        missed=[subset for subset, verdict in verdicts.items() if verdict.missed],
        withheld=[subset for subset, verdict in verdicts.items() if verdict.withheld],
        uncertain=[subset for subset, verdict in verdicts.items() if verdict.uncertain],
        unjudged=[subset for subset in every if subset not in found],
    )


def _registered_name(registered: Registered, result: PreregistrationResult) -> str:
    own = registered.coefficient
    if result.coefficient == "summary":
        return notation.QUESTIONS[own.question] + f" ({own.kind})" * (not _criterion_kept(result))
    by_trials = any(TRIAL in effect.facets for effect in own.error_effects)
    return f"the model’s {notation.coefficient_phrase(own)}" + " at the mean number of trials" * by_trials


def _changes_gstudy(deviation: Deviation) -> bool:
    """Without a G-study the threshold is about other coefficients."""
    return deviation.setting == "analyses" and ("gstudy" in deviation.planned) != (
        "gstudy" in deviation.actual
    )


def _distinct(deviations: list[Deviation], view: View) -> Iterator[Deviation]:
    """A sample that fell short alike in every group and event did so once."""
    cells = {subset._replace(measure="") for subset in view.data.subsets}
    keys = {place: repr((each.setting, each.planned, each.actual)) for place, each in enumerate(deviations)}
    for places in by_value(keys).values():
        same = [deviations[place] for place in places]
        yield from [replace(same[0], where=Subset(""))] if {each.where for each in same} == cells else same


def _trimmed(rule: Trim) -> str:
    side = {"both": "from", "upper": "above", "lower": "below"}[rule.tail]
    limits = (
        (rule.min, "below {}"),
        (rule.max, "above {}"),
        (rule.sd, f"over {{}} SD {side} the mean"),
        (rule.mad, f"over {{}} MAD {side} the median"),
    )
    words = " or ".join(text.format(as_given(limit)) for limit, text in limits if limit is not None)
    return f"{', '.join(rule.score)} {words}".strip()


def _written(setting: str, value: object) -> str:
    """A setting's value for the reader. A lone rule needs no parentheses."""
    if value is None:
        return "None"
    if setting == "threshold" and isinstance(value, float):
        return exact(value)
    if setting == "trim" and value and isinstance(value, list):
        return "; then ".join(_trimmed(Trim.model_validate(rule)) for rule in value)
    return written(value[0] if isinstance(value, list) and len(value) == 1 else value)


def _name(deviation: Deviation, view: View) -> str:
    setting, where = deviation.setting, deviation.where
    group, _, rest = setting.partition(".")
    if where is not None:
        what = _SHORTFALLS.get(setting) or f"Mean levels of {rest}"
        several_scores = len({subset._replace(group="") for subset in view.data.subsets}) > 1
        if several_scores and (where.measure or where.event):
            what += f" for {view.name(where._replace(group=''))}"
        return f"{what} in {view.cohort(where.group)}" if where.group else what
    if group in _GROUPS:
        return f"{_GROUPS[group]} {rest}"
    return _SETTINGS.get(setting) or notation.sentence_case(setting.replace("_", " ").replace(".", ": "))
