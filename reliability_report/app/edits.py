"""What each field reads from a study file, and what it writes there. All other keys are left alone."""

import json
import re
from collections.abc import Sequence
from itertools import count
from typing import Any

from ..errors import InputError
from ..read.source import header_key
from ..study import Study
from ..study.file import parse_study
from .fields import FIELDS, ROLES
from .studies import Settings

FILTER = "keep"
"""Offered among the roles, for a column that only chooses rows."""
_ONE_COLUMN = ("person", "occasion", "site", "item", "count", "stratum", "participant")


def values_of(settings: Settings, key: str, of: str = "") -> list[str] | None:
    """A field's entries. None if the study file has more there than the field can show."""
    value: Any = settings
    for part in _path(key, of):
        if not isinstance(value, dict):
            return [] if value is None else None
        value = value.get(part)
    entries = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(entry, str) for entry in entries):
        return None
    if key == "authors" and any("," in name for name in entries):
        return None
    return ["none"] if key == "missing" and value == [] else entries


def valid(settings: Settings, key: str) -> Any:
    """One setting as the command would understand it, or its default if it has a mistake."""
    try:
        return getattr(parse_study({key: settings.get(key)}), key)
    except InputError:
        return getattr(Study.model_validate({}), key)


def role_of(settings: Settings, column: str) -> str:
    for role in ROLES:
        if _among(column, values_of(settings, f"columns.{role}") or ()):
            return role
    return FILTER if _among(column, [*valid(settings, "keep"), *valid(settings, "drop")]) else ""


def spelled(settings: Settings, key: str, column: str) -> str:
    """The column's name as the study file has it under this key."""
    return next((name for name in valid(settings, key) if _among(column, [name])), column)


def apply(settings: Settings, key: str, of: str, values: Sequence[str], levels: Sequence[str] = ()) -> None:
    """Write what was entered into a field. `levels` are those of the column `of`."""
    if key == "columns":
        _set_role(settings, of, values[0], levels)
    elif key == "keep":
        _keep(settings, of, values, levels)
    elif key == "difference":
        _put(settings, [key], [_difference(value) for value in dict.fromkeys(values) if value])
    elif key == "analyses":
        _put(settings, [key], list(values))
    elif key == "correlate":
        known = settings[key] if isinstance(settings.get(key), dict) else valid(settings, key)
        _put(settings, [key], {name: known.get(name) or "1" for name in values})
    elif key == "correlate.*":
        settings["correlate"] = valid(settings, "correlate") | _mapping(settings, "correlate")
        settings["correlate"][of] = _number(values[0]) or "1"
    elif key == "measures" and of:
        _put(settings, [key, of], None)
    elif key == "measures":
        _add_measure(settings)
    elif key == "measures.*.name":
        _rename_measure(settings, of, values[0].strip())
    elif key == "missing" and values[0].strip().casefold() == "none":
        settings[key] = []
    elif key in ("participants", "plan"):  # These are set by choosing a file, and here only taken away.
        _put(settings, [key], None)
    elif key in FIELDS and FIELDS[key].kind != "panel":
        _put(settings, _path(key, of), _parsed(key, values))
    else:
        raise InputError("The app has no such field.")


def _add_measure(settings: Settings) -> None:
    measures = _mapping(settings, "measures")
    name = next(name for number in count(1) if (name := f"Score {number}") not in measures)
    # It starts at the channels of the one before, so that there is a waveform to drag on.
    channels = values_of(settings, "measures.*.channels", "".join(list(measures)[-1:]))
    measure = {"kind": "mean_amplitude"} | ({"channels": channels} if channels else {})
    settings["measures"] = measures | {name: measure}


def forget_columns(settings: Settings, columns: Sequence[str]) -> None:
    """Those of a participants' table that is taken away."""
    for column in columns:
        _set_role(settings, column, "", ())
    kept = {name: r for name, r in valid(settings, "correlate").items() if not _among(name, columns)}
    _put(settings, ["correlate"], kept)
    _put(settings, ["columns", "participant"], None)


