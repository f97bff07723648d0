"""The leading coefficients of every subset of a grid, at a glance."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from ..analyses.factors import factor_levels, factors
from ..read.dataset import Subset
from . import charts, scalp
from .base import Chart, Heading, Headline, Presentation, Table, View
from .data.sample import word
from .layout import five_tick_axis
from .lazy import alt
from .numbers import NO_BREAK, UNDEFINED, against, coefficient, exact
from .questions import Question
from .raster import Colors

MOST_LABELED = 40
MOST_LINES = 18
MOST_SCALP_MAPS = 12
MOST_HEAT_COLUMNS = 36
MOST_NUMBERED = 16
"""The columns up to which a heat map's cells have room for their numbers."""


def leading(headlines: Sequence[Headline], *, every: bool) -> dict[str, dict[Subset, Headline]]:
    """By name: the coefficient that the threshold is about, or else the commonest; then `every` other."""
    chosen = [headline for headline in headlines if headline.primary] or headlines
    first = [name for name, _ in Counter(headline.name for headline in chosen).most_common(1)]
    names = dict.fromkeys([*first, *(headline.name for headline in headlines if every)])
    found = {n: {h.subset: h for h in headlines if h.name == n and h.estimate.defined} for n in names}
    return {name: own for name, own in found.items() if own}


def present(headlines: Sequence[Headline], view: View, *, every: bool = False) -> Presentation:
    coefficients = leading(headlines, every=every)
    if not coefficients:
        return Presentation(values={"grid": None})
    shown = [headline for own in coefficients.values() for headline in own.values()]
    levels = factor_levels(view.data, dict.fromkeys(headline.subset for headline in shown))
    found = factors(levels)
    grid = pd.DataFrame(
        {
            "coefficient": h.name,
            "name": view.short_name(h.subset, with_group=True),
            "met": view.answer(h).verdict.met,
            **vars(h.estimate),
        }
        for h in shown
    )
    by = pd.DataFrame([{f: view.label(level) for f, level in levels[h.subset].items()} for h in shown])

    name, first = next(iter(coefficients.items()))
    figures = {"overview": partial(_intervals, grid, view.study.threshold)}
    if len(found) > 1:
        figures["overview-heat"] = partial(_heat_maps, grid, by)
    places, panels = scalp.place(found.get("channel", [])), _scalp_factors(by)
    if len(places) >= scalp.MIN_TO_DRAW:
        channels = pd.Series([levels[subset]["channel"] for subset in first])
        own = slice(len(first))
        figures["overview-scalp"] = partial(_scalp_maps, grid[own], channels, by[panels][own], places, name)
    values = {
        "name": name,
        "title": name if len(coefficients) == 1 else "Reliability",
        "verdict": Question("", name, {subset: view.answer(each) for subset, each in first.items()}),
        "left_out": len({headline.subset for headline in headlines}) - len(first),
        "heat": "overview-heat" in figures,
        "scalp": "overview-scalp" in figures,
        "named": len(levels) <= MOST_LABELED,
        "heat_averaged": [f for f in by.columns if f not in _heat_factors(by)] if len(found) > 1 else [],
        "scalp_averaged": [f for f in by.columns if f != "channel" and f not in panels],
        "interpolated": len(places) >= scalp.MIN_TO_DRAW and scalp.interpolates(places),
    }
    tables = {"overview": _ranges(grid, by, view.study.threshold)}
    return Presentation(tables, figures, values={"grid": values})


def _ranges(grid: pd.DataFrame, by: pd.DataFrame, threshold: float) -> Table:
    """Over all scores, and then by the levels of as many factors as half a page holds."""
    style, coefficients = against(threshold), grid["coefficient"].unique()

    def cells(rows: pd.DataFrame) -> list[str]:
        if rows.empty:
            return [UNDEFINED] * 2
        low, middle, high = (style(value) for value in rows["value"].quantile([0, 0.5, 1]))
        return [
            f"{middle} ({low} to {high})".replace(" ", NO_BREAK),
            f"{rows['met'].sum():,} of {len(rows):,}",
        ]

    def line(label: str, rows: pd.DataFrame) -> list[str]:
        return [label, *(cell for name in coefficients for cell in cells(rows[rows["coefficient"] == name]))]

    lines: list[Sequence[str] | Heading] = [line("All scores", grid)]
    for factor in sorted(by.columns, key=lambda factor: by[factor].nunique()):
        if 1 < (count := by[factor].nunique()) < grid["name"].nunique() and len(lines) + count < MOST_LINES:
            groups = grid.groupby(by[factor], sort=False)
            lines += [Heading(word(factor).capitalize()), *(line(str(k), rows) for k, rows in groups if k)]
    header = [cell for name in coefficients for cell in (name, f"Reaching {exact(threshold)}")]
    return Table(["Scores", *header], lines)


def _tooltip(title: str) -> list[alt.Tooltip]:
    numbers = {"value": title, "lower": "Lower limit", "upper": "Upper limit"}
    return [
        alt.Tooltip("name:N", title="Score"),
        *(alt.Tooltip(f"{field}:Q", title=label, format=".2f") for field, label in numbers.items()),
    ]


