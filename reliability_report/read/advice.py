"""The doubts that remain once the data have been read. `init`, the app and `notes.md` all give these."""

from collections import Counter
from collections.abc import Iterator

from ..decoding import WESTERN
from .dataset import Dataset, Note
from .doubts import Doubt
from .labels import listed

_MOST_IDS = 50
_RARE = 3
"""An event is rare if the median recording has no more trials of it than this."""


def advice(data: Dataset) -> Iterator[Doubt]:
    """One doubt for each note that calls for a decision."""
    has_copies = any(note.kind == "copied" for note in data.notes)
    doubts = (
        _about_roles(note, data) or _about_scores(note) or _about_labels(note) or _about_files(note)
        for note in data.notes
        if not (has_copies and note.kind == "files_pooled")
    )
    encodings = [note for note in data.notes if note.kind == "encoding" and note.subject not in WESTERN]
    yield from {doubt.message: doubt for doubt in doubts if doubt}.values()
    yield from _limiting_event(data)
    for name, word in {note.subject: note.details[0] for note in encodings}.items():
        message = (
            f"The encoding of the text had to be guessed ({name}). If “{word}” is garbled, set `encoding`."
        )
        yield Doubt(message, "encoding")


def rare_events(data: Dataset) -> Iterator[Doubt]:
    """Events of which most recordings have hardly any trials, beside others of which they have plenty."""
    if not (columns := data.columns.of("event")) or not data.has_any_trials:
        return
    scores = data.scores[data.scores["measure"] == data.scores["measure"].iloc[0]]
    recordings = ["group", "person", *data.facets]
    counts = scores.groupby([*recordings, "event"], observed=True).size().unstack(fill_value=0)
    # An event that belongs to one group or session is not rare for being absent from the others.
    typical = counts.groupby(["group", *data.facets], observed=True).median().max()
    if typical.max() >= 5 * _RARE and (rare := list(typical.index[typical <= _RARE])):
        yield Doubt(
            f"Most recordings have no more than {_RARE} trials of {_quoted(*rare)}, so `min_trials` would "
            "leave out most participants. An event that you do not need belongs in `drop`.",
            "drop",
            list(typical.index),
            {"drop": {columns[0]: rare}} if len(columns) == 1 else {},
        )


def _limiting_event(data: Dataset) -> Iterator[Doubt]:
    """The one event for whose sake `min_trials` left out most participants."""
    short = Counter(each.levels for each in data.excluded if each.setting == "min_trials")
    everyone = short.total() + data.scores["person"].nunique()
    for events, count in short.items():
        if len(events) == 1 and data.scores["event"].nunique() > 1 and count > everyone / 2:
            key = "events" if data.recordings else "drop"
            yield Doubt(
                f"`min_trials` left out {count:,} of {everyone:,} participants only because they had too few "
                f"trials of {_quoted(*events)}. If you do not need that event, leave it out with `{key}`.",
                key,
            )


def _about_roles(note: Note, data: Dataset) -> Doubt | None:
    parts = ["participant", *["event"] * (data.scores["event"].nunique() > 1), *data.facets]
    cell = listed(parts).replace("occasion", "session")
    telling = "".join(f" The column “{name}” tells them apart and may need a role." for name in note.details)
    match note.kind, *note.names:
        case "other_person", taken, other:
            return Doubt(
                f"The participants were taken from the column “{taken}.” The column “{other}” is named like "
                "their IDs and divides the rows differently, so it may be the one that tells who was "
                "measured. Check `columns.person`.",
                "columns.person",
                (taken, other),
                {"columns": {"person": other}},
            )
        case "other_person", taken:
            return Doubt(
                f"The participants were taken from the column “{taken},” which is named like a trial or an "
                "item. Check `columns.person`.",
                "columns.person",
            )
        case "part_of_person", part, one, other if not data.recordings:
            return Doubt(
                f"“{one}” and “{other}” were counted as two participants, but seem to differ only in the "
                f"{part}. If so, take the IDs apart with a pattern such as {{person}}_{{occasion}}, "
                "in `data` if they come from the files' names, or else in `columns.extract`.",
                "columns.extract" if data.columns.person != "person" else "data",
            )
        case "possible_count", column:
            return Doubt(
                f"Each row was treated as a single trial, but the column “{column}” looks like a number of "
                "trials. If each row is the mean of that many trials, name the column in `columns.count`.",
                "columns.count",
                suggested={"columns": {"count": column}},
            )
        case "channels_pooled", column:
            return Doubt(
                f"The {note.count:,} electrodes in the column “{column}” were treated as further trials. "
                "List the column in `columns.by`, choose one with `keep`, or average them with "
                "`repeats: mean`.",
                "columns.by",
                suggested={"columns": {"by": [*data.columns.by, column]}},
            )
        case "one_recording", column:
            return Doubt(
                f"The column “{column}” was read as the session, but seems to hold time samples or other "
                "views of the same trials. If so, take it out of `columns.occasion`, and average its levels "
                "with `repeats: mean` or choose one with `keep`.",
                "columns.occasion",
            )
        case "pooled", column:
            return Doubt(
                f"The column “{column}” has no role, so its {note.count:,} levels were pooled. "
                "To keep them apart, name it in `columns.event` or `columns.occasion`.",
                "columns.event",
            )
        case "ties", column, *_:
            return Doubt(
                f"In {_rows(note)}, the value of “{column}” occurred more than once for the same {cell}. All "
                f"counted as separate trials, in the order of the rows.{telling} "
                "If they are the same trial, set `repeats`.",
                "repeats",
                ("first", "mean"),
            )
        case "restarts", column, *_:
            return Doubt(
                f"The numbers in “{column}” start again within the same {cell}, and each new start was taken "
                f"to be a new block.{telling} If the blocks did not come in the order of the rows, list the "
                "block's column first in `columns.trial`.",
                "columns.trial",
            )
    return None


