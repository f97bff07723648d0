"""Tables and facts of the asymmetry section."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil
from statistics import mean, stdev

from ...analyses.base import MOST_SUBSETS_IN_FULL
from ...analyses.eeg.asymmetry import AsymmetryResult, Consistency, Extremes
from ...analyses.eeg.averages import epoch_data
from ...analyses.eeg.band_power import Lead, Session
from ...analyses.summary.result import Answer
from ...read.dataset import Subset
from ...stats.classical.split_half import CURVE_SHARE
from ...stats.eeg.spectra import FLAT_S
from ...stats.intervals import Estimate
from ...study.epochs import AVERAGE, ORIGINAL
from ...study.waveforms import EPOCH_STEP
from ..base import Headline, Presentation, Table, View, blocks
from ..numbers import (
    MINUS,
    NO_BREAK,
    UNDEFINED,
    as_given,
    exact,
    in_units,
    judged,
    lowest_printed,
    number,
    with_limits,
)
from ..questions import MOST_NAMED
from ..text import Markdown, qualified, series
from .asymmetry_figure import HALVES, curves

ALPHA_BAND = (7, 13)
MOST_ROWS, MOST_ROWS_IN_BRIEF = 48, 18
MOST_LINES = 6
MOST_PANEL_ROWS = 4

Found = Mapping[tuple[Session, Lead], Consistency]


@dataclass(frozen=True)
class Reach:
    """Where a curve first meets the study's criterion."""

    epochs: int
    seconds: str
    estimate: Estimate
    at_once: bool
    """Whether that is where the curve starts."""


@dataclass(frozen=True)
class Score:
    """What the sentences say about one pair or channel."""

    name: str
    answer: Answer
    """The reliability of separate blocks at the end of the curve."""
    reach: Reach | None
    extremes: Extremes | None
    epochs: int
    """The number at the end of the curve."""
    misses_without: bool
    """Whether the reliability without the `extremes` is below the threshold."""


def present(result: AsymmetryResult, view: View) -> Presentation:
    names = _session_names([session for session, _ in (*result.found, *result.skipped)], view)
    every, criterion = list(result.found.values()), view.study.criterion
    printed, brief = (_foremost(result.found, most) for most in (MOST_ROWS, MOST_ROWS_IN_BRIEF))
    drawn = _drawn(result.found, names, view)
    scores = [
        Score(
            qualified(_channels(lead), _details(lead, names[session], view)),
            _answer(each, view),
            _reach(each),
            each.extremes,
            each.lengths[-1],
            each.extremes is not None
            and criterion.verdict(each.extremes.without, each.extremes.others).missed,
        )
        for (session, lead), each in result.found.items()
    ]
    ends = {
        (each.lengths[-1], _seconds(each.curves["blocks"].seconds[-1]), each.n_persons[-1]) for each in every
    }
    reached = [score for score in scores if score.reach]
    values = _method(result, view) | {
        "scores": scores,
        "usable": _usable(result),
        "named": len(scores) <= MOST_NAMED,
        "common_end": next(iter(ends)) if len(ends) == 1 else None,
        "met": [score.name for score in scores if score.answer.verdict.met],
        "missed": [score.name for score in scores if score.answer.verdict.missed],
        "withheld": [score.name for score in scores if score.answer.verdict.withheld],
        "uncertain": [score.name for score in scores if score.answer.verdict.uncertain],
        "reached": reached,
        "slowest": max(
            (score.reach for score in reached if score.reach), key=lambda r: r.epochs, default=None
        ),
        "unsure": [
            score.name for score in scores if score.reach and criterion.uncertain(score.reach.estimate)
        ],
        "dominated": [score for score in scores if score.extremes],
        "lowest": lowest_printed(
            [curve.estimates[-1] for each in brief.values() for curve in each.curves.values()]
            + [reach.estimate for each in brief.values() if (reach := _reach(each))]
        ),
        "negative": any(c.estimates[-1].value < 0 for each in every for c in each.curves.values()),
        "rows_omitted": len(every) - len(printed),
        "rows_omitted_in_brief": len(every) - len(brief),
        "lines_omitted": len(every) - sum(map(len, drawn.values())),
        "skipped": [qualified(_channels(x), _details(x, names[s], view)) for s, x in result.skipped],
        "too_short": [qualified(person, filter(None, [names[s]])) for s, person in result.too_short],
        "unusable": list(dict.fromkeys(person for *_, person in result.unusable)),
        "rejected": {reason: result.tally[reason] for reason in ("cut", "gap", "large")},
        "n_rejected": result.tally["gap"] + result.tally["large"],
    }
    _, first = next(iter(result.found))
    leading = {key: each for key, each in result.found.items() if key[1].channels == first.channels}
    # A grid's overview is about its scores, and the opening table has no room for many curves.
    has_room = not view.is_grid and len(leading) <= MOST_SUBSETS_IN_FULL
    headlines = list(_headlines(leading, view)) if has_room else []
    figures = {"asymmetry": partial(curves, drawn, view.study.threshold)}
    return Presentation(_tables(printed, brief, names, view), figures, headlines, values)


