"""The table and the curves of power by trials."""

from collections import defaultdict
from functools import partial
from math import isfinite

from ...analyses.classical.power import PowerResult
from ...stats.search import MOST_TRIALS
from ..base import Presentation, Table, View, blocks
from ..numbers import NO_BREAK, against, in_units, number, with_limits
from ..text import Markdown
from .curves import curve_plot
from .samples import shared_unit

MOST_PANELS = 12


def present(result: PowerResult, view: View) -> Presentation:
    samples, settings = result.samples, view.study.power
    drawn = 0 < len({sample.subset for sample in samples}) <= MOST_PANELS
    curves = {sample: found.curve for sample, found in samples.items()}
    reached = {sample: isfinite(found.needed.value) for sample, found in samples.items()}
    out_of_reach = list(dict.fromkeys(sample.subset for sample in samples if not reached[sample]))
    return Presentation(
        tables={"power": _table(result, view)} if samples else {},
        charts={"power": partial(curve_plot, curves, "Power", 0, settings.target, view)} if drawn else {},
        values={
            "settings": settings,
            "drawn": drawn,
            "out_of_reach": out_of_reach,
            "partly": any(reached[sample] for sample in samples if sample.subset in out_of_reach),
            "unbounded": not all(isfinite(found.needed.upper) for found in samples.values()),
            "most_trials": MOST_TRIALS,
        },
    )


def _table(result: PowerResult, view: View) -> Table:
    def trials(count: float) -> str:
        return number(count, 0) if isfinite(count) else "∞"

    style, rows = against(view.study.power.target), defaultdict(list)
    wheres = {sample: sample.where(result.facets) for sample in result.samples}
    facets = [name for name in result.facets if len({where.get(name) for where in wheres.values()}) > 1]
    for sample, found in result.samples.items():
        effect, needed = found.effect, found.needed
        mean = effect.stated or float(effect.scores.mean())
        rows[view.label(sample.subset.group, "group")].append(
            [
                view.score_name(sample.subset),
                *(view.label(wheres[sample].get(name, ""), of=name) for name in facets),
                *map(trials, (effect.persons, effect.trials)),
                f"{in_units(mean)(mean)}{NO_BREAK}{shared_unit([sample.subset], view)}".rstrip(),
                with_limits(effect.size(effect.trials), number),
                with_limits(effect.power(effect.trials), style),
                f"{trials(needed.value)} [{trials(needed.lower)},{NO_BREAK}{trials(needed.upper)}]",
            ]
        )
    header = ["Difference", *("Session" if name == "occasion" else name for name in facets), Markdown("*n*")]
    header += ["Trials", "Effect", Markdown("*d*~z~"), "Power", "Trials needed"]
    return Table(header, blocks(rows))
