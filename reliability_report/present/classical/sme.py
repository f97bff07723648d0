"""Tables and the scatter plot of the SME section."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from math import ceil, nan

import pandas as pd

from ...analyses.classical.sme import Quality, SmeResult
from ...analyses.classical.trials import OccasionSample, by_subset
from ...read.dataset import Subset
from ...stats.classical.sme import RECOMMENDED_TRIALS
from ...stats.intervals import Estimate
from .. import charts
from ..base import Chart, Headline, Presentation, View
from ..layout import small_panels
from ..lazy import alt
from ..numbers import Format, in_units, judged, lowest_printed
from ..text import Markdown
from . import data_quality, samples as shared
from .cross_check import accord
from .samples import COUNT, MOST_SERIES, TENTHS, Cell, N, Rows, occasion_title, sample_name, sample_table

MOST_UNSCORED = 0.05
MOST_POINTS = 5_000
NAME = "SME-implied reliability"
CHECKS = [
    "Largest SME",
    "SNR",
    Markdown("Lag-1 *r*"),
    "Adjusted RMS(SME)",
    "Flagged",
    Markdown("*r* with score"),
]


def present(result: SmeResult, view: View) -> Presentation:
    samples, subsets = result.samples, by_subset(result.samples)
    scales = {subset: in_units(min(q.precision.rms.value for q in own)) for subset, own in subsets.items()}
    rows = {s: _precision_row(q, scales[s.subset], view) for s, q in samples.items()}
    checks = {s: _checks_row(q, scales[s.subset]) for s, q in samples.items()}
    overall = {s: result.means.get(s, own[0].precision.reliability) for s, own in subsets.items()}
    ratios = [
        q.precision.rms.value / q.analytic_rms.value
        for q in samples.values()
        if q.analytic_rms and q.analytic_rms.value
    ]
    errors = ["Analytic RMS(SME)", "Bootstrap RMS(SME)" if ratios else "RMS(SME)"]
    header = [N, "Trials", Markdown("*SD*"), *errors, Markdown("True *SD*"), "Reliability"]
    brief = _brief_rows(rows, overall, view)
    tables = {
        "sme": sample_table(header, rows, view),
        "sme-checks": sample_table(CHECKS, checks, view),
        "sme-brief": shared.brief_table(header, brief, view),
    }
    joint = data_quality.present(view)
    sizes = {subset: max(len(each.persons) for each in own) for subset, own in subsets.items()}
    asked = "sme" in view.asked or view.study.sme.bootstrap
    everyone = pd.concat([quality.persons for quality in samples.values()] or [pd.DataFrame()])

    def where(applies: Callable[[Quality], object]) -> list[str]:
        return [sample_name(sample, view) for sample, quality in samples.items() if applies(quality)]

    def who(applies: Callable[[pd.DataFrame], pd.Series]) -> list[str]:
        return everyone.index[applies(everyone)].unique().tolist() if samples else []

    # Beside a G-study or split halves, a third estimate of internal consistency would crowd the summary.
    leads = not {"gstudy", "split_half"} & set(view.context.results)
    own = accord(overall, sizes, "internal_consistency", view, asked=asked)
    return Presentation(
        tables={**tables, **joint.tables} if samples else {},
        charts={"sme": partial(scatter, result, view)} if samples else {},
        headlines=[
            Headline(
                subset,
                "mean_" * (subset in result.means) + "implied_reliability",
                NAME,
                value,
                answer=own.answers.get(subset),
            )
            for subset, value in overall.items()
            if leads
        ],
        values=shared.facts(overall, result, view.study.sme, view)
        | dict(joint.values)
        | {
            "leads": leads,
            "accord": own,
            "unit": shared.shared_unit(subsets, view),
            "side_by_side": bool(ratios),
            "bootstrap_gap": ceil(100 * max((abs(ratio - 1) for ratio in ratios), default=0)) / 100,
            "lowest": lowest_printed(q.precision.reliability for q in samples.values()),
            "analytic": any(not q.bootstrapped for q in samples.values()),
            "bootstrapped": any(q.bootstrapped for q in samples.values()),
            "adjusted": any(q.adjusted_rms.defined for q in samples.values()),
            "recommended": RECOMMENDED_TRIALS,
            "few_trials": who(lambda persons: persons["n_trials"] < RECOMMENDED_TRIALS),
            "small_strata": who(
                lambda p: (p["pool"] < RECOMMENDED_TRIALS) & (p["n_trials"] >= RECOMMENDED_TRIALS)
            ),
            "most_unscored": MOST_UNSCORED,
            "unscored": who(lambda persons: persons["unscored"] > MOST_UNSCORED),
            "negative": where(lambda quality: quality.precision.true_variance < 0),
            "flagged": any(quality.flagged for quality in samples.values()),
            "confounded": where(
                lambda q: q.flagged and q.precision.correlation.lower * q.precision.correlation.upper > 0
            ),
            "most_points": MOST_POINTS,
        },
    )


def _brief_rows(
    rows: Mapping[OccasionSample, list[Cell]], overall: Mapping[Subset, Estimate], view: View
) -> Rows:
    """With an interval for the reliability alone, which is the mean over occasions."""
    brief: dict[OccasionSample, list[Cell | None]] = {}
    for sample, cells in rows.items():
        reliability = Cell(overall[sample.subset], judged(view.study.criterion))
        first = all(earlier.subset != sample.subset for earlier in list(brief)[-1:])
        brief[sample] = [
            *(Cell(cell.estimate.value, cell.style) for cell in cells[:-1]),
            reliability if first else None,
        ]
    return brief


def _precision_row(quality: Quality, scale: Format, view: View) -> list[Cell]:
    precision = quality.precision
    counts = Cell(len(quality.persons), COUNT), Cell(quality.persons["n_trials"].mean(), TENTHS)
    analytic = quality.analytic_rms.value if quality.analytic_rms else nan
    spreads = (Cell(each, scale) for each in (precision.total_sd, analytic, precision.rms, precision.true_sd))
    return [*counts, *spreads, Cell(precision.reliability, judged(view.study.criterion))]


def _checks_row(quality: Quality, scale: Format) -> list[Cell]:
    persons = quality.persons
    return [
        Cell(persons["sme"].max(), scale),
        Cell(persons["snr"].abs().dropna().median(), TENTHS),
        Cell(persons["autocorrelation"].mean()),
        Cell(quality.adjusted_rms.value, scale),
        Cell(len(quality.flagged), COUNT),
        Cell(quality.precision.correlation),
    ]


def scatter(result: SmeResult, view: View) -> Chart:
    """Each person's SME against their score, with those who worsen the group mean ringed."""
    subsets = by_subset({sample: (sample, quality) for sample, quality in result.samples.items()})
    occasions = list(dict.fromkeys(occasion_title(s, view) for s in result.samples))
    columns, width = small_panels(subsets, view)
    plots = [
        _panel(subset, dict(own), occasions, view).properties(width=width) for subset, own in subsets.items()
    ]
    return charts.panels(plots, columns)


