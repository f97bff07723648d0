"""Internal consistency of alpha asymmetry, or of any band's power, by number of epochs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil, nan

import numpy as np
import pandas as pd

from ...compute.workers import Failure
from ...errors import InputError
from ...read.dataset import Subset
from ...read.labels import reporting_order
from ...stats.arrays import Floats, Ints
from ...stats.classical.split_half import FEWEST_PERSONS, cronbach_alpha
from ...stats.eeg.asymmetry import HALVES, Timeline, curves, score
from ...stats.eeg.spectra import Epoching
from ...stats.intervals import Estimate
from ..base import Context, File, Result, Row, row
from .averages import epoch_data, needs_eeg
from .band_power import Lead, Session, columns, epoching, leads, read_spectra

SPLITS = 1000
LEADS_PER_TASK = 8
"""Each task draws the splits anew, which takes about half as long as one lead's curves."""
DOMINANT_SHARE, DOMINATED_FROM = 2 / 3, 20
"""Among so many normal scores or more, two seldom hold such a share of the variance."""


@dataclass(frozen=True)
class Curve:
    estimates: list[Estimate]
    """One for each of the lengths."""
    seconds: list[float]
    """The continuous EEG that each length takes."""
    needed: int | None
    """The first of the points that meets the study's criterion."""


@dataclass(frozen=True)
class Extremes:
    """Two persons who hold most of the variance of a score."""

    scores: dict[str, float]
    """The scores of the two, by their IDs."""
    others: int
    share: float
    without: Estimate
    """The reliability of separate blocks at the end of the curve, without these two."""


@dataclass(frozen=True)
class Consistency:
    """One lead in one session."""

    lengths: list[int]
    n_persons: list[int]
    """At each length."""
    curves: dict[str, Curve]
    """For `random` halves, and for `blocks` that share no samples."""
    alpha: Estimate
    n_alpha: int
    scores: dict[str, tuple[int, float]]
    """Each person's number of epochs, and score from all of them."""
    extremes: Extremes | None = None


@dataclass(frozen=True)
class AsymmetryResult(Result):
    epoching: Epoching
    splits: int
    leads: list[Lead]
    tally: Mapping[str, int]
    found: dict[tuple[Session, Lead], Consistency]
    skipped: list[tuple[Session, Lead]]
    too_short: list[tuple[Session, str]]
    """Persons whose recording does not reach the start of the curves."""
    unusable: list[tuple[Session, Lead, str]]
    """Persons in whom a lead has a bad channel, or one without power."""

    def rows(self) -> Iterator[Row]:
        for (session, lead), each in self.found.items():
            subset = Subset(lead.name, session.group, session.event)
            where = {"occasion": session.occasion, "site": session.site}
            for halves, curve in each.curves.items():
                last = {"n_trials": each.lengths[-1], **where}
                yield row("asymmetry", subset, f"spearman_brown_{halves}", curve.estimates[-1], **last)
                for unit, amounts in (("epochs", each.lengths), ("seconds", curve.seconds)):
                    needed = nan if curve.needed is None else amounts[curve.needed]
                    yield row("asymmetry", subset, f"min_{unit}_{halves}", needed, **where)
            yield row("asymmetry", subset, "cronbach_alpha", each.alpha, **where)
            if each.extremes:
                yield row(
                    "asymmetry", subset, "spearman_brown_without_extremes", each.extremes.without, **where
                )

    def files(self) -> Mapping[str, File]:
        points, scores = [], []
        for (session, lead), each in self.found.items():
            labels = {**session._asdict(), "channels": " - ".join(lead.channels), "reference": lead.reference}
            points += [
                labels | {"halves": halves, "n_epochs": n, "n_persons": persons} | point.columns
                for halves, curve in each.curves.items()
                for n, persons, point in zip(each.lengths, each.n_persons, curve.estimates, strict=True)
            ]
            scores += [labels | {"person": p, "n_epochs": n, "score": x} for p, (n, x) in each.scores.items()]
        return {"asymmetry_curves.csv": pd.DataFrame(points), "asymmetry_scores.csv": pd.DataFrame(scores)}


def obstacle(context: Context) -> str | None:
    if reason := needs_eeg(context):
        return reason
    recordings = epoch_data(context).recordings
    if recordings.layout.kind == "averages":
        return "it needs continuous EEG or single epochs, not averages"
    if len({who.person for who in recordings.identities}) < FEWEST_PERSONS:
        return f"it needs {FEWEST_PERSONS} or more persons"
    return None


def check(context: Context) -> None:
    leads(context)
    cut, data = epoching(context), epoch_data(context)
    if data.recordings.layout.kind == "trials":
        # Such a study may have models to fit first, and its ledger tells already what the files can yield.
        per_trial = len(cut.starts(len(data.recordings.layout.times)))
        counts = [per_trial * max(entry.accepted.values(), default=0) for entry in data.ledger]
        if sum(count >= context.study.asymmetry.min_epochs for count in counts) < FEWEST_PERSONS:
            raise _too_few(context)


