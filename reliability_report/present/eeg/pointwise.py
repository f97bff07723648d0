"""Tables and values of the pointwise section."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...analyses.base import MOST_SUBSETS_IN_FULL
from ...analyses.eeg.averages import Condition
from ...analyses.eeg.best_point import PEAK_REACH_MS, Comparison, Peak
from ...analyses.eeg.pointwise import ALL_CHANNELS, GRAND_PEAK, PointwiseResult
from ...analyses.summary.result import Answer
from ...read.dataset import Subset
from ...stats.criterion import Criterion
from ...stats.eeg.best_point import MIN_POINTS, Advantage
from ...stats.intervals import Estimate
from .. import scalp
from ..base import Chart, Heading, Headline, Presentation, Table, View
from ..numbers import Format, coefficient, judged, number, percent, with_limits
from ..questions import MOST_NAMED
from ..text import Markdown, qualified
from . import pointwise_figures as figures
from .measures import window
from .traces import Names, foremost, milliseconds

MOST_CURVES = 4
"""In figures of two."""
MOST_MAPS = 4
MOST_SCALPS = 2
MOST_IN_BRIEF = 3


class Tally(NamedTuple):
    """How often the best point clearly beat, or lost to, the participants' own peaks after correction."""

    comparisons: int
    better: int
    worse: int


def present(result: PointwiseResult, view: View) -> Presentation:
    names, style = Names([*result.maps, *result.skipped], view), judged(view.study.criterion)
    maps, times = result.maps.values(), result.layout.times[result.window]
    compared = [each for found in maps for each in found.comparisons.values()]
    drawn, drawing = _figures(result, names, view.study.threshold)
    peaks, designs = [peak for each in compared for peak in each.peaks], [found.design for found in maps]
    reached = float(np.mean(view.study.criterion.reached(np.concatenate([found.judged for found in maps]))))
    values = {
        **drawing,
        "alone": "summary" not in view.context.results,
        "symbol": _symbol(result),
        "places": [view.label(place) for place in result.places],
        "several_channels": len(result.layout.channels) > 1,
        "several_conditions": len(maps) > 1,
        "window": window([round(times[0]), round(times[-1])]),
        "repeated": any(len(design.occasions) > 1 for design in designs),
        "pools_sites": not result.traveling and "site" in view.data.facets,
        "incomplete": list(dict.fromkeys(person for design in designs for person in design.incomplete)),
        "bad_channels": any(c.n_persons < len(m.design.persons) for m in maps for c in m.curves.values()),
        "blank": [c for c in result.layout.channels if any(c not in m.curves for m in maps)],
        "skipped": [names(condition) for condition in result.skipped],
        "medians": _medians(result, names, style),
        "reaching": percent(reached) if reached else "",
        "by_limit": view.study.criterion.lower_limit and result.resamples > 0,
        "compared": len(compared),
        "measured_peaks": any(peak.measured for peak in peaks),
        "other_peaks": any(not peak.measured for peak in peaks),
        "reach": PEAK_REACH_MS,
        "tally": (tally := _tally(peaks)),
        "min_points": MIN_POINTS,
    }
    # A grid's overview is about its scores, and the opening table has no room for many waveforms.
    has_room = not view.is_grid and len(result.maps) <= MOST_SUBSETS_IN_FULL
    headlines = list(_headlines(result, view.study.criterion)) if has_room else []
    tables = _tables(result, names, style) | {"pointwise-brief": _brief_table(result, names, style, tally)}
    return Presentation(tables if compared else {}, drawn, headlines, values)


def _tally(peaks: Sequence[Peak]) -> Tally:
    gains = [peak.advantage.corrected for peak in peaks if peak.advantage.corrected.has_interval]
    return Tally(len(gains), sum(gain.lower > 0 for gain in gains), sum(gain.upper < 0 for gain in gains))


def _medians(result: PointwiseResult, names: Names, style: Format) -> list[str]:
    """Each condition's median coefficient with its name, or one median over very many conditions."""
    if len(result.maps) > MOST_NAMED:
        every = np.concatenate([found.coefficients for found in result.maps.values()])
        return [f"{style(float(np.median(every)))} for all conditions together"]
    return [
        " for ".join(filter(None, (style(found.median), names.phrase(condition))))
        for condition, found in result.maps.items()
    ]


def _headlines(result: PointwiseResult, criterion: Criterion) -> Iterator[Headline]:
    """The median and the peak. The best point was picked for being high, so no threshold can judge it."""

    def headline(subset: Subset, key: str, name: str, estimate: Estimate, persons: int) -> Headline:
        return Headline(subset, key, name, estimate, answer=Answer.of(estimate, persons, criterion))

    name = result.quantity
    for condition, found in result.maps.items():
        subset, persons = Subset(ALL_CHANNELS, *condition), len(found.design.persons)
        yield headline(subset, "median", f"Median pointwise {name}", Estimate(found.median), persons)
        if len(result.maps) <= MOST_CURVES and found.comparisons:
            place, first = next(iter(found.comparisons.items()))
            subset, time = Subset(f"{place}, {GRAND_PEAK}", *condition), milliseconds(first.largest_ms)
            persons = found.curves[place].n_persons
            yield headline(subset, name, f"Pointwise {name} at {time} ms", first.at_largest.rival, persons)


def _symbol(result: PointwiseResult) -> str:
    return Markdown("*G*") if result.traveling else "ICC(A,1)"


