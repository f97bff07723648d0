"""An archive's documents against its verified results. Readers take their numbers from the documents."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from ..analyses.base import Context
from ..errors import InputError
from ..pipeline import run
from ..pipeline.manifest import checksums, sha256
from ..render import notes
from ..render.project import write_project
from ..stats.arrays import Floats
from .bag import differences
from .check import Check
from .compare import read_results
from .printed import Statement, numbers, statements, text_of
from .results import ESTIMATES
from .stored import StoredReport

_SOURCE, _DETAILS = "report.qmd", "sections/_details.qmd"
_DOCUMENTS = ("report.html", "report.docx", "report.pdf")
_TABLE = re.compile(r"::: \{#tbl-([\w-]+)[^}]{0,200}\}((?:(?!:::).)*)")
_TABLES = ("summary", "gstudy", "dstudy", "icc", "split-half", "sme", "difference", "sites")
"""Those that print rows of `estimates.csv`. Checks and projections are in no file of results."""


def check_documents(report: StoredReport, context: Context, fresh: Path, other: Collection[str]) -> Check:
    """As closely as the software allows. `fresh` holds the recomputed results; `other` names what differs."""
    study, estimates = report.study, f"results/{ESTIMATES}"
    if not study.to:
        return Check("No documents were asked for", differences({}, _files(report.folder, report.files)))
    own_style = study.templates or study.citation_style.lower().endswith(".csl")
    same_numbers = sha256(fresh / estimates) == report.manifest.files.get(estimates)
    places = "main tables" if study.templates else "main tables and text"
    try:
        if own_style or set(other) - {"platform"} or (other and not same_numbers):
            return Check(
                "The numbers in the documents against the results",
                [*_unverified(report, context, fresh), *_unlike_source(report.folder)],
                checked=f"estimates with intervals in the documents' {places}",
                unchecked="the documents' other numbers, their wording and figures, and the supplement",
            )
        run.write_documents(context, fresh)
        return _against_rendering(report, fresh, same_bytes=not (other or report.manifest.system_fonts))
    except InputError as error:
        return Check("The documents could not be checked", [str(error)], unchecked="the documents")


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
        if (named is None or name in named) and not name.startswith("results/") and name != notes.NAME
    }


def _unverified(report: StoredReport, context: Context, fresh: Path) -> Iterator[str]:
    """Intervals that are no row of the results, in places where a new rendering prints only such rows."""
    if suspects := list(_unexplained(report.folder)):
        write_project(context, fresh)
        excused = {place for _, _, place in _unexplained(fresh)}
        for name, statement, place in suspects:
            if place not in excused and (place in _TABLES or not report.study.templates):
                yield f"{name}: {statement} ({place}) is not among the results"


def _unexplained(folder: Path) -> Iterator[tuple[str, Statement, str]]:
    """The file, the statement, and its table or the words before it."""
    rows = _intervals(folder)
    for path in [*folder.glob(_SOURCE), *sorted(folder.glob("sections/*.qmd"))]:
        prose, *rest = _TABLE.split(text_of(path))
        found = [each for text in (prose, *rest[2::3]) for each in statements(text)]
        for key, table in zip(rest[::3], rest[1::3], strict=True):
            found += [(statement, key) for statement, _ in statements(table) if key in _TABLES]
        for statement, place in found:
            if not statement.is_among(rows):
                yield path.relative_to(folder).as_posix(), statement, place


def _intervals(folder: Path) -> Floats:
    paths = [folder / "results" / name for name in (ESTIMATES, "comparisons.csv", "asymmetry_curves.csv")]
    tables = [
        read_results(path).rename(columns={"difference": "estimate"}) for path in paths if path.is_file()
    ]
    cells = pd.concat([pd.DataFrame(), *tables]).reindex(columns=["estimate", "lower", "upper"])
    return cells.apply(pd.to_numeric, errors="coerce").to_numpy(float)


def _unlike_source(folder: Path) -> Iterator[str]:
    """Numbers of the HTML, Word and PDF files that are not those of their source."""
    for name in (name for name in _DOCUMENTS if (folder / name).is_file()):
        folded = [folder / _DETAILS] if name.endswith(".html") and (folder / _DETAILS).is_file() else []
        source, text = " ".join(map(text_of, [folder / _SOURCE, *folded])), text_of(folder / name)
        stated = {each for found, _ in statements(source) for each in (found, found._replace(estimate=""))}
        wrong = [str(statement) for statement, _ in statements(text) if statement not in stated]
        # A phrase may also occur by chance, in a table or figure, so the right number must be missing too.
        written, shown = Counter(numbers(_TABLE.sub("", source))), Counter(numbers(text))
        lacking = {phrase for _, phrase in written - shown}
        wrong += [phrase.format(n) for n, phrase in shown.keys() - set(numbers(source)) if phrase in lacking]
        yield from (f"{name}: '{words}' is not in {_SOURCE}" for words in sorted(set(wrong)))
