"""The coefficients, trials needed, retention and prior sensitivity of the D-study section."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Final

from ...analyses.gtheory.dstudy import DStudy, DStudyResult
from ...read.dataset import Subset
from ...stats.gtheory.design import TRIAL
from ...stats.gtheory.dstudy import Coefficient, coefficients
from ..base import Headline, Presentation, Table, View, blocks
from ..grouping import grouped
from ..numbers import alike, in_units, interval, judged
from ..text import Markdown
from . import curves, dependability, notation, priors
from .checks import merged
from .notation import coefficient_name, coefficient_phrase, has_items


def present(result: DStudyResult, view: View) -> Presentation:
    studies = result.studies
    by_design = grouped(studies, lambda study: study.gstudy.layout.design)
    projections = Presentation() if view.is_grid else curves.present(by_design, view)
    tables = {"dstudy": coefficient_table(studies, view)}
    minima = {subset: study.minimum for subset, study in studies.items() if study.minimum}
    primaries = {coefficient_phrase(study.gstudy.primary) for study in studies.values()}
    settings = view.study.dstudy
    values = {
        **notation.terms(view),
        "designs": [_design(group, view, named=len(by_design) > 1) for group in by_design],
        "primary": min(primaries) if len(primaries) == 1 else f"{settings.coefficient} coefficient",
        "scope": "equivalence and stability" if settings.scope == "both" else settings.scope,
        "scoped": any(study.gstudy.primary.scope for study in studies.values()),
        "unreachable": [subset for subset, minimum in minima.items() if not minimum.trials],
        "projected": curves.projected(studies),
        "any_minima": any(study.minima for study in studies.values()),
        "unshared": any(c.unshared for s in studies.values() for c in coefficients(s.gstudy.layout.design)),
        "few_levels": notation.few_levels((study.gstudy for study in studies.values()), view),
        "cut_scores": any(study.at_cut_score for study in studies.values()),
        "unequal_counts": any(studies[s].gstudy.sizes[TRIAL] < studies[s].most_trials for s in minima),
        "explorer": None,
        "prefix": "",
    }
    found = [h for s, d in studies.items() for h in headlines(s, d)]
    own = Presentation(tables, {}, found, values)
    return merged(own, projections, priors.sensitivity(studies, view), dependability.present(result, view))


def headlines(subset: Subset, dstudy: DStudy) -> Iterator[Headline]:
    study = dstudy.gstudy
    kind: Final = "credible" if study.fit.bayesian else "confidence"
    for each in notation.headline_coefficients(study.layout.design, study.primary):
        name, estimate = coefficient_name(each), study.estimates[each.name]
        yield Headline(
            subset, each.name, name, estimate, kind, _trials_needed(dstudy, each), each == study.primary
        )


def _trials_needed(study: DStudy, coefficient: Coefficient) -> str:
    minimum = study.minima.get(coefficient.name)
    return notation.trials_needed(minimum, study.most_trials) if minimum else ""


def _design(studies: Mapping[Subset, DStudy], view: View, *, named: bool) -> dict[str, object]:
    """The equations of one design, and the sizes that went into them."""
    first = next(iter(studies.values())).gstudy
    design, items = first.layout.design, has_items(view)

    def described(facet: str) -> Markdown:
        sizes = {study.gstudy.sizes[facet] for study in studies.values()}
        value = sizes.pop()
        amount = notation.sized(value, notation.noun(facet, items=items))
        if sizes or value != int(value):
            amount = f"the mean observed number of {notation.plural(notation.noun(facet, items=items))}"
        return Markdown("{} ($n_{}$)").format(amount, notation.letters(design)[facet])

    scopes = [
        {
            "whose": notation.whose(studies, view, needed=named and not place),
            "name": notation.scope_phrase(each),
            "meaning": notation.QUESTIONS[each.question] if each.scope != "both" else "",
            "over": notation.generalized(design, each, items=items),
            "equation": equation,
        }
        for place, (each, equation) in enumerate(notation.dstudy_equations(design))
    ]
    same = len(scopes) == 3 and scopes[1]["equation"] == scopes[2]["equation"]
    return {
        "scopes": scopes[:2] if same else scopes,
        "stability_is_both": same,
        "sizes": [described(facet) for facet in design.names[1:]],
    }


def coefficient_table(studies: Mapping[Subset, DStudy], view: View) -> Table:
    ci, style = notation.terms(view)["ci"], judged(view.study.criterion)
    shown = [True, True, ci, True, ci, any(study.minima for study in studies.values())]
    rows: dict[str, list[list[str]]] = {}
    for subset, study in studies.items():
        own = study.gstudy
        score = in_units(min(error.value for error in study.errors.values()))
        rows[view.name(subset)] = block = []
        for each in coefficients(own.layout.design):
            name, estimate, error = coefficient_name(each), own.estimates[each.name], study.errors[each.name]
            needed = _trials_needed(study, each)
            if (minimum := study.minima.get(each.name)) and not minimum.trials:
                needed += f" ({style(minimum.ceiling)})"
            cells = [
                Markdown("**{}**").format(name) if each == own.primary else name,
                *(alike(estimate, style)(estimate.value), interval(estimate, style)),
                *(score(error.value), interval(error, score)),
                needed,
            ]
            block.append(list(compress(cells, shown)))
        if cut := study.at_cut_score:
            cells = ["Dependability at the cut score", alike(cut, style)(cut.value), interval(cut, style)]
            block.append(list(compress([*cells, "", "", ""], shown)))
    sem, needed = Markdown("*SEM*"), notation.needed_heading(view)
    header = ["Coefficient", "Estimate", f"95% {ci}", sem, f"95% {ci}", needed]
    return Table(list(compress(header, shown)), blocks(rows))
