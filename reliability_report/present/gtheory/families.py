"""What the G-study says of the distribution of its scores."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...analyses.gtheory.gstudy import GStudy
from ...analyses.gtheory.model_choice import allowed
from ...read.dataset import Subset
from ..base import View
from ..grouping import by_value

LINKS = {"normal": "", "gamma": "log", "bernoulli": "logit"}


@dataclass(frozen=True)
class Family:
    link: str
    """Empty for normal scores."""
    gamma: bool
    sampled: bool
    """Whether any model sampled its effects."""
    overrides_reml: bool
    skips_differences: bool
    suited: dict[str, list[Subset]]
    """The families that would suit scores which a normal model did not reproduce."""


def family(studies: Mapping[Subset, GStudy], view: View) -> Family:
    name, normal = view.study.gstudy.family, view.study.gstudy.normal
    fittable = normal and "count" not in view.data.scores and {*view.data.facets} <= {"occasion", "site"}
    suited = {s: found for s, study in studies.items() if fittable and (found := _suited(study))}
    return Family(
        LINKS[name],
        gamma=name == "gamma",
        sampled=any(study.fit.extra for study in studies.values()),
        overrides_reml=not normal and view.study.engine == "reml",
        skips_differences=not normal and bool(view.context.contrasts),
        suited=by_value(suited),
    )


def _suited(study: GStudy) -> str:
    if not study.predictive or study.layout.design.fixed:
        return ""
    checks, scores = study.predictive.checks, study.layout.scores
    if allowed("bernoulli", scores).all() and not all(check.ok for check in checks.values()):
        return "bernoulli"
    skewed = checks["skewness"].observed > checks["skewness"].interval[1]
    return "gamma" if skewed and allowed("gamma", scores).all() else ""
