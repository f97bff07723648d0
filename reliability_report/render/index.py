"""The page that lists the reports of several studies."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

from ..analyses.base import Context
from ..present.base import Headline, Table, View
from ..present.numbers import UNDEFINED, exact, judged, with_limits
from ..present.overview import leading
from ..present.questions import MOST_NAMED
from ..present.text import Markdown
from ..study import Study
from .prose import Prose, Writer
from .quarto_project import write_document
from .typeset.documents import make_documents
from .variables import persons

NAME = "index.html"
_SOURCE = "index.qmd"


def write_index(reports: Mapping[str, Context], folder: Path) -> None:
    """Write index.html into `folder`, which has each report in a subfolder of its name."""
    header = ["Report", "Coefficient", Markdown("*N*"), "Estimates", "Threshold", "Files"]
    rows = [row for name, context in reports.items() for row in _rows(name, context)]
    table = Table(header, rows, stubs=2, identifiers=True)
    failed = [name for name, context in reports.items() if not context.converged]
    first = next(iter(reports.values()))
    settings = {"title": "Reliability Reports", "to": "html", "renderer": "embedded"}
    study = Study.model_validate(settings | {"templates": first.study.templates})
    writer = Writer(study, first.folder)
    with tempfile.TemporaryDirectory() as scratch:
        body = writer.text("index.qmd.jinja", {"reports": table}, failed=failed)
        write_document(writer, Path(scratch), body, source=_SOURCE)
        make_documents(Path(scratch), study, _SOURCE)
        shutil.copyfile(Path(scratch) / NAME, folder / NAME)


def _rows(name: str, context: Context) -> list[list[str]]:
    """The study's primary coefficient, and under it the answers to its other questions."""
    study, sections = context.study, Prose(context).presentations
    files = {kind.upper(): f"report.{kind}" for kind in study.to} | {"CSV": "results/estimates.csv"}
    links = (Markdown(f"[{text}]({quote(name, safe='')}/{path})") for text, path in files.items())
    answers = sections["summary"].headlines
    found = leading(answers or [h for each in sections.values() for h in each.headlines], every=bool(answers))
    cells = [[key, *_estimates([*own.values()], View(context))] for key, own in found.items()]
    first, *others = cells or [[UNDEFINED] * 3]
    title = f"{name}: {study.title}" if study.title != Study.model_fields["title"].default else name
    return [
        [title, first[0], persons(context), *first[1:], Markdown(", ").join(links)],
        *(["", other[0], "", *other[1:], ""] for other in others),
    ]


def _estimates(headlines: list[Headline], view: View) -> list[str]:
    """Each score's estimate, or their number if they are many, and how many reached the threshold."""
    style, count = judged(view.study.criterion), len(headlines)
    each = [
        f"{view.name(one.subset)}: " * (count > 1) + with_limits(one.estimate, style) for one in headlines
    ]
    verdicts = [view.answer(headline).verdict for headline in headlines]
    reached = (
        f"{sum(verdict.met for verdict in verdicts):,} of {count:,} reached {exact(view.study.threshold)}"
    )
    if withheld := sum(verdict.withheld for verdict in verdicts):
        reached += f"; too few participants to tell for {withheld:,}"
    return ["; ".join(each) if count <= MOST_NAMED else f"{count:,} scores (see the report)", reached]
