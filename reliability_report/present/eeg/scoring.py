"""The table of epochs, and the facts from which the scoring section is worded."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ...analyses.eeg.scoring import REJECTIONS, ScoringResult
from ...read.dataset import by_kind
from ...read.epochs import metadata
from ...read.epochs.epoch_counts import Entry
from ...read.epochs.events import matches
from ...read.epochs.load import EpochData
from ...read.epochs.recording import FACETS, Identity
from ...read.labels import reporting_order
from ..base import Presentation, Table, View
from ..data.exclusions import conditions
from ..numbers import in_units, number, percent, spelled
from ..text import Markdown, counted, series
from . import measures
from .measures import stated

NOTABLE = 0.1
"""The share of a measure's scores that must be missing, or on the window's edge, to earn a warning."""
UNITS = {"V": "volts", "mV": "millivolts", "uV": "microvolts"}
CAUSES = {
    "earlier": "before averaging",
    "marked": "because the files marked them",
    "incomplete": "for missing samples",
    "bad_reference": "for a bad reference channel",
    "invalid": "for a boundary or an invalid event",
    "amplitude": "for their amplitude",
}


@dataclass(frozen=True)
class Share:
    """How many of a measure's averages, of all in its grid, something befell."""

    name: str
    count: int
    total: int

    @property
    def share(self) -> float:
        return self.count / self.total


class Implausible(NamedTuple):
    """The recordings whose amplitudes are not those of EEG, described by the first."""

    number: int
    name: str
    unit: str
    size: str
    remedy: str
    """The unit that would mend all recordings, if there is one."""


def present(result: ScoringResult, view: View) -> Presentation:
    data, steps = result.data, view.study.preprocessing
    layout, has_trials = data.recordings.layout, data.recordings.layout.kind == "trials"
    is_continuous = layout.kind == "continuous"
    has_counts = not is_continuous and result.epochs["accepted"].notna().all()
    unchanged = ["reference"] * (not steps.rereferences and not layout.is_csd) + ["baseline"] * (
        not steps.baseline_ms
    )
    roles = [f"“{name}” ({role})" for role in metadata.ROLES for name in view.study.columns.of(role)]
    notes = by_kind(data.notes)
    seconds = round(sum(entry.lost_seconds for entry in data.as_read), 1)
    values: dict[str, object] = {
        "has_trials": has_trials,
        "is_continuous": is_continuous,
        "has_counts": has_counts,
        "rows": {"trials": "epochs", "averages": "averages", "continuous": "recordings"}[layout.kind],
        "notes": notes,
        "selection": by_kind(data.selection),
        "montage": f"{counted(len(layout.channels), 'channel')} sampled at {stated(layout.sampling_rate)} Hz",
        "n_recordings": len(data.recordings.sources),
        "n_persons": len({entry.identity.person for entry in data.as_read}),
        "n_stretches": sum(bool(entry.accepted or entry.dropped) for entry in data.as_read),
        "n_joined": max(
            sum(len(source.parts) > 1 for source in data.recordings.sources) - len(notes["copied_epochs"]), 0
        ),
        "from_files": bool(data.files),
        "is_csd": layout.is_csd,
        "amplitude_unit": layout.amplitude_unit,
        "metadata_roles": roles,
        "uses_metadata": roles or data.recordings.settings.keep or data.recordings.settings.drop,
        "span": measures.window([round(layout.times[0]), round(layout.times[-1])]),
        "stated": stated,
        "was": _was,
        "units": UNITS,
        "pooled": dict(_pooled(data, view)),
        "reference": measures.reference(steps.reference) if steps.rereferences else "",
        "baseline": measures.window(steps.baseline_ms) if steps.baseline_ms else "",
        "unchanged": [] if is_continuous else unchanged,
        "rebased": any(recipe.reference or recipe.baseline_ms for recipe in data.recipes),
        "sorts": any(entry.sorted for entry in data.as_read),
        "always_sorts": {steps.averaging, *(recipe.averaging for recipe in data.recipes)} == {"sorted"},
        "cutoff": "" if steps.low_pass_hz == "none" else stated(steps.low_pass_hz),
        "refiltered": any(recipe.low_pass_hz != steps.low_pass_hz for recipe in data.recipes),
        "implausible": _implausible(data.as_read),
        "copies": [[_name(entry.identity, view) for entry in entries] for entries in result.copies],
        "lost_seconds": seconds,
        "has_findings": not is_continuous
        or seconds
        or any(e.bad_channels or not e.accepted for e in data.as_read),
        **_measures(data, view),
        **_bad_channels(data),
        **_losses(result, view),
    }
    return Presentation(tables={"epochs": _table(result, view)} if has_counts else {}, values=values)


