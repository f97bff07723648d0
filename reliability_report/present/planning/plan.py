"""The tables, chart and names of the preregistration document."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from ...analyses.classical import split_half, trials
from ...analyses.eeg import pointwise
from ...analyses.gtheory import fitting
from ...analyses.gtheory.design import primary, sizes_for
from ...analyses.planning.preregistration import changed, written
from ...analyses.planning.sample_size import ANY_SUBSET, SampleSize, planned_design
from ...read.dataset import Subset
from ...read.plan import Plan, leaves_columns_open, planned_roles, planned_settings
from ...stats.gtheory import diagnostics, planning, priors
from ...stats.gtheory.design import OCCASION, SITE, TRIAL, Design
from ...stats.search import MOST_TRIALS
from ...study import Study
from ...study.difference import difference_label
from .. import charts
from ..base import Chart, Presentation, Table
from ..gtheory import notation
from ..gtheory.families import LINKS
from ..lazy import alt
from ..numbers import UNDEFINED, as_given, exact, judged, percent, with_limits

_RESAMPLES = {"reml": fitting.RESAMPLES, "split_half": split_half.SPLITS, "pointwise": pointwise.RESAMPLES}
_IN_PROSE = (
    *("columns.person", "columns.score", "epochs", "measures", "keep", "drop", "trim", "difference"),
    *(
        "correlate",
        "cutoffs",
        "min_trials",
        "analyses",
        "engine",
        "seed",
        "resamples",
        "threshold",
        "planning",
    ),
    *("dstudy.coefficient", "dstudy.scope", "dstudy.criterion"),
)


def present(plan: Plan, study: Study, size: SampleSize | None, by_default: Sequence[str]) -> Presentation:
    design, roles, analyses = planned_design(study), planned_roles(study), study.analyses or by_default
    defaults = planned_settings(Study.model_validate({}))
    further = [
        [each.setting, written(each.actual)]
        for each in changed(defaults, plan.settings)
        if not f"{each.setting}.".startswith(tuple(f"{key}." for key in _IN_PROSE))
    ]
    measures = [
        [name, written(each.model_dump(exclude_defaults=True))] for name, each in study.measures.items()
    ]
    tables = {
        "measures": Table(["Score", "Definition"], measures, stubs=2),
        "settings": Table(["Setting", "Value"], further, stubs=2),
    }
    values = {
        "fingerprint": plan.fingerprint,
        "by_summary": plan.coefficient == "summary",
        "software": plan.software,
        "scores": [_label(name, study) for name in study.columns.score or study.measures],
        "roles": roles,
        "apart": [word for role, word in (("group", "group"), ("event", "condition")) if role in roles],
        "retest": study.analyses or leaves_columns_open(study) or (OCCASION in roles and SITE not in roles),
        "open_columns": leaves_columns_open(study),
        "fewer_splits": trials.FEWER_RESAMPLES if study.resamples is None else None,
        "levels": [_sized(count, name) for name, count in plan.samples[0].levels.items()]
        if plan.samples
        else [],
        "differences": list(_differences(study)),
        "outside": [
            f"{_label(name, study)} (reliability taken to be {exact(reliability)})"
            for name, reliability in study.correlate.items()
        ],
        "analyses": analyses,
        "resamples": {
            key: n if study.resamples is None else study.resamples for key, n in _RESAMPLES.items()
        },
        "priors": {"df": priors.DF, "few_levels": priors.FEW_LEVELS, "narrow": priors.NARROW},
        "link": LINKS[study.gstudy.family],
        "distribution": "gamma" if study.gstudy.family == "gamma" else "Bernoulli",
        "convergence": {"rhat": diagnostics.MAX_RHAT, "ess": diagnostics.MIN_ESS},
        "design": _design(design, study) if design and "gstudy" in analyses else None,
        "stated": next(iter(plan.samples), None),
        "size": size and _size(size, study),
    }
    if not size:
        return Presentation(tables, values=values)
    tables["sample"] = _sample_table(size, study)
    return Presentation(tables, {"probability": partial(_probabilities, size, study)}, values=values)


def _sized(count: float, facet: str) -> str:
    return notation.sized(count, "session" if facet == OCCASION else facet)


def _label(level: str, study: Study) -> str:
    return study.labels.get(level, level)


def _name(subset: Subset, size: SampleSize, study: Study) -> str:
    parts = [_label(level, study) for level in size.telling(subset) if level]
    return ", ".join(parts) or "Each score"


def _differences(study: Study) -> Iterator[str]:
    for each in study.difference:
        parts = [_label(name, study) for name in each.events or each.scores]
        label = difference_label(parts, residualized=each.kind == "residualized", minus="−")
        yield (
            f"{label} of {' − '.join(_label(name, study) for name in each.scores)}" if each.measure else label
        )


def _design(design: Design, study: Study) -> dict[str, object]:
    noun = partial(notation.noun, items=bool(study.columns.item))
    coefficient = primary(design, study)
    named = partial(notation.effect_name, design, items=bool(study.columns.item))
    sizes = sizes_for(design, dict.fromkeys(design.names[1:], 0), study)
    return {
        "random": [noun(facet.name) for facet in design.facets if not facet.fixed],
        "fixed": list(design.fixed),
        "nested": {noun(f.name): list(map(noun, f.nested_in)) for f in design.facets if f.nested_in},
        "has_trials": TRIAL in design.names,
        "coefficient": notation.coefficient_phrase(coefficient),
        "question": notation.QUESTIONS[coefficient.question],
        "absolute": coefficient.kind == "dependability",
        "sizes": ["the observed mean number of trials"] * (TRIAL in design.names)
        + [_sized(count, name) for name, count in sizes.items() if count],
        "universe": list(map(named, coefficient.universe_effects)),
        "error": list(map(named, coefficient.error_effects)),
    }


def _size(size: SampleSize, study: Study) -> dict[str, object]:
    needs = list(size.needs.values())
    forecast = needs[0].forecast
    return {
        "persons": size.persons,
        "only": needs[0] if len(needs) == 1 else None,
        "has_trials": any(need.curve for need in needs),
        "out_of_reach": [
            _name(key, size, study) for key, n in size.needs.items() if n.curve and not n.trials
        ],
        "coefficient": notation.coefficient_phrase(forecast.coefficient),
        "assumed": {
            notation.effect_name(forecast.design, effect): as_given(float(forecast.variances[effect.name][0]))
            for effect in forecast.design.effects
            if ANY_SUBSET in size.needs
        },
        "uncertain": any(need.true.has_interval for need in needs),
        "studies": planning.STUDIES,
        "most": MOST_TRIALS,
        "drawn": any(need.curve for need in needs) and len(needs) <= len(charts.COLORS),
    }


def _sample_table(size: SampleSize, study: Study) -> Table:
    rows = [
        [
            _name(subset, size, study),
            f"{size.persons:,}",
            f"{need.trials:,}" if need.trials else UNDEFINED,
            with_limits(need.true, judged(study.criterion)),
            percent(min(max(need.probability, 1e-6), 1 - 1e-6)),  # a simulation shows no certainty
        ]
        for subset, need in size.needs.items()
    ]
    return Table(["Score", "Participants", "Trials", "Expected coefficient", "Probability"], rows)


def _probabilities(size: SampleSize, study: Study) -> Chart:
    names = [_name(subset, size, study) for subset in size.needs]
    points = pd.DataFrame(
        {"score": name, "trials": count, "probability": probability}
        for name, need in zip(names, size.needs.values(), strict=True)
        for count, probability in need.curve.items()
    )
    lines = (
        alt.Chart(points)
        .mark_line(color=charts.COLORS[0])
        .encode(
            alt.X("trials:Q", title="Trials"),
            alt.Y("probability:Q", title="Probability").scale(domain=[0, 1]).axis(format="%"),
            tooltip=["score:N", "trials:Q", alt.Tooltip("probability:Q", format=".0%")],
            **(charts.by_series("score", names) if len(names) > 1 else {}),
        )
    )
    return (lines + charts.threshold_rule(study.planning.assurance)).properties(width=400, height=170)
