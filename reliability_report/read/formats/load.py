"""The study's file or files as one table. A file's kind is told from its content, not its extension."""

import bz2
import gzip
import lzma
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import pandas as pd

from ...errors import InputError
from ...study import Study
from ..column_names import expected_headers, named_headers
from ..dataset import Note
from ..labels import tidy
from ..limits import MAX_BYTES, table_within, within
from ..pattern import match_files
from ..source import Table, header_key
from .header import known_names, names_are_data
from .text import from_eprime, read_text
from .typed import read_labeled, read_parquet
from .workbook import read_workbook

_UNPACKERS = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_RECORDINGS = (".fif", ".set", ".fdt", ".mat", ".npz", ".npy", ".edf", ".bdf", ".vhdr", ".erp")


def load(study: Study, folder: Path) -> Table:
    if not study.data:
        raise InputError("The study names no table. Add `data: FILE`.")
    files = match_files(study.data, folder)
    expected = expected_headers(study)
    tables, rows = [], 0
    for path, taken in files.items():
        table = read_file(path, expected, study)
        _refuse_data_as_names(table, expected, study)
        table = _under_starred_names(table, study) if len(files) > 1 else table
        tables.append(table := table.adding(taken))
        rows += len(table.cells)
        table_within(rows, table.cells.shape[1], Path(study.data).name)
    if not rows:
        raise InputError(f"{Path(study.data).name} has column names but no rows of data.")
    table = _stacked(tables) if len(tables) > 1 else tables[0]
    return replace(table, files=tuple(files), parsed=tables[0].parsed).noting(*_pooled(files))


def is_recording(path: Path) -> bool:
    return Path(path.name.lower().removesuffix(".gz")).suffix in _RECORDINGS


def read_file(path: Path, expected: Collection[str], study: Study) -> Table:
    name = path.name
    if is_recording(path):
        raise InputError(f"{name} is not a table of scores. For EEG, name the files in `epochs`.")
    if re.fullmatch(r"\.e(dat|mrg)\d?", path.suffix.lower()):
        raise from_eprime(name)
    within(path.stat().st_size, MAX_BYTES, "bytes", name)
    try:
        raw = _unpacked(path.read_bytes(), name)
        if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(raw, name, expected, study).noting(Note("format", names=("workbook",)))
        if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
            return read_parquet(raw, name)
        if re.match(rb"\$FL[23]|<stata_dta>|[\x68-\x73][\x01\x02]\x01", raw):
            return read_labeled(raw, name, spss=raw.startswith(b"$"))
        if re.match(rb"RD[XA][23]\n|X\n\x00|A\n[23]\n\d{6}\n", raw):
            from .r import read_r

            return read_r(raw, name, expected, study.sheet).noting(Note("format", names=("r",)))
    except (InputError, PermissionError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(
            f"{name} could not be read ({error}). It may be damaged, incomplete or protected by a password. "
            "Save it again, or as CSV."
        ) from None
    return read_text(raw, name, expected, study).noting(Note("format", names=("text",)))


def _refuse_data_as_names(table: Table, expected: Collection[str], study: Study) -> None:
    named = {header_key(name) for name in (*named_headers(study), *study.columns.score)}
    if study.header or known_names(table.headers, named) or known_names(table.headers, expected) > 1:
        return
    if names_are_data(table.cells):
        first = ", ".join(table.cells.columns[:8])
        raise InputError(
            f"{table.name} seems to have no column names, since its first row ({first}) looks like the data "
            "below it. List a name for each column in `header`."
        )


def _under_starred_names(table: Table, study: Study) -> Table:
    """A column that each file calls differently takes the name, with its `*`, that the study gives it."""
    names = [n for n in (*named_headers(study), *study.columns.score) if "*" in n and table.has(n)]
    renamed = {table.column(name, "columns"): tidy(name) for name in names}
    labels = {renamed.get(header, header): own for header, own in table.value_labels.items()}
    return replace(table, cells=table.cells.rename(columns=renamed), value_labels=labels) if names else table


def _unpacked(raw: bytes, name: str) -> bytes:
    for magic, unpack in _UNPACKERS.items():
        if re.match(magic, raw):
            with unpack(BytesIO(raw)) as file:  # type: ignore[operator]
                # Seeking measures the content without holding it.
                within(file.seek(MAX_BYTES + 1), MAX_BYTES, "bytes when unpacked", name)
                file.seek(0)
                return bytes(file.read())
    return raw


def _stacked(tables: list[Table]) -> Table:
    """Columns are matched by name, in the spelling of the first file that has them."""
    spellings: dict[str, str] = {}
    frames, origins, start = [], [], 0
    for table in tables:
        name = table.origins[0][1]
        headers = [spellings.setdefault(header_key(header), header) for header in table.cells.columns]
        if twice := [header for header, count in Counter(headers).items() if count > 1]:
            raise InputError(
                f"{name} has several columns called '{twice[0]}'. Rename all but one, or if the file has no "
                "column names, list them in `header`."
            )
        frames.append(table.cells.set_axis(headers, axis="columns").set_axis(table.cells.index + start))
        origins.append((start, name))
        start = int(max(frames[-1].index, default=start + 1))
    lacking = {
        header: name
        for frame, (_, name) in zip(frames, origins, strict=True)
        for header in spellings.values()
        if header not in frame
    }
    # Each file has codes of its own, so they are replaced by their labels before they meet.
    for frame, table in zip(frames, tables, strict=True):
        for column in table.value_labels:
            if set(labels := table.labels(column)) <= {"", *table.value_labels[column].values()}:
                frame[spellings[header_key(column)]] = labels
    notes = tuple(note for table in tables for note in table.notes)
    strays = {spellings[header_key(h)]: where for t in tables[::-1] for h, where in t.stray_quotes.items()}
    return Table(
        pd.concat(frames), tuple(origins), (), notes, tables[0].given, lacking=lacking, stray_quotes=strays
    )


def _pooled(files: Mapping[Path, Mapping[str, str]]) -> list[Note]:
    """A `*` that swallows part of an ID makes one person of several."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for path, taken in files.items():
        if "person" in taken:
            alike.setdefault(tuple(taken.values()), []).append(path.name)
    pooled = [names for names in alike.values() if len(names) > 1]
    return [Note("files_pooled", len(pooled), tuple(pooled[0]))] if pooled else []
