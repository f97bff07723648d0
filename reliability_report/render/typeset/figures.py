"""Charts as files: an SVG whose marks describe themselves, and a PNG of it."""

import hashlib
import json
import re
import struct
import sys
import tempfile
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...analyses.base import Context
from ...compute.cache import Arrays
from ...compute.progress import progress
from ...compute.workers import Workers
from ...errors import InputError
from ...present.base import Chart
from ...present.charts import styled
from ...present.lazy import alt
from ...versions import digest_of
from . import fonts
from .pandoc import ConversionError
from .vega import RENDERER, RendererEnded

PRINT_DPI = 300
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\u2028\u2029\ufffe\uffff]")
_JAVASCRIPT_NAME = re.compile(
    r"constructor|valueOf|to(Locale)?String|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|__\w+__"
)
_BACKSLASH, _NOT_A_NAME = "\ufdd0", "\u2063"


class CannotDraw(InputError):
    """This computer cannot draw any figure."""


def write_figures(
    charts: Mapping[str, Callable[[], Chart]], folder: Path, workers: Workers | None = None, inputs: str = ""
) -> None:
    """KEY.svg and KEY.png in `folder`.

    A chart that is in the workers' cache is not drawn again, nor even built if `inputs` are the same.
    """
    cache = workers.cache if workers else None
    drawn: dict[str, Arrays] = {}
    waiting: dict[str, tuple[Future[str], str, bool]] = {}
    for key, chart in charts.items():  # The renderer draws each while the next is built.
        if cache and inputs and (kept := cache.get_latest(f"figure-{key}", inputs)):
            drawn[key] = kept
            continue
        specification = json.dumps(_specification(chart), ensure_ascii=False)
        coverage = fonts.coverage(specification)
        digest = digest_of((specification, coverage), ())
        if cache and (kept := cache.get_latest(f"drawing-{key}", digest)):
            drawn[key] = kept
        else:
            waiting[key] = RENDERER.draw(specification), digest, coverage.from_system
    for key, (svg, digest, from_system) in progress(waiting.items(), "Drawing the figures", len(waiting)):
        drawn[key] = _files(svg, key)
        if cache:
            cache.put_latest(f"drawing-{key}", digest, drawn[key])
        if cache and inputs and not from_system:
            cache.put_latest(f"figure-{key}", inputs, drawn[key])
    for key, files in drawn.items():
        folder.mkdir(exist_ok=True)
        for kind, content in files.items():
            (folder / f"{key}.{kind}").write_bytes(content.tobytes())


def figure_inputs(context: Context, results: Path) -> str:
    """A digest of all that a report's figures can show, or nothing for data that came from no file."""
    if not context.data.files:
        return ""
    # EEG files are too large to read once more.
    files = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in context.data.files]
    scores = hashlib.sha256(pd.util.hash_pandas_object(context.data.scores).to_numpy().tobytes()).hexdigest()
    settings = context.study.model_dump_json(exclude={"title", "authors", "date"})
    return digest_of((files, scores, settings), (path for path in results.rglob("*") if path.is_file()))


def _specification(chart: Callable[[], Chart]) -> dict[str, Any]:
    from altair.utils.schemapi import debug_mode

    # Altair would check each part against its schema as it is made, which takes most of its time.
    with debug_mode(False), alt.data_transformers.enable("default", max_rows=None):
        specification = chart().to_dict(validate=False)
        # Styling the chart itself would copy it several times over.
        style = styled(alt.Chart()).config.to_dict(validate=False)
    return _shielded(specification | {"config": style | {"font": fonts.CHART_FONTS, "aria": False}})


def _files(svg: Future[str], key: str) -> Arrays:
    try:
        text = _own_ids(svg.result().replace(_BACKSLASH, "\\").replace(_NOT_A_NAME, ""), key)
    except RendererEnded as ended:
        raise CannotDraw(_why(ended)) from None
    except ValueError as error:
        raise ConversionError(f"The figure '{key}' cannot be drawn: {error}") from None
    return {"svg": np.frombuffer(text.encode(), "u1"), "png": np.frombuffer(_to_png(text), "u1")}


def _why(ended: RendererEnded) -> str:
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return (
                f"The figures cannot be drawn, because this job may reserve only {limit / 2**30:.0f} GiB of "
                "virtual memory (ulimit -v). The chart renderer reserves far more than it uses. Lift that "
                "limit, or render again on another computer, which reuses the finished fits."
            )
    return (
        f"The figures cannot be drawn, because the chart renderer ended (status {ended}), perhaps for lack "
        "of memory. Render again, which reuses the finished fits."
    )


def _shielded(node: Any, in_tooltip: bool = False) -> Any:
    """With stand-ins for the text that Vega would take for code, and without what XML forbids."""
    if isinstance(node, dict):
        return {key: _shielded(value, in_tooltip or key == "tooltip") for key, value in node.items()}
    if isinstance(node, list):
        return [_shielded(value, in_tooltip) for value in node]
    if not isinstance(node, str):
        return node
    text = _UNPRINTABLE.sub(" ", node.replace("\\", _BACKSLASH) if in_tooltip else node)
    return text + _NOT_A_NAME if _JAVASCRIPT_NAME.fullmatch(text) else text


def _own_ids(svg: str, key: str) -> str:
    """Vega numbers clips and gradients across calls; ours depend on the figure alone and differ on a page."""
    ids: dict[str, str] = {}

    def renamed(match: re.Match[str]) -> str:
        return match[1] + ids.setdefault(match[2], f"{key}-def{len(ids)}")

    return re.sub(r'( id="|="url\(#)([\w-]+)', renamed, svg)


def _to_png(svg: str) -> bytes:
    """Drawn by Typst, and so with the fonts of the PDF."""
    page = b'#set page(width: auto, height: auto, margin: 0pt)\n#image("figure.svg")'
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "figure.svg").write_bytes(svg.encode())
        png = fonts.coverage(svg).typeset(page, Path(scratch), format="png", ppi=PRINT_DPI)
    # Word and publishers take the printed size from a chunk that follows the 33 bytes of the header.
    per_meter = round(PRINT_DPI / 0.0254)
    chunk = b"pHYs" + struct.pack(">IIB", per_meter, per_meter, 1)
    return png[:33] + struct.pack(">I", 9) + chunk + struct.pack(">I", zlib.crc32(chunk)) + png[33:]
