"""The data frames in R's .rds and .RData files."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ...errors import InputError
from ..column_names import ROW_NAMES, usual
from ..dataset import Note
from ..labels import as_text
from ..limits import table_within
from ..source import Table, header_key
from .choice import choose
from .header import known_names
from .r_objects import RObject, parse
from .typed import frame_table, with_labels


def read_r(raw: bytes, name: str, expected: Collection[str], wanted: str | None) -> Table:
    top = parse(raw)
    objects = {name: top} if _is(top, "data.frame") else top.named()
    frames = {key: each for key, each in objects.items() if _is(each, "data.frame")}
    if not frames:
        raise InputError(f"{name} holds no data frame. Save one with saveRDS(as.data.frame(x), ...).")
    relevance = {key: known_names(list(frame.named()), expected) for key, frame in frames.items()}
    title = choose(relevance, wanted if len(frames) > 1 else None, name, "data frames")

    rows = _length(frame := frames[title])
    table_within(rows, len(frame.elements), name)
    columns = list(_flattened(frame, rows))
    if _wants_row_names(frame, expected):
        columns.append((ROW_NAMES, frame.attributes["row.names"]))
    cells = pd.DataFrame({place: _column(each, rows) for place, (_, each) in enumerate(columns)})
    table = frame_table(cells.set_axis([key for key, _ in columns], axis="columns"), name)
    if labels := {key: _value_labels(each) for key, each in columns if "labels" in each.attributes}:
        table = with_labels(table, {key: own for key, own in labels.items() if own}).noting(Note("haven"))
    if local := tuple(key for key, each in columns if _is(each, "POSIXct") and not _zone(each)):
        table = table.noting(Note("local_times", names=local))
    table = table.parsed_as(format="R")
    if len(frames) == 1:
        return table
    return table.parsed_as(sheet=title, sheets=tuple(frames)).noting(Note("sheet", names=(title,)))


def _flattened(frame: RObject, rows: int) -> Iterator[tuple[str, RObject]]:
    """The columns as R's write.csv names them: a matrix `amp` gives `amp.Fz` and `amp.Cz`, or `amp.1`."""
    for name, column in zip(map(as_text, frame.attribute("names")), frame.elements, strict=False):
        shape = column.attribute("dim").tolist()
        if _is(column, "data.frame"):
            parts = list(_flattened(column, rows))
        elif len(shape) == 2 and shape[0] == rows and len(column.content):
            dimnames = column.attributes.get("dimnames", RObject()).elements
            titles = (dimnames[1].values.tolist() if dimnames else []) or range(1, int(shape[1]) + 1)
            parts = [
                (as_text(title), replace(column, content=column.content[place * rows : (place + 1) * rows]))
                for place, title in enumerate(titles)
            ]
        else:
            parts = [(name, column)]
        yield from ((f"{name}.{title}" if parts[1:] else name, part) for title, part in parts)


def _wants_row_names(frame: RObject, expected: Collection[str]) -> bool:
    """Unless the study names them, only where they can be the IDs. Numbers may be left from a subset."""
    names = frame.attribute("row.names")
    if names.empty or names.isna().any():  # R's own numbering
        return False
    are_words = names.astype("str").str.contains(r"[^\d.]").all()
    return header_key(ROW_NAMES) in expected or (bool(are_words) and not usual("person", frame.named()))


def _local_time(seconds: float) -> datetime:
    # Windows knows no local time before 1970, as a date of birth may be.
    offset = datetime.fromtimestamp(max(seconds, 86_400)).astimezone().utcoffset() or timedelta()
    return datetime(1970, 1, 1) + timedelta(seconds=seconds) + offset


def _zone(column: RObject) -> str:
    return next(filter(None, column.attribute("tzone").dropna()), "")


def _is(candidate: RObject, kind: str) -> bool:
    return kind in candidate.attribute("class").tolist()


def _length(frame: RObject) -> int:
    """R stores the default row names as NA and minus their number."""
    names = frame.attribute("row.names")
    return int(abs(names[1]) if len(names) == 2 and pd.isna(names[0]) else len(names))


def _column(column: RObject, rows: int) -> pd.Series:
    if len(column.elements) == rows and not _is(column, "data.frame"):
        entries = (each.values.tolist() for each in column.elements)
        return pd.Series([each[0] if len(each) == 1 else str(each) for each in entries], dtype=object)
    if len(values := column.values) != rows:  # such as an array of three dimensions
        return pd.Series([None] * rows, dtype=object)
    if _is(column, "factor"):
        levels = column.attribute("levels")
        names = levels.reindex(values.to_numpy(float, na_value=np.nan) - 1)
        return pd.Series(pd.Categorical(names, levels.dropna().unique(), ordered=_is(column, "ordered")))
    if _is(column, "integer64"):
        integers = pd.Series(values.to_numpy(float).view(np.int64), dtype="Int64")
        return integers.mask(integers == np.iinfo(np.int64).min)
    if _is(column, "Date"):
        return pd.to_datetime(values.astype(float) // 1, unit="D")
    if _is(column, "POSIXct") and not _zone(column):  # R shows these in the computer's own time zone.
        return pd.to_datetime(values.astype(float).map(_local_time, na_action="ignore"))
    if _is(column, "POSIXct"):
        times = pd.to_datetime(values.astype(float), unit="s", utc=True)
        with suppress(KeyError, ValueError):  # In a zone that is not known, the times stay in UTC.
            times = times.dt.tz_convert(_zone(column))
        return times.dt.tz_localize(None)
    # haven keeps SPSS's codes for a missing value when it is asked to.
    is_missing = values.isin(column.attribute("na_values"))
    if len(limits := column.attribute("na_range")):
        is_missing |= values.between(*limits)
    return values.mask(is_missing)


def _value_labels(column: RObject) -> dict[object, str]:
    labels, declared = column.attributes.get("labels", RObject()), column.attribute("na_values").tolist()
    named = zip(labels.values, labels.attribute("names"), strict=False)
    return {code: label for code, label in named if not pd.isna(code) and code not in declared}
