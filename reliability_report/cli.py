"""The command line. Commands import what they need when they run, so that --help starts at once."""

import os
import sys
from glob import glob
from io import TextIOWrapper
from typing import Annotated

import typer

from . import __version__
from .commands import app as app_command, archive, init, plan, render, simulate, verify
from .commands.options import BAD_INPUT
from .commands.terminal import Events, Terminal
from .compute.progress import listening
from .errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (app_command.app, render.render, init.init, plan.plan, archive.archive, verify.verify):
    app.command()(command)
app.add_typer(simulate.app, name="simulate")


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        # A pipe on Windows has a code page that lacks most letters, and a column may be named ΔERN.
        sys.stdout.reconfigure(errors="backslashreplace")
    listener = Events() if sys.argv[1:2] == ["--events"] else Terminal()
    try:
        with listening(listener):
            app(_as_a_shell_would(sys.argv[1:]) if os.name == "nt" else None, prog_name="reliability-report")
    except (InputError, OSError) as error:
        listener.error(error)
        sys.exit(BAD_INPUT)


def _as_a_shell_would(arguments: list[str]) -> list[str]:
    """Windows expands neither ~ nor *, and hides the quotes. Typer would expand every pattern there.

    But a pattern of tables is one study, so only a pattern of study files is expanded.
    """
    expanded = []
    for argument in (os.path.expandvars(os.path.expanduser(each)) for each in arguments):  # noqa: PTH111
        studies = argument.lower().endswith((".yml", ".yaml")) and sorted(glob(argument, recursive=True))  # noqa: PTH207
        expanded += studies or [argument]
    return expanded


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
    events: Annotated[bool, typer.Option("--events", hidden=True, help="How the app follows a run.")] = False,
) -> None:
    """Journal-ready reliability reports for EEG and ERP scores."""
