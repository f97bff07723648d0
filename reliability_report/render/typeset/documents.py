"""Turns a Quarto project into HTML, PDF and DOCX, with Quarto or with the embedded pandoc and Typst."""

import calendar
import json
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import typst
import yaml

from ...compute.workers import Workers
from ...errors import InputError
from ...study import Study
from ...versions import digest_of
from . import fonts, pandoc, quarto
from .pandoc import ConversionError, Converted, dotted

_FORMATS = {"html": "html", "pdf": "typst", "docx": "docx"}
# Of the format options in _quarto.yml, those that pandoc has under the same name and that we need.
_PANDOC_OPTIONS = ("template", "reference-doc", "toc", "html-math-method", "wrap")
_INPUTS = ("_quarto.yml", "references.bib", "style/*", "figures/*", "sections/*")


@dataclass(frozen=True)
class Rendered:
    renderer: str
    """`embedded`, or the Quarto or pandoc of this computer with its version."""
    system_fonts: bool
    """Whether fonts or programs of this computer were used, so that another may give other bytes."""
    messages: list[str]
    """What the user should be told, such as a missing font."""


def choose_renderer(study: Study) -> Literal["embedded", "quarto"]:
    """Raises `InputError` if the documents could not be made."""
    if not study.to:
        return "embedded"
    pandoc.find()
    if study.renderer != "embedded" and quarto.version() >= quarto.OLDEST:
        return "quarto"
    if study.renderer == "quarto":
        raise InputError(
            f"Quarto {dotted(quarto.OLDEST)} or later is not on PATH. Install it from https://quarto.org, or "
            "set `renderer: embedded`, which needs nothing else."
        )
    return "embedded"


def make_documents(
    folder: Path, study: Study, source: str = "report.qmd", workers: Workers | None = None
) -> Rendered:
    """Write the formats that the study asks for beside `source`, with the workers' cores and cache."""
    workers = workers or Workers(study.jobs or len(_FORMATS))
    texts = (path.read_text(encoding="utf-8") for path in (folder / source, *folder.glob("figures/*.svg")))
    coverage = fonts.coverage("".join(texts))
    # The zip format inside a Word file knows no earlier year than 1980.
    timestamp = max(calendar.timegm(study.date.timetuple()) if study.date else 0, 315_532_800)
    messages = coverage.messages

    def rendered(renderer: str, convert: Callable[[Path, str], Converted], portable: bool) -> Rendered:
        files = (path for pattern in (source, *_INPUTS) for path in folder.glob(pattern))
        key = digest_of((renderer, coverage, timestamp), files)
        documents = [(folder / source).with_suffix(f".{kind}") for kind in study.to]
        with ThreadPoolExecutor(workers.jobs) as threads:
            said = threads.map(partial(_write, convert=convert, key=key, workers=workers), documents)
            warnings = dict.fromkeys(f"Warning about {source}: {line}" for lines in said for line in lines)
        return Rendered(renderer, not portable, [*messages, *warnings])

    if choose_renderer(study) == "quarto":
        try:
            convert = partial(quarto.convert, source=source, timestamp=timestamp)
            return rendered(f"quarto {dotted(quarto.version())}", convert, portable=False)
        except ConversionError as error:
            # Hours of fits should not end in nothing.
            messages.append(
                f"Quarto failed, so the embedded renderer made the documents. Quarto said: {error}"
            )
    program = pandoc.find()
    try:
        return rendered(
            "embedded" if program.bundled else f"pandoc {dotted(program.version)}",
            partial(_embedded, source=source, timestamp=timestamp, coverage=coverage),
            portable=program.bundled and not coverage.from_system,
        )
    except (ConversionError, typst.TypstError) as error:
        if not study.templates:
            raise
        raise InputError(
            f"The text from the templates in '{study.templates}' cannot be typeset: {error}"
        ) from error


def make_plain_text(folder: Path, source: str) -> None:
    """Write `source` as a .txt file with unbroken lines, for pasting into a form."""
    filters = [f"--lua-filter=style/{name}.lua" for name in ("crossref", "citations", "plain")]
    options = ["--from=markdown", "--to=plain", "--wrap=none", "--eol=lf", "--metadata-file=_quarto.yml"]
    pandoc.run(source, *options, *filters, f"--output={Path(source).stem}.txt", folder=folder)


def _write(
    document: Path, convert: Callable[[Path, str], Converted], key: str, workers: Workers
) -> list[str]:
    """Returns the renderer's warnings."""
    kept = workers.cache.get_latest(document.name, key) if workers.cache else None
    if not kept:
        content, warnings = convert(document, _FORMATS[document.suffix[1:]])
        kept = {"content": np.frombuffer(content, "u1"), "warnings": np.array(warnings)}
        if workers.cache:
            workers.cache.put_latest(document.name, key, kept)
    document.write_bytes(kept["content"].tobytes())
    return kept["warnings"].tolist()


def _embedded(document: Path, to: str, source: str, timestamp: int, coverage: fonts.Coverage) -> Converted:
    folder = document.parent
    project = yaml.safe_load((folder / "_quarto.yml").read_bytes())
    options = project["format"][to]
    defaults = {key: options[key] for key in _PANDOC_OPTIONS if key in options} | {
        "from": "markdown",
        "to": to,
        "standalone": True,
        "eol": "lf",
        "filters": [entry["path"] for entry in options["filters"]],
        "metadata": {key: value for key, value in project.items() if key not in ("project", "format")},
    }
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch) / "defaults.yml").write_text(json.dumps(defaults), encoding="utf-8")
        stamp = {"SOURCE_DATE_EPOCH": str(timestamp)}
        done = pandoc.run(source, f"--defaults={file}", "--output=-", folder=folder, environment=stamp)
    content = done.stdout
    if to == "typst":
        standard = [] if coverage.missing else [options["pdf-standard"]]
        content = coverage.typeset(content, folder, pdf_standards=standard, timestamp=timestamp)
    return Converted(content, pandoc.warnings_in(done.stderr))