def _intervals(grid: pd.DataFrame, threshold: float) -> Chart:
    """A panel for each coefficient. Named rows while they fit on a page; beyond that, ranks."""
    ranked = grid.sort_values("value", ascending=False, kind="stable")
    own = [ranked[ranked["coefficient"] == name] for name in grid["coefficient"].unique()]
    names = list(dict.fromkeys(pd.concat(own)["name"]))
    scale = alt.Scale(domain=[min(0, ranked[["value", "lower"]].min().min()), 1])

    def panel(rows: pd.DataFrame) -> Chart:
        title = rows["coefficient"].iloc[0]
        style: dict[str, Any] = {"scale": scale, "axis": five_tick_axis(), "title": title}
        base = alt.Chart(rows.assign(rank=range(1, len(rows) + 1))).encode(tooltip=_tooltip(title))
        if len(names) <= MOST_LABELED:
            axis = alt.Axis(labels=rows is own[0])
            base = base.encode(y=alt.Y("name:N", scale=alt.Scale(domain=names), axis=axis, title=None))
            bars = base.mark_rule(color=charts.COLORS[0]).encode(x=alt.X("lower:Q", **style), x2="upper:Q")
            dots = base.mark_circle(color=charts.COLORS[0], opacity=1, size=40).encode(
                x=alt.X("value:Q", **style)
            )
            layers = alt.layer(bars, dots, charts.threshold_rule(threshold, "x"))
            return layers.properties(width=390 // len(own), height=alt.Step(14))
        base = base.encode(
            x=alt.X("rank:Q", title="Rank", scale=alt.Scale(domain=[0, len(rows) + 1], nice=False))
        )
        bars = base.mark_rule(color=charts.COLORS[3]).encode(y=alt.Y("lower:Q", **style), y2="upper:Q")
        dots = base.mark_circle(color="black", opacity=1, size=10).encode(y=alt.Y("value:Q", **style))
        width = charts.WIDTH // len(own) - charts.AXIS
        return alt.layer(bars, dots, charts.threshold_rule(threshold)).properties(width=width, height=200)

    return charts.panels([panel(rows) for rows in own], 3)


def _fitting(by: pd.DataFrame, most: int) -> list[str]:
    """The leading factors whose combinations number at most `most`."""
    kept: list[str] = []
    for factor in by.columns:
        if len(by[[*kept, factor]].drop_duplicates()) <= most:
            kept.append(factor)
    return kept


def _heat_factors(by: pd.DataFrame) -> list[str]:
    """The factor with the most levels, for the rows, and then those for the columns."""
    rows = str(by.nunique().idxmax())
    return [rows, *_fitting(by.drop(columns=rows), MOST_HEAT_COLUMNS)]


def _scalp_factors(by: pd.DataFrame) -> list[str]:
    return _fitting(by.drop(columns="channel", errors="ignore"), MOST_SCALP_MAPS)


def _combined(by: pd.DataFrame) -> list[str]:
    return [", ".join(filter(None, levels)) for levels in by.to_numpy().tolist()]


def _heat_maps(grid: pd.DataFrame, by: pd.DataFrame) -> Chart:
    """Side by side while they fit, and otherwise one above the other."""
    rows, *columns = _heat_factors(by)
    groups, n_columns = grid.groupby("coefficient", sort=False), len(by[columns].drop_duplicates()) or 1
    across = len(groups) if len(groups) * n_columns <= MOST_NUMBERED else 1
    room = (440 // across, 440 * across // len(groups))
    maps = [
        _heat_map(own, by.loc[own.index], rows, columns, room).properties(title=str(n)) for n, own in groups
    ]
    return charts.panels(maps, across)


def _heat_map(
    grid: pd.DataFrame, by: pd.DataFrame, rows: str, columns: list[str], room: tuple[int, int]
) -> alt.Chart | alt.LayerChart:
    title = "Reliability"
    cells = pd.DataFrame({"row": by[rows], "column": _combined(by[columns]), "value": grid["value"]})
    cells = cells.groupby(["row", "column"], sort=False, as_index=False).median()
    cells["text"] = cells["value"].map(coefficient)
    n_rows, n_columns = cells["row"].nunique(), cells["column"].nunique()
    tooltip = [alt.Tooltip("row:N", title=rows), alt.Tooltip("column:N", title=", ".join(columns) or rows)]
    base = alt.Chart(cells, width=min(room[0], 60 * n_columns), height=min(room[1], 20 * n_rows)).encode(
        alt.X("column:N", sort=list(cells["column"].unique()), title=None, axis=alt.Axis(labelAngle=-45)),
        alt.Y("row:N", sort=list(cells["row"].unique()), title=None, axis=alt.Axis(labelOverlap=True)),
        tooltip=[*tooltip, alt.Tooltip("value:Q", title=title, format=".2f")],
    )
    tiles = base.mark_rect().encode(Colors(title).encoding("value"))
    if n_columns > MOST_NUMBERED or 13 * n_rows > room[1]:
        return tiles
    ink = alt.when(alt.datum.value > 0.55).then(alt.value("black")).otherwise(alt.value("white"))
    return tiles + base.mark_text(fontSize=10).encode(text="text:N", color=ink)


def _scalp_maps(
    grid: pd.DataFrame, channels: pd.Series, by: pd.DataFrame, places: scalp.Positions, title: str
) -> Chart:
    cells = pd.DataFrame({"panel": _combined(by), "channel": channels, "value": grid["value"]})
    maps = [
        scalp.scalp_map(
            {str(name): own.median() for name, own in rows.groupby("channel", sort=False)["value"]},
            Colors(title),
            known=places,
            size=135,
        ).properties(title=alt.Title(str(panel).split(", "), fontSize=10))
        for panel, rows in cells[cells["channel"].isin(list(places))].groupby("panel", sort=False)
    ]
    return charts.panels(maps, 4)
