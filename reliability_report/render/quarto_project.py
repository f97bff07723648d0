"""Writes any document as a Quarto project that needs nothing outside its folder."""

from collections.abc import Callable, Mapping
from pathlib import Path

import yaml

from ..bundle import QUARTO_OPTIONS, TEMPLATES
from ..errors import InputError, available
from ..present.base import Chart
from ..present.text import Markdown, series
from . import bibliography
from .exhibits import Passage
from .lab import refuse_unsafe
from .prose import Writer
from .typeset import word

_PAPERS = {"letter": "us-letter", "a4": "a4"}
# Not strftime, which follows the locale.
_MONTHS = "January February March April May June July August September October November December"


def write_text(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(f"{text.rstrip()}\n".encode())


def to_yaml(values: Mapping[str, object]) -> str:
    """Every text is quoted, so that no dialect of YAML reads .80 as a number."""
    text = yaml.safe_dump(dict(values), default_style="'", allow_unicode=True, sort_keys=False, width=10_000)
    # In metadata Quarto expands even an escaped shortcode, unless an empty span interrupts it.
    return text.replace(r"\{\{\<", r"\{\{[]{}\<").replace(r"\>\}\}", r"\>[]{}\}\}")


def write_document(
    writer: Writer,
    folder: Path,
    body: str,
    *,
    source: str = "report.qmd",
    title: str | None = None,
    charts: Mapping[str, Callable[[], Chart]] | None = None,
    details: Passage | None = None,
) -> dict[str, Callable[[], Chart]]:
    """Write `body` under the study's title block, with the works that it cites. Returns the charts to draw.

    `details` are what the HTML page adds from sections/_details.qmd.
    """
    study, charts = writer.study, charts or {}
    details = details or Passage()
    text = f"{_byline(writer)}\n\n{body}"
    if bibliography.cited(text, writer.lab):
        text = f"{text}\n\n{writer.text('references.qmd.jinja')}"
    figures = [*(body.shown("fig") if isinstance(body, Passage) else ()), *details.shown("fig")]
    if writer.lab:
        figures += [key for each in (text, details) if each for key in refuse_unsafe(each, study)]
    front = {
        "title": Markdown.escape(title or study.title),
        "author-meta": series(author.name for author in study.authors),
        "papersize": _PAPERS[study.paper],
        "number-prefix": Markdown.escape(study.number_prefix),
        "folded": "details" * bool(details),
    }
    front_matter = to_yaml({key: str(value) for key, value in front.items() if value})
    write_text(folder / source, f"---\n{front_matter}---\n\n{text}")
    write_text(folder / "references.bib", bibliography.cited(f"{text} {details}", writer.lab))
    _write_style(writer, folder)
    for key in dict.fromkeys(figures):
        if key not in charts and writer.lab:
            raise InputError(
                f"A template shows the figure '{key}', which does not exist. {available(key, charts)}"
            )
    return {key: charts[key] for key in figures}


def _byline(writer: Writer) -> str:
    authors, date = writer.study.authors, writer.study.date
    places = list(dict.fromkeys(place for author in authors for place in author.affiliations))
    shared = all(set(author.affiliations) == set(places) for author in authors)
    marks = [
        [] if shared else [places.index(place) + 1 for place in author.affiliations] for author in authors
    ]
    return writer.text(
        "byline.qmd.jinja",
        authors=[(author.name, own) for author, own in zip(authors, marks, strict=True)],
        affiliations=[(place, None if shared else number) for number, place in enumerate(places, start=1)],
        date=f"{_MONTHS.split()[date.month - 1]} {date.day}, {date.year}" if date else "",
    )


def _write_style(writer: Writer, folder: Path) -> None:
    write_text(folder / "_quarto.yml", QUARTO_OPTIONS.read_text(encoding="utf-8"))
    for path in (TEMPLATES / "style").iterdir():
        write_text(folder / "style" / path.name, path.read_text(encoding="utf-8"))
    sheet = bibliography.citation_style(writer.study.citation_style, writer.folder)
    (folder / "style/citations.csl").write_bytes(sheet)
    (folder / "style/reference.docx").write_bytes(word.reference_document(writer.study.paper))
