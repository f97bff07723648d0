"""What the G-study says of the distribution of its scores."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...analyses.gtheory.gstudy import GStudy
from ...analyses.gtheory.model_choice import allowed
from ...analyses.summary.result import SummaryResult
from ...read.dataset import Subset
from ...stats.intervals import Estimate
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
    exceeding: dict[Subset, tuple[Estimate, Estimate]]
    """The model's coefficient and the summary's internal consistency, where the first is clearly higher."""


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
        exceeding={} if normal else _exceeding(studies, view),
    )


def _suited(study: GStudy) -> str:
    """Skew alone is no reason for the gamma family, which overstates the reliability of lognormal trials."""
    if not study.predictive or study.layout.design.fixed:
        return ""
    missed = not all(check.ok for check in study.predictive.checks.values())
    return "bernoulli" if missed and allowed("bernoulli", study.layout.scores).all() else ""


def _exceeding(studies: Mapping[Subset, GStudy], view: View) -> dict[Subset, tuple[Estimate, Estimate]]:
    summary, found = view.context.result(SummaryResult), {}
    for subset, study in studies.items():
        own, of = (
            summary and summary.subsets.get(subset),
            study.coefficient(study.primary.kind, "equivalence"),
        )
        comparable = of.question == "internal_consistency" and not view.study.dstudy.sizes
        if comparable and own and own.internal_consistency and own.exceeded_by(study.estimates[of.name]):
            found[subset] = study.estimates[of.name], own.internal_consistency.estimate
    return found
