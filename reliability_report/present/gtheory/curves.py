"""D-study curves as a figure, as a table over the further facets, and for the HTML explorer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isfinite
from typing import Any, NamedTuple

import pandas as pd

from ...analyses.gtheory.curves import FEW_LEVELS
from ...analyses.gtheory.dstudy import DStudy
from ...read.dataset import Subset
from ...stats.gtheory.design import OCCASION, TRIAL
from ...stats.gtheory.dstudy import Coefficient, Scope, coefficients
from ...stats.intervals import Estimate
from .. import charts
from ..base import Chart, Presentation, Table, View, blocks
from ..layout import five_tick_axis, small_panels
from ..lazy import alt
from ..numbers import judged, with_limits
from ..text import Markdown, as_heading
from . import notation

Studies = Mapping[Subset, DStudy]
Lines = dict[str, dict[float, Estimate]]
_MOST_ON_LINEAR_AXIS = 150


class Panel(NamedTuple):
    """What is drawn for one score."""

    lines: Lines
    axis: str
    """What the horizontal axis counts."""
    title: str
    observed: float | None
    """The number of trials at which the coefficients are reported."""
    minimum: int | None

    @property
    def most(self) -> float:
        return max(size for line in self.lines.values() for size in line)


def present(by_design: Sequence[Studies], view: View) -> Presentation:
    """One figure for each design, and a table where it has facets besides trials."""
    tables, figures = {}, {}
    exhibits: list[dict[str, object]] = []
    drawn = [studies for studies in by_design if next(iter(studies.values())).curves.axes]
    for studies in drawn:
        first = next(iter(studies.values()))
        suffix = f"-{len(exhibits) + 1}" if exhibits else ""
        further = [facet for facet in first.curves.axes if facet != TRIAL]
        figures[f"curves{suffix}"] = partial(_full_figure, studies, view)
        if further:
            tables[f"sizes{suffix}"] = _sizes(studies, further, view)
        axis = _plural(_x_facet(first), view)
        lines = _lines(first, by_scope=has_scopes(first))
        subject = _y_title(first, lines).replace("Coefficient", "Reliability")
        exhibits.append(
            {
                "figure": f"curves{suffix}",
                "table": f"sizes{suffix}",
                "studies": studies,
                "whose": notation.whose(studies, view, needed=len(drawn) > 1),
                "by_trials": first.gstudy.varies_trials,
                "axis": axis,
                "title": f"{subject} by Number of {axis.title()}",
                "further": [_plural(facet, view) for facet in further[:2]],
                "tabulated": notation.coefficient_phrase(_over_all(first)),
            }
        )
    everything = {subset: study for studies in drawn for subset, study in studies.items()}
    return Presentation(
        tables, figures, values={"exhibits": exhibits, "explorer": explorer(everything, view)}
    )


def _full_figure(studies: Studies, view: View) -> Chart:
    panels = {
        subset: panel_of(study, view, by_scope=has_scopes(study), in_full=True)
        for subset, study in studies.items()
    }
    return figure(panels, view, height=180 if len(panels) <= 2 else 120)


def projected(studies: Studies) -> list[Subset]:
    """Where the minimum is more trials than anyone had."""
    return [s for s, own in studies.items() if own.minimum and (own.minimum.trials or 0) > own.most_trials]


def _plural(facet: str, view: View) -> str:
    return notation.plural(notation.noun(facet, items=notation.has_items(view)))


def _over_all(study: DStudy) -> Coefficient:
    """Equivalence holds occasions and sites fixed, so it cannot tell what more of them would give."""
    own = study.gstudy
    return own.coefficient(own.primary.kind, "both") if own.primary.scope == "equivalence" else own.primary


def _sizes(studies: Studies, further: Sequence[str], view: View) -> Table:
    across, *down = further[:2]
    criterion, style = view.study.criterion, judged(view.study.criterion)

    def cells(study: DStudy, elsewhere: Mapping[str, float] | None = None) -> list[str]:
        curve = study.curves.along(_over_all(study).name, across, elsewhere)
        return [
            Markdown("**{}**" if criterion.met(curve[n]) else "{}").format(with_limits(curve[n], style))
            for n in FEW_LEVELS
        ]

    header = [notation.size_label(n, across) for n in FEW_LEVELS]
    if not down:
        return Table(
            ["Score", *header], [[view.name(subset), *cells(study)] for subset, study in studies.items()]
        )
    rows = {
        view.name(subset): [
            [notation.size(n), *cells(study, {down[0]: n})]
            for n in sorted({*FEW_LEVELS, study.gstudy.sizes[down[0]]})
        ]
        for subset, study in studies.items()
    }
    return Table([notation.sentence_case(_plural(down[0], view)), *header], blocks(rows))


def _x_facet(study: DStudy) -> str:
    return TRIAL if study.gstudy.varies_trials else list(study.curves.axes)[:2][-1]


def axis_of(study: DStudy, view: View) -> str:
    return _plural(_x_facet(study), view)


def has_scopes(study: DStudy) -> bool:
    return any(each.scope for each in coefficients(study.gstudy.layout.design))


def named_coefficients(study: DStudy, *, by_scope: bool) -> dict[str, Coefficient]:
    """The primary kind as Equivalence and Stability, or else Generalizability and Dependability."""
    primary = study.gstudy.primary
    shown = notation.headline_coefficients(study.gstudy.layout.design, primary)
    if not by_scope:
        return {each.kind.capitalize(): each for each in shown}
    implied: Scope = "stability" if OCCASION in study.gstudy.layout.random else "equivalence"
    return {
        notation.sentence_case(notation.scope_name(_scoped(each, implied))): each
        for each in shown
        if each.kind == primary.kind
    }


def _scoped(of: Coefficient, implied: Scope) -> Coefficient:
    """A score without trials has one coefficient, which is named like its counterpart in scores with them."""
    is_plain = of.scope or (of.question, implied) == ("cross_site", "equivalence")
    return of if is_plain else replace(of, scope=implied)


def _coefficient_lines(study: DStudy, *, by_scope: bool) -> Lines:
    shown = named_coefficients(study, by_scope=by_scope)
    return {name: study.curves.along(each.name, _x_facet(study)) for name, each in shown.items()}


def _lines(study: DStudy, *, by_scope: bool) -> Lines:
    """A line for each coefficient; with two facets and no trials, for each size of one of them."""
    x, curves, primary = _x_facet(study), study.curves, study.gstudy.primary
    if (other := next(iter(curves.axes))) == x:
        return _coefficient_lines(study, by_scope=by_scope)
    return {notation.size_label(n, other): curves.along(primary.name, x, {other: n}) for n in FEW_LEVELS}


def _y_title(study: DStudy, lines: Lines) -> str:
    return "Coefficient" if "Generalizability" in lines else study.gstudy.primary.kind.capitalize()


def panel_of(study: DStudy, view: View, *, by_scope: bool, in_full: bool = False) -> Panel:
    return Panel(
        lines := (_lines if in_full else _coefficient_lines)(study, by_scope=by_scope),
        axis_of(study, view),
        _y_title(study, lines),
        study.gstudy.sizes[TRIAL] if study.gstudy.varies_trials else None,
        study.minimum.trials if study.minimum else None,
    )


def figure(panels: Mapping[Subset, Panel], view: View, *, height: int) -> Chart:
    names = list(dict.fromkeys(name for panel in panels.values() for name in panel.lines))
    columns, width = (2, charts.panel_width(len(panels))) if len(panels) <= 2 else small_panels(panels, view)
    logarithmic = any(panel.observed and panel.most > _MOST_ON_LINEAR_AXIS for panel in panels.values())
    plots = [
        _plot(panel, names, view, logarithmic=logarithmic and bool(panel.observed)).properties(
            title=view.name(subset) * view.several, width=width, height=height
        )
        for subset, panel in panels.items()
    ]
    return charts.panels(plots, columns)


def _plot(
    panel: Panel, names: list[str], view: View, *, logarithmic: bool
) -> alt.LayerChart | alt.FacetChart:
    frame = pd.DataFrame(
        {"line": line, "size": size, **vars(estimate)}
        for line, curve in panel.lines.items()
        for size, estimate in curve.items()
    ).round(4)
    most, threshold = panel.most, view.study.threshold
    x = alt.X("size:Q", title=as_heading(panel.axis) + " (log scale)" * logarithmic)
    x = x.scale(
        type="log" if logarithmic else "linear", domain=[1, most * (1.2 if logarithmic else 1.02)], nice=False
    )
    ticks = [n for power in range(8) for n in (10**power, 3 * 10**power) if n <= most]
    x = x.axis(values=ticks, format=",d") if logarithmic else x.axis(tickMinStep=1, format=",d")
    y: dict[str, Any] = {"title": panel.title, "scale": alt.Scale(domain=[0, 1]), "axis": five_tick_axis()}
    series = charts.by_series("line", names) if names[1:] else {"color": alt.value(charts.COLORS[0])}
    tooltip = [alt.Tooltip("line:N", title="Line"), alt.Tooltip("size:Q", title=panel.axis, format=".4~r")]
    tooltip += [alt.Tooltip(f"{field}:Q", format=".2f") for field in ("value", "lower", "upper")]
    layers = [
        alt.Chart(frame)
        .mark_line(strokeWidth=1.6)
        .encode(x, alt.Y("value:Q", **y), **series, tooltip=tooltip)
    ]
    # More than three bands would hide each other.
    for line in (
        list(panel.lines)[: 1 if len(panel.lines) > 3 else None] if frame["lower"].notna().any() else ()
    ):
        color = charts.COLORS[names.index(line) % len(charts.COLORS)]
        band = alt.Chart(frame[frame["line"] == line]).mark_area(color=color, opacity=0.13)
        layers.insert(0, band.encode(x, alt.Y("lower:Q", **y), y2="upper:Q"))
    if panel.observed:
        mean = alt.Chart(alt.InlineData([{"size": panel.observed}]))
        layers.append(mean.mark_rule(color=charts.GUIDE, strokeDash=[1, 2]).encode(x))
    if panel.minimum and panel.minimum <= most:
        point = {"size": panel.minimum, "value": threshold, "text": f"{panel.minimum:,}"}
        mark = alt.Chart(alt.InlineData([point])).encode(x, alt.Y("value:Q", **y))
        layers.append(mark.mark_point(filled=True, color="black", size=40, opacity=1))
        layers.append(mark.mark_text(align="right", dx=-4, dy=-8, fontSize=11).encode(text="text:N"))
    return alt.layer(*layers, charts.threshold_rule(threshold))


def explorer(studies: Studies, view: View) -> dict[str, object] | None:
    """All that the widget shows, so that it computes nothing: see `Curves` for the order of the numbers."""
    subsets = [
        {
            "name": view.name(subset),
            "axes": [
                {
                    "facet": facet,
                    "label": notation.sentence_case(_plural(facet, view)),
                    "values": sizes,
                    "start": sizes.index(study.gstudy.sizes[facet]),
                }
                for facet, sizes in study.curves.axes.items()
            ],
            "coefficients": [
                {
                    "key": each.name,
                    "name": notation.coefficient_name(each),
                    "primary": each == study.gstudy.primary,
                    **_columns(study.curves.estimates[each.name]),
                }
                for each in coefficients(study.gstudy.layout.design)
            ],
        }
        for subset, study in studies.items()
    ]
    kind = notation.terms(view)["interval_kind"]
    return {**vars(view.study.criterion), "interval": kind, "subsets": subsets} if subsets else None


def _columns(estimates: Sequence[Estimate]) -> dict[str, list[float | None]]:
    columns = zip(*((each.value, each.lower, each.upper) for each in estimates), strict=True)
    return {
        name: [round(value, 6) if isfinite(value) else None for value in column]
        for name, column in zip(("estimate", "lower", "upper"), columns, strict=True)
    }
