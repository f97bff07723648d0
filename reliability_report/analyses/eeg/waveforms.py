"""Averaged waveforms with pointwise standard errors, for each group and each recording."""

import gzip
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from io import TextIOWrapper
from pathlib import Path

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...read.epochs.recording import Identity
from ...read.labels import reporting_order
from ...spreadsheet import inert
from ...stats.arrays import Floats
from ...stats.eeg.averaging import standard_error
from ..base import Context, File, Result, Row, row
from .averages import Average, Condition, Places, averages, epoch_data, needs_waveforms, places, waves

MOST_DRAWN = 6


@dataclass(frozen=True)
class GrandAverage:
    mean: Floats
    se: Floats
    """Over persons, each of whom counts once."""
    n_persons: int
    recordings: list[Average]

    def as_average(self, identity: Identity) -> Average:
        """With persons in the place of trials."""
        return Average(identity, self.mean, self.se, self.n_persons)

    @property
    def by_noise(self) -> list[Average]:
        """The recordings that have a standard error, the quietest first."""
        measured = (each for each in self.recordings if np.isfinite(each.noise))
        return sorted(measured, key=lambda each: each.noise)

    @property
    def median_noise(self) -> float:
        noise = [each.noise for each in self.by_noise]
        return float(np.median(noise)) if noise else np.nan


@dataclass(frozen=True)
class WaveformsResult(Result):
    times: Floats
    places: Places
    grand: dict[tuple[Condition, str], GrandAverage]
    """By condition and place, where any recording has data."""
    windows: Mapping[str, Sequence[tuple[float, float]]]
    """By place, the windows in which it was scored, in milliseconds."""

    @cached_property
    def by_site(self) -> dict[tuple[Condition, str, str], dict[str, GrandAverage]]:
        """The grand average of each site, by condition, place and occasion. Empty without sites."""
        found = {}
        for key, grand in self.grand.items():
            cells: dict[str, dict[str, list[Average]]] = {}
            for each in grand.recordings:
                if each.identity.site:
                    cells.setdefault(each.identity.occasion, {}).setdefault(each.identity.site, []).append(
                        each
                    )
            for occasion in reporting_order(set(cells)):
                sites = cells[occasion]
                found[*key, occasion] = {s: _grand_average(sites[s]) for s in reporting_order(set(sites))}
        return found

    def rows(self) -> Iterator[Row]:
        for (condition, place), grand in self.grand.items():
            if grand.by_noise:
                yield row("waveforms", Subset(place, *condition), "median_rms_se", grand.median_noise)

    def files(self) -> Mapping[str, File]:
        every = [
            (key, each)
            for key, grand in self.grand.items()
            for each in (grand.as_average(Identity("")), *grand.recordings)
        ]
        sites = [
            ((condition, place), grand.as_average(Identity("", occasion=occasion, site=site)))
            for (condition, place, occasion), grands in self.by_site.items()
            for site, grand in grands.items()
        ]
        files = {"waveforms.csv.gz": every} | ({"waveforms_by_site.csv.gz": sites} if sites else {})
        return {name: partial(self._write, waveforms) for name, waveforms in files.items()}

    def _write(self, waveforms: Sequence[tuple[tuple[Condition, str], Average]], path: Path) -> None:
        """Waveform by waveform, as a large study has millions of rows."""
        with (
            path.open("wb") as raw,
            TextIOWrapper(gzip.GzipFile("", "wb", 1, raw, 0), "utf-8", newline="") as file,
        ):
            for number, ((condition, place), each) in enumerate(waveforms):
                labels = {**condition._asdict(), "channel": place}
                labels |= {part: getattr(each.identity, part) for part in ("person", "occasion", "site")}
                numbers = {
                    "n": each.n_trials or None,
                    "time_ms": self.times,
                    "mean": each.mean,
                    "se": each.se,
                }
                frame = pd.DataFrame({name: inert(label) for name, label in labels.items()} | numbers)
                frame.to_csv(file, header=number == 0, index=False, lineterminator="\n")


def obstacle(context: Context) -> str | None:
    if reason := needs_waveforms(context):
        return reason
    if not context.study.measures and "pointwise" not in (context.study.analyses or ()):
        return "the study is about spectra alone"
    return None


def check(context: Context) -> None:
    if not obstacle(context):
        places(context)
        waves(context)


def run(context: Context) -> WaveformsResult:
    where = _places(context)
    grand = {
        (condition, place): _grand_average(recordings)
        for condition, found in averages(context, where, errors=True).items()
        for index, place in enumerate(where)
        if (recordings := _at(index, found))
    }
    scored = _scored(context)
    windows = {place: scored.get(frozenset(members), []) for place, members in where.items()}
    return WaveformsResult(epoch_data(context).recordings.layout.times, where, grand, windows)


def _scored(context: Context) -> dict[frozenset[str], list[tuple[float, float]]]:
    """The distinct scoring windows of each channel or cluster."""
    data = epoch_data(context)
    layout = data.recordings.layout
    found: dict[frozenset[str], set[tuple[float, float]]] = {}
    for recipe in data.recipes:
        members = frozenset(layout.channels[pick] for pick in layout.picks(recipe.channels, recipe.setting))
        found.setdefault(members, set()).add(recipe.score.window_ms)
    return {members: sorted(windows) for members, windows in found.items()}


def _places(context: Context) -> Places:
    """The chosen places, then as many other scored ones as a figure holds.

    A grid over channels gets no place that was neither scored nor listed.
    """
    chosen, scored = dict(places(context)), _scored(context)
    if context.is_grid and scored and not context.study.waveforms.channels:
        # The midline comes first only where the scored places are too many to draw them all.
        crowded = len(scored) > MOST_DRAWN
        chosen = {
            name: members for name, members in chosen.items() if crowded and frozenset(members) in scored
        }
    channels = epoch_data(context).recordings.layout.channels
    for members in scored:
        if len(chosen) < MOST_DRAWN and members not in map(frozenset, chosen.values()):
            ordered = [channel for channel in channels if channel in members]
            chosen["+".join(ordered)] = ordered
    return chosen


def _at(place: int, found: Sequence[Average]) -> list[Average]:
    good = (each for each in found if np.isfinite(each.mean[place]).all())
    return [replace(each, mean=each.mean[place], se=each.se[place]) for each in good]


def _grand_average(recordings: list[Average]) -> GrandAverage:
    by_person: dict[str, list[Floats]] = {}
    for each in recordings:
        by_person.setdefault(each.identity.person, []).append(each.mean)
    persons = np.array([np.mean(means, axis=0) for means in by_person.values()])
    return GrandAverage(persons.mean(axis=0), standard_error(persons), len(persons), recordings)
