"""An inspection as a first study file, with its doubts marked."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from textwrap import indent, wrap
from typing import Any

from pydantic import BaseModel

from ..locations import seen_from
from ..study import Study
from ..study.file import dump_settings
from ..study.schema import VERSION
from ..study.table import Columns
from .doubts import Doubt, Inspection

_PATHS = ("data", "epochs", "participants")
_EXAMPLES: dict[str, object] = {
    "participants": "participants.csv",
    "keep": {"COLUMN": ["VALUE"]},
    "drop": {"COLUMN": ["VALUE"]},
    "trim": {"min": -100, "max": 100},
    "min_trials": 6,
    "missing": [-999],
    "title": "Reliability of the ERN",
    "analyses": ["gstudy", "icc", "sme", "split_half"],
    "threshold": 0.8,
}
_OFFERED_ROLES = ("person", "score", "event", "group", "occasion", "trial", "item")
_FACTS = ("task", "population", "retest_interval", "threshold_source", "min_trials_reason", "registration")
_MOST_LABELS = 12
"""Of one kind. More are a grid's, or numbers."""
_WIDTH = 100


def draft_study(found: Inspection, folder: Path) -> str:
    """The text of a study file that is to lie in `folder`. It renders as it is, unless a doubt stops it."""
    settings: dict[str, Any] = {"version": VERSION} | {
        key: seen_from(folder, Path(value).expanduser()) if key in _PATHS else value
        for key, value in found.settings.items()
    }
    is_table = "data" in settings
    offered = {key: value for key, value in _EXAMPLES.items() if is_table or key != "missing"}
    for doubt in found.doubts:
        offered |= {key: value for key, value in doubt.suggested.items() if key != "columns"}
    order = ("version", *_PATHS, "bids", "columns", *settings, *offered)
    keys = [k for k in dict.fromkeys(order) if k in settings or k in offered or (k == "columns" and is_table)]

    lines = ["# A study file for reliability-report. Remove the # before a setting to use it.", ""]
    if elsewhere := [doubt for doubt in found.doubts if doubt.setting.partition(".")[0] not in keys]:
        lines += [*_checks(elsewhere), ""]
    for key in keys:
        doubts = [doubt for doubt in found.doubts if doubt.setting.partition(".")[0] == key]
        lines += _help(Study, key)
        if key == "columns":
            lines += _columns(settings.get(key, {}), doubts, _OFFERED_ROLES if is_table else ())
        else:
            lines += [*_checks(doubts), *_entry(key, settings.get(key, offered.get(key)), key in settings)]
        lines.append("")
    return "\n".join([*lines, *_blanks(found)])


def _columns(named: Mapping[str, Any], doubts: Sequence[Doubt], offered: Sequence[str]) -> Iterator[str]:
    yield from _checks([doubt for doubt in doubts if doubt.setting == "columns"])
    # Without an entry below it, the key reads as empty, and the columns are guessed.
    yield "columns:"
    for key in Columns.model_fields:
        own = [doubt for doubt in doubts if doubt.setting == f"columns.{key}"]
        if key in named or key in offered or own:
            suggestions = (doubt.suggested.get("columns", {}).get(key) for doubt in own)
            value = named.get(key) or next(filter(None, suggestions), "COLUMN")
            lines = [*_help(Columns, key), *_checks(own), *_entry(key, value, key in named)]
            yield from (f"  {line}" for line in lines)


def _blanks(found: Inspection) -> Iterator[str]:
    """What only the author knows. A key that stays empty is ignored."""
    yield from ("# Fill in what the report should say. What stays empty is left out.", "")
    for key in (*_FACTS, *["window_source"] * ("measures" in found.settings)):
        yield from (*_help(Study, key), f"{key}:", "")
    scores = found.settings.get("columns", {}).get("score", [])
    levels = (name for names in found.levels.values() if len(names) <= _MOST_LABELS for name in names)
    labeled = [*scores, *found.settings.get("measures", ()), *levels]
    for key, names in (("labels", labeled), ("units", scores)):
        entries = [dump_settings({name: None}).removesuffix(" null\n") for name in dict.fromkeys(names)]
        if entries:
            yield from (*_help(Study, key), f"{key}:", *(indent(entry, "  ") for entry in entries), "")


def _help(model: type[BaseModel], key: str) -> list[str]:
    return _comment(model.model_fields[key].description or "")


def _checks(doubts: Sequence[Doubt]) -> list[str]:
    return [line for doubt in doubts for line in _comment(f"CHECK: {doubt.message}")]


def _comment(text: str) -> list[str]:
    plain = "".join(sign if sign.isprintable() else " " for sign in text)
    return wrap(" ".join(plain.split()), _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _entry(key: str, value: object, is_active: bool) -> list[str]:
    text = dump_settings({key: value}, short_lists=True)
    return indent(text, "" if is_active else "# ").splitlines()
