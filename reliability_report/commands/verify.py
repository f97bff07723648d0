"""`reliability-report verify`."""

from pathlib import Path
from typing import Annotated

import typer

from ..compute.progress import tell
from ..errors import printable
from .options import MISMATCH
from .terminal import send


def verify(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="An archive.")],
    data: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The data's file or folder, if the archive has none.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Cores to use (default: all).")] = None,
) -> None:
    """Check an archive's checksums, recompute its results, and compare them."""
    from ..archive.check import conclusion
    from ..archive.verify import verify

    findings, for_app = [], context.find_root().params["events"]
    for finding in verify(file, data, jobs):
        findings.append(finding)
        if for_app:
            details = [line.strip() for line in finding.lines()][1:]
            send(event="finding", text=finding.text, status=finding.status.lower(), details=details)
        else:
            # The archive's words must not move the cursor and overwrite a verdict.
            typer.echo("\n".join(printable(line).replace("\n", " ") for line in finding.lines()))
    (tell if for_app else typer.echo)(conclusion(findings))
    if any(finding.mismatches for finding in findings):
        raise typer.Exit(MISMATCH)