def _about_scores(note: Note) -> Doubt | None:
    rows = _rows(note)
    match note.kind, *note.names:
        case "empty_bins", column:
            message = (
                f"“{column}” is exactly 0 in {rows}, which is what ERPLAB writes for an empty bin, one with "
                f"no accepted trials. These zeros were analyzed as scores. {_if_missing('0')}"
            )
            codes = ["0"]
        case "zeros", column:
            message = (
                f"“{column}” is exactly 0 in {rows}, more often than its other values explain, as when a "
                f"response was missed. These zeros were analyzed as scores. {_if_missing('0')}"
            )
            codes = ["0"]
        case "suspected_code", column, *codes:
            message = (
                f"In {rows}, “{column}” held {listed(codes)}, which looks like a code for a missing score "
                f"and was analyzed as a score. {_if_missing(', '.join(codes), or_real=False)}"
            )
        case "negative_code", column, *codes:
            message = (
                f"“{column}” is {listed(codes)} in {rows} and otherwise never negative, as when a missed "
                f"response gets a code. These values were analyzed as scores. {_if_missing(', '.join(codes))}"
            )
        case "deadline", column, code:
            message = (
                f"“{column}” is exactly {code} in {rows}, as when a missed response is logged with the "
                f"deadline. These values were analyzed as scores. {_if_missing(code)}"
            )
            codes = [code]
        case "deadline", column, lowest, highest:
            return Doubt(
                f"“{column}” lies between {lowest} and {highest} in {rows}, apart from all its other values, "
                "as when a missed response is logged with the deadline. These values were analyzed as "
                "scores. Leave them out with a `max` in `trim`, or confirm them with `missing: []`.",
                "trim",
            )
        case "trimmed_code", column, *codes:
            message = (
                f"In {rows}, “{column}” held {listed(codes)}, which was left out and counted with the "
                "trimmed scores. If it marks a missing score, list it in `missing`."
            )
        case "identical", *places:
            where = " ".join(f"The same scores stand under {place}." for place in places[:5])
            message = f"Some recordings have identical scores. {where} Remove the copy, or leave it out"
            return Doubt(f"{message} with `drop`.", "drop")
        case _:
            return None
    return Doubt(message, "missing", suggested={"missing": codes})


def _about_labels(note: Note) -> Doubt | None:
    match note.kind, *note.names:
        case "leading_zeros", column, *labels:
            return Doubt(
                f"The column “{column}” has both {listed(labels)}, which were kept apart. "
                "A spreadsheet may have removed leading zeros.",
                "",
            )
        case "na_label", column, label:
            return Doubt(
                f"“{label}” in the column “{column}” was read as a label. "
                "If it marks a missing value, list it in `missing`.",
                "missing",
                suggested={"missing": [label]},
            )
        case "participants_absent", *persons:
            return Doubt(
                f"The table in `participants` has no row for {listed(persons, _MOST_IDS)}, so all their "
                "values from it are missing. Add their rows, or check how their IDs are written.",
                "participants",
            )
        case "participants_blank", column, *persons:
            return Doubt(
                f"The table in `participants` gives no value of “{column}” for {listed(persons, _MOST_IDS)}, "
                "in at least one session. Whatever needs that value leaves those data out.",
                "participants",
            )
        case "participants_unknown", column, *values:
            return Doubt(
                f"`drop` names {_quoted(*values)}, which the column “{column}” of the participants' table "
                "does not hold, so nobody was left out for it. Check its spelling.",
                "drop",
            )
        case "participants_shadowed", column:
            return Doubt(
                f"Both the data and the table in `participants` have a column “{column},” and that of the "
                "data was used. To use the other, give it a different name.",
                "participants",
            )
    return None


def _about_files(note: Note) -> Doubt | None:
    match note.kind, *note.names:
        case "copied", copy, original:
            return Doubt(f"{copy} is a copy of {original}, and was left out.", "")
        case "files_pooled", *files:
            return Doubt(
                f"Several files were joined as one recording, such as {listed(files, 2)}. If they hold "
                "different participants, events or sessions, the pattern in `data` needs to say so.",
                "data",
            )
    return None


def _if_missing(codes: str, *, or_real: bool = True) -> str:
    real = " If they are real, confirm them with `missing: []`." * or_real
    return f"If they stand for missing scores, leave them out with `missing: [{codes}]`.{real}"


def _rows(note: Note) -> str:
    return "one row" if note.count == 1 else f"{note.count:,} rows"


def _quoted(*names: str) -> str:
    return listed(f"“{name}”" for name in names)
