"""Grand averages and single recordings, with their standard errors."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...analyses.eeg.averages import Average, Condition, epoch_data
from ...analyses.eeg.waveforms import GrandAverage, WaveformsResult
from ...stats.arrays import Floats
from .. import charts
from ..base import Chart, Presentation, Table, View
from ..gtheory import notation
from ..lazy import alt
from ..numbers import UNDEFINED, in_units, number
from ..text import Markdown, as_heading, counted
from .grand_average import Panel, grand_averages
from .traces import Names, foremost, time_axis, traces, zero_line

MOST_LINES = 6
MOST_PANELS = 8
MOST_RECORDINGS = 12
MOST_SITE_PANELS = 6


def present(result: WaveformsResult, view: View) -> Presentation:
    places = [view.label(place) for place in result.places]
    if not result.grand:
        return Presentation(values={"empty": True, "places": places})
    conditions = list(dict.fromkeys(condition for condition, _ in result.grand))
    names = Names(conditions, view)
    events = foremost(list(dict.fromkeys(Condition("", each.event) for each in conditions)), MOST_LINES)
    drawn = [key for key in result.grand if key[0]._replace(group="") in events]
    panels = list(dict.fromkeys((condition.group, place) for condition, place in drawn))[:MOST_PANELS]
    drawn = [(condition, place) for condition, place in drawn if (condition.group, place) in panels]
    with_errors = {key: grand for key, grand in result.grand.items() if grand.by_noise}
    figures = {"waveforms": partial(_grand_averages, result, drawn, names)}
    place = next(iter(result.grand))[1]
    sited = [key for key in result.by_site if key[1] == place]
    sited.sort(key=lambda key: key[0].event not in names.differences)  # difference waves have priority
    if sited:
        figures["waveforms-sites"] = partial(_sites, result, sited[:MOST_SITE_PANELS], names)
    recipes, steps = epoch_data(view.context).recipes, view.study.preprocessing
    values: dict[str, object] = {
        "empty": False,
        "places": places,
        "n_windows": len({window for _, place in drawn for window in result.windows[place]}),
        "sorted_averaging": steps.averaging == "sorted",
        "clusters": {name: members for name, members in result.places.items() if len(members) > 1},
        "differences": any(condition.event in names.differences for condition in conditions),
        "repeated": any(len(grand.recordings) > grand.n_persons for grand in result.grand.values()),
        "own_steps": any(
            r.reference
            or r.baseline_ms
            or (r.averaging, r.low_pass_hz) != (steps.averaging, steps.low_pass_hz)
            for r in recipes
        ),
        "not_drawn": len(result.grand) - len(drawn),
        "sample": None,
        "sites_at": view.label(place) if sited else "",
        "site_panels_omitted": len(sited[MOST_SITE_PANELS:]),
    }
    if not with_errors:
        return Presentation(charts=figures, values=values)

    key, grand = next(iter(with_errors.items()))
    ranked = grand.by_noise
    steps_apart = np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_RECORDINGS))
    shown = {int(i) + 1: ranked[i] for i in steps_apart.round().astype(int)}
    figures["waveforms-persons"] = partial(_recordings, result.times, shown, view)
    medians = [each.median_noise for each in with_errors.values()]
    values["sample"] = {"name": names(*key), "of": len(ranked)}
    rows = [[names(*key), *_cells(each, min(medians))] for key, each in result.grand.items()]
    header = ["Waveform", Markdown("*N*"), "Recordings", "Trials", Markdown("RMS *SE* (%s)") % names.unit]
    return Presentation({"waveforms": Table(header, rows)}, figures, values=values)


def _cells(grand: GrandAverage, typical: float) -> list[str]:
    trials, ranked, style = [each.n_trials for each in grand.recordings], grand.by_noise, in_units(typical)
    median = float(np.median(trials))
    return [
        number(grand.n_persons, 0),
        number(len(grand.recordings), 0),
        f"{notation.size(median)} ({min(trials):,}–{max(trials):,})",
        f"{style(grand.median_noise)} ({style(ranked[0].noise)}–{style(ranked[-1].noise)})"
        if ranked
        else UNDEFINED,
    ]


def _columns(wave: GrandAverage | Average) -> dict[str, Floats]:
    return {"mean": wave.mean, "low": wave.mean - wave.se, "high": wave.mean + wave.se}


def _grand_averages(result: WaveformsResult, drawn: Sequence[tuple[Condition, str]], names: Names) -> Chart:
    panels = {}
    for group, place in dict.fromkeys((condition.group, place) for condition, place in drawn):
        waves = {
            as_heading(names.label(condition.event)): result.grand[condition, place]
            for condition, own in drawn
            if (condition.group, own) == (group, place)
        }
        panels[names(Condition(group, ""), place)] = Panel(
            {name: wave.mean for name, wave in waves.items()},
            {name: wave.se for name, wave in waves.items()},
            result.windows[place],
        )
    return grand_averages(result.times, panels, names.unit)


def _sites(result: WaveformsResult, drawn: Sequence[tuple[Condition, str, str]], names: Names) -> Chart:
    panels = {}
    for condition, place, occasion in drawn:
        title = ", ".join(filter(None, (names(condition, place), names.session(occasion))))
        sites = result.by_site[condition, place, occasion]
        means = {names.label(site, "site"): grand.mean for site, grand in sites.items()}
        panels[title] = Panel(means, windows=result.windows[place])
    return grand_averages(result.times, panels, names.unit)


def _recordings(times: Floats, shown: Mapping[int, Average], view: View) -> Chart:
    """`shown` are by their rank, which stands in for the participant's ID."""
    plots, columns = [], min(len(shown), 3)
    unit = epoch_data(view.context).recordings.layout.amplitude_unit
    for position, (rank, wave) in enumerate(shown.items()):
        x = time_axis(times, titled=position >= len(shown) - columns)
        base = alt.Chart(traces(times, {"": _columns(wave)}, most=200)).encode(x)
        y = partial(alt.Y, title=None if position % columns else unit, axis=alt.Axis(tickCount=4))
        band = base.mark_area(opacity=0.3, color=charts.COLORS[0]).encode(y("low:Q"), y2="high:Q")
        line = base.mark_line(strokeWidth=1, color="black").encode(y("mean:Q"))
        words = f"Rank {rank:,}, {counted(wave.n_trials, 'trial')}"
        title = alt.Title(words, fontSize=11, fontWeight="normal", limit=190)
        plots.append(alt.layer(zero_line(), band, line).properties(title=title, width=150, height=70))
    return charts.panels(plots, columns)
