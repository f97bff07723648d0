"""`reliability-report app`."""

from pathlib import Path
from typing import Annotated

import typer

from ..compute.progress import tell

HOME = "~/Reliability reports"


def app(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where the app keeps its studies.")
    ] = Path(HOME),
    port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="The port (default: any free one).")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    shortcut: Annotated[
        bool, typer.Option("--shortcut", help="Put an icon on the desktop that starts the app.")
    ] = False,
) -> None:
    """Make reports in your browser. The data stay on this computer."""
    home = folder.expanduser().resolve()
    if shortcut:
        from ..app.shortcut import make_shortcut

        tell(f"Wrote {make_shortcut(home)}. Double-click it to start the app.")
        return
    import webbrowser

    from ..app.server import serve

    def announce(address: str) -> None:
        typer.echo(address)
        tell(f"The app is at this address, and keeps its studies in {home}. Stop it with Quit on the page.")
        if not no_browser:
            webbrowser.open(address)

    serve(home, port or 0, announce)