def _was(count: int) -> str:
    return "was" if count == 1 else "were"


def _implausible(ledger: Sequence[Entry]) -> Implausible | None:
    if not (odd := [entry for entry in ledger if entry.is_implausible]):
        return None
    first = odd[0]
    remedy = first.likely_unit if first.likely_unit != first.unit and len(odd) == len(ledger) else ""
    size = in_units(first.size)(first.size)
    return Implausible(len(odd), first.name, UNITS[first.unit], size, remedy)


def _pooled(data: EpochData, view: View) -> Iterator[tuple[str, list[str]]]:
    """What the files call each event that the study has renamed or pooled."""
    for name, wanted in view.study.events.items():
        found = {event for entry in data.as_read for each in wanted for event in matches(each, entry.aliases)}
        if found - {name}:
            yield name, reporting_order(found)


def _measures(data: EpochData, view: View) -> dict[str, object]:
    neighbors: dict[int, dict[str, None]] = {}
    for recipe in data.recipes:
        if recipe.score.neighbors:
            neighbors.setdefault(recipe.score.neighbors, {})[measures.name(recipe.source, view)] = None
    widths = [
        Markdown("%s (%s)") % (spelled(n), series(names)) if len(neighbors) > 1 else spelled(n)
        for n, names in neighbors.items()
    ]
    lost = {
        reason: Counter(missing.recipe.name for missing in data.missing if missing.reason == reason)
        for reason in ("undefined", "bad_channel")
    }
    attempted = data.scored + lost["undefined"] + lost["bad_channel"]
    extreme = Counter({r.name: data.scored[r.name] for r in data.recipes if r.score.takes_extreme})
    single_trial = dict.fromkeys(r.source for r in data.recipes if r.name not in data.averaged)
    undefined = list(_shares(lost["undefined"], attempted, data, view))
    on_edge = list(_shares(data.on_edge, extreme, data, view))
    return {
        "definitions": measures.definitions(data.recipes, view),
        "kinds": Counter(recipe.score.kind for recipe in data.recipes),
        "neighbors": neighbors and Markdown(" or ").join(widths) + " sample" + "s" * (list(neighbors) != [1]),
        "single_trial": single_trial
        and series(measures.name(source, view) for source in single_trial) + f" {_was(len(single_trial))}",
        "partly_single_trial": any(
            r.source in single_trial and r.name in data.averaged for r in data.recipes
        ),
        "undefined": undefined,
        "often_undefined": [each for each in undefined if each.share >= NOTABLE],
        "unmeasured": list(_shares(lost["bad_channel"], attempted, data, view)),
        "on_edge": on_edge,
        "often_on_edge": [each for each in on_edge if each.share >= NOTABLE],
    }


def _shares(counts: Counter[str], totals: Counter[str], data: EpochData, view: View) -> Iterator[Share]:
    for source in dict.fromkeys(recipe.source for recipe in data.recipes):
        cells = [recipe.name for recipe in data.recipes if recipe.source == source]
        count, total = (sum(counter[cell] for cell in cells) for counter in (counts, totals))
        if count:
            yield Share(measures.name(source, view), count, total)


def _bad_channels(data: EpochData) -> dict[str, object]:
    bad = Counter(channel for entry in data.as_read for channel in entry.bad_channels)
    clusters = {tuple(name.casefold() for name in r.channels) for r in data.recipes if len(r.channels) > 1}
    lacking = ({channel.casefold() for channel in entry.bad_channels} for entry in data.as_read)
    # A channel that is flat wherever it has data is the reference, and no fault.
    used = [entry for entry in data.as_read if entry.accepted]
    live = {
        channel
        for entry in used
        for channel in data.recordings.layout.channels
        if channel not in entry.flat_channels + entry.bad_channels
    }
    dead = [(entry.name, [name for name in entry.flat_channels if name in live]) for entry in used]
    return {
        "flat": [series(names, most=3) + f" in {file}" for file, names in dead if names],
        "bad_channels": [channel for channel, _ in bad.most_common()],
        "n_with_bad_channels": len({entry.identity for entry in data.as_read if entry.bad_channels}),
        "n_partial_clusters": sum(
            any(0 < len(gone.intersection(cluster)) < len(cluster) for cluster in clusters)
            for gone in lacking
        ),
    }


