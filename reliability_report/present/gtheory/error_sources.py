"""Where the error of a mean score comes from, and what a larger design would gain."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

from ...analyses.gtheory.difference import DifferenceResult
from ...analyses.gtheory.gstudy import GStudy
from ...read.dataset import Subset
from ...stats.gtheory.design import OCCASION, PERSON, RESIDUAL, SITE, TRIAL, Effect
from ...stats.gtheory.dstudy import Coefficient, averaged_over
from ...stats.intervals import Estimate
from ..base import View
from ..grouping import by_value, grouped
from ..numbers import coefficient, judged, spelled
from . import notation

_SOURCES = {
    f"{PERSON}_{OCCASION}": "persons’ own changes between occasions",
    f"{PERSON}_{SITE}": "persons’ own changes between sites",
    OCCASION: "shifts between occasions that all persons shared",
    SITE: "shifts between sites that all persons shared",
}


@dataclass(frozen=True)
class Projection:
    """Of the scores that have the same facets."""

    whose: str
    phrase: str
    by_trials: bool
    only: Estimate | None
    """The primary coefficient, if there is one score."""
    span: str
    """Its range over the scores."""
    is_over_all: bool
    """Whether it generalizes over every random facet, as the coefficient of the `gains` does."""
    over: list[str]
    gains: list[str]
    """Such as .04 to .12 from a second occasion."""


def with_differences(studies: Mapping[Subset, GStudy], view: View) -> dict[Subset, GStudy]:
    """Each difference follows the scores of its group."""
    joint = view.context.result(DifferenceResult)
    every = {**studies, **(joint.studies if joint else {})}
    places = list(dict.fromkeys((subset.measure, subset.group) for subset in every))
    return dict(sorted(every.items(), key=lambda pair: places.index((pair[0].measure, pair[0].group))))


def over_all(study: GStudy) -> Coefficient:
    """Equivalence holds occasions and sites fixed, so it cannot tell what more of them would give."""
    return study.coefficient(study.primary.kind, "both")


def error_sources(studies: Mapping[Subset, GStudy], view: View) -> str:
    """The largest source of error in words, with whose it is unless it is everyone's."""
    found = by_value({subset: _largest_error(study, view) for subset, study in studies.items()})
    if len(found) == 1:
        return next(iter(found))
    ranked = sorted(found.items(), key=lambda pair: -len(pair[1]))
    *first, last = (f"{source} for {_whose(subsets, view)}" for source, subsets in ranked)
    return ", ".join([*first, f"and {last}"])


def projections(studies: Mapping[Subset, GStudy], view: View) -> list[Projection]:
    groups = grouped(studies, lambda study: (study.layout.random, study.primary.name))
    return [_projection(group, view, named=len(groups) > 1) for group in groups]


def _largest_error(study: GStudy, view: View) -> str:
    def error(effect: Effect) -> float:
        return study.components[effect.name].variance.value / prod(
            study.sizes[f] for f in averaged_over(effect)
        )

    effect = max(over_all(study).error_effects, key=error)
    if effect.name == RESIDUAL:
        return "trial-to-trial noise" if TRIAL in effect.facets else "residual noise"
    name = notation.effect_name(study.layout.design, effect, items=notation.has_items(view))
    return _SOURCES.get(effect.name, f"the {name} component")


def _whose(subsets: list[Subset], view: View) -> str:
    if len(subsets) > 2:
        return view.shared(subsets) or f"{spelled(len(subsets))} scores"
    return " and ".join(map(view.name, subsets))


def _projection(studies: Mapping[Subset, GStudy], view: View, *, named: bool) -> Projection:
    first, items = next(iter(studies.values())), notation.has_items(view)
    estimates = [study.estimates[study.primary.name] for study in studies.values()]
    nouns = {facet: notation.noun(facet, items=items) for facet in first.layout.random}

    def gain(facet: str) -> str:
        gains = [_gain(study, facet) for study in studies.values()]
        doubled = f"twice as many {notation.plural(nouns[facet])}"
        more = f"a second {nouns[facet]}" if first.sizes[facet] == 1 else doubled
        if max(gains) < 0.01:
            return f"less than .01 from {more}"
        amount = f"up to {coefficient(max(gains))}" if min(gains) < 0.005 else notation.span(gains)
        return f"{amount} from {more}"

    return Projection(
        _whose(list(studies), view) if named else "",
        notation.coefficient_phrase(first.primary),
        TRIAL in first.sizes,
        only=estimates[0] if len(studies) == 1 else None,
        span=notation.span([each.value for each in estimates], judged(view.study.criterion)),
        is_over_all=first.primary == over_all(first),
        over=list(map(notation.plural, nouns.values())),
        gains=list(map(gain, nouns)),
    )


def _gain(study: GStudy, facet: str) -> float:
    of, doubled = over_all(study), {facet: 2 * study.sizes[facet]}
    return study.estimator(lambda fit: study.at_sizes(of, fit, doubled) - study.at_sizes(of, fit, {})).value
