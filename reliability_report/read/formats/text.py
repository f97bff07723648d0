"""Delimited and space-padded text."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from io import BytesIO, TextIOWrapper
from itertools import islice, pairwise
from statistics import median_low
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ...decoding import decode, encoding_of
from ...errors import InputError
from ...study import Study
from ..dataset import Note
from ..labels import tidy
from ..limits import table_within
from ..source import Table
from .header import SAMPLE_ROWS, Rows, as_table, filled, find_header, first_data_row, known_names, wrong_width
from .quotes import without_stray_quotes

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = "\t;,|"
_NO_DELIMITER = "\x1f"
_CHUNK_ROWS = 50_000


def read_text(raw: bytes, name: str, expected: Collection[str], study: Study) -> Table:
    text, guess = decode(raw, name, study.encoding)
    if re.search(r"\*\*\* (Header|LogFrame) Start \*\*\*", text[:10_000]):
        raise from_eprime(name)
    if re.match(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', text):
        raise InputError(f"{name} holds JSON, not a table. Save the data as CSV, with a row for each trial.")
    # Excel's hint of the delimiter. Its line stays, so that rows keep their numbers.
    hint = re.match(r'"?sep=(.)"?\n', text)
    text = text[hint.end() - 1 :] if hint else text
    delimiters = hint[1] if hint else _DELIMITERS
    table = (
        _named(text, name, study.header, delimiters)
        if study.header
        else _read(text, name, expected, delimiters)
    )
    table = table.parsed_as(format="text", encoding=guess[0] if guess else encoding_of(raw, study.encoding))
    return table.noting(Note("encoding", names=guess)) if guess else table


def from_eprime(name: str) -> InputError:
    return InputError(
        f"{name} is one of E-Prime's own files, not a table. Join the participants' .edat files in E-Merge, "
        "open the result in E-DataAid, and export it as tab-delimited text with File > Export."
    )


def _read(text: str, name: str, expected: Collection[str], delimiters: str) -> Table:
    sample = _first_lines(text)
    fits = {delimiter: _fit(_split(sample, delimiter), expected) for delimiter in delimiters}
    best = max(fits, key=lambda delimiter: fits[delimiter])
    spaced = {way: _fit(_split(way("".join(sample)).split("\n"), "\t"), expected) for way in _SPACINGS}
    if (fits[best][0] and fits[best] >= max(spaced.values())) or fits[best][1] > 1:
        return _parse(text, best, name, expected)

    refusals = []
    for way in (way for way, fit in spaced.items() if fit[0] and fit == max(spaced.values())):
        try:
            return _parse(way(text), "\t", name, expected, aligned=True)
        except InputError as error:
            refusals.append(error)
    if refusals:
        raise refusals[0]
    return _parse(text, _NO_DELIMITER, name, expected)


def _named(text: str, name: str, header: Sequence[str], delimiters: str) -> Table:
    """A file without column names is split in the way that gives as many cells as `header` has names."""
    sample, widths = "".join(_first_lines(text)), []
    is_one_column = not re.search(r"(?m)^.*\d(\s*[;|\t]| +|\.\d+,|,\d*\.|,-|,\d+,) *-?\d.*\n.*\d", sample)
    ways = [*((str, each) for each in delimiters), *((way, "\t") for way in _SPACINGS)]
    for way, delimiter in [*ways, (str, _NO_DELIMITER)]:
        rows = _split(way(sample).split("\n"), delimiter)
        used = [max(i for i, cell in enumerate(row, 1) if cell.strip()) for row in rows if filled(row)]
        widths.append(int(np.quantile(used or [0], 0.75, method="higher")))
        # A lone column may have decimal commas, but no other delimiter.
        if widths[-1] == len(header) and (len(header) > 1 or (delimiter == _NO_DELIMITER and is_one_column)):
            top = first_data_row(rows)
            rest = way(text).split("\n", top)[-1]
            return _body(rest, delimiter, header, name, rows[:top], top, aligned=way is not str)
    raise wrong_width(name, max(widths), header)


def _first_lines(text: str) -> list[str]:
    return [line[0] for line in islice(re.finditer(r"[^\n]*\n?", text), SAMPLE_ROWS)]


def _split(lines: list[str], delimiter: str) -> Rows:
    """Line by line, so that a stray quote in a title spoils nothing below it."""
    try:
        return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
    except csv.Error:
        return []


def _fit(rows: Rows, expected: Collection[str]) -> tuple[bool, int]:
    """Whether a way of splitting gives a header and data of several columns, and how many names it finds."""
    if (top := find_header(rows, expected)) is None:
        return False, 0
    widths = [len(row) for row in rows[top + 1 :] if filled(row)] or [len(rows[top])]
    is_table = filled(rows[top]) > 1 and median_low(widths) > 1
    has_names = any(
        re.search(r"[^\W\d_]", cell) and not re.search(r"\s\s|\t", cell.strip()) for cell in rows[top]
    )
    known = known_names(rows[top], expected)
    return (True, known) if is_table and (known or (has_names and _leads(rows, top))) else (False, 0)


def _leads(rows: Rows, top: int) -> bool:
    """Data rows split at a decimal comma can pass for a header, but not for one without numbers."""
    return not any(re.fullmatch(r"\s*-?\d+\s*", cell) for cell in rows[top]) or not any(
        map(filled, rows[:top])
    )


def _at_spaces(text: str) -> str:
    text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
    if '"' in text:
        return re.sub(r'("[^"\n]*")|[ \t]+', lambda found: found[1] or "\t", text)
    return re.sub(r"[ \t]+", "\t", text)


def _at_gaps(text: str) -> str:
    return re.sub(r" {2,}", "\t", re.sub(r"(?m)^ +| +$", "", text))


def _at_fixed_places(text: str) -> str:
    """Cut where no line has a character, which also finds empty cells."""
    lines = text.split("\n")
    width = max(map(len, lines))
    if width > 10_000:
        return text
    used = np.zeros(width + 1, bool)
    for line in lines:
        used[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    cuts = [0, *(np.flatnonzero(used[1:] & ~used[:-1]) + 1)[0 if used[0] else 1 :], width]
    return "\n".join("\t".join(line[a:b] for a, b in pairwise(cuts)) for line in lines)


_SPACINGS: tuple[Callable[[str], str], ...] = (_at_spaces, _at_gaps, _at_fixed_places)


def _parse(text: str, delimiter: str, name: str, expected: Collection[str], aligned: bool = False) -> Table:
    lines = _first_lines(text)
    rows = _split(lines, delimiter)
    if (top := find_header(rows, expected)) is None:
        raise InputError(f"{name} holds no table. It needs a row of column names with the data below it.")
    while top and sum(line.count('"') for line in lines[: top + 1]) % 2 and lines[top].count('"') % 2:
        top -= 1  # The header has a line break within quotes.
    reader = _reader(_unpadded("".join(lines[top:]), delimiter), delimiter)
    _, header = next(_records(reader, top, name))
    if _has_row_names([row for row in rows[top + 1 :] if filled(row)], header):
        header = ["", *header]
    above = top + reader.line_num
    return _body(
        text[sum(map(len, lines[:above])) :], delimiter, header, name, rows[:top], above, aligned=aligned
    )


def _body(
    text: str, delimiter: str, header: Sequence[str], name: str, titles: Rows, above: int, *, aligned: bool
) -> Table:
    """The rows of data, which have `above` lines above them."""
    count = text.count("\n") + (text[-1:] not in ("", "\n"))
    table_within(count, len(header), name)
    is_padded = re.search(rf'(?m){re.escape(delimiter)} +"|" +{re.escape(delimiter)}', text[:100_000])
    text, strays = without_stray_quotes(
        _unpadded(text, delimiter) if is_padded else text, delimiter, len(header)
    )
    body = None if is_padded else _regular(text.encode(), delimiter, len(header))
    short: list[int] = []
    if body is not None and len(body) == count:
        body.index += above + 1
    else:
        cells = _evened(_records(_reader(text, delimiter), above, name), len(header), name, short, aligned)
        chunks = [
            pd.DataFrame([row for _, row in chunk], [number for number, _ in chunk], dtype="str")
            for chunk in iter(lambda: list(islice(cells, _CHUNK_ROWS)), [])
        ]
        body = pd.concat(chunks) if chunks else pd.DataFrame(columns=range(len(header)), dtype="str")
    separator = "spaces" if aligned else delimiter.strip(_NO_DELIMITER)
    table = as_table(body, header, name, titles).parsed_as(separator=separator)
    if strays:
        first = {tidy(header[column]): f"Row {above + line} of {name}" for column, line in strays.items()}
        table = replace(table, stray_quotes=first).noting(Note("stray_quotes", names=tuple(first)))
    return table.noting(Note("short_rows", len(short), (f"row {short[0]} of {name}",))) if short else table


def _unpadded(text: str, delimiter: str) -> str:
    return re.sub(rf'(?m)" +(?={re.escape(delimiter)}|$)', '"', text)


def _reader(text: str, delimiter: str) -> "Reader":
    lines = TextIOWrapper(BytesIO(text.encode()), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _has_row_names(rows: Rows, header: list[str]) -> bool:
    """R's write.table puts a number before each row and no name above it."""
    numbers = {row[0] for row in rows if len(row) == len(header) + 1 and row[0].isdigit()}
    return 1 < len(numbers) == len(rows) and any(row[-1].strip() for row in rows)


