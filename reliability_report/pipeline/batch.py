"""One study into the output folder, or several into folders of their own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..analyses.base import Context
from ..compute.progress import stage, tell
from ..errors import InputError
from ..render import notes
from ..render.typeset import pandoc
from ..render.typeset.vega import RENDERER
from .load import load_study, prepare, read_data
from .output import INDEX, OutputFolder, staging
from .run import Outcome, answered, check_output, first_answer, write_report

MANY_SUBSETS = 100


def render_all(sources: Sequence[Path], out: Path, options: Mapping[str, Any]) -> list[Outcome]:
    """Every input is read and checked before the first is analyzed, so bad input writes nothing."""
    folders = [out / name for name in folder_names(sources)] if len(sources) > 1 else [out]
    if len(sources) > 1:
        OutputFolder(out).check([INDEX])
        pandoc.find()  # The index needs it even when no study has documents.
    contexts = []
    for source, folder in zip(sources, folders, strict=True):
        try:
            contexts.append(_prepared(source, options))
            check_output(contexts[-1], folder)
        except InputError as error:
            raise InputError(f"{source}: {error}") if len(sources) > 1 else error from None

    outcomes = []
    for context, folder in zip(contexts, folders, strict=True):
        outcomes.append(_render(context, folder))
    if len(sources) > 1:
        _write_index({folder.name: each.context for folder, each in zip(folders, outcomes, strict=True)}, out)
        tell(f"Wrote {INDEX} to {out}")
    return outcomes


def _render(context: Context, folder: Path) -> Outcome:
    """Print Table 1 as soon as it is known, so that a wrong column shows before any model is fitted."""
    first = first_answer(context := answered(context, OutputFolder(folder).fits))
    for line in (*first.table_lines(), *(told := first.warning_lines())):
        tell(line)
    outcome = write_report(context, folder)
    later = [line for line in outcome.notes.lines() if line not in told]
    for line in (*(() if first.summary else outcome.notes.table_lines()), *later, *outcome.messages):
        tell(line)
    names = [f"report.{kind}" for kind in context.study.to] + [notes.NAME, "results/estimates.csv"]
    tell(f"Wrote {', '.join(names)} to {folder}")
    if not outcome.context.converged:
        tell("Warning: a model failed or did not converge. Do not use its estimates.")
    return outcome


def _write_index(reports: Mapping[str, Context], out: Path) -> None:
    from ..render.index import write_index

    with staging() as staged:
        write_index(reports, staged)
        OutputFolder(out).publish(staged)


def folder_names(sources: Sequence[Path]) -> list[str]:
    """The files' names, or their folders' where those repeat (a/study.yml, b/study.yml), or both."""
    stems, parents = [source.stem for source in sources], [source.resolve().parent.name for source in sources]
    for names in (stems, parents, [f"{parent}-{stem}" for parent, stem in zip(parents, stems, strict=True)]):
        if len({name.casefold() for name in names if name}) == len(sources):
            return names
    raise InputError("Two inputs have the same file and folder name. Rename one, or give it only once.")


def _prepared(source: Path, options: Mapping[str, Any]) -> Context:
    study, folder = load_study(source, options)
    if study.to and study.jobs != 1:
        RENDERER.warm_up()
    with stage("Reading the data"):
        data = read_data(study, folder)
    for note in data.notes:
        if note.kind == "guessed":
            tell(f"Guessed the columns. {'; '.join(note.names)}")
    if (count := len(data.subsets)) > MANY_SUBSETS:
        tell(f"Analyzing {count:,} combinations of score, group and event. This can take long.")
    return prepare(data, study, folder)
