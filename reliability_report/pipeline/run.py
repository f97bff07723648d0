"""Analyze a prepared study and write its report."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..analyses.base import Context
from ..compute.cache import FitCache
from ..compute.cores import all_cores
from ..compute.progress import stage
from ..compute.workers import Workers
from ..errors import InputError
from ..locations import located, seen_from
from ..render import notes
from ..render.notes import Notes
from ..render.prose import Prose
from ..render.typeset.figures import CannotDraw
from ..sections import run_analyses
from ..stats.blas import one_blas_thread
from ..study import Study
from ..study.file import dump_study
from . import manifest
from .output import OutputFolder, staging
from .results import write_results

if TYPE_CHECKING:
    from ..render.typeset.documents import Rendered

GUIDE = "about-these-files.txt"


@dataclass(frozen=True)
class Outcome:
    context: Context
    messages: list[str]
    """What the user should be told, such as a missing font."""
    notes: Notes


def answered(context: Context, fits: Path | None = None) -> Context:
    """The context with the results behind Table 1, which need no model. `analyze` goes on from there."""
    return _analyzed(context, fits, first=True)


def first_answer(context: Context) -> Notes:
    """Table 1 with its warnings, before any model is fitted."""
    # Whether a setting is left without an analysis to use it is known only after them all.
    notes = tuple(note for note in context.data.notes if note.kind != "needs")
    context = answered(context)
    return Notes.of(Prose(replace(context, data=replace(context.data, notes=notes))))


def analyze(context: Context, fits: Path | None = None) -> Context:
    """Run the analyses that have no result yet, reusing and adding to the fits in the folder `fits`."""
    context = _analyzed(context, fits, first=False)
    # Where the work ran changes no result, so no output records it.
    return replace(context, study=context.study.model_copy(update={"jobs": None, "scheduler": None}))


def _analyzed(context: Context, fits: Path | None, *, first: bool) -> Context:
    study = context.study
    workers = Workers(study.jobs or all_cores(), FitCache(fits) if fits else None, study.scheduler)
    context = replace(context, workers=workers, results=dict(context.results))
    with one_blas_thread():
        run_analyses(context, first=first)
    return context


def check_output(context: Context, out: Path) -> None:
    """Refuse now what would otherwise fail after the fits."""
    study, names = context.study, [manifest.NAME, "study.yml", notes.NAME, GUIDE, "results/estimates.csv"]
    if study.to:
        from ..render.project import check_settings

        check_settings(study, context.folder)
        names += ["report.qmd", "_quarto.yml", "_variables.yml", "references.bib", "supplement.xlsx"]
        names += [f"report.{kind}" for kind in study.to]
    OutputFolder(out).check(names)


def write_report(context: Context, out: Path) -> Outcome:
    """Analyze, build everything in a staging folder, and only then touch the earlier report."""
    check_output(context, out)
    folder = OutputFolder(out)
    context = analyze(context, folder.fits)
    prose = Prose(context)
    try:
        with staging() as staged, stage("Writing the report"):
            messages = build(context, staged, moved_study(context.study, context.folder, out), prose)
            messages += folder.publish(staged)
    except CannotDraw as error:
        write_report(replace(context, study=context.study.model_copy(update={"to": []})), out)
        raise InputError(f"{error} The numbers are saved in {out / 'results'}.") from None
    return Outcome(context, messages, Notes.of(prose))


def build(context: Context, folder: Path, recorded: Study, prose: Prose | None = None) -> list[str]:
    """Fill an empty folder with the results, the documents, `recorded` as `study.yml`, and the manifest."""
    write_results(context, folder / "results")
    prose = prose or Prose(context)
    (folder / notes.NAME).write_bytes(Notes.of(prose).markdown.encode())
    (folder / GUIDE).write_bytes(f"{prose.writer.text('guide.txt.jinja')}\n".encode())
    rendered = write_documents(context, folder, prose) if context.study.to else None
    (folder / "study.yml").write_bytes(dump_study(recorded).encode())
    manifest.describe(context, folder, rendered).write(folder)
    return rendered.messages if rendered else []


def write_documents(context: Context, folder: Path, prose: Prose | None = None) -> "Rendered":
    # Imported here, so that the API loads no charting library for the numbers alone.
    from ..render.project import write_project
    from ..render.typeset.documents import make_documents

    write_project(context, folder, prose)
    return make_documents(folder, context.study, workers=context.workers)


def moved_study(study: Study, old: Path, new: Path) -> Study:
    """The study as it must be written in the folder `new` to find the same files."""
    return study.relocated(lambda path: seen_from(new, located(path, old)))
