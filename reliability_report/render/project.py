"""The report: every section's prose, put in the frame and written as a Quarto project."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import get_args

from ..analyses.base import Context
from ..present.base import Chart
from ..study import Study
from ..study.document import Part
from . import bibliography
from .exhibits import Passage, left_out, redirect
from .frame import Frame
from .lab import check_templates
from .prose import Prose, Writer
from .quarto_project import to_yaml, write_document, write_text
from .supplement import write_supplement
from .typeset.documents import choose_renderer
from .typeset.figures import figure_inputs, write_figures
from .variables import variables


def check_settings(study: Study, folder: Path) -> None:
    """Refuse before any fit what would otherwise fail after them all. `folder` is the study file's."""
    choose_renderer(study)
    bibliography.citation_style(study.citation_style, folder)
    check_templates(Writer(study, folder))


def write_project(context: Context, folder: Path, prose: Prose | None = None) -> None:
    charts = write_source(prose or Prose(context), folder)
    write_figures(charts, folder / "figures", context.workers, figure_inputs(context, folder / "results"))


def write_source(prose: Prose, folder: Path) -> dict[str, Callable[[], Chart]]:
    """Write all but the figures, and return the charts that the report shows."""
    study = prose.view.study
    sections, frame = prose.presentations, Frame(prose)
    tables = {key: table for section in sections.values() for key, table in section.tables.items()}
    charts = {key: chart for section in sections.values() for key, chart in section.charts.items()}

    # A lab that has a frame of its own for the full form, and none for the standard one, means that one.
    own_frame = prose.writer.replaces("report.qmd.jinja") and not prose.writer.replaces("standard.qmd.jinja")
    if study.form == "short":
        text, fragments = frame.short()
    elif study.form == "full" or own_frame:
        text, fragments = frame.full(study.sections)
    else:
        text, fragments = frame.standard(study.sections)
    details = fragments.get("details", Passage())
    everything = frame.full(get_args(Part))[0]
    text = redirect(text, left_out(text, everything, study.number_prefix, tables))
    shown = write_document(prose.writer, folder, text, charts=charts, details=details)
    places = left_out(details or text, everything, study.number_prefix, tables)
    for name, fragment in fragments.items():
        write_text(folder / "sections" / f"_{name}.qmd", redirect(fragment, places))
    if "explorer" in {**text.labels, **details.labels}:
        # With no "<" in it, no label can end the script element that holds it.
        numbers = json.dumps(frame.explorer, separators=(",", ":"), allow_nan=False)
        write_text(folder / "figures/explorer.json", numbers.replace("<", "\\u003c"))

    write_text(folder / "_variables.yml", to_yaml(variables(sections, prose.view)))
    titles = Passage.of(
        "", text.labels, *(own.labels for texts in prose.full.values() for own in texts.values())
    )
    write_supplement(tables, titles.shown("tbl"), folder)
    return shown
