"""A report's Quarto source as sentences and table rows, each with the words that say what it is about."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .printed import NUMBER, plain, read_text

SOURCE = "report.qmd"
MAIN_TABLES = ("summary", "components", "gstudy", "dstudy", "icc", "split-half", "sme", "difference", "sites")
"""Those that print rows of the results. Checks and projections are in no file of results."""
VERSION = r"\d+\.\d+\.\d[\w+]*(?:\.\w+)*"
_SUMMARIES = ("_summary.qmd", "_short.qmd", "_variables.yml")


@dataclass(frozen=True)
class Line:
    file: str
    text: str
    place: str
    """The key of its table, `summary` for the sentences of the Summary, and otherwise empty."""
    header: tuple[str, ...] = ()
    """In a table, the names of the columns."""
    block: str = ""
    """In a table, the heading of its block of rows."""

    @property
    def cells(self) -> list[str]:
        return _cells(self.text)

    @property
    def wording(self) -> tuple[str, ...]:
        """All but its numbers. Another rendering has the same wording for the same quantities."""
        return (
            self.file,
            self.place,
            *(re.sub(f"{VERSION}|{NUMBER}", "#", text) for text in (self.block, self.text)),
        )


def source_lines(folder: Path) -> Iterator[Line]:
    """The lines of the report, of its fragments for a manuscript, and of its variables."""
    for pattern in (SOURCE, "sections/*.qmd", "_variables.yml"):
        for path in sorted(folder.glob(pattern)):
            yield from lines_of(path, path.relative_to(folder).as_posix())


def lines_of(path: Path, name: str) -> Iterator[Line]:
    table, block, in_summary = "", "", path.name in _SUMMARIES
    header: tuple[str, ...] = ()
    for text in map(plain, read_text(path).splitlines()):
        if text.startswith(":::"):
            key = re.search(r"#tbl-([\w-]+)", text)
            table, block, header = key[1] if key else "", "", ()
        elif text.startswith("# "):
            in_summary = "#sec-summary" in text
        elif not text.startswith("|"):
            yield Line(name, text, "summary" if in_summary else "")
        elif not header:
            header = tuple(_cells(text))
        elif "{.block-heading}" in text:
            block = text
        elif text.strip("|:- −"):
            yield Line(name, text, table, header, block)


def _cells(row: str) -> list[str]:
    return [cell.strip() for cell in row.strip("|").split("|")]