def _losses(result: ScoringResult, view: View) -> dict[str, object]:
    epochs, ledger, kind = result.epochs, result.data.as_read, result.data.recordings.layout.kind
    unnamed = epochs["event"].eq("") & any(result.events)
    # What a file had marked has no event of the study's when the events come from its metadata.
    counted_in = ~unnamed | bool(view.study.columns.event)
    rejected = {reason: int(epochs.loc[counted_in, reason].sum()) for reason in REJECTIONS}
    if kind == "trials":  # MNE keeps no event for an epoch that it dropped
        rejected["earlier"] = 0
    accepted, unselected = int(epochs["accepted"].sum()), int(epochs["other_event"].sum())
    unlabeled = int(epochs["no_event"].sum() + epochs.loc[~counted_in, list(REJECTIONS[1:])].to_numpy().sum())
    used = {entry.identity for entry in ledger if entry.accepted}
    lacking = [
        (event, names)
        for event in (result.events if kind != "continuous" else ())
        if (names := [_name(e.identity, view) for e in ledger if e.accepted and event not in e.accepted])
    ]
    not_kept = int(epochs["not_kept"].sum())
    which = "of the selected events" if unselected or unlabeled else "in these recordings"
    which = "that were selected" if not_kept else which
    return {
        "n_accepted": accepted,
        "n_epochs": accepted + sum(rejected.values()),
        "which_epochs": "recorded for the averages" if kind == "averages" else which,
        "rejected": _rejected({CAUSES[reason]: n for reason, n in rejected.items() if n}, accepted),
        "n_earlier": int(epochs["earlier"].sum()) - rejected["earlier"],
        "counts_excluded": len(result.data.ledger) < len(ledger),
        "n_analyzed": sum(sum(entry.accepted.values()) for entry in result.data.ledger),
        "n_unselected": unselected,
        "n_not_kept": not_kept,
        "kept": conditions(result.data.recordings.settings.keep, view),
        "dropped": conditions(result.data.recordings.settings.drop, view),
        "n_unlabeled": unlabeled,
        "empty": [_name(who, view) for who in dict.fromkeys(e.identity for e in ledger) if who not in used],
        "lacking": lacking,
        "n_lacking": len({name for _, names in lacking for name in names}),
    }


def _rejected(causes: dict[str, int], accepted: int) -> str:
    """12 (3.0%) were rejected for their amplitude"""
    if not (total := sum(causes.values())):
        return ""
    counts = Markdown(": ") + series(f"{count:,} {cause}" for cause, count in causes.items())
    why = counts if len(causes) > 1 else f" {next(iter(causes))}"
    return f"{total:,} ({percent(total / (total + accepted), 1)}) {_was(total)} rejected" + why


def _table(result: ScoringResult, view: View) -> Table:
    epochs = result.epochs[result.epochs["event"].isin(result.events)]
    reasons = [r for r in REJECTIONS if r != "earlier" or result.data.recordings.layout.kind == "averages"]
    epochs = epochs.assign(rejected=epochs[reasons].sum(axis=1))
    parts = [part for part in ("group", "event", "occasion") if epochs[part].nunique() > 1]
    for part in parts:
        epochs[part] = pd.Categorical(epochs[part], reporting_order(epochs[part].unique(), result.events))
    cells = epochs.groupby(parts, observed=True) if parts else [((), epochs)]
    header = [
        *("Session" if part == "occasion" else part.capitalize() for part in parts),
        "Recordings",
        "Accepted",
        "Rejected",
        Markdown("*M*"),
        Markdown("*SD*"),
        "Range",
        "Sorted",
    ]
    rows = [
        [*(view.label(str(level)) for level in key), *_counts(cell)]
        for key, cell in cells
        if cell[["accepted", "rejected"]].any(axis=None)
    ]
    unused = {"Rejected": not epochs["rejected"].any(), "Sorted": epochs["kept_by_sorting"].isna().all()}
    shown = [column for column, title in enumerate(header) if not unused.get(title)]
    return Table([header[c] for c in shown], [[row[c] for c in shown] for row in rows], stubs=len(parts))


def _counts(cell: pd.DataFrame) -> Sequence[str]:
    accepted, rejected = cell["accepted"].astype(float), cell["rejected"].sum()
    total = accepted.sum() + rejected
    return [
        number(len(cell), 0),
        number(accepted.sum(), 0),
        f"{number(rejected, 0)} ({percent(rejected / total)})",
        number(accepted.mean(), 1),
        number(accepted.std(), 1),
        f"{number(accepted.min(), 0)}–{number(accepted.max(), 0)}",
        number(cell["kept_by_sorting"].astype("Float64").astype(float).mean(), 1),
    ]


def _name(who: Identity, view: View) -> str:
    """A recording as the author's notes name it: person 12, occasion T1."""
    levels = (f"{facet} {view.label(level, of=facet)}" for facet in FACETS if (level := getattr(who, facet)))
    return ", ".join([f"person {who.person}", *levels])