def _method(result: AsymmetryResult, view: View) -> dict[str, object]:
    settings, every = view.study.asymmetry, result.found.values()
    pairs, singles = (
        list(dict.fromkeys(_channels(x) for x in result.leads if len(x.channels) == n)) for n in (2, 1)
    )
    low, high = settings.band_hz
    band = "alpha" if ALPHA_BAND[0] <= low and high <= ALPHA_BAND[1] else f"{low:g}–{high:g} Hz"
    topic = f"{band} " + " and ".join(["power"] * bool(singles) + ["asymmetry"] * bool(pairs))
    intervals = any(each.curves["blocks"].estimates[-1].has_interval for each in every)
    return {
        "topic": topic,
        "title": topic.title().replace(" And ", " and "),
        "edges": f"{as_given(low)} to {as_given(high)}{NO_BREAK}Hz",
        "epoch_s": f"{round(result.epoching.seconds(), 3):g}",
        "overlap": 1 - result.epoching.step / result.epoching.length,
        "stored_epochs": epoch_data(view.context).recordings.layout.kind == "trials",
        "pairs": pairs,
        "singles": singles,
        "references": [_reference(view.label(name), each) for name, each in settings.references.items()],
        "several_references": len(settings.references) > 1,
        "flat_s": FLAT_S,
        "amplitude_unit": epoch_data(view.context).recordings.layout.amplitude_unit,
        "reject_uv": as_given(view.study.preprocessing.reject_uv or 0),
        "most_epochs": max(each.lengths[-1] for each in every),
        "step": EPOCH_STEP,
        "remaining": CURVE_SHARE,
        "intervals": intervals,
        "by_limit": intervals and view.study.criterion.lower_limit,
    }


def _usable(result: AsymmetryResult) -> dict[str, str]:
    """The mean and range of the usable epochs in a recording, and the minutes of EEG that the mean takes."""
    by_recording = {
        (session, person): n
        for (session, _), each in result.found.items()
        for person, (n, _) in each.scores.items()
    }
    counts = list(by_recording.values())
    average = round(mean(counts))
    return {
        "mean": f"{average:,}",
        "range": f"{min(counts):,}–{max(counts):,}",
        "minutes": number(result.epoching.seconds(average) / 60, 1),
    }


def _answer(each: Consistency, view: View) -> Answer:
    return Answer.of(each.curves["blocks"].estimates[-1], each.n_persons[-1], view.study.criterion)


def _headlines(found: Found, view: View) -> Iterator[Headline]:
    """For separate blocks at the end of each curve. A subset does not tell the occasion, so the name does."""
    visits = _session_names([session._replace(group="", event="") for session, _ in found], view)
    for (session, lead), each in found.items():
        visit = visits[session._replace(group="", event="")]
        details = filter(None, (f"{each.lengths[-1]:,}{NO_BREAK}epochs", visit))
        measure = _channels(lead) + (f", {lead.reference} reference" if lead.reference else "")
        yield Headline(
            Subset(measure, session.group, session.event),
            "spearman_brown_blocks",
            qualified(f"Split-half, {_channels(lead)}", details),
            each.curves["blocks"].estimates[-1],
            trials_needed=_needed(each, unit=" epochs"),
            answer=_answer(each, view),
        )


