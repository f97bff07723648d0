"""`reliability-report plan`."""

from pathlib import Path
from typing import Annotated

import typer

from ..compute.progress import tell
from .options import Renderer, Threshold, To, given, importing, named_after, output


def plan(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="A study file. Its data need not exist yet.")
    ],
    out: Annotated[Path | None, output("the study file's name with -plan")] = None,
    threshold: Threshold = None,
    to: To = None,
    renderer: Renderer = None,
) -> None:
    """Write the preregistration document, and freeze the plan under a fingerprint."""
    with importing():
        from ..pipeline.plan import write_plan

    out = out or named_after(study, "-plan")
    frozen, messages = write_plan(study, out, given(threshold=threshold, to=to, renderer=renderer))
    for message in messages:
        tell(message)
    tell(f"Wrote the plan to {out}. Register it, then name its plan.json under `plan:` in the study file.")
    typer.echo(f"Fingerprint: {frozen.fingerprint}")
