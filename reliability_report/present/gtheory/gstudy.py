"""The designs, variance components and stacked bars of the G-study section."""

from collections.abc import Mapping
from functools import partial

from ...analyses.gtheory.difference import DifferenceResult
from ...analyses.gtheory.fitting import RESAMPLES
from ...analyses.gtheory.gstudy import GStudy, GStudyResult
from ...read.dataset import Subset
from ...stats.gtheory.design import OCCASION, PERSON, RESIDUAL, SITE, TRIAL, Design
from ..base import Presentation, View
from ..grouping import grouped
from ..numbers import spelled
from ..text import Markdown
from . import checks, components, notation, priors
from .families import family
from .notation import has_items

NEAR_ZERO = 0.01
"""The share of the total variance below which a posterior estimate is called near zero."""
HARDLY_RELIABLE = 0.2


def present(result: GStudyResult, view: View) -> Presentation:
    studies, checked = result.studies, checks.present(result, view)
    if not studies:
        return checked
    items, bayesian = has_items(view), view.study.bayesian
    by_design = grouped(studies, lambda s: (s.layout.design, s.layout.dropped, s.layout.rare_repeats))
    at_zero = [subset for subset, each in studies.items() if not bayesian and _negligible(each)]
    no_persons = {subset: study for subset, study in studies.items() if _lacks_person_variance(study)}
    values = {
        "items": items,
        "family": family(studies, view),
        "by_trials": any(study.varies_trials for study in studies.values()),
        "has_splits": view.data.has_splits,
        "resamples": view.context.resamples(RESAMPLES),
        "designs": [_design(group, view, named=len(by_design) > 1) for group in by_design],
        "medians": bayesian and view.study.gstudy.point == "median",
        "no_persons": list(no_persons),
        "no_persons_over": list(
            dict.fromkeys(f for each in no_persons.values() for f in _across(each, items))
        ),
        "at_zero": at_zero,
        "n_at_zero": "each" if len(at_zero) == len(studies) else spelled(len(at_zero)),
        "few_levels": notation.few_levels(studies.values(), view),
        "priors": priors.scales(studies.values(), view) if bayesian else None,
    }
    bars = partial(components.stacked_bars, studies, view)
    own = Presentation({"gstudy": components.detailed(studies, view)}, {"gstudy": bars}, values=values)
    return checks.merged(own, checked, _standard(studies, view))


def _standard(studies: Mapping[Subset, GStudy], view: View) -> Presentation:
    """The standard report's one table, which takes in the differences."""
    joint = view.context.result(DifferenceResult)
    every = {**studies, **(joint.studies if joint else {})}
    every = {subset: every[subset] for subset in view.in_order(every)}
    table, layout = components.overview(every, view)
    designs = {study.layout.design for study in studies.values()}
    units = {view.unit(subset.measure) for subset in every}
    values = {
        "layout": layout,
        "with_differences": len(every) > len(studies),
        "single": "trial"
        if all(TRIAL in design.names for design in designs)
        else "split mean"
        if view.data.has_splits
        else "score",
        "squared_unit": _squared(units.pop()) if len(units) == 1 else "",
        "mostly": next(
            (e for e in (RESIDUAL, PERSON) if all(s.components[e].share.value > 0.5 for s in every.values())),
            "",
        ),
        "by_position": not has_items(view) and any(TRIAL in design.names for design in designs),
        "pooled_sites": any(SITE in study.layout.dropped for study in studies.values()),
        "one_occasion": not any({OCCASION, SITE} & set(design.names) for design in designs),
    }
    return Presentation({"components": table}, values=values)


def _squared(unit: str) -> str:
    return unit and (f"{unit}²" if unit.isalpha() else f"({unit})²")


def _design(studies: Mapping[Subset, GStudy], view: View, *, named: bool) -> dict[str, object]:
    layout, items = next(iter(studies.values())).layout, has_items(view)
    design, noun = layout.design, partial(notation.noun, items=items)
    symbols = [notation.effect_symbol(design, effect) for effect in design.effects]
    conventions = {
        "joined letters denote interactions": any(len(each.partition(":")[0]) > 1 for each in symbols),
        "a colon denotes nesting": any(":" in each for each in symbols),
    }
    *lumped, residual = (notation.confounded(design, effect, items=items) for effect in design.effects)
    names, letters = notation.effect_names(design, items=items).values(), notation.letters(design)
    return {
        "words": _in_words(design, items),
        "whose": notation.whose(studies, view, needed=named),
        "facets": [Markdown("{} (*{}*)").format(noun(name), letters[name]) for name in design.names[1:]],
        "nested": [
            (noun(f.name), list(map(noun, f.nested_in)), f.name == OCCASION and layout.rare_repeats)
            for f in design.facets
            if f.nested_in
        ],
        "fixed": list(map(noun, design.fixed)),
        "dropped": [noun(name) for name in layout.dropped if name != SITE],
        "pools_sites": SITE in layout.dropped,
        "has": {name: name in design.names for name in (TRIAL, OCCASION, SITE)},
        "equation": notation.model_equation(design),
        "conventions": [words for words, used in conventions.items() if used],
        "residual": residual,
        "confounded": {name: own for name, own in zip(names, lumped, strict=False) if own},
    }


def _in_words(design: Design, items: bool) -> str:
    """person × trial × occasion, with trial nested in occasion."""
    noun = partial(notation.noun, items=items)
    details = [
        f"{noun(f.name)} nested in {' and '.join(map(noun, f.nested_in))}"
        for f in design.facets
        if f.nested_in
    ]
    details += [f"{noun(name)} fixed" for name in design.fixed]
    nested = {facet.name for facet in design.facets if facet.nested_in}
    return " × ".join(
        noun(name) for name in design.names if name not in nested
    ) + f", with {' and '.join(details)}" * bool(details)


def _negligible(study: GStudy) -> list[str]:
    """REML can give exactly zero; a posterior never does."""
    if not study.fit.bayesian:
        return [name for name, variance in study.fit.reml.items() if variance == 0]
    return [name for name, each in study.components.items() if each.share.value < NEAR_ZERO]


def _lacks_person_variance(study: GStudy) -> bool:
    """A small share is no cause for warning where many trials make up for it."""
    ranking = study.estimates[study.coefficient("generalizability", "both").name]
    return PERSON in _negligible(study) and ranking.value < HARDLY_RELIABLE


def _across(study: GStudy, items: bool) -> list[str]:
    """Persons who differ only by occasion or site still have consistent trials."""
    facets = [facet for facet in study.layout.random if facet != TRIAL] or [TRIAL]
    return [notation.plural(notation.noun(facet, items=items)) for facet in facets]
