"""What the commands share."""

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

MISMATCH, BAD_INPUT, NOT_CONVERGED = 1, 2, 3


@contextmanager
def importing() -> Iterator[None]:
    """Modules are never garbage. Searching them for it, until and at the exit, would take half a second."""
    # Analyses use one BLAS thread. The others would only spin while the rest is loaded.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def given(**options: object) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def setting(help: str, metavar: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="Settings (override the study file)")


def named_after(source: Path, ending: str) -> Path:
    """The default for `-o`. It lies beside a study file, and otherwise in the current folder."""
    name = re.sub(r"(\.\w+){1,2}$|\{.*|\*.*", "", source.resolve().name).strip("-_. ") or "reliability"
    return (source.parent if ".yml" in source.name or ".yaml" in source.name else Path()) / f"{name}{ending}"


def output(default: str, metavar: str = "OUT") -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=f"Where to write (default: {default}).")


To = Annotated[str | None, setting("html, pdf, docx (default: all three), or none.", "LIST")]
Renderer = Annotated[str | None, setting("auto (Quarto when on PATH), embedded or quarto.", "NAME")]
Threshold = Annotated[float | None, setting("The reliability that counts as adequate (0.8).", "X")]