def _regular(data: bytes, delimiter: str, width: int) -> pd.DataFrame | None:
    """The fast way, for a file in which every row has as many cells as the header."""
    names = [str(i) for i in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).to_pandas()
    except (pa.ArrowInvalid, ValueError):
        return None


def _records(reader: "Reader", top: int, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of the line on which it begins."""
    number = top + 1
    try:
        for row in reader:
            yield number, row
            number = top + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Row {number} of {name} has a quotation mark that is not closed. Close or remove it."
        ) from None


def _evened(
    records: Iterator[tuple[int, list[str]]], width: int, name: str, short: list[int], aligned: bool
) -> Iterator[tuple[int, list[str]]]:
    """Rows of the header's width. Those that had to be filled up are listed in `short`."""
    for number, row in records:
        if not any(row):
            continue
        if filled(row[width:]) or (aligned and len(row) < width):
            cause = (
                "Spaces part its columns, so write NA for an empty cell and put labels with spaces in quotes"
                if aligned
                else "Put quotes around any label or number that holds the delimiter, such as a decimal comma"
            )
            raise InputError(
                f"Row {number} of {name} has {len(row)} cells, but the header has {width}. {cause}."
            )
        if len(row) < width:
            short.append(number)
        yield number, row[:width] + [""] * (width - len(row))
