"""The standard report's D-study: one figure, and the checks of all the models behind it."""

from dataclasses import dataclass
from functools import partial

from ...analyses.gtheory.difference import DifferenceResult
from ...analyses.gtheory.dstudy import DStudy, DStudyResult
from ...read.dataset import Subset
from ..base import Presentation, View
from ..numbers import as_given, judged, spelled
from . import convergence, curves, error_sources, notation, predictive, priors


@dataclass(frozen=True)
class Overall:
    """The checks of the scores' and the differences' models together."""

    models: list[Subset]
    unconverged: list[Subset]
    chains: convergence.Sampling | None
    change: priors.Change | None
    factor: str
    """By which the priors were narrowed and widened."""
    misfits: predictive.Misfits | None

    @property
    def misfitting(self) -> str:
        if not self.misfits or self.misfits.everywhere:
            return "the models" if self.models[1:] else "the model"
        return f"{spelled(self.misfits.models)} of the {spelled(len(self.models))} models"


def present(result: DStudyResult, view: View) -> Presentation:
    plain = {subset: study.gstudy for subset, study in result.studies.items()}
    joint, fitted = view.context.result(DifferenceResult), error_sources.with_differences(plain, view)
    found = {**result.studies, **{s: study.dstudy for s, study in (joint.studies if joint else {}).items()}}
    drawn = {s: found[s] for s, study in fitted.items() if study.layout.random and not view.is_grid}
    widest = max((width for study in fitted.values() for width in study.other_priors), default=1)
    values = {
        "projections": error_sources.projections(plain, view),
        "averaged_over": [notation.sized(n, facet) for facet, n in view.study.dstudy.sizes.items() if n > 1],
        "at_cut_scores": _at_cut_scores(list(found.values()), view),
        "drawn": bool(drawn),
        "drawn_by_trials": any(study.gstudy.varies_trials for study in drawn.values()),
        "drawn_differences": bool(drawn.keys() - plain.keys()),
        "overall": Overall(
            list(fitted),
            [subset for subset, study in fitted.items() if not study.fit.converged],
            convergence.sampling(fitted),
            priors.largest_change(found, view),
            spelled(round(widest)),
            predictive.misfits(fitted),
        ),
    }
    figures = {"projections": partial(curves.figure, drawn, view, plain=True)} if drawn else {}
    return Presentation(charts=figures, values=values)


def _at_cut_scores(studies: list[DStudy], view: View) -> dict[str, object] | None:
    if not (estimates := [study.at_cut_score for study in studies if study.at_cut_score]):
        return None
    first, *others = {study.cut_score for study in studies if study.cut_score is not None}
    return {
        "cut": "the cut scores" if others else f"a cut score of {as_given(first)}",
        "only": None if estimates[1:] else estimates[0],
        "span": notation.span([each.value for each in estimates], judged(view.study.criterion)),
    }