def _tables(result: PointwiseResult, names: Names, style: Format) -> dict[str, Table]:
    estimated = {s for m in result.maps.values() for each in m.comparisons.values() for s in each.shares}
    sources = [source for source in figures.SOURCES if source in estimated]
    best: list[Sequence[str] | Heading] = []
    shares = []
    for condition, found in result.maps.items():
        for place, each in found.comparisons.items():
            title = Markdown("{} (*N* = {})").format(names(condition, place), found.curves[place].n_persons)
            best += [Heading(title), *_best_rows(each, style, result)]
            cells = [coefficient(each.shares.get(source, np.nan)) for source in sources]
            cells += [number(each.effect.n_significant, 0), *map(coefficient, each.effect.rho.values())]
            shares.append([names(condition, place), *cells])
    advantages = ["Advantage", "Corrected"] if result.resamples else ["Advantage"]
    correlations = map(Markdown, (r"ρ, \|*t*\|", "ρ, envelope", "ρ, *SD*"))
    header = ["Waveform", *(figures.SOURCES[source] for source in sources), "Points", *correlations]
    return {
        "best-point": Table(["Amplitude", _symbol(result), *advantages], best),
        "pointwise": Table(header, shares),
    }


def _best_rows(comparison: Comparison, style: Format, result: PointwiseResult) -> Iterator[list[str]]:
    def cells(gain: Advantage) -> list[str]:
        corrected = [with_limits(gain.corrected, number)] if result.resamples else []
        return [with_limits(gain.rival, style), with_limits(gain.difference, number), *corrected]

    best = with_limits(comparison.at_largest.best, style)
    yield [
        f"Most reliable point, {milliseconds(comparison.best_ms)} ms",
        best,
        *[""] * (2 if result.resamples else 1),
    ]
    for peak in comparison.peaks:
        yield [f"Own {_peak_name(peak)}", *cells(peak.advantage)]
    yield [f"Grand-average peak, {milliseconds(comparison.largest_ms)} ms", *cells(comparison.at_largest)]


def _peak_name(peak: Peak) -> str:
    edges = [round(edge) for edge in peak.score.window_ms]
    return f"{'positive' if peak.score.sign > 0 else 'negative'} peak, {window(edges)}"


def _brief_table(result: PointwiseResult, names: Names, style: Format, tally: Tally) -> Table:
    """A row for each waveform, and a further one for each further peak that was scored in it."""
    header = ["Waveform", Markdown("*n*"), "Peak (ms)", "At the peak", "Own peaks"]
    header += ["Best point (ms)", "At best point", *["Corrected advantage"] * bool(tally.comparisons)]
    rows = [
        [
            qualified(names(condition, place), [_peak_name(peak)] * (len(each.peaks) > 1)),
            number(found.curves[place].n_persons, 0),
            milliseconds(each.largest_ms),
            with_limits(each.at_largest.rival, style),
            with_limits(peak.advantage.rival, style),
            milliseconds(each.best_ms),
            style(each.at_largest.best.value),
            with_limits(peak.advantage.corrected, coefficient),
        ][: len(header)]
        for condition, found in result.maps.items()
        for place, each in found.comparisons.items()
        for peak in each.peaks
    ]
    return Table(header, rows)


def _in_brief(result: PointwiseResult) -> list[tuple[Condition, str]]:
    """The waveforms of the standard report: a few conditions at the first place that has any."""
    for place in result.places:
        if conditions := [c for c, found in result.maps.items() if place in found.comparisons]:
            return [(condition, place) for condition in foremost(conditions, MOST_IN_BRIEF)]
    return []


def _figures(
    result: PointwiseResult, names: Names, threshold: float
) -> tuple[dict[str, Callable[[], Chart]], dict[str, object]]:
    """The charts that there is room for, and what their notes must say."""
    mapped = foremost(list(result.maps), MOST_MAPS)
    # Every condition gets its first channel drawn before any gets its second.
    ranked = [(c, place) for place in result.places for c in mapped if place in result.maps[c].comparisons]
    panels = sorted(ranked[:MOST_CURVES], key=lambda panel: mapped.index(panel[0]))
    drawn: dict[str, Callable[[], Chart]] = {}
    titles = {}
    for first in range(0, len(panels), 2):
        key, pair = "pointwise-more" if first else "pointwise", panels[first : first + 2]
        drawn[key] = partial(figures.curves, result, pair, names, threshold)
        titles[key] = [names(*panel) for panel in pair]
    if len(result.layout.channels) > 1:
        drawn["pointwise-map"] = partial(figures.channel_maps, result, mapped, names)
    brief = _in_brief(result)
    if brief:
        drawn["pointwise-brief"] = partial(
            figures.curves, result, brief, names, threshold, "pointwise-map" in drawn
        )
    placed = figures.positions(result.layout)
    on_scalp = {c: {name: placed[name] for name in result.maps[c].curves if name in placed} for c in mapped}
    heads = [panel for panel in ranked if len(on_scalp[panel[0]]) >= scalp.MIN_TO_DRAW][:MOST_SCALPS]
    if heads:
        drawn["pointwise-scalp"] = partial(figures.scalp_maps, result, heads, names)
    return drawn, {
        "has_map": "pointwise-map" in drawn,
        "omitted_in_brief": len(result.maps) - len(brief),
        "has_scalp": bool(heads),
        "curve_titles": titles,
        "curves_omitted": sum(len(found.comparisons) for found in result.maps.values()) - len(panels),
        "maps_omitted": len(result.maps) - len(mapped),
        "interpolated": any(scalp.interpolates(on_scalp[condition]) for condition, _ in heads),
        "floor": figures.floor(result),
    }
