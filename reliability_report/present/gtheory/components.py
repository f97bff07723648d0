"""Variance components in detail, side by side, summed up over many scores, and as stacked bars."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from itertools import compress
from math import floor, log10

import numpy as np
import pandas as pd

from ...analyses.gtheory.gstudy import GStudy
from ...read.dataset import Subset
from ...stats.gtheory.design import RESIDUAL
from .. import charts
from ..base import Chart, Table, View, blocks, score_table
from ..grouping import grouped
from ..lazy import alt
from ..numbers import (
    NO_BREAK,
    UNDEFINED,
    Format,
    in_units,
    interval,
    number,
    percent,
    times_ten_to,
    with_limits,
)
from ..text import Markdown
from . import notation

Studies = Mapping[Subset, GStudy]
MOST_COLUMNS = 7
MOST_ROWS = 28
MOST_SIDE_BY_SIDE = 3
_share = partial(percent, decimals=1)
# Paul Tol's light colors, on all of which black text can be read.
_COLORS = ("#77AADD", "#EEDD88", "#EE8866", "#99DDFF", "#44BB99", "#FFAABB", "#AAAA00", "#BBCC33")
_RESIDUAL, _RESIDUAL_COLOR = "Residual (e)", "#DDDDDD"
_POOLED = "Smaller components"
_SMALLEST_LABELED = 0.035


def detailed(studies: Studies, view: View) -> Table:
    ci = notation.terms(view)["ci"]
    shown = [True, *(True, ci) * 3]
    rows: dict[str, list[list[str]]] = {}
    for subset, study in studies.items():
        typical = min(_total(study) / 10, study.components[RESIDUAL].variance.value)
        styles: list[Format] = [in_units(typical), in_units(typical**0.5), _share]
        rows[view.name(subset)] = block = []
        for effect, name in _names(study, view).items():
            pairs = zip(study.components[effect], styles, strict=True)
            cells = [cell for each, style in pairs for cell in (style(each.value), interval(each, style))]
            block.append(list(compress([name, *cells], shown)))
    header = ["Component", "Variance", f"95% {ci}", Markdown("*SD*"), f"95% {ci}", "Share", f"95% {ci}"]
    return Table(list(compress(header, shown)), blocks(rows))


def overview(studies: Studies, view: View) -> tuple[Table, str]:
    """The table that fits a page, and its layout: `intervals`, `estimates` or `quartiles`."""
    scores = {view.score_name(subset) for subset in studies}
    if len(scores) <= MOST_SIDE_BY_SIDE and len({subset.group for subset in studies}) <= MOST_SIDE_BY_SIDE:
        return side_by_side(studies, view), "intervals"
    if (
        len(effects := _effects(studies, view)) > MOST_SIDE_BY_SIDE
        and len(studies) * len(effects) <= MOST_ROWS
    ):
        return _one_below_another(studies, view), "intervals"
    if not view.is_grid and len(effects) <= MOST_COLUMNS:
        has_room = len(effects) <= MOST_SIDE_BY_SIDE
        return _by_score(studies, view, limits=has_room), "intervals" if has_room else "estimates"
    return across_scores(studies, view), "quartiles"


def side_by_side(studies: Studies, view: View) -> Table:
    """A row for each component under a heading for each group, and two columns for each score."""
    scales, effects = _scales(studies), _effects(studies, view)
    columns = {view.score_name(subset): scales[subset][1] for subset in studies}
    groups: dict[str, dict[str, GStudy]] = defaultdict(dict)
    styles = {view.score_name(subset): scales[subset][0] for subset in studies}
    for subset, study in studies.items():
        groups[view.label(subset.group, "group")][view.score_name(subset)] = study

    def cells(study: GStudy | None, effect: str, style: Format) -> list[str]:
        own = {name: study.components[key] for key, name in _names(study, view).items()} if study else {}
        if effect not in own:
            return [UNDEFINED] * 2
        return [with_limits(own[effect].variance, style), percent(own[effect].share.value)]

    rows = {
        group: [[e, *(c for name in columns for c in cells(own.get(name), e, styles[name]))] for e in effects]
        for group, own in groups.items()
    }
    names = columns if len(columns) > 1 else {"Variance": min(columns.values())}
    header = [cell for name, factor in names.items() for cell in (name + factor, "Share")]
    return Table(["Component", *header], blocks(rows))


def _one_below_another(studies: Studies, view: View) -> Table:
    scales = _scales(studies)
    rows = {
        view.name(subset) + factor: [
            [name, with_limits(study.components[e].variance, style), percent(study.components[e].share.value)]
            for e, name in _names(study, view).items()
        ]
        for subset, study in studies.items()
        for style, factor in [scales[subset]]
    }
    return Table(["Component", "Variance", "Share"], blocks(rows))


def _by_score(studies: Studies, view: View, *, limits: bool) -> Table:
    """A row for each score, and a column for each component."""
    scales, effects, rows = _scales(studies), _effects(studies, view), {}
    for subset, study in studies.items():
        (style, factor), cells = scales[subset], {}
        for effect, name in _names(study, view).items():
            variance, _, share = study.components[effect]
            amount = with_limits(variance, style) if limits else style(variance.value)
            cells[name] = f"{amount}{NO_BREAK}({percent(share.value)})"
        rows[subset] = [factor.strip(" ()"), *(cells.get(effect, UNDEFINED) for effect in effects)]
    return score_table(view, ["Scale", *effects], rows)


def _scales(studies: Studies) -> dict[Subset, tuple[Format, str]]:
    """The scores of one measure share a format."""
    return {
        subset: _scaled(min(_total(other) for key, other in studies.items() if key.measure == subset.measure))
        for subset in studies
    }


def across_scores(studies: Studies, view: View) -> Table:
    """Shares, since the scores' units may differ. Those of different designs are not comparable."""
    designs = grouped(studies, lambda study: study.layout.design)
    rows = {view.which(own): _quartiles(own, view) for own in designs}
    header = ["Component", "Lowest", "First quartile", "Median", "Third quartile", "Highest"]
    return Table(header, blocks(rows))


