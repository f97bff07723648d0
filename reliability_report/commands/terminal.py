"""Progress, messages and errors as the terminal shows them, or as events for the app."""

import json
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from itertools import repeat
from subprocess import list2cmdline
from typing import Any

from ..compute.progress import Listener, Stage, meanwhile
from ..errors import reworded

_ROLES = ("person", "score", "event", "group", "occasion", "site", "trial", "item", "covariate", "count")
_SETTINGS = (
    *("participants", "keep", "min_trials", "difference", "analyses", "engine", "threshold", "seed"),
    *("resamples", "jobs", "scheduler", "form", "to", "renderer"),
)
FLAGS = {f"columns.{role}": f"--{role}" for role in _ROLES}
FLAGS |= {key: f"--{key.replace('_', '-')}" for key in _SETTINGS}
"""The settings of the study file that have a flag."""
OPTIONS = {"out": "-o", "pseudonymize": "--pseudonymize", "no_data": "--no-data", "given_data": "--data"}
"""What only a command takes."""
REFRESH_SECONDS = 0.2


def with_flags(message: str) -> str:
    """The message with each setting's flag beside its key, since the user may have a study file or not."""

    def name(key: str, value: str | None) -> str | None:
        if key not in FLAGS:
            return OPTIONS.get(key)
        if value and not value.replace(".", "").replace("_", "").isalnum():
            return None
        return f"`{key}: {value}` ({FLAGS[key]} {value})" if value else f"`{key}` ({FLAGS[key]})"

    return reworded(message, name)


class Terminal(Listener):
    """A bar on a terminal, and lines where the output goes to a pipe or file."""

    _has_bar = False

    def tell(self, line: str) -> None:
        super().tell(with_flags(line))

    def error(self, error: Exception) -> None:
        self.tell(f"Error: {error}")
        if command := _command(getattr(error, "suggested", {})):
            super().tell(f"If these are the columns that you mean, this command will work:\n  {command}")

    def following(self, stage: Stage) -> AbstractContextManager[None]:
        return self._bar(stage) if sys.stderr.isatty() and not self._has_bar else super().following(stage)

    @contextmanager
    def _bar(self, stage: Stage) -> Iterator[None]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        self._has_bar = True
        try:
            with Progress(console=Console(stderr=True), transient=True) as bars:
                bar = bars.add_task(escape(stage.label), total=1)
                with meanwhile(lambda: bars.update(bar, completed=stage.share), repeat(REFRESH_SECONDS)):
                    yield
        finally:
            self._has_bar = False


class Events(Terminal):
    """One JSON object a line on the standard output, with settings named by their keys."""

    def tell(self, line: str) -> None:
        send(event="message", message=line)

    def error(self, error: Exception) -> None:
        send(event="error", message=str(error), setting=getattr(error, "setting", ""))

    @contextmanager
    def following(self, stage: Stage) -> Iterator[None]:
        sent = None

        def send_if_changed() -> None:
            nonlocal sent
            if sent != (sent := stage.share):
                send(event="stage", stage=stage.label, done=stage.done, total=stage.total, share=sent)

        send_if_changed()
        with meanwhile(send_if_changed, repeat(REFRESH_SECONDS)):
            yield
        send(event="stage", stage=stage.label, done=stage.total, total=stage.total, share=1)


def send(**event: object) -> None:
    sys.stdout.write(f"{json.dumps(event)}\n")
    sys.stdout.flush()


def _command(suggested: Mapping[str, Any]) -> str:
    """The command that was given, with the suggested settings added. Empty if some have no flag."""
    settings = {f"columns.{role}": names for role, names in suggested.get("columns", {}).items()}
    settings |= {key: value for key, value in suggested.items() if key != "columns"}
    if not settings or settings.keys() - FLAGS.keys():
        return ""
    words = ["reliability-report", *sys.argv[1:]]
    for key, value in settings.items():
        if isinstance(value, Mapping):
            value = [f"{column}={','.join(levels)}" for column, levels in value.items()]
        words += [
            word
            for each in (value if isinstance(value, list) else [value])
            for word in (FLAGS[key], str(each))
        ]
    return list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
