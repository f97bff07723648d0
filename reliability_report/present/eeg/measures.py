"""The study's measures and preprocessing steps, in words."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ...read.epochs.measuring import wave_name
from ...read.epochs.recipes import Recipe
from ...stats.eeg.scoring import Score
from ...study.epochs import AVERAGE, ORIGINAL, Preprocessing
from ..base import View
from ..numbers import MINUS, NO_BREAK, spelled
from ..text import Markdown, series

T = TypeVar("T")


@dataclass(frozen=True)
class Definition:
    """One measure of the study file. A list has several entries where its grid varies that part."""

    subject: str
    """The words that open its sentence, such as "P3 was scored as"."""
    combinations: int
    """The number of its grid's cells, or 0."""
    scores: list[str]
    windows: list[str]
    where: str
    """The channels, and any events or difference waves to which it is confined."""
    departures: list[str]
    """Where it departs from the study's preprocessing."""


def definitions(recipes: Sequence[Recipe], view: View) -> list[Definition]:
    sources: dict[str, list[Recipe]] = {}
    for recipe in recipes:
        sources.setdefault(recipe.source, []).append(recipe)
    return [_definition(cells, view) for cells in sources.values()]


def name(source: str, view: View) -> str:
    """A measure's name is the author's own, so it stands even where others say "score"."""
    return view.study.labels.get(source) or source.replace("_", " ")


def stated(value: float) -> str:
    """A setting or a sampling time, without trailing zeros."""
    return f"{round(value, 2):z,.10g}".replace("-", MINUS)


def window(edges: Sequence[float]) -> str:
    return f"{stated(edges[0])} to {stated(edges[-1])}{NO_BREAK}ms"


def site(channels: Sequence[str]) -> Markdown:
    return Markdown("the mean of " if len(channels) > 1 else "") + series(channels)


def reference(channels: Sequence[str]) -> str:
    if list(channels) == [AVERAGE]:
        return "the average of all good EEG channels"
    return "the files’ own reference" if list(channels) == [ORIGINAL] else site(channels)


def _definition(cells: Sequence[Recipe], view: View) -> Definition:
    common, label = view.study.preprocessing, view.label
    first, sites = cells[0], _distinct(site(cell.channels) for cell in cells)
    clusters = " or clusters" * any(len(cell.channels) > 1 for cell in cells)
    where = series(sites, "or") if len(sites) <= 6 else f"each of {spelled(len(sites))} channels{clusters}"
    events = [label(event) for event in first.events]
    waves = [wave_name([label(event) for event in wave], MINUS) for wave in first.waves]
    parts = (("for the event", events), ("in the difference wave", waves))
    if confined := [f"{words}{'s' * (len(names) > 1)} " + series(names) for words, names in parts if names]:
        where += ", " + Markdown(" and ").join(confined)
    own, scores = name(first.source, view), _distinct(_score(cell.score) for cell in cells)
    return Definition(
        subject="We measured"
        if f"the {own.casefold()}" in (*scores, "the score")
        else f"{own} was scored as",
        combinations=len(cells) if len(cells) > 1 else 0,
        scores=scores,
        windows=_distinct(window(cell.score.window_ms) for cell in cells),
        where=where,
        departures=list(_departures(cells, common)),
    )


def _departures(cells: Sequence[Recipe], common: Preprocessing) -> Iterator[str]:
    if references := _distinct(reference(cell.reference) for cell in cells if cell.reference):
        yield Markdown("data referenced to {}").format(series(references, "or"))
    if baselines := _distinct(window(cell.baseline_ms) for cell in cells if cell.baseline_ms):
        yield Markdown("a baseline from {}").format(series(baselines, "or"))
    if (methods := _distinct(cell.averaging for cell in cells)) != [common.averaging]:
        yield f"{' or '.join(methods)} averaging"
    if (cutoffs := _distinct(cell.low_pass_hz for cell in cells)) != [common.low_pass_hz]:
        hertz = [f"{stated(cutoff)}{NO_BREAK}Hz" for cutoff in cutoffs if cutoff != "none"]
        filters = [Markdown("a low-pass cutoff of {}").format(series(hertz, "or"))] * bool(hertz)
        yield series([*filters, *["no filter"] * ("none" in cutoffs)], "or")


def _score(score: Score) -> str:
    polarity = "positive" if score.sign > 0 else "negative"
    peak = f"the most {polarity} {'local peak' if score.neighbors else 'point'}"
    share = f"{stated(100 * score.fraction)}%"
    return {
        "mean_amplitude": "the mean amplitude",
        "peak_amplitude": f"the amplitude of {peak}",
        "peak_latency": f"the latency of {peak}",
        "mean_around_peak": f"the mean amplitude ±{stated(score.around_ms)}{NO_BREAK}ms around {peak}",
        "fractional_area_latency": f"the {share} latency of the {polarity} area",
        "fractional_peak_latency": f"the {share} onset latency of {peak}",
        "custom": "a user-defined score of the waveform",
    }[score.kind.removeprefix("local_")]


def _distinct(values: Iterable[T]) -> list[T]:
    return list(dict.fromkeys(values))