def _panel(
    subset: Subset, samples: dict[OccasionSample, Quality], occasions: list[str], view: View
) -> alt.LayerChart:
    points = pd.concat(
        quality.persons[["n_trials", "score", "sme"]].assign(
            occasion=occasion_title(sample, view), flagged=quality.precision.worsens_mean
        )
        for sample, quality in samples.items()
    ).reset_index()
    if len(points) > MOST_POINTS:
        points = points.sample(MOST_POINTS, random_state=0)
    base = alt.Chart(points).encode(
        alt.X("score:Q", title=view.axis_title("Score", [subset.measure]))
        .scale(zero=False, padding=8)
        .axis(tickCount=3),
        alt.Y("sme:Q", title=view.axis_title("SME", [subset.measure])).scale(nice=4).axis(tickCount=4),
    )
    numbers = [alt.Tooltip(f"{field}:Q", format=".3~r") for field in ("score", "sme")]
    dots = base.mark_point(filled=True, color=charts.COLORS[0], opacity=0.8, size=24).encode(
        tooltip=["person:N", alt.Tooltip("n_trials:Q", title="trials"), *numbers]
    )
    if 1 < len(occasions) <= MOST_SERIES:
        dots = dots.encode(
            color=alt.Color("occasion:N", title=None).scale(domain=occasions, range=list(charts.COLORS)),
            shape=alt.Shape("occasion:N", title=None).scale(domain=occasions, range=list(charts.SHAPES)),
        )
    rings = base.transform_filter("datum.flagged").mark_point(
        color="black", size=120, strokeWidth=1, opacity=1
    )
    return (dots + rings).properties(title=view.name(subset), height=120)