def run(context: Context) -> AsymmetryResult:
    cut, wanted, lengths = epoching(context), leads(context), context.study.asymmetry.n_epochs
    sessions, tally = read_spectra(context)
    result = AsymmetryResult(cut, context.resamples(SPLITS) or SPLITS, wanted, tally, {}, [], [], [])
    timelines: dict[Session, dict[str, Timeline]] = {}
    power: dict[tuple[Session, Lead], dict[str, Floats]] = {}
    for session in _in_order(sessions, list(context.study.events)):
        every = {p: Timeline(np.concatenate(s.starts), cut.length) for p, s in sessions[session].items()}
        timelines[session] = {person: each for person, each in every.items() if each.fits(lengths[0])}
        result.too_short.extend((session, person) for person in every if person not in timelines[session])
        epochs = {person: np.concatenate(sessions[session][person].power) for person in timelines[session]}
        for lead in wanted:
            picks = [columns(wanted).index((lead.reference, channel)) for channel in lead.channels]
            own = {person: each[:, picks] for person, each in epochs.items()}
            power[session, lead] = {person: each for person, each in own.items() if (each > 0).all()}
            result.unusable.extend((session, lead, p) for p in own if p not in power[session, lead])
    for key, estimates, n_persons in _split_halves(context, timelines, power, result):
        if found := _consistency(context, estimates, n_persons, timelines[key[0]], power[key]):
            extremes = _extremes(context, found, timelines[key[0]], power[key], result.splits)
            result.found[key] = replace(found, extremes=extremes)
        else:
            result.skipped.append(key)
    if not result.found:
        raise _too_few(context)
    return result


def _extremes(
    context: Context,
    found: Consistency,
    timelines: Mapping[str, Timeline],
    power: Mapping[str, Floats],
    splits: int,
) -> Extremes | None:
    """The two most extreme persons among those at the end of the curve, if they dominate its variance."""
    length = found.lengths[-1]
    scores = pd.Series({p: x for p, (_, x) in found.scores.items() if timelines[p].fits(length)})
    squares = (scores - scores.mean()) ** 2
    two = squares.nlargest(2)
    if len(scores) < DOMINATED_FROM or two.sum() <= DOMINANT_SHARE * squares.sum():
        return None
    others = scores.index.drop(two.index)
    outcome = curves(
        timelines=[timelines[person] for person in others],
        leads=[{place: power[person] for place, person in enumerate(others)}],
        lengths=[length],
        splits=splits,
        seed=context.seed("asymmetry", "without extremes"),
    )
    without = Estimate(*outcome["estimates"][0, HALVES.index("blocks"), 0].tolist())
    if context.study.resamples == 0:
        without = Estimate(without.value)
    return Extremes(
        {str(p): float(scores[p]) for p in two.index}, len(others), float(two.sum() / squares.sum()), without
    )


def _too_few(context: Context) -> InputError:
    return InputError(
        f"asymmetry cannot run: it needs {FEWEST_PERSONS} or more persons whose scores differ and who have "
        f"{context.study.asymmetry.min_epochs} clean epochs in two halves that share no samples. "
        "Lower `asymmetry.min_epochs` or `epoch_s`, or check `reject_uv` and the bad channels."
    )


def _in_order(sessions: Collection[Session], listed_events: Sequence[str]) -> list[Session]:
    orders = [
        reporting_order({getattr(each, part) for each in sessions}, listed_events if part == "event" else ())
        for part in Session._fields
    ]
    return sorted(sessions, key=lambda each: list(map(list.index, orders, each)))


def _split_halves(
    context: Context,
    timelines: Mapping[Session, Mapping[str, Timeline]],
    power: Mapping[tuple[Session, Lead], Mapping[str, Floats]],
    result: AsymmetryResult,
) -> Iterator[tuple[tuple[Session, Lead], Floats, Ints]]:
    """The estimates and the numbers of persons of each session and lead, from the workers."""
    size = min(LEADS_PER_TASK, ceil(len(result.leads) / 2))
    batches = [
        (s, result.leads[at : at + size]) for s in timelines for at in range(0, len(result.leads), size)
    ]
    tasks = []
    for session, batch in batches:
        place = {person: number for number, person in enumerate(timelines[session])}
        tasks.append(
            {
                "timelines": list(timelines[session].values()),
                "leads": [{place[p]: own for p, own in power[session, lead].items()} for lead in batch],
                "lengths": context.study.asymmetry.n_epochs,
                "splits": result.splits,
                "seed": context.seed("asymmetry", *session),
            }
        )
    outcomes = context.workers.map(curves, tasks, "Split-half curves")
    for (session, batch), outcome in zip(batches, outcomes, strict=True):
        if isinstance(outcome, Failure):
            raise InputError(f"asymmetry could not be computed: {outcome.reason}.")
        keys = [(session, lead) for lead in batch]
        yield from zip(keys, outcome["estimates"], outcome["persons"], strict=True)


def _consistency(
    context: Context,
    estimates: Floats,
    n_persons: Ints,
    timelines: Mapping[str, Timeline],
    power: Mapping[str, Floats],
) -> Consistency | None:
    settings, cut, end = context.study.asymmetry, epoching(context), np.count_nonzero(n_persons)
    if not end or not np.isfinite(estimates[:, :end, 0]).all():
        return None

    def as_asked(estimate: Estimate) -> Estimate:
        return Estimate(estimate.value) if context.study.resamples == 0 else estimate

    lengths, found = settings.n_epochs[:end], {}
    for name, numbers, gap in zip(HALVES, estimates[:, :end].tolist(), (0, cut.gap), strict=True):
        points = [as_asked(Estimate(*point)) for point in numbers]
        needed = next((at for at, point in enumerate(points) if context.study.criterion.met(point)), None)
        found[name] = Curve(points, [cut.seconds(n + gap) for n in lengths], needed)
    items = [
        [score(epochs[segment].mean(axis=0)) for segment in segments]
        for person, epochs in power.items()
        if (segments := timelines[person].segments(settings.segments))
    ]
    alpha = cronbach_alpha(np.array(items)) if len(items) >= FEWEST_PERSONS else Estimate(nan)
    scores = {person: (len(epochs), float(score(epochs.mean(axis=0)))) for person, epochs in power.items()}
    return Consistency(lengths, n_persons[:end].tolist(), found, as_asked(alpha), len(items), scores)
