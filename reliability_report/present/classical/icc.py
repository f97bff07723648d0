"""Tables and the scatter plot of the ICC section."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ...analyses.classical.icc import GUIDELINES, HEADLINE, Agreement, IccResult
from ...read.dataset import Subset
from .. import charts
from ..base import Chart, Headline, Presentation, Table, View, blocks, score_table
from ..gtheory.notation import sentence_case
from ..layout import small_panels
from ..lazy import alt
from ..numbers import (
    Format,
    alike,
    in_units,
    interval,
    judged,
    lowest_printed,
    number,
    p_value,
    with_limits,
)
from ..text import Markdown
from .cross_check import accord
from .samples import N, shared_unit

CONSISTENCY = "ICC(C,1)"
NOTABLE_SHIFT = 0.03
"""By how much a change of the mean between sessions must lower the ICC for the standard form to say so."""
SOURCES = {"koo_li": "koo2016", "cicchetti": "cicchetti1994"}
SHROUT_FLEISS = str.maketrans("AC", "23")
"""Their number for the letter of McGraw and Wong's model."""


@dataclass(frozen=True)
class Omitted:
    """The subset in which the largest share of persons lacked an occasion."""

    subset: Subset
    used: int
    persons: int


def present(result: IccResult, view: View) -> Presentation:
    agreements = {subset: result.agreements[subset] for subset in view.in_order(result.agreements)}
    symbols = map(Markdown, ("*F*", "*df*", "*p*", "*SEM*"))
    header = ["Form", "Shrout–Fleiss", "ICC", "95% CI", *symbols, "SDC"]
    estimates = [form.estimate for each in agreements.values() for form in each.forms.values()]
    cuts, words = GUIDELINES[view.study.icc.guideline]
    graded = judged(view.study.criterion, *cuts)
    rows = {view.name(subset): _rows(agreement, graded, view) for subset, agreement in agreements.items()}
    headlines = {subset: agreement.headline.estimate for subset, agreement in agreements.items()}
    brief = [each.forms[_other_form(view)].estimate for each in agreements.values()]
    persons = {subset: len(agreement.means) for subset, agreement in agreements.items()}
    own = accord(headlines, persons, "test_retest", view, asked="icc" in view.asked)
    worst = max(agreements, key=lambda s: len(agreements[s].incomplete) / len(agreements[s].means))
    used, lacking = len(agreements[worst].means), len(agreements[worst].incomplete)
    return Presentation(
        tables={"icc": Table(header, blocks(rows), stubs=2), "icc-brief": _brief(agreements, view)},
        charts={"icc": partial(scatter, result, view)},
        headlines=[
            Headline(s, HEADLINE, f"Test–retest {HEADLINE}", each, cuts=cuts, answer=own.answers.get(s))
            for s, each in headlines.items()
        ],
        values={
            "cuts": cuts,
            "words": words,
            "graded": graded,
            "accord": own,
            "omitted": Omitted(worst, used, used + lacking) if lacking else None,
            "other_form": _other_form(view),
            "incomplete": list(dict.fromkeys(p for each in agreements.values() for p in each.incomplete)),
            "shifted": [s for s, own in agreements.items() if _lost_to_shifts(own) >= NOTABLE_SHIFT],
            "unit": shared_unit(agreements, view),
            "lowest_brief": lowest_printed(brief),
            "lowest": lowest_printed(estimates),
            "negative": [subset for subset, a in agreements.items() if a.headline.estimate.value < 0],
            "guideline": SOURCES[view.study.icc.guideline],
            "two_occasions": all(a.means.shape[1] == 2 for a in agreements.values()),
        },
    )


def _lost_to_shifts(agreement: Agreement) -> float:
    return agreement.forms[CONSISTENCY].estimate.value - agreement.headline.estimate.value


def _other_form(view: View) -> str:
    """The form of single sessions that the summary's test-retest reliability is not."""
    return CONSISTENCY if view.study.dstudy.coefficient == "dependability" else HEADLINE


def _brief(agreements: Mapping[Subset, Agreement], view: View) -> Table:
    form, style = _other_form(view), judged(view.study.criterion)
    rows = {
        subset: [
            number(len(each.means), 0),
            in_units(each.headline.sem)(each.means.iloc[:, -1].mean() - each.means.iloc[:, 0].mean()),
            with_limits(each.forms[form].estimate, style),
            *map(in_units(each.headline.sem), (each.headline.sem, each.headline.sdc)),
        ]
        for subset, each in agreements.items()
    }
    return score_table(view, [N, "Mean change", form, Markdown("*SEM*"), "SDC"], rows)


def _rows(agreement: Agreement, graded: Format, view: View) -> list[list[str]]:
    style, score = judged(view.study.criterion), in_units(agreement.headline.sem)
    return [
        [
            name,
            f"ICC{name.removeprefix('ICC').translate(SHROUT_FLEISS)}",
            alike(form.estimate, graded if name == HEADLINE else style)(form.estimate.value),
            interval(form.estimate, graded if name == HEADLINE else style),
            number(form.f),
            "{},\u00a0{}".format(*form.df),
            p_value(form.p),
            score(form.sem),
            score(form.sdc),
        ]
        for name, form in agreement.forms.items()
    ]


def scatter(result: IccResult, view: View) -> Chart:
    """Each person's first occasion against their later ones, around the line of perfect agreement."""
    columns, width = small_panels(result.agreements, view)
    side = min(width, 170)
    plots = [_panel(s, result.agreements[s].means, view, side) for s in view.in_order(result.agreements)]
    return charts.panels(plots, columns)


def _session(occasion: str, view: View) -> str:
    """Session T1, unless the study gave it a name."""
    label = view.label(occasion, of="occasion")
    return sentence_case(label) if label != occasion or "ses" in label.lower() else f"Session {label}"


def _panel(subset: Subset, means: pd.DataFrame, view: View, side: int) -> alt.LayerChart:
    first, *later = (_session(occasion, view) for occasion in means.columns)
    points = pd.concat(
        pd.DataFrame(
            {"person": means.index, "occasion": name, "x": means.iloc[:, 0], "y": means.iloc[:, column]}
        )
        for column, name in enumerate(later, start=1)
    )
    low, high = means.to_numpy().min(), means.to_numpy().max()
    limits = [low - 0.05 * (high - low), high + 0.05 * (high - low)]
    scale = alt.Scale(domain=limits, nice=False)
    y_title = later[0] if len(later) == 1 else "Later session"
    axis = alt.Axis(tickCount=4)
    x = alt.X("x:Q", scale=scale, axis=axis, title=view.axis_title(first, [subset.measure]))
    y = alt.Y("y:Q", scale=scale, axis=axis, title=view.axis_title(y_title, [subset.measure]))
    corners = pd.DataFrame({"x": limits, "y": limits})
    identity = alt.Chart(corners).mark_line(color=charts.GUIDE, strokeWidth=1)
    dots = alt.Chart(points).mark_point(filled=True, color=charts.COLORS[0], opacity=0.8, size=24)
    tooltip = [
        "person:N",
        alt.Tooltip("x:Q", title=first, format=".3~r"),
        alt.Tooltip("y:Q", title=y_title, format=".3~r"),
    ]
    dots = dots.encode(x, y, tooltip=tooltip)
    if len(later) > 1:
        dots = dots.encode(shape=alt.Shape("occasion:N", title=None, sort=later))
    return (identity.encode(x, y) + dots).properties(title=view.name(subset), width=side, height=side)
