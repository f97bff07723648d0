"""Vega-Lite specifications as SVG, drawn by a process of its own.

The renderer holds Python's interpreter lock, and ends its whole process where memory is limited. Apart, it
works on a second core and takes no results down with it. Run as a program, this file is that process.
"""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

_KEY = re.compile(r'(^\{|, )?("(?:[^"\\]|\\.)*")(: )?')
_SMALLEST = {"data": {"values": [{"x": 1}]}, "mark": "point", "encoding": {"x": {"field": "x"}}}


class RendererEnded(Exception):
    """The process ended before it had drawn the chart."""


class Renderer:
    """Draws one chart after another. Its process starts with the first, and ends with this one."""

    def __init__(self) -> None:
        self._queue = ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None

    def draw(self, specification: str) -> Future[str]:
        return self._queue.submit(self._ask, specification)

    def warm_up(self) -> None:
        """The first chart takes a second longer than the others, which can pass while the data are read."""
        with suppress(OSError):
            self._start()

    def _start(self) -> "subprocess.Popen[bytes]":
        if not self._process or self._process.poll() is not None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
        return self._process

    def _ask(self, specification: str) -> str:
        process, line = self._start(), b""
        assert process.stdin and process.stdout
        with suppress(OSError):
            process.stdin.write(f"{json.dumps(specification)}\n".encode())
            process.stdin.flush()
            line = process.stdout.readline()
        if not line.endswith(b"\n"):
            raise RendererEnded(process.wait())
        if "error" in (answer := json.loads(line)):
            raise ValueError(answer["error"])
        return str(answer["svg"])


def _serve() -> None:
    """Answer each line of the standard input, until the process that asks has ended."""
    _svg(_SMALLEST)
    for line in sys.stdin:
        try:
            answer = {"svg": _svg(json.loads(json.loads(line)))}
        except ValueError as error:
            answer = {"error": str(error)}
        print(json.dumps(answer), flush=True)


def _svg(vega_lite: dict[str, Any]) -> str:
    import vl_convert

    version = ".".join(re.findall(r"\d+", vega_lite.get("$schema", ""))[:2])
    vega = vl_convert.vegalite_to_vega(vega_lite, vl_version=version or None)
    for mark in _marks(vega):
        _describe(mark)
    return vl_convert.vega_to_svg(vega, allowed_base_urls=[])


def _marks(group: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for mark in group.get("marks", []):
        yield mark
        yield from _marks(mark)


def _describe(mark: dict[str, Any]) -> None:
    """Put a mark's tooltip into its ARIA label, so that the page can show it without Vega's megabyte."""
    encoding = mark.get("encode", {}).get("update", {})
    tooltip = encoding.pop("tooltip", None)
    if not isinstance(tooltip, dict):
        return
    if (expression := tooltip.get("signal", "")).startswith("{"):
        tooltip = {"signal": _KEY.sub(_concatenated, expression)[:-1] + ")"}
    encoding["description"] = tooltip
    mark["aria"] = True


def _concatenated(token: re.Match[str]) -> str:
    """Turns the expression {"a": x, "b": y} into one that gives "a: x; b: y"."""
    before, text, colon = token.groups()
    if not (before and colon):
        return token[0]
    return ("" if before == "{" else ') + "; " + ') + f'{text} + ": " + ('


RENDERER = Renderer()

if __name__ == "__main__":
    _serve()
