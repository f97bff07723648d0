"""Whether each printed estimate is the one that its sentence or table cell says it is.

A line whose wording this release also prints is compared number by number with the new rendering. The
wording of another release is read as a reader would: its terms and labels select rows of the results.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ..pipeline.results import NUMBERS
from ..present.base import View
from ..read.dataset import Subset
from ..stats.arrays import Floats
from .compare import read_results
from .printed import NUMBER, Statement, last_digit, rounds_to, statements, value_of
from .source import MAIN_TABLES, VERSION, Line, source_lines

_TERMS = {
    r"internal consistency": "internal_consistency|equivalence|split_half|implied_reliability",
    r"test–retest": "test_retest|stability|icc:",
    r"cross-site": "cross_site|sites:",
    r"(?<!and )stability": "stability",
    r"equivalence(?! and)": "equivalence",
    r"dependability": "dependability|retained",
    r"generalizability": "generalizability|retained",
    r"split.hal|spearman|random splits|odd–even": "split_half|asymmetry",
    r"trials (needed|for)": "trials",
    r"\bICC\(": "ICC",
    r"RMS\(SME\)": "rms",
}
"""The field's terms, each with what it can mean in `ANALYSIS:QUANTITY`."""
_LEADING = ("summary", "dstudy", "icc", "split_half", "sme")
_IN_NO_ROW = "Apart from such shifts"
"""How version 0.1.0 began a sentence whose coefficient it did not save."""
_TRIPLE = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class PrintedNumbers:
    archived: Path
    fresh: Path
    """The recomputed results, with this release's source of the report."""
    view: View
    same_code: bool
    corrected: bool = False
    """Whether numbers were corrected after the archive's release, so that a new rendering is no guide."""
    own_templates: bool = False

    def wrong(self) -> Iterator[str]:
        ours, theirs = {} if self.corrected else _by_wording(self.fresh), _by_wording(self.archived)
        for wording, lines in theirs.items():
            twins = ours.get(wording, [])
            for line, twin in zip(lines, twins if len(twins) == len(lines) else lines, strict=True):
                wrong = self._unlike_its_row(line) if twin is line else self._unlike(line, twin)
                yield from (f"{line.file}: {words}" for words in wrong)

    def _unlike(self, line: Line, twin: Line) -> Iterator[str]:
        if line.place.startswith(MAIN_TABLES) or self._is_repeated:
            numbers = (re.findall(NUMBER, re.sub(VERSION, "", each.text)) for each in (line, twin))
            pairs = list(zip(*numbers, strict=False))
        else:  # Checks of a model vary from run to run, so only the rows of the results are compared.
            both = zip(statements(line.text), statements(twin.text), strict=False)
            rows = self._rows[1][_TRIPLE].to_numpy()
            pairs = [p for (a, _), (b, _) in both if b.is_among(rows) for p in zip(a, b, strict=True)]
        for printed, expected in pairs:
            if printed != expected and not self._by_chance(printed, expected, line.place):
                yield f"{printed} stands where the results give {expected}, in '{line.text[:120]}'"

    def _by_chance(self, printed: str, expected: str, place: str) -> bool:
        """Whether one cell of the results was the first in the archive, and is the second here."""
        then, now = self._cells
        if (rounds_to(then, printed) & rounds_to(now, expected)).any():
            return True
        if self._has_same_numbers or place == "summary":
            return False
        # What a table derives from sampled numbers is in no file of results.
        slightly = abs(value_of(printed) - value_of(expected)) < 1.5 * last_digit(expected)
        return slightly or not rounds_to(now, expected).any()

    def _unlike_its_row(self, line: Line) -> Iterator[str]:
        if self._is_repeated and re.search(NUMBER, line.text):
            yield f"'{line.text[:120]}' is not in a new rendering"
        elif line.header and line.place in MAIN_TABLES:
            names = [cell for cell in line.cells if not re.match(r"\**[<>−\[\d.]", cell)]
            stubs = " | ".join([line.block, *names])
            for statement, start in statements(line.text):
                column = "".join(line.header[line.text.count("|", 1, start) :][:1])
                if "× 10" in (words := f"{stubs} | {column}"):  # a variance that was scaled for print
                    continue
                yield from self._judged(
                    statement, self._of_subset(_of_terms(self._rows[0], words), words), words
                )
        elif self.own_templates or line.text.startswith(_IN_NO_ROW):
            return  # A lab's own text may quote other studies.
        elif line.place == "summary" and not line.header:
            end, rows = 0, self._rows[0]
            for statement, start in statements(line.text):
                # A sentence may give several estimates after one term.
                if (named := _of_terms(self._rows[0], line.text[end:start], any_of=True)) is not self._rows[
                    0
                ]:
                    rows = named
                # It may also give the same coefficient without outliers, or along a covariate.
                further = self._rows[0][~self._rows[0]["analysis"].isin(_LEADING)]
                yield from self._judged(statement, pd.concat([rows, further]), line.text[:start])
                end = start

    def _judged(self, statement: Statement, rows: pd.DataFrame, words: str) -> Iterator[str]:
        if not statement.is_among(rows[_TRIPLE].to_numpy()):
            place = " ".join(re.sub(r"\{.*?\}|[|*\[\]]", " ", words).split())
            yield f"{statement} is not among the results for '{place}'"

    def _of_subset(self, rows: pd.DataFrame, words: str) -> pd.DataFrame:
        """The rows of the scores, groups and events that these words name."""
        for role in Subset._fields:
            levels = [level for level in self._rows[0][role].unique() if level]
            labels = {level: self.view.label(level, of=role.replace("measure", "score")) for level in levels}
            named, rest = [], words
            for level in sorted(levels, key=lambda level: -len(labels[level])):
                rest, count = re.subn(rf"(?i)(?<!\w){re.escape(labels[level])}(?!\w)", "\0", rest)
                named += [level] * bool(count)
            if named and not re.search(r"\0 −|− \0", rest):  # which is a difference under another name
                rows = _narrowed(rows, rows[role].isin([*named, ""]))
        return rows

    @cached_property
    def _rows(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return _estimates(self.archived), _estimates(self.fresh)

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """Each number of the archive's results, and in the same place the recomputed one."""
        then, now = self._rows[0][NUMBERS].align(self._rows[1][NUMBERS], join="inner")
        return then.to_numpy().ravel(), now.to_numpy().ravel()

    @cached_property
    def _has_same_numbers(self) -> bool:
        same_rows = self._rows[0].index.equals(self._rows[1].index)
        return same_rows and bool(np.allclose(*self._cells, rtol=1e-9, atol=0, equal_nan=True))

    @property
    def _is_repeated(self) -> bool:
        """Whether the new rendering has to say the same, but for the versions of the software."""
        return self.same_code and self._has_same_numbers


def _by_wording(folder: Path) -> Mapping[tuple[str, ...], list[Line]]:
    lines = defaultdict(list)
    for line in source_lines(folder):
        lines[line.wording].append(line)
    return lines


def _of_terms(rows: pd.DataFrame, words: str, *, any_of: bool = False) -> pd.DataFrame:
    meanings = [meaning for term, meaning in _TERMS.items() if re.search(term, words, re.IGNORECASE)]
    for meaning in ["|".join(meanings)] if any_of and meanings else meanings:
        rows = _narrowed(rows, rows["name"].str.contains(meaning))
    return rows


def _narrowed(rows: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    """A word that would leave no row does not mean what we take it for."""
    return rows[chosen] if chosen.any() else rows


def _estimates(folder: Path) -> pd.DataFrame:
    """The rows of all tables of estimates, indexed by their labels."""
    tables = []
    for name in ("estimates", "comparisons", "correlations", "cutoffs", "asymmetry_curves"):
        if (path := folder / "results" / f"{name}.csv").is_file():
            table = read_results(path).rename(columns={"difference": "estimate"})
            labels = table.reindex(columns=[*Subset._fields, "analysis", "quantity"], fill_value="")
            labels["name"] = labels["analysis"].replace("", name) + ":" + labels["quantity"]
            key = labels["name"].str.cat(labels[list(Subset._fields)], sep="|")
            numbers = table.reindex(columns=NUMBERS).apply(pd.to_numeric, errors="coerce").astype(float)
            tables.append(labels.join(numbers).set_index([key.rename("key"), key.groupby(key).cumcount()]))
    return pd.concat(tables) if tables else pd.DataFrame(columns=[*Subset._fields, "name", *NUMBERS])
