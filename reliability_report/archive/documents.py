"""An archive's documents against its verified results. Readers take their numbers from the documents."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import groupby
from pathlib import Path

from ..analyses.base import Context
from ..errors import InputError
from ..pipeline import run
from ..pipeline.manifest import checksums, sha256
from ..render.project import write_source
from ..render.prose import Prose
from .bag import differences
from .check import Check
from .own_rows import PrintedNumbers
from .printed import decimals, numbers, statements, text_of
from .results import ESTIMATES
from .source import SOURCE, Line, lines_of
from .stored import FOR_THE_AUTHOR, StoredReport

_DETAILS = "sections/_details.qmd"
_DOCUMENTS = ("report.html", "report.docx", "report.pdf")
_TABLE = re.compile(r"::: \{#tbl-([\w-]+)[^}]{0,200}\}((?:(?!:::).)*)")


def check_documents(report: StoredReport, context: Context, fresh: Path, other: Collection[str]) -> Check:
    """As closely as the software allows. `fresh` holds the recomputed results; `other` names what differs."""
    study, estimates = report.study, f"results/{ESTIMATES}"
    if not study.to:
        removed = ["the manifest says that documents were made"] * bool(report.manifest.renderer)
        return Check(
            "No documents were asked for", removed + differences({}, _files(report.folder, report.files))
        )
    if missing := list(_missing(report)):
        return Check("The documents that the study asks for", missing, unchecked="the documents")
    own_style = study.templates or study.citation_style.lower().endswith(".csl")
    same_numbers = sha256(fresh / estimates) == report.manifest.files.get(estimates)
    try:
        if own_style or set(other) - {"platform"} or (other and not same_numbers):
            same_code = "code" not in other and not study.templates
            corrected = bool(report.manifest.later_corrections)
            write_source(prose := Prose(context), fresh)
            printed = PrintedNumbers(
                report.folder, fresh, prose.view, same_code, corrected, bool(study.templates)
            )
            return Check(
                "The numbers in the documents against the results",
                [*printed.wrong(), *_unlike_source(report.folder)],
                checked=f"estimates in the documents' {'' if study.templates else 'summary and '}main tables",
                unchecked="the documents' other numbers, their wording and figures, and the supplement",
            )
        run.write_documents(context, fresh)
        return _against_rendering(report, fresh, same_bytes=not (other or report.manifest.system_fonts))
    except InputError as error:
        return Check("The documents could not be checked", [str(error)], unchecked="the documents")


def _missing(report: StoredReport) -> Iterator[str]:
    names = [SOURCE, "_variables.yml", *(f"report.{kind}" for kind in report.study.to)]
    if (report.folder / SOURCE).is_file():
        names += re.findall(r"!\[\]\((figures/[\w-]+\.png)\)", text_of(report.folder / SOURCE))
    return (f"{name} is missing" for name in names if not (report.folder / name).is_file())


def _against_rendering(report: StoredReport, fresh: Path, *, same_bytes: bool) -> Check:
    made, stored = _files(fresh), _files(report.folder, report.files)
    if same_bytes or made == stored:
        return Check(
            "The documents against a new rendering", differences(made, stored), checked="the documents"
        )

    def words(folder: Path, files: dict[str, str]) -> dict[str, str]:
        """Drawing and typesetting depend on the computer, and these do not."""
        typeset = [name for name in _DOCUMENTS if name in files and not report.manifest.system_fonts]
        sources = {name: files[name] for name in files if name.endswith((".qmd", ".csv", "_variables.yml"))}
        return sources | {name: text_of(folder / name) for name in typeset}

    wrong = differences(words(fresh, made), words(report.folder, stored))
    title = "The text of the documents against a new rendering"
    if report.manifest.system_fonts:
        checked = "report.qmd, and the documents' numbers against it"
        unchecked = "the documents' wording and figures, and the supplement"
        return Check(title, [*wrong, *_unlike_source(report.folder)], checked=checked, unchecked=unchecked)
    return Check(title, wrong, checked="the documents' text", unchecked="figures and the supplement")


def _files(folder: Path, named: Collection[str] | None = None) -> dict[str, str]:
    return {
        name: digest
        for name, digest in checksums(folder).items()
        if (named is None or name in named) and not name.startswith("results/") and name not in FOR_THE_AUTHOR
    }


def _unlike_source(folder: Path) -> Iterator[str]:
    """Numbers of the HTML, Word and PDF files that are not those of their source."""
    for name in (name for name in _DOCUMENTS if (folder / name).is_file()):
        folded = [folder / _DETAILS] if name.endswith(".html") and (folder / _DETAILS).is_file() else []
        source, text = " ".join(map(text_of, [folder / SOURCE, *folded])), text_of(folder / name)
        stated = {each for found, _ in statements(source) for each in (found, found._replace(estimate=""))}
        wrong = [str(statement) for statement, _ in statements(text) if statement not in stated]
        # A phrase may also occur by chance, in a table or figure, so the right number must be missing too.
        written, shown = Counter(numbers(_TABLE.sub("", source))), Counter(numbers(text))
        lacking = {phrase for _, phrase in written - shown}
        wrong += [phrase.format(n) for n, phrase in shown.keys() - set(numbers(source)) if phrase in lacking]
        yield from (f"{name}: '{words}' is not in {SOURCE}" for words in sorted(set(wrong)))
        for line in _out_of_order(lines_of(folder / SOURCE, SOURCE), decimals(text), name.endswith(".pdf")):
            yield f"{name}: its numbers are not those of '{line.text[:120]}' in {SOURCE}"


def _out_of_order(lines: Iterator[Line], shown: str, has_pages: bool) -> Iterator[Line]:
    """The sentences and rows whose numbers the document does not show in their order."""
    for (_, header), rows in groupby(lines, lambda line: (line.place, line.header)):
        start = 0
        for line in rows:
            if re.search(r"\$|^!\[|^'[\w-]+':", line.text):  # formulas, figures and settings
                continue
            own = decimals(line.text)
            if (found := shown.find(own, start)) >= 0:
                start = found + len(own) if header else 0
            elif header or not (has_pages and _in_two_parts(own, shown)):
                yield line


def _in_two_parts(own: str, shown: str) -> bool:
    """A table or figure may stand between the pages on which a sentence begins and ends."""
    return any(
        own[: gap.start() + 1] in shown and own[gap.end() - 1 :] in shown for gap in re.finditer("  ", own)
    )
