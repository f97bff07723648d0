"""What the author is told and the reader is not: `notes.md`, and the same in the terminal."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import printable
from ..present.base import Heading, Table
from ..present.numbers import NO_BREAK
from ..present.text import Markdown, unmarked
from .prose import Prose, bullets

NAME = "notes.md"
MOST_ROWS = 40
"""Of the summary table in the terminal."""
_CODE_OR_MARKUP = re.compile(r"(`[^`\\<]+`)|[\\`*<~$]|\](?=[(\[:])|&(?=#?\w+;)|(?<![^\W_])_|^[#>+-]")


@dataclass(frozen=True)
class Notes:
    summary: Table | None
    warnings: list[str]
    advice: list[str]
    reading: list[str]
    """How the input was read."""
    missing: list[str]
    """The study's facts that the report would state if they were given."""
    table_note: str
    """How to read Table 1."""
    verdict: str
    """How the estimates stand to the threshold."""

    @classmethod
    def of(cls, prose: Prose) -> "Notes":
        tables = prose.presentations["summary"].tables
        summary = tables.get("overview") or tables.get("summary")
        warnings, advice, reading = map(prose.bullets, ("warnings", "advice", "reading"))
        return cls(summary, warnings, advice, reading, _missing(prose), prose.table_note, prose.verdict)

    @property
    def markdown(self) -> str:
        groups = {
            "Warnings": self.warnings,
            "Advice": self.advice,
            "How the input was read": self.reading,
            "What only you can add": self.missing,
        }
        lines = ["# Notes for the author", "", "These notes are not part of the report."]
        for heading, notes in groups.items():
            lines += ["", f"## {heading}", "", *(f"- {_as_text(note)}" for note in notes)] if notes else []
        return "\n".join([*lines, ""])

    def table_lines(self) -> list[str]:
        """Table 1 in aligned columns."""
        return ["", *_aligned(self.summary), ""] if self.summary else []

    def warning_lines(self) -> list[str]:
        return [f"Warning: {text}" for text in self.warnings]

    def lines(self) -> Iterator[str]:
        yield from self.warning_lines()
        yield from (f"Note: {text}" for text in (*self.advice, *self.reading, *self.missing))


def _as_text(note: str) -> str:
    """Keeps a label from becoming a link, an image, emphasis or HTML. Only settings stand in backticks."""
    return _CODE_OR_MARKUP.sub(lambda found: found[1] or f"\\{found[0]}", printable(note))


def _missing(prose: Prose) -> list[str]:
    study, view = prose.view.study, prose.view
    facts = {
        "task": study.task,
        "recording": study.recording or view.data.recordings is None,
        "population": study.population,
        "retest_interval": study.retest_interval or "occasion" not in view.data.facets,
        "threshold_source": study.threshold_source,
        "registration": study.registration or not study.plan,
    }
    measures = list(dict.fromkeys(subset.measure for subset in view.data.subsets))
    text = prose.writer.text(
        "notes.md.jinja",
        missing_facts=[Markdown(f"`{key}`") for key, given in facts.items() if not given],
        unlabeled=[name for name in measures if view.is_raw(name)],
        unitless=[name for name in measures if not view.unit(name)],
    )
    return bullets(text)


def _aligned(table: Table) -> Iterator[str]:
    rows = [[row.label] if isinstance(row, Heading) else row for row in (table.header, *table.rows)]
    cells = [[unmarked(cell).replace(NO_BREAK, " ") for cell in row] for row in rows[: MOST_ROWS + 1]]
    widths = [max(map(len, column)) for column in zip(*(row for row in cells if row[1:]), strict=True)]
    yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    if more := len(rows) - len(cells):
        yield f"... and {more:,} more rows"
