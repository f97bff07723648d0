"""`reliability-report archive`."""

from pathlib import Path
from typing import Annotated

import typer

from ..compute.progress import tell
from .options import output


def archive(
    report: Annotated[Path, typer.Argument(metavar="OUT", help="The folder that `render` wrote.")],
    out: Annotated[Path | None, output("the folder's name with .zip", "FILE.zip")] = None,
    no_data: Annotated[bool, typer.Option("--no-data", help="Keep only the data's checksums.")] = False,
    pseudonymize: Annotated[
        bool, typer.Option("--pseudonymize", help="Replace participant IDs in every file.")
    ] = False,
) -> None:
    """Pack a report with its data and plan, for OSF or Zenodo."""
    from ..archive.pack import pack

    out = out or report.resolve().with_name(f"{report.resolve().name}.zip")
    for message in [*pack(report, out, with_data=not no_data, pseudonymize=pseudonymize), f"Wrote {out}"]:
        tell(message)
