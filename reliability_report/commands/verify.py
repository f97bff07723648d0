"""`reliability-report verify`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import MISMATCH


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="An archive.")],
    data: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The data's file or folder, if the archive has none.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Cores to use (default: all).")] = None,
) -> None:
    """Check an archive's checksums, recompute its results, and compare them."""
    from ..archive.check import conclusion
    from ..archive.verify import verify

    findings = []
    for finding in verify(file, data, jobs):
        findings.append(finding)
        for line in finding.lines():
            # The archive's words must not move the cursor and overwrite a verdict.
            typer.echo("".join(character if character.isprintable() else "?" for character in line))
    typer.echo(conclusion(findings))
    if any(finding.mismatches for finding in findings):
        raise typer.Exit(MISMATCH)
