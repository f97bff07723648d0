"""`reliability-report init`."""

import shlex
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError, printable
from .options import importing

if TYPE_CHECKING:
    from ..read.doubts import Inspection


def init(
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help="A table, a study's folder, or a pattern such as '{person}.csv'."
        ),
    ],
    out: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The study file to write.")
    ] = Path("study.yml"),
) -> None:
    """Show what your files hold, and write a study file with the likeliest settings."""
    with importing():
        from ..read.draft import draft_study
        from ..read.inspection import inspect
        from ..read.pattern import match_files

    out = out / "study.yml" if out.is_dir() else out
    if out.exists():
        raise InputError(f"{out} exists. Move it, or choose another name with `out`.")
    if not data.expanduser().is_dir():
        match_files(str(data), Path())  # A draft for files that are not there would only be in the way.
    found = inspect(data)
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(draft_study(found, out.parent).encode())

    lines = [*found.lines(), *(f"\nCheck: {doubt.message}" for doubt in found.doubts), ""]
    if picture := _draw_grand_average(found, out):
        lines.append(f"Drew the grand average, with the draft's window, in {picture}.")
    marked = ", in which CHECK marks each of these points" * bool(found.doubts)
    lines.append(f"Wrote {out}{marked}.")
    step = (
        "It needs your answer before you run" if any(doubt.stops for doubt in found.doubts) else "Next, run"
    )
    lines.append(f"{step}: reliability-report render {shlex.quote(out.as_posix())}")
    typer.echo(printable("\n".join(lines).strip()))


def _draw_grand_average(found: "Inspection", study_file: Path) -> Path | None:
    """Beside the study file, under a name that no other file has."""
    from ..read.epochs.inspection import RecordingsInspection

    if not isinstance(found, RecordingsInspection) or not (averages := found.averages):
        return None
    from ..present.preview import preview
    from ..render.typeset.figures import write_figures

    measure = next(iter(found.settings["measures"].values()))
    path, number = study_file.with_name(f"{study_file.stem}-grand-average.png"), 1
    while path.exists():
        path = study_file.with_name(f"{study_file.stem}-grand-average-{(number := number + 1)}.png")
    with tempfile.TemporaryDirectory() as folder:
        write_figures(
            {"picture": lambda: preview(averages, measure["channels"], measure["window_ms"])}, Path(folder)
        )
        path.write_bytes(Path(folder, "picture.png").read_bytes())
    return path
