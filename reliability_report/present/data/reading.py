"""How the input was read: the facts that `partials/reading.qmd.jinja` words."""

import re

from ...analyses.data import DataResult
from ...decoding import WESTERN
from ...read.advice import advice
from ...read.dataset import Note
from ..base import View
from ..text import Markdown, counted, series


def facts(result: DataResult, view: View, notes: dict[str, list[Note]]) -> dict[str, object]:
    data, columns = view.data, view.data.columns
    encodings = {note.subject: note.details[0] for note in notes["encoding"]}
    roles = [*columns.roles, "score", "by", "covariate", "count"]
    named = {role: [f"“{name}”" for name in names] for role in roles if (names := columns.of(role))}
    idle: dict[str, list[Markdown]] = {}
    for note in notes["idle"]:
        idle.setdefault(Markdown(note.details[0]), []).append(_key(note.subject))
    for note in notes["needs"]:
        if not view.context.results.keys() & set(note.details):
            reason = Markdown("the analysis %s did not run") % series(map(_key, note.details), "or")
            idle.setdefault(reason, []).append(_key(note.subject))
    people = data.participants
    return {
        "n_files": len(data.files),
        "file_names": series([file.name for file in data.files], most=2),
        "rows_read": counted(data.rows_read, "row" if data.recordings is None else "epoch"),
        "roles": [series(names, most=6) + f" ({role})" for role, names in named.items()],
        "in_row_order": result.trials and not columns.trial and not result.items,
        "encodings": {name: word for name, word in encodings.items() if name in WESTERN},
        "doubtful_encodings": {name: word for name, word in encodings.items() if name not in WESTERN},
        "unmeasured_covariates": {
            name: lacking
            for key, name in columns.numbers.items()
            if key in data.scores and (lacking := int(data.scores[key].isna().sum()))
        },
        "idle": idle,
        "doubts": [_with_keys(doubt.message) for doubt in advice(data)],
        "local_times": [
            name for name in columns.labels if any(name in n.names for n in notes["local_times"])
        ],
        "participant_columns": [f"“{name}”" for name in people.columns] if people else [],
        "respelled": next((pair for pair in people.ids.items() if len(set(pair)) > 1), ()) if people else (),
    }


def _key(name: str) -> Markdown:
    return Markdown("`") + name + Markdown("`")


def _with_keys(message: str) -> Markdown:
    """A message in which only the settings, between their backticks, are markup."""
    parts = re.split(r"(`[a-z][a-z_.]*(?:: [^`\n]+)?`)", message)
    return Markdown("").join(Markdown(part) if place % 2 else part for place, part in enumerate(parts))
