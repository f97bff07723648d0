"""The check of a model against data that were simulated from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ...analyses.gtheory.fitted import FittedModel
from ...read.dataset import Subset
from ...stats.gtheory.model_checks import Predictive
from ...stats.intervals import Estimate
from .. import charts
from ..base import Chart, Presentation, Table, View, blocks
from ..grouping import by_value
from ..layout import small_panels
from ..lazy import alt
from ..numbers import in_units, interval, number
from ..text import Markdown
from .notation import sentence_case

_SPREAD, _NOISE = "spread", "differences in noise between participants"
_STATISTICS = {
    "sd_scores": (Markdown("*SD* of all scores"), _SPREAD),
    "sd_person_means": (Markdown("*SD* of the participants’ means"), _SPREAD),
    "sd_person_differences": (Markdown("*SD* of the participants’ differences"), _SPREAD),
    "skewness": (Markdown("skewness"), "skewness"),
    "kurtosis": (Markdown("excess kurtosis"), "kurtosis"),
    "spread_of_person_sds": (Markdown("spread of the participants’ *SD*s"), _NOISE),
}
"""Each statistic's name, and the feature of the scores that it describes."""
_SHAPES = {
    ("skewness", "more"): "more skewed",
    ("kurtosis", "more"): "heavier-tailed",
    ("kurtosis", "less"): "lighter-tailed",
}


@dataclass(frozen=True)
class Misfits:
    """What the models did not reproduce."""

    statistics: list[tuple[list[Markdown], tuple[Subset, ...], bool]]
    """Those that the same subsets missed, these subsets, and whether they are all of several."""
    features: list[str]
    shapes: list[str]
    """How the scores' distribution differed from the model's, such as `more skewed`."""
    noise: str
    """Whether participants differed `more` or `less` in noise, if the model missed that."""
    alike: bool
    """Whether every model that missed anything missed these. If they share no misfit, all are listed."""
    subsets: list[Subset]
    """Those whose models missed anything."""
    everywhere: bool
    not_normal: bool
    unequal_noise: bool
    spread: bool
    spread_alike: bool
    wilder: bool
    """Whether the data had more skew, tails or differences in noise than the model, and not only less."""
    replicates: int


def misfits(studies: Mapping[Subset, FittedModel]) -> Misfits | None:
    """None if no model was checked."""
    if not (checks := _checks(studies)):
        return None
    missed = {
        name: tuple(s for s, own in checks.items() if name in own.checks and not own.checks[name].ok)
        for name in _STATISTICS
    }
    alike = by_value({_STATISTICS[name][0]: subsets for name, subsets in missed.items() if subsets})
    features = list(dict.fromkeys(_STATISTICS[name][1] for name, subsets in missed.items() if subsets))
    missing = list(dict.fromkeys(subset for subsets in alike for subset in subsets))
    each_model = [own for predictive in checks.values() if (own := _sides(predictive))]
    shared = set.intersection(*each_model) if each_model else set()
    sides = shared or set().union(*each_model)
    return Misfits(
        [(alike[own], own, len(own) == len(checks) > 1) for own in sorted(alike, key=len, reverse=True)],
        features,
        [words for key, words in _SHAPES.items() if key in sides],
        " or ".join(side for name, side in sorted(sides, reverse=True) if name == "spread_of_person_sds"),
        bool(shared),
        missing,
        everywhere=len(missing) == len(studies),
        not_normal=bool(missed["skewness"] or missed["kurtosis"]),
        unequal_noise=_NOISE in features,
        spread=_SPREAD in features,
        spread_alike=any(_STATISTICS[name][1] == _SPREAD for name, _ in sides),
        wilder=any(side == "more" for _, side in sides),
        replicates=next(iter(checks.values())).checks["sd_scores"].replicated.size,
    )


def _sides(predictive: Predictive) -> set[tuple[str, str]]:
    """The statistics that lay outside the simulated ones, and whether the data had `more` or `less`."""
    return {
        (name, "more" if name == "skewness" or check.observed > check.interval[1] else "less")
        for name, check in predictive.checks.items()
        if not check.ok
    }


def present(studies: Mapping[Subset, FittedModel], view: View, prefix: str) -> Presentation:
    if not (checks := _checks(studies)):
        return Presentation(values={"misfits": None})
    values = {
        "misfits": misfits(studies),
        "densities_shown": len(next(iter(checks.values())).replicated_density),
    }
    key = f"{prefix}predictive"
    return Presentation({key: _table(checks, view)}, {key: partial(densities, checks, view)}, values=values)


def _checks(studies: Mapping[Subset, FittedModel]) -> dict[Subset, Predictive]:
    return {subset: study.predictive for subset, study in studies.items() if study.predictive}


def _table(checks: Mapping[Subset, Predictive], view: View) -> Table:
    rows: dict[str, list[list[str]]] = {}
    for subset, own in checks.items():
        rows[view.name(subset)] = block = []
        for name, check in own.checks.items():
            style = in_units(check.observed) if name.startswith("sd_") else number
            replicated = interval(Estimate(check.observed, *check.interval), style)
            label = sentence_case(_STATISTICS[name][0])
            block.append([label, style(check.observed), replicated, "Yes" if check.ok else "No"])
    return Table(["Statistic", "Observed", "Simulated", "Within"], blocks(rows))


def densities(checks: Mapping[Subset, Predictive], view: View) -> Chart:
    """The observed scores' density over the range of the replicated ones."""
    columns, width = small_panels(checks, view)
    plots = []
    for subset, own in checks.items():
        low, high = own.replicated_density.min(axis=0), own.replicated_density.max(axis=0)
        frame = pd.DataFrame({"score": own.grid, "observed": own.density, "low": low, "high": high})
        x = alt.X("score:Q", title=view.axis_title("Score", [subset.measure]))
        base = alt.Chart(frame).encode(x.scale(zero=False, nice=False).axis(tickCount=3, format=",.6~g"))
        band = base.mark_area(color=charts.COLORS[3], opacity=0.7).encode(
            alt.Y("low:Q", title="Density").axis(labels=False, ticks=False), y2="high:Q"
        )
        line = base.mark_line(color="black", strokeWidth=1.2).encode(y="observed:Q")
        plots.append((band + line).properties(title=view.name(subset), width=width, height=100))
    return charts.panels(plots, columns)
