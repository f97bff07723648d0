"""Tables and figures as a notebook shows them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path

from ..errors import InputError
from ..pipeline.output import staging
from ..present.base import Chart, Heading, Table
from ..present.text import as_heading, unmarked
from ..render.typeset.figures import PRINT_DPI, write_figures

_SCREEN_DPI = 96


@dataclass(frozen=True)
class Figure:
    """A figure of the report, drawn as it is printed. `Analysis.charts` has it as an Altair chart."""

    name: str
    _draw: Callable[[], Chart] = field(repr=False)

    def save(self, path: str | Path) -> None:
        """Write the figure to a file that ends in .png or .svg."""
        path = Path(path)
        if (kind := path.suffix.lower()[1:]) not in ("png", "svg"):
            raise InputError(f"A figure is saved as .png or .svg, and '{path.name}' ends in neither.")
        path.write_bytes(self._pictures[kind])

    @cached_property
    def _pictures(self) -> dict[str, bytes]:
        with staging() as folder:
            write_figures({self.name: self._draw}, folder)
            return {kind: (folder / f"{self.name}.{kind}").read_bytes() for kind in ("png", "svg")}

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        png = self._pictures["png"]
        pixels = int.from_bytes(png[16:20])  # A PNG's header has its width there.
        return png, {"width": round(pixels * _SCREEN_DPI / PRINT_DPI)}


def html_table(table: Table) -> str:
    def cell(tag: str, text: str, column: int, span: int = 1) -> str:
        align = "left" if column < table.stubs else "center"
        words = escape(as_heading(unmarked(text)))
        return f'<{tag} colspan="{span}" style="text-align: {align}">{words}</{tag}>'

    header = "".join(cell("th", text, column) for column, text in enumerate(table.header))
    rows = (
        cell("th", row.label, 0, len(table.header))
        if isinstance(row, Heading)
        else "".join(cell("td", text, column) for column, text in enumerate(row))
        for row in table.rows
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>"
