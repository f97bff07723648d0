"""Excel and OpenDocument workbooks."""

import re
from collections.abc import Collection
from io import BytesIO
from xml.etree.ElementTree import iterparse
from zipfile import ZipFile, is_zipfile

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...errors import InputError
from ...study import Study
from ..dataset import Note
from ..limits import MAX_BYTES, table_within, within
from ..numbers import as_written
from ..source import Table
from .choice import choose
from .header import SAMPLE_ROWS, as_table, find_header, first_data_row, known_names, wrong_width

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_workbook(raw: bytes, name: str, expected: Collection[str], study: Study) -> Table:
    _check_size(raw, name)
    book = CalamineWorkbook.from_filelike(BytesIO(raw))
    relevance = {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and (
            study.sheet or about.visible == SheetVisibleEnum.Visible
        ):
            rows = _rows(book.get_sheet_by_name(about.name), study, SAMPLE_ROWS)
            if (top := find_header(rows, expected)) is not None:
                relevance[about.name] = known_names(rows[top], expected)
    if not relevance:
        raise InputError(f"{name} holds no table: its sheets are empty.")
    title = choose(relevance, study.sheet, name, "sheets")

    sheet = book.get_sheet_by_name(title)
    rows = _rows(sheet, study)
    columns = list(range(len(rows[0])))
    if study.header:
        titles = start = first_data_row(rows[:SAMPLE_ROWS])
        columns = [column for column in columns if any(row[column].strip() for row in rows[start:])]
        if len(columns) != len(study.header):
            raise wrong_width(name, len(columns), study.header)
    else:
        titles = find_header(rows[:SAMPLE_ROWS], expected) or 0
        start = titles + 1
    header, ods_merges = study.header or rows[titles], _ods_merges(raw, title)
    # A cell merged downward, such as an ID beside its trials, holds for all its rows.
    for (first, column), (last, _) in sheet.merged_cell_ranges or ods_merges:
        if start <= first < len(rows) and column < len(rows[first]):
            for row in rows[first + 1 : last + 1]:
                row[column] = rows[first][column]
    cells = [[row[column] for column in columns] for row in rows[start:]]
    body = pd.DataFrame(cells, range(start + 1, len(rows) + 1), range(len(header)), dtype="str")
    table = as_table(body, header, name, rows[:titles]).noting(*[Note("merged_ods")] * bool(ods_merges))
    table = table.parsed_as(format="workbook", sheet=title, sheets=tuple(relevance))
    return table.noting(Note("sheet", names=(title,))) if len(relevance) > 1 else table


def _ods_merges(raw: bytes, title: str) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """The first and last cell of each downward merge, which calamine tells only for Excel's formats."""
    if not is_zipfile(BytesIO(raw)):
        return []
    with ZipFile(BytesIO(raw)) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    merges, row, column, is_chosen = [], 0, 0, False
    for event, element in iterparse(BytesIO(content), ("start", "end")) if b"rows-spanned" in content else ():
        tag = element.tag.removeprefix(_TABLE)
        if event == "start" and tag == "table":
            row, is_chosen = 0, element.get(f"{_TABLE}name") == title
        elif event == "end" and tag == "table-row":
            row, column = row + int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            element.clear()
        elif event == "start" and tag in ("table-cell", "covered-table-cell"):
            if is_chosen and (span := int(element.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merges.append(((row, column), (row + span - 1, column)))
            column += int(element.get(f"{_TABLE}number-columns-repeated", 1))
    return merges


def _rows(sheet: CalamineSheet, study: Study, most: int | None = None) -> list[list[str]]:
    rows = sheet.to_python(skip_empty_area=False, nrows=most)
    return [[as_written(cell, study) for cell in row] for row in rows]


def _check_size(raw: bytes, name: str) -> None:
    """A sheet is allocated as a full rectangle, however few of its cells are used."""
    if not is_zipfile(BytesIO(raw)):
        return
    with ZipFile(BytesIO(raw)) as archive:
        within(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes when unpacked", name)
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise InputError(f"{name} is a zip archive, not a workbook. Unpack it, and name the table.")
        for member in archive.namelist():
            with archive.open(member) as file:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', file.read(4096))
            if corner:
                columns = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(corner[1])))
                table_within(int(corner[2]), columns, name)