def _parsed(key: str, values: Sequence[str]) -> Any:
    kind, text = FIELDS[key].kind, "".join(values).strip()
    if key == "events" and not values:
        raise InputError("Keep at least one condition. Tick another before you untick this one.")
    if kind == "ticks":
        return list(values)
    if kind == "range":
        return [_number(value) for value in values] if text else None
    if kind == "list":
        parts = re.split(r"[,;\s]" if key == "cutoffs" else "[,;]", text.strip("[]").replace("−", "-"))
        return [part.strip() for part in parts if part.strip()]
    if key in ("data", "epochs") and not text:
        raise InputError(f"“{FIELDS[key].label}” cannot be empty.")
    if key == "units.*" and re.fullmatch("(?i)uv|micro-?volts?", text):  # Few keyboards have a µ.
        return "µV"
    return _number(text) if kind == "number" else text


def _number(text: str) -> str:
    """As people type them: with a true minus sign, or a decimal comma."""
    return re.sub(r",(?=\d\d?$)", ".", text.strip().replace("−", "-"))


def _set_role(settings: Settings, column: str, role: str, levels: Sequence[str]) -> None:
    if role not in ("", FILTER, *ROLES):
        raise InputError("The app has no such role.")
    for each in ROLES:
        before = values_of(settings, f"columns.{each}") or []
        names = [name for name in before if not _among(column, [name])]
        if each == role:
            names = [column] if role in _ONE_COLUMN else [*names, column]
        if names != before:
            _put(settings, ["columns", each], names[0] if len(names) == 1 else names)
    # A rule that the page no longer shows would go on leaving rows out.
    for key in ("keep", "drop") if role not in (FILTER, "event", "group", "occasion", "site") else ():
        _put(settings, [key, spelled(settings, key, column)], None)
    if role == FILTER and not role_of(settings, column):
        if not levels:
            raise InputError(f"“{column}” has too many different values to choose rows by.")
        _put(settings, ["keep", column], list(levels))


def _keep(settings: Settings, column: str, ticked: Sequence[str], levels: Sequence[str]) -> None:
    if not ticked:
        raise InputError(f"Keep at least one value of “{column}”. Tick another before you untick this one.")
    name = spelled(settings, "keep", column)
    # The order in which a study file lists the levels is their order in the report.
    earlier = [level for level in values_of(settings, "keep.*", name) or () if level in ticked]
    kept = list(dict.fromkeys([*earlier, *ticked]))
    needless = kept == list(levels) and role_of(settings, column) != FILTER
    # The report repeats the rule, and could not name an empty cell among the values that were kept.
    dropped = [level for level in levels if level not in kept] if "" in kept else []
    _put(settings, ["keep", name], None if needless or dropped else kept)
    _put(settings, ["drop", spelled(settings, "drop", column)], dropped)


def _difference(value: str) -> Any:
    try:
        return json.loads(value)
    except ValueError:
        raise InputError("The app has no such difference.") from None


def _rename_measure(settings: Settings, old: str, new: str) -> None:
    measures = _mapping(settings, "measures")
    if not new or (new != old and new in measures):
        raise InputError("Give each score a name of its own.")
    for key in ("measures", "labels", "units"):
        if entries := _mapping(settings, key):
            settings[key] = {new if name == old else name: entry for name, entry in entries.items()}


def _among(column: str, names: Sequence[str]) -> bool:
    return header_key(column) in map(header_key, names)


def _mapping(settings: Settings, key: str) -> Settings:
    return settings[key] if isinstance(settings.get(key), dict) else {}


def _path(key: str, of: str) -> list[str]:
    return [of if part == "*" else part for part in key.split(".")]


def _put(settings: Settings, path: Sequence[str], value: Any) -> None:
    """An empty value removes its key, and any group of keys that this leaves empty."""
    key, *rest = path
    if rest:
        if not value and not _mapping(settings, key):
            return
        _put(inner := _mapping(settings, key), rest, value)
        value = inner
    if value:
        settings[key] = value
    else:
        settings.pop(key, None)
