"""Checks of the G-study's and D-study's settings against the data."""

from collections.abc import Iterable, Sequence

from ...errors import InputError, available
from ...read.dataset import Dataset
from ...stats.gtheory.design import OCCASION, PERSON, SITE, TRIAL, Design
from ...study import Study


def check_settings(data: Dataset, study: Study) -> None:
    """Refuse settings that contradict each other, or name a facet or score which the data lack."""
    for name, facet in study.facets.items():
        for outer in facet.nested_in:
            require(outer, (PERSON, TRIAL, *data.facets), f"facets.{name}.nested_in")
    for name in study.dstudy.sizes:
        if name == TRIAL or name in study.fixed_facets:
            raise InputError(
                f"dstudy.sizes cannot set '{name}': trials and fixed facets count as they were observed. "
                "Remove it. Coefficients for other trial counts are in results/dstudy_curves.csv."
            )
        require(name, data.facets, "dstudy.sizes")
    if isinstance(study.dstudy.cut_score, dict):
        differences = [each.label for each in study.difference if each.scores]
        for measure in study.dstudy.cut_score:
            require(measure, [*data.scores["measure"].unique(), *differences], "dstudy.cut_score")
    across = {"stability": {OCCASION}, "both": {OCCASION, SITE}}.get(study.dstudy.scope)
    if across and not across & set(data.facets):
        raise InputError(
            f"dstudy.scope is '{study.dstudy.scope}', which needs two or more occasions. "
            "Name the occasion column in `columns.occasion`, or remove the setting."
        )
    if study.criterion.lower_limit and not study.bayesian and study.resamples == 0:
        raise InputError(
            "dstudy.criterion is 'lower_limit', but REML with 0 resamples gives no intervals. "
            "Allow resamples, or set the criterion to 'estimate'."
        )
    if isinstance(homes := study.gstudy.home_sites, dict) and SITE in data.facets:
        for person, site in homes.items():
            require(person, list(data.scores[PERSON].unique()), "gstudy.home_sites")
            require(site, list(data.scores[SITE].unique()), "gstudy.home_sites")
    if (homes or study.gstudy.by_site) and not {SITE, OCCASION} <= set(data.facets):
        raise InputError(
            f"gstudy.{'home_sites' if homes else 'by_site'} needs two or more sites and occasions. "
            "Name their columns in `columns.site` and `columns.occasion`, or remove the setting."
        )


def check_priors(study: Study, designs: Iterable[Design]) -> None:
    """A prior for a component that no design has would go unused."""
    effects = list(dict.fromkeys(effect.name for design in designs for effect in design.effects))
    for name in study.gstudy.priors:
        require(name, effects, "gstudy.priors")


def require(name: str, choices: Sequence[str], key: str) -> None:
    if name not in choices:
        raise InputError(f"{key} names '{name}', which is not in this study. {available(name, choices)}")
