"""The command `plan`: from a study file to the frozen plan and its documents."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..analyses.planning.sample_size import sample_size, stated_samples
from ..errors import InputError
from ..locations import located
from ..present.planning.plan import present
from ..read import plan as frozen
from ..read.plan import Plan
from ..render.project import check_settings
from ..render.prose import Writer
from ..render.quarto_project import write_document
from ..render.typeset.documents import make_documents, make_plain_text
from ..render.typeset.figures import write_figures
from ..sections import BY_DEFAULT
from ..stats.blas import one_blas_thread
from .load import is_study_file, load_study, today
from .output import OutputFolder, staging

SOURCE = "plan.qmd"


def write_plan(source: Path, out: Path, options: Mapping[str, Any]) -> tuple[Plan, list[str]]:
    """The plan, and what the user should be told."""
    if not is_study_file(source):
        raise InputError(f"A plan is made from a study file (.yml), and {source.name} is none.")
    study, folder = load_study(source, options)
    study = study.model_copy(update={"date": study.date or today()})
    check_settings(study, folder)
    if study.plan and located(study.plan, folder).resolve() in (
        out.resolve(),
        (out / frozen.NAME).resolve(),
    ):
        raise InputError(
            f"{out} holds the plan that {source.name} names, which would be lost. "
            "Choose another folder with `out`, or remove `plan:` if that plan was never registered."
        )
    output = OutputFolder(out)
    output.check([frozen.NAME])

    with one_blas_thread():
        size = sample_size(study, folder)
    plan = Plan.of(study, size.samples if size else stated_samples(study))
    messages = []
    with staging() as staged:
        plan.write(staged / frozen.NAME)
        if study.to:
            section, writer = present(plan, study, size, BY_DEFAULT), Writer(study, folder)
            body = writer.text("plan.qmd.jinja", section.tables, **section.values)
            title = f"{study.title}: Preregistered Plan"
            charts = write_document(writer, staged, body, source=SOURCE, title=title, charts=section.charts)
            write_figures(charts, staged / "figures")
            messages = make_documents(staged, study, SOURCE).messages
            make_plain_text(staged, SOURCE)
        messages += output.publish(staged)
    return plan, messages
