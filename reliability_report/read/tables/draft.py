"""A first study file for a table, for `init`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from textwrap import indent, wrap
from typing import Any, NamedTuple

from pydantic import BaseModel

from ...locations import seen_from
from ...study import Study
from ...study.file import dump_settings, parse_study
from ...study.schema import VERSION
from ...study.table import Columns
from ..dataset import Dataset
from ..doubts import Ambiguous
from ..formats.load import load
from .recognize import described
from .table import tidy_table

_CHECK = "# CHECK: the data left this open, and the likeliest answer was taken."
_EXAMPLES: dict[str, object] = {
    "keep": {"COLUMN": ["VALUE"]},
    "drop": {"COLUMN": ["VALUE"]},
    "trim": {"min": -100, "max": 100},
    "min_trials": 6,
    "missing": [-999],
    "title": "Reliability of the ERN",
    "analyses": ["gstudy", "icc", "sme", "split_half"],
    "threshold": 0.8,
}
_FACTS = ("task", "population", "retest_interval", "threshold_source", "registration")
_MOST_LABELS = 12
"""Of one kind. More are a grid's, or numbers."""


class Draft(NamedTuple):
    text: str
    recognized: list[str]
    """The lines to print: each column with its role, then each choice that the user should check."""


def draft_study(data: Path, study_path: Path) -> Draft:
    """Read the table with the likeliest settings, so that the file renders as it is, and write them down."""
    choices: dict[str, Any] = {}
    while True:
        study = parse_study({"data": str(data)} | {key: choices[key] for key in choices if key != "score"})
        try:
            dataset = tidy_table(load(study, Path()), study, choices.get("score", ()))
            break
        except Ambiguous as error:
            if not error.suggested.keys() - choices.keys():
                raise
            choices |= error.suggested

    settings: dict[str, Any] = {
        "version": VERSION,
        "data": seen_from(study_path.parent, data),
        "columns": dataset.columns.model_dump(exclude_defaults=True),
    } | {key: value for key, value in choices.items() if key != "score"}
    lines = ["# A study file for reliability-report. Remove the # before a setting to use it.", ""]
    for key, value in (settings | {k: v for k, v in _EXAMPLES.items() if k not in settings}).items():
        lines += _comment(Study, key)
        lines += [_CHECK] * (key in choices)
        lines += _columns(settings[key], choices) if key == "columns" else _entry(key, value, key in settings)
        lines.append("")
    return Draft(
        "\n".join([*lines, *_blanks(dataset)]), [*described(dataset.columns), *_summary(dataset, choices)]
    )


def _blanks(data: Dataset) -> Iterator[str]:
    """What only the author knows. A key that stays empty is ignored."""
    yield from ("# Fill in what the report should say. What stays empty is left out.", "")
    for key in _FACTS:
        yield from (*_comment(Study, key), f"{key}:", "")
    levels = [list(data.scores[part].cat.categories) for part in ("group", "event", *data.facets)]
    labeled = [
        *data.columns.score,
        *(name for names in levels if len(names) <= _MOST_LABELS for name in names),
    ]
    for key, names in (("labels", labeled), ("units", data.columns.score)):
        yield from (*_comment(Study, key), f"{key}:")
        entries = (
            dump_settings({name: None}).removesuffix(" null\n") for name in dict.fromkeys(names) if name
        )
        yield from (*(indent(entry, "  ") for entry in entries), "")


def _comment(model: type[BaseModel], key: str) -> list[str]:
    return wrap(model.model_fields[key].description or "", 100, initial_indent="# ", subsequent_indent="# ")


def _entry(key: str, value: object, active: bool) -> list[str]:
    return indent(dump_settings({key: value}), "" if active else "# ").splitlines()


def _columns(found: Mapping[str, object], choices: Mapping[str, object]) -> Iterator[str]:
    yield "columns:"
    for key in Columns.model_fields:
        if key in found or key in ("event", "group", "occasion", "trial", "item"):
            lines = _comment(Columns, key) + [_CHECK] * (key in choices)
            lines += _entry(key, found.get(key, "COLUMN"), key in found)
            yield from (f"  {line}" for line in lines)


def _summary(data: Dataset, choices: Mapping[str, Any]) -> Iterator[str]:
    yield f"{data.rows_read:,} rows, {data.scores['person'].nunique():,} persons"
    for key, value in choices.items():
        chosen = value if isinstance(value, str) else ", ".join(value)
        yield f"Check `{key}: {chosen}`: the data left it open."
