"""The D-study of split means in trials: a table, a figure and the trials needed."""

from functools import partial
from math import inf

from ...analyses.classical.trials import OccasionSample
from ...analyses.gtheory.split_means import InTrials, SplitMeansResult
from ...stats.gtheory.design import SPLIT
from ..base import Presentation, Table, View
from ..classical.curves import curve_plot
from ..numbers import NO_BREAK, in_units, judged, number, with_limits
from . import notation


def present(result: SplitMeansResult, view: View) -> Presentation:
    studies, kind = result.studies, view.study.dstudy.coefficient
    needed = {s: own.minimum.trials for s, own in studies.items() if own.minimum.trials and not own.undecided}
    sizes = [own.gstudy.sizes[SPLIT] for own in studies.values()]
    phrases = {notation.coefficient_phrase(own.gstudy.primary) for own in studies.values()}
    curves = {OccasionSample(subset, ()): own.curve for subset, own in studies.items()}
    values = {
        **notation.terms(view),
        "has_splits": view.data.has_splits,
        "harmonic_mean": notation.span(result.harmonic_means.values(), partial(number, decimals=1)),
        "phrase": min(phrases) if len(phrases) == 1 else f"primary {kind} coefficient",
        "splits": notation.sized(sizes[0], SPLIT) if len(set(sizes)) == 1 else "the mean number of splits",
        "unbounded": [s for s, own in studies.items() if own.needed.upper == inf > own.needed.lower],
        "projected": [subset for subset, count in needed.items() if count > studies[subset].most_trials],
        "any_ceiling": any(not (own.minimum.trials or own.undecided) for own in studies.values()),
        "has_differences": bool(view.context.contrasts),
        "needs_stan": bool(result.unweighted) and view.data.has_splits and not view.study.bayesian,
    }
    if not studies:
        return Presentation(values=values)
    figure = partial(curve_plot, curves, kind.capitalize(), 0, view.study.threshold, view)
    return Presentation({"split-means": _table(result, view)}, {"split-means": figure}, values=values)


def _limits(study: InTrials) -> str:
    lower, upper = (
        "∞" if each == inf else number(each, 0) for each in (study.needed.lower, study.needed.upper)
    )
    return f"[{lower},{NO_BREAK}{upper}]"


def _table(result: SplitMeansResult, view: View) -> Table:
    rows = []
    for subset, own in result.studies.items():
        if own.undecided:
            needed = f"At least {number(own.needed.lower, 0)}"
        elif own.minimum.trials:
            needed = f"{own.minimum.trials:,}{NO_BREAK}{_limits(own)}"
        else:
            needed = f"Unreachable ({judged(view.study.criterion)(own.minimum.ceiling)})"
        count = result.harmonic_means[subset]
        style = in_units(own.interaction.value + own.noise.value / count)
        name = view.name(subset) if view.several else notation.sentence_case(view.name(subset))
        variances = (with_limits(each, style) for each in (own.interaction, own.noise))
        rows.append([name, number(count, 1), *variances, needed])
    return Table(["Score", "Trials per split", "Interaction", "Trial noise", "Trials needed"], rows)