def _tables(printed: Found, brief: Found, names: Mapping[Session, str], view: View) -> dict[str, Table]:
    style = judged(view.study.criterion)
    stub = ["Score", "Reference"] if len(view.study.asymmetry.references) > 1 else ["Score"]
    ends: dict[str, list[list[str]]] = {}
    needs: dict[str, list[list[str]]] = {}
    both: dict[str, list[list[str]]] = {}
    for (session, lead), each in printed.items():
        label, reach = [_channels(lead), view.label(lead.reference)][: len(stub)], _reach(each)
        random, separate = (with_limits(curve.estimates[-1], style) for curve in each.curves.values())
        sizes = [number(n, 0) for n in (each.n_persons[-1], each.lengths[-1])]
        needed = [
            *(_needed(each, halves) for halves in HALVES),
            with_limits(reach.estimate, style) if reach else UNDEFINED,
        ]
        ends.setdefault(names[session], []).append(
            [*label, *sizes, random, separate, with_limits(each.alpha, style)]
        )
        needs.setdefault(names[session], []).append([*label, *needed])
        if (session, lead) in brief:
            both.setdefault(names[session], []).append(
                [*label, _mean_and_sd(each), *sizes, separate, random, *needed[1:]]
            )
    sizes, there = [Markdown("*n*"), "Epochs"], "Reliability with those epochs"
    in_brief = [*stub, Markdown("*M* (*SD*)"), *sizes, *reversed(HALVES.values())]
    in_brief += [f"Epochs needed for {exact(view.study.threshold)}", there]
    return {
        "asymmetry": Table([*stub, *sizes, *HALVES.values(), "Cronbach’s α"], blocks(ends), len(stub)),
        "asymmetry-needed": Table([*stub, *HALVES.values(), there], blocks(needs), len(stub)),
        "asymmetry-brief": Table(in_brief, blocks(both), len(stub)),
    }


def _mean_and_sd(each: Consistency) -> str:
    scores = [score for _, score in each.scores.values()]
    style = in_units(stdev(scores))
    return f"{style(mean(scores))}{NO_BREAK}({style(stdev(scores))})"


def _session_names(sessions: Sequence[Session], view: View) -> dict[Session, str]:
    varying = [part for part in Session._fields if len({getattr(each, part) for each in sessions}) > 1]

    def named(part: str, level: str) -> str:
        is_bare = part in ("occasion", "site") and view.label(level, of=part) == level
        return f"{'session' if part == 'occasion' else part} {level}" if is_bare else view.label(level, part)

    return {each: ", ".join(named(part, getattr(each, part)) for part in varying) for each in sessions}


def _foremost(found: Found, most: int) -> Found:
    """As many of the first pairs as fit with all their sessions and references."""
    pairs = list(dict.fromkeys(lead.channels for _, lead in found))
    kept = pairs[: max(most // len({(session, lead.reference) for session, lead in found}), 1)]
    return dict([(key, each) for key, each in found.items() if key[1].channels in kept][:most])


def _drawn(found: Found, names: Mapping[Session, str], view: View) -> dict[str, dict[str, Consistency]]:
    """A row of panels for each session and reference, with a line for each pair."""
    pairs = list(dict.fromkeys(lead.channels for _, lead in found))[:MOST_LINES]
    rows: dict[str, dict[str, Consistency]] = {}
    for (session, lead), each in found.items():
        if lead.channels in pairs:
            title = ", ".join(_details(lead, names[session], view))
            rows.setdefault(title[:1].upper() + title[1:], {})[_channels(lead)] = each
    return dict(list(rows.items())[:MOST_PANEL_ROWS])


def _channels(lead: Lead) -> str:
    return f"{NO_BREAK}{MINUS}{NO_BREAK}".join(lead.channels)


def _details(lead: Lead, session: str, view: View) -> list[str]:
    reference = f"{view.label(lead.reference)} reference" * (len(view.study.asymmetry.references) > 1)
    return [part for part in (session, reference) if part]


def _reference(name: str, members: Sequence[str]) -> str:
    known = {AVERAGE: "the mean of all good EEG channels", ORIGINAL: "as recorded"}
    meaning = known.get(members[0], members[0]) if len(members) == 1 else "the mean of " + series(members)
    return name if meaning == name else Markdown("{} ({})").format(name, meaning)


def _reach(each: Consistency, halves: str = "blocks") -> Reach | None:
    curve = each.curves[halves]
    if (point := curve.needed) is None:
        return None
    seconds = _seconds(curve.seconds[point])
    return Reach(each.lengths[point], seconds, curve.estimates[point], at_once=point == 0)


def _seconds(duration: float) -> str:
    """Rounded up, so that the time is enough."""
    return number(ceil(round(duration, 6)), 0)


def _needed(each: Consistency, halves: str = "blocks", unit: str = "") -> str:
    if not (reach := _reach(each, halves)):
        return f"Not reached by {each.lengths[-1]:,}{unit}"
    at_most = f"≤{NO_BREAK}" if reach.at_once else ""
    return f"{at_most}{reach.epochs:,}{unit} ({reach.seconds}{NO_BREAK}s)"
