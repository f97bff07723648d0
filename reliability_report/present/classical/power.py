"""The curves of power by trials, and the numbers that the text quotes."""

from dataclasses import dataclass
from functools import partial
from math import isfinite

from ...analyses.classical.power import PowerResult
from ...analyses.classical.trials import OccasionSample
from ...stats.classical.paired import MOST_TRIALS
from ...stats.intervals import Estimate
from ..base import Presentation, Table, View
from ..numbers import NO_BREAK, against, in_units, number, with_limits
from ..text import Markdown
from .curves import curve_plot
from .samples import N, sample_name, shared_unit, stub

MOST_QUOTED = 3
MOST_PANELS = 12


@dataclass(frozen=True)
class Quoted:
    where: str
    effect: str
    """With its unit."""
    persons: int
    trials: int
    power: Estimate
    needed: int | None
    ceiling: float


def present(result: PowerResult, view: View) -> Presentation:
    samples, settings = result.samples, view.study.power
    quoted = {sample: _quoted(result, sample, view) for sample in samples}
    ranked = sorted(quoted.values(), key=lambda each: each.power.value)
    drawn = 0 < len({sample.subset for sample in samples}) <= MOST_PANELS
    curves = {sample: found.curve for sample, found in samples.items()}
    return Presentation(
        tables={"power": _table(result, quoted, view)} if samples else {},
        charts={"power": partial(curve_plot, curves, "Power", 0, settings.target, view)} if drawn else {},
        values={
            "settings": settings,
            "quoted": [*quoted.values()] if len(ranked) <= MOST_QUOTED else [ranked[0], ranked[-1]],
            "abridged": len(ranked) > MOST_QUOTED,
            "drawn": drawn,
            "as_power": against(settings.target),
            "most_trials": MOST_TRIALS,
        },
    )


def _quoted(result: PowerResult, sample: OccasionSample, view: View) -> Quoted:
    found = result.samples[sample]
    effect = found.effect
    mean = effect.stated or float(effect.scores.mean())
    return Quoted(
        sample_name(sample, view),
        f"{in_units(mean)(mean)}{NO_BREAK}{shared_unit([sample.subset], view)}".rstrip(),
        effect.persons,
        round(effect.trials),
        effect.power(effect.trials),
        int(found.needed.value) if isfinite(found.needed.value) else None,
        found.ceiling,
    )


def _table(result: PowerResult, quoted: dict[OccasionSample, Quoted], view: View) -> Table:
    def trials(count: float) -> str:
        return number(count, 0) if isfinite(count) else "∞"

    style, rows = against(view.study.power.target), []
    for sample, found in result.samples.items():
        own, effect, needed = quoted[sample], found.effect, found.needed
        limits = f"[{trials(needed.lower)},{NO_BREAK}{trials(needed.upper)}]"
        rows.append(
            [
                own.where or stub(sample.subset, view),
                *map(trials, (own.persons, own.trials)),
                own.effect,
                with_limits(effect.size(effect.trials), number),
                with_limits(own.power, style),
                f"{trials(needed.value)} {limits}",
            ]
        )
    return Table(["Difference", N, "Trials", "Effect", Markdown("*d*~z~"), "Power", "Trials needed"], rows)