def _quartiles(studies: Studies, view: View) -> list[list[str]]:
    shares = defaultdict(list)
    for study in studies.values():
        for effect, name in _names(study, view).items():
            shares[name].append(study.components[effect].share.value)
    return [
        [name, *map(_share, np.quantile(shares[name], [0, 0.25, 0.5, 0.75, 1]))]
        for name in _effects(studies, view)
    ]


def _names(study: GStudy, view: View) -> dict[str, str]:
    names = notation.effect_names(study.layout.design, items=notation.has_items(view))
    return {effect: notation.sentence_case(name) for effect, name in names.items()}


def _effects(studies: Studies, view: View) -> list[str]:
    """Those of all designs, in the order of the largest."""
    designs = sorted(
        (list(_names(study, view).values()) for study in studies.values()), key=len, reverse=True
    )
    return list(dict.fromkeys(name for names in designs for name in names))


def _total(study: GStudy) -> float:
    return sum(each.variance.value for each in study.components.values())


def _scaled(total: float) -> tuple[Format, str]:
    """A format that shows up to four digits of the total, and the power of 1,000 for the heading."""
    magnitude = floor(log10(total))
    power = 0 if 0 <= magnitude <= 4 else 3 * (magnitude // 3)
    decimals = min(max(3 - magnitude + power, 0), 2)
    return lambda value: number(value / 10.0**power, decimals), f" ({times_ten_to(power)})" * bool(power)


def stacked_bars(studies: Studies, view: View) -> Chart:
    """Each segment carries its symbol, so that no reader depends on color."""
    frame = _segments(studies, view)
    order = list(frame["component"].cat.categories)
    colors = alt.Scale(domain=order, range=[*_COLORS[: len(order) - 1], _RESIDUAL_COLOR])
    legend = alt.Legend(columns=4 if max(map(len, order)) <= 24 else 3, direction="horizontal")
    y = alt.Y("subset:N", sort=[view.name(subset) for subset in studies], title=None)
    base = alt.Chart(frame).encode(y.axis(ticks=False, domain=False, labelPadding=6))
    bars = base.mark_bar(stroke="white", strokeWidth=0.5).encode(
        alt.X("start:Q", title="Share of the variance").axis(format="%").scale(domain=[0, 1], nice=False),
        alt.Color("component:N", title=None, scale=colors, legend=legend),
        x2="end:Q",
        tooltip=[alt.Tooltip("component:N"), alt.Tooltip("share:Q", format=".1%")],
    )
    symbols = base.mark_text(fontSize=11, fontStyle="italic").encode(x="middle:Q", text="symbol:N")
    longest = min(max(map(len, frame["subset"])), 36)
    return (bars + symbols).properties(width=charts.WIDTH - 40 - 6 * longest, height=alt.Step(28))


def _segments(studies: Studies, view: View) -> pd.DataFrame:
    """Components beyond the number of colors are pooled, the smallest first."""
    items = notation.has_items(view)
    frame = pd.DataFrame(
        {
            "subset": view.name(subset),
            "component": f"{notation.sentence_case(name)} ({symbol})",
            "symbol": symbol,
            "share": study.components[effect.name].share.value,
        }
        for subset, study in studies.items()
        for design in [study.layout.design]
        for effect in design.effects
        for name, symbol in [
            (notation.effect_name(design, effect, items=items), notation.effect_symbol(design, effect))
        ]
    )
    largest = frame.groupby("component", sort=False)["share"].max().drop(_RESIDUAL)
    order = list(largest.index)
    if len(order) > len(_COLORS):
        kept = largest.nlargest(len(_COLORS) - 1).index
        order = [*(name for name in order if name in kept), _POOLED]
        frame.loc[~frame["component"].isin([*kept, _RESIDUAL]), ["component", "symbol"]] = [_POOLED, ""]
    frame["component"] = pd.Categorical(frame["component"], [*order, _RESIDUAL])
    frame = frame.groupby(["subset", "component", "symbol"], observed=True, as_index=False).sum()
    width = frame["share"] / frame.groupby("subset")["share"].transform("sum")
    end = width.groupby(frame["subset"]).cumsum()
    symbol = frame["symbol"].where(width >= _SMALLEST_LABELED, "")
    return frame.assign(start=end - width, middle=end - width / 2, end=end, symbol=symbol)
