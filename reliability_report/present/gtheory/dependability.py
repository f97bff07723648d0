"""The standard report's D-study: one table, one figure, and the checks of the models behind them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from math import ceil

from ...analyses.gtheory.difference import DifferenceResult
from ...analyses.gtheory.difference_study import DifferenceStudy
from ...analyses.gtheory.dstudy import DStudy, DStudyResult
from ...analyses.gtheory.gstudy import GStudy
from ...analyses.summary.result import SummaryResult
from ...read.dataset import Subset
from ...stats.gtheory.design import OCCASION, SITE, TRIAL
from ...stats.gtheory.dstudy import Coefficient
from ...stats.gtheory.estimator import Minimum
from ..base import Chart, Presentation, Table, View, score_table
from ..numbers import UNDEFINED, as_given, exact, judged, spelled, with_limits
from ..overview import MOST_LABELED
from . import convergence, curves, notation, predictive, priors


@dataclass(frozen=True)
class Overall:
    """The checks of the scores' and the differences' models together."""

    models: list[Subset]
    unconverged: list[Subset]
    chains: convergence.Sampling | None
    change: float | None
    """The most by which other priors moved a coefficient, rounded up."""
    factor: str
    """By which the priors were narrowed and widened."""
    misfits: predictive.Misfits | None


@dataclass(frozen=True)
class Score:
    """A score's D-study. A difference may count the trials of its `rarer` part alone, as Table 1 does."""

    dstudy: DStudy
    by_scope: bool
    rarer: Subset | None = None
    place: int = 0
    """That of the rarer part among the difference's parts."""

    @property
    def coefficients(self) -> dict[str, Coefficient]:
        return curves.named_coefficients(self.dstudy, by_scope=self.by_scope)

    @property
    def minimum(self) -> Minimum | None:
        study = self.dstudy.gstudy
        if self.rarer and isinstance(study, DifferenceStudy):
            return study.part_minima[self.place]
        return self.dstudy.minimum

    @property
    def projected(self) -> bool:
        return bool(self.minimum and (self.minimum.trials or 0) > self.dstudy.most_trials)

    def panel(self, view: View) -> curves.Panel:
        study, panel = self.dstudy.gstudy, curves.panel_of(self.dstudy, view, by_scope=self.by_scope)
        if not (self.rarer and isinstance(study, DifferenceStudy)):
            return panel
        lines = {name: study.along_part(self.place, each) for name, each in self.coefficients.items()}
        axis = view.label(self.rarer.event, "event").removesuffix(" trials") + f" {panel.axis}"
        return panel._replace(lines=lines, axis=axis, minimum=self.minimum.trials if self.minimum else None)


def present(result: DStudyResult, view: View) -> Presentation:
    scores = _scores(result, view)
    fitted = {subset: score.dstudy.gstudy for subset, score in scores.items()}
    drawn = {s: score for s, score in scores.items() if fitted[s].layout.random and not view.is_grid}
    widest = max((width for study in fitted.values() for width in study.other_priors), default=1)
    change = priors.largest_change({subset: score.dstudy for subset, score in scores.items()}, view)
    items = notation.has_items(view)
    cuts = {score.dstudy.cut_score for score in scores.values()}
    values = {
        "by_scope": any(score.by_scope for score in scores.values()),
        "scopes": {
            name.lower(): notation.generalized(fitted[subset].layout.design, each, items=items)
            for subset, score in scores.items()
            for name, each in score.coefficients.items()
        },
        "tabulated": len(scores) <= MOST_LABELED,
        "at_mean_count": any(study.varies_trials for study in fitted.values()),
        "averaged_over": _averaged_over(fitted.values()),
        "few_recordings": {
            facets: count
            for facets, count in notation.few_levels(fitted.values(), view).items()
            if facets in map(notation.plural, (OCCASION, SITE))
        },
        "cut": [as_given(cut) for cut in cuts if cut is not None],
        "rarer": notation.rarer_parts({subset: score.rarer for subset, score in scores.items()}, view),
        "out_of_reach": any(score.minimum and not score.minimum.trials for score in scores.values()),
        "beyond": any(score.projected for score in scores.values()),
        "needs_trials": any(score.minimum for score in scores.values()),
        "equal_parts": any(
            isinstance(study, DifferenceStudy) and study.part_minima and not scores[subset].rarer
            for subset, study in fitted.items()
        ),
        "drawn": bool(drawn),
        "drawn_by_trials": any(fitted[subset].varies_trials for subset in drawn),
        "drawn_over": list(dict.fromkeys(curves.axis_of(score.dstudy, view) for score in drawn.values())),
        "marks_minimum": any(score.minimum and score.minimum.trials for score in drawn.values()),
        "overall": Overall(
            list(fitted),
            [subset for subset, study in fitted.items() if not study.fit.converged],
            convergence.sampling(fitted),
            max(ceil(100 * change.size), 1) / 100 if change else None,
            spelled(round(widest)),
            predictive.misfits(fitted),
        ),
    }
    figures = {"projections": partial(_figure, drawn, view)} if drawn else {}
    return Presentation({"dependability": _table(scores, view)}, figures, values=values)


def _averaged_over(studies: Iterable[GStudy]) -> list[str]:
    """The facets besides trials of which a score has several levels, such as `three raters`."""
    sizes: dict[str, set[float]] = defaultdict(set)
    for study in studies:
        for facet in study.sizes.keys() - {TRIAL}:
            sizes[facet].add(study.sizes[facet])
    return [
        f"the mean number of {notation.plural(facet)}" if len(own) > 1 else notation.sized(max(own), facet)
        for facet, own in sorted(sizes.items())
        if max(own) > 1
    ]


def _scores(result: DStudyResult, view: View) -> dict[Subset, Score]:
    by_scope = any(map(curves.has_scopes, result.studies.values()))
    scores = {subset: Score(study, by_scope) for subset, study in result.studies.items()}
    joint, summary = view.context.result(DifferenceResult), view.context.result(SummaryResult)
    for subset, study in joint.studies.items() if joint else ():
        own = summary.subsets.get(subset) if summary else None
        scores[subset] = Score(study.dstudy, by_scope)
        if joint and own and own.rarer_leads and own.trials_needed_rarer and study.part_minima:
            part = own.trials_needed_rarer.part
            scores[subset] = Score(
                study.dstudy, by_scope, part, joint.observed[subset].contrast.parts.index(part)
            )
    return {subset: scores[subset] for subset in view.in_order(scores)}


def _table(scores: Mapping[Subset, Score], view: View) -> Table:
    style = judged(view.study.criterion)
    columns = list(dict.fromkeys(name for score in scores.values() for name in score.coefficients))
    rows = {}
    for subset, score in scores.items():
        study, minimum = score.dstudy, score.minimum
        own = {
            name: with_limits(study.gstudy.estimates[c.name], style) for name, c in score.coefficients.items()
        }
        needed = "" if minimum is None else f"{minimum.trials:,}" if minimum.trials else "Unreachable"
        rows[subset] = [
            *(own.get(name, UNDEFINED) for name in columns),
            with_limits(study.at_cut_score, style) if study.at_cut_score else UNDEFINED,
            notation.marked(needed, rarer=bool(score.rarer), projected=score.projected),
        ]
    trials = f"{notation.terms(view)['trials'].capitalize()} for {exact(view.study.threshold)}"
    return score_table(view, [*columns, "At the cut score", trials], rows)


def _figure(scores: Mapping[Subset, Score], view: View) -> Chart:
    panels = {subset: score.panel(view) for subset, score in scores.items()}
    return curves.figure(panels, view, height=150 if len(panels) <= 3 else 105)
