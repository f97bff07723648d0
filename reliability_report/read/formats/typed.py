"""Formats that declare their columns' names and types: Parquet, SPSS, Stata and DataFrames."""

from collections.abc import Mapping
from dataclasses import replace
from io import BytesIO
from typing import Any

import pandas as pd

from ..labels import as_text, tidy
from ..limits import MAX_BYTES, table_within, within
from ..source import Table
from .header import as_table


def frame_table(frame: pd.DataFrame, name: str) -> Table:
    table_within(len(frame), len(frame.columns), name)
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(level=named) if named else frame
    header = ["_".join(filter(None, map(as_text, c))) if isinstance(c, tuple) else as_text(c) for c in frame]
    return as_table(frame.set_axis(range(1, len(frame) + 1)), header, name)


def read_parquet(raw: bytes, name: str) -> Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(BytesIO(raw))
    about = file.metadata
    table_within(about.num_rows, about.num_columns, name)
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    within(size, MAX_BYTES, "bytes when unpacked", name)
    # With plain integers, a missing value would turn long IDs into rounded floats.
    return frame_table(file.read().to_pandas(integer_object_nulls=True), name).parsed_as(format="Parquet")


def read_labeled(raw: bytes, name: str, *, spss: bool) -> Table:
    """SPSS or Stata. Values that the file declares missing are missing."""
    import pyreadstat

    read = pyreadstat.read_sav if spss else pyreadstat.read_dta
    _, about = read(BytesIO(raw), metadataonly=True)
    table_within(about.number_rows or 0, about.number_columns or 0, name)
    frame, about = read(BytesIO(raw))
    table = frame_table(frame, name).parsed_as(format="SPSS" if spss else "Stata")
    return with_labels(table, about.variable_value_labels)


def with_labels(table: Table, labels: Mapping[str, Mapping[Any, str]]) -> Table:
    """Labels name a column's codes, unless they fail to tell them apart."""
    named = {
        tidy(column): {as_text(code): tidy(label) for code, label in own.items()}
        for column, own in labels.items()
        if len({tidy(label) for label in own.values()} - {""}) == len(own)
    }
    return replace(table, value_labels=named)
