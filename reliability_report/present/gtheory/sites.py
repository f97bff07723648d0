"""The sites one by one, and the table and the interval plot of their G-studies."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from ...analyses.gtheory.gstudy import GStudy, GStudyResult
from ...analyses.gtheory.sites import SitesResult, Visit
from ...read.dataset import Subset
from ...stats.intervals import Estimate
from .. import charts
from ..base import Chart, Presentation, Table, View, blocks
from ..grouping import by_reason
from ..lazy import alt
from ..numbers import judged, with_limits
from ..text import Markdown
from . import by_site
from .checks import merged
from .notation import terms

KINDS = ("generalizability", "dependability")
Lines = Mapping[Subset, list[tuple[str, GStudy]]]


def present(result: SitesResult, view: View) -> Presentation:
    whole = view.context.result(GStudyResult)
    assert whole
    kind, style = view.study.dstudy.coefficient, judged(view.study.criterion)
    by_subset: dict[Subset, dict[str | None, GStudy]] = {}
    for (subset, site), study in result.studies.items():
        by_subset.setdefault(subset, {})[site] = study
    lines = {
        subset: [
            *((_site(site, view), study) for site, study in own.items()),
            ("Across sites", whole.studies[subset]),
        ]
        for subset, own in by_subset.items()
    }
    rows = {
        view.name(subset): [
            [name, f"{len(study.layout.persons):,}", *(with_limits(_retest(study, k), style) for k in KINDS)]
            for name, study in own
        ]
        for subset, own in lines.items()
    }
    header = ["Site", Markdown("*n*"), *(kind.capitalize() for kind in KINDS)]
    homes = [
        with_limits(_retest(own[None], kind), style) + (" for " + view.phrase(subset)) * view.several
        for subset, own in by_subset.items()
        if None in own
    ]
    values = {
        **terms(view),
        "kind": kind,
        "has_sites": any(visit.site is not None for visit in result.studies),
        "has_home": any(visit.site is None for visit in result.studies),
        "homes": homes,
        "scoped": any(study.primary.scope for study in result.studies.values()),
        "unconverged": [_visit(visit, view) for visit in result.unconverged],
        "n_converged": len(result.studies) - len(result.unconverged),
        "failed": [_visit(visit, view) for visit in result.failed],
        "refused": [_visit(visit, view) for visit in result.refused],
        "refusals": by_reason({_visit(visit, view): why for visit, why in result.refused.items()}),
        "failures": by_reason({_visit(visit, view): why for visit, why in result.failed.items()}),
    }
    tables = {"sites": Table(header, blocks(rows), identifiers=True)} if lines else {}
    own = Presentation(tables, {"sites": partial(intervals, lines, view)} if lines else {}, values=values)
    return merged(own, by_site.present(result.sites, view))


def _retest(study: GStudy, kind: str) -> Estimate:
    return study.estimates[study.coefficient(kind, "stability").name]


def _site(site: str | None, view: View) -> str:
    return "Home sites" if site is None else view.label(site, of="site")


def _visit(visit: Visit, view: View) -> str:
    place = "the home sites" if visit.site is None else f"site {view.label(visit.site, of='site')}"
    return f"{view.name(visit.subset)} at {place}" if view.several else place


def intervals(lines: Lines, view: View) -> Chart:
    kind, columns = view.study.dstudy.coefficient, charts.panel_columns(len(lines))
    style: dict[str, Any] = {
        "title": kind.capitalize(),
        "scale": alt.Scale(domain=[0, 1]),
        "axis": charts.coefficient_axis(),
    }
    plots = []
    for subset, own in lines.items():
        frame = pd.DataFrame({"site": name, **vars(_retest(study, kind))} for name, study in own)
        tooltip = [
            alt.Tooltip("site:N"),
            *(alt.Tooltip(f"{field}:Q", format=".2f") for field in ("value", "lower", "upper")),
        ]
        base = alt.Chart(frame).encode(
            y=alt.Y("site:N", sort=list(frame["site"]), title=None), tooltip=tooltip
        )
        layers = alt.layer(
            base.mark_rule(color=charts.COLORS[0]).encode(alt.X("lower:Q", **style), x2="upper:Q"),
            base.mark_circle(color=charts.COLORS[0], opacity=1, size=40).encode(alt.X("value:Q", **style)),
            charts.threshold_rule(view.study.threshold, "x"),
        )
        width = charts.panel_width(len(lines), columns) - 35
        plots.append(layers.properties(title=view.name(subset), width=width, height=alt.Step(14)))
    return charts.panels(plots, columns)
