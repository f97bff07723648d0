"""Which rows are one trial. A trial's number may stand once in each block, or once for each electrode."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...stats.arrays import Floats
from ...study import Study
from ..column_names import block_headers, sample_headers, usual
from ..dataset import Note
from ..doubts import Ambiguous
from ..grid import are_electrodes
from ..numbers import code_value
from ..repeats import combined, trial_order
from ..source import Table, header_key

_RARE = 0.1
"""When fewer cells than this share have a second row, those rows are slips and not trials."""
_ECHO = 0.5
"""The noise of different trials is all but uncorrelated. Above this, two rows measure the same trial."""
_FEWEST_PAIRS = 40
_FEWEST_TRIALS = 4
_COUNTS = r"trial|epoch|segment|sweep|row|index|order|onset|time|^(column\d+|n|nr|no|i|x)$"
"""The names of columns that count or time the trials."""


class Trials(NamedTuple):
    order: np.ndarray | None
    repeated: str = ""
    """What rows of the same order would repeat: a `trial`, `item`, `score`, `electrode` or `sample`."""
    notes: Sequence[Note] = ()


def are_samples(table: Table, column: str, study: Study) -> bool:
    """Whether a column such as `time` runs through an epoch, as no count of sessions, days or years does."""
    if not sample_headers([column]) or column in study.columns.covariate:
        return False
    labels = table.labels(column)
    times = np.unique([code_value(label.removesuffix("ms")) for label in labels.categories if label])
    if not 3 <= len(times) <= len(labels) / 2 or not np.isfinite(times).all():
        return False
    steps = np.diff(times)
    is_even, are_years = np.ptp(steps) <= 0.35 * steps.max(), 1900 < times[0] < times[-1] < 2100
    in_seconds = (times % 1 != 0).any() and steps.max() <= 0.1
    in_ms = times[0] >= 50 or times[0] <= -10 or (len(times) > 4 and times[-1] >= 100)
    return bool(
        is_even and not are_years and (len(times) > (20 if steps.max() == 1 else 6) or in_seconds or in_ms)
    )


def echo(values: Floats, cells: np.ndarray, order: np.ndarray) -> bool:
    """Whether rows with the same trial number share their noise, beyond what all persons share."""
    rows = pd.DataFrame({"value": values, "cell": cells, "order": order})[np.isfinite(values)]
    rows["turn"] = rows.groupby(["cell", "order"]).cumcount()
    rows = rows[rows["turn"] < 2]
    for margin in ("cell", "order"):
        rows["value"] -= rows.groupby([margin, "turn"])["value"].transform("mean")
    pairs = rows.set_index(["cell", "order", "turn"])["value"].unstack().dropna()
    if pairs.shape[1] < 2 or len(pairs) < _FEWEST_PAIRS or not (pairs.std() > 0).all():
        return False
    # Ranks, so that one trial's artifact or missing code cannot decide.
    return bool(np.corrcoef(pairs.rank().T)[0, 1] > _ECHO)


@dataclass(frozen=True)
class Rows:
    table: Table
    cells: np.ndarray
    """Whose set of trials each row belongs to."""
    values: Floats
    """The first score."""
    free: Sequence[str]
    """The columns that have no role."""
    study: Study
    guessed: bool

    def trials(self, columns: Sequence[str], *, has_items: bool = False) -> Trials:
        """From the columns that number the trials, if there are any."""
        resolves = self.study.repeats != "refuse"
        order = trial_order(self.table, columns, self.study) if columns else None
        part, kind = self.part
        if kind == "sample" and not resolves and (self.guessed or order is not None or self._recurs(part)):
            raise self.refusal(
                part, "holds time samples within an epoch, which are neither occasions nor trials"
            )
        if has_items:
            return Trials(order, "item")
        if order is None and part and resolves:
            order = self._matched(part)
        if order is None:
            return self._unnumbered()
        if not _tied(self.cells, order).any():
            return Trials(order)

        slots = combined(self.cells, self._codes(part)) if part else self.cells
        order, notes = self._in_blocks(slots, order, " and ".join(columns))
        if not (tied := _tied(self.cells, order)).any():
            return Trials(order, notes=notes)
        if self.table.cells[tied].astype("str").duplicated(keep=False).mean() > 0.9:
            return Trials(order, "trial", notes)
        if part:
            return _same(order, kind, notes) if resolves else Trials(order, notes=notes)
        return self._unexplained(order, columns[-1], notes)

    def echoes(self, column: str, cells: np.ndarray) -> bool:
        """Whether the nth rows of a column's levels are one trial."""
        places = pd.Series(cells).groupby([cells, self._codes(column)]).cumcount()
        return echo(self.values, cells, places.to_numpy())

    def are_stable_units(self, numbered_by: Sequence[str]) -> bool:
        """Whether a recording's rows may be hemispheres, pictures or the like, and so recur at a retest."""
        if np.median(np.bincount(self.cells)) < _FEWEST_TRIALS:
            return True
        for name in numbered_by or self.free:
            codes = self._codes(name)
            is_shared = np.median(np.bincount(codes)) > (self.cells.max() + 1) / 2
            if is_shared and not _tied(self.cells, codes).any() and not re.search(_COUNTS, header_key(name)):
                return True
        return False

    def _codes(self, column: str) -> np.ndarray:
        return self.table.labels(column).codes

    def _varies(self, column: str) -> bool:
        return bool(combined(self.cells, self._codes(column)).max() > self.cells.max())

    def _recurs(self, column: str) -> bool:
        return bool(_tied(self.cells, self._codes(column)).any())

    @cached_property
    def part(self) -> tuple[str, str]:
        """The column that lists each trial's time samples or electrodes, and which of the two."""
        for name in filter(self._varies, sample_headers(self.free)):
            if are_samples(self.table, name, self.study) or self.echoes(name, self.cells):
                return name, "sample"
        named = [*block_headers(self.free), *(usual(role, self.free) for role in ("event", "occasion"))]
        text = [name for name in self.free if name not in named and _is_few_words(self.table.cells[name])]
        electrodes = [usual("channel", self.free), *(n for n in text if are_electrodes(self.table.labels(n)))]
        return next(((name, "electrode") for name in electrodes if name and self._varies(name)), ("", ""))

    def _matched(self, part: str) -> np.ndarray:
        """Without a trial column, the nth row of each electrode is the nth trial."""
        if trial := usual("trial", self.free):
            return trial_order(self.table, [trial], self.study)
        slots = pd.Series(self.cells).groupby([self.cells, self._codes(part)])
        if slots.size().groupby(level=0).nunique().max() > 1:
            raise InputError(
                f"The levels of '{part}' differ in their rows, so `repeats` cannot tell which rows are "
                "one trial. Name the column of trial numbers in `columns.trial`."
            )
        return slots.cumcount().to_numpy()

    def _unnumbered(self) -> Trials:
        """Rows that were pasted twice, or a stray second score."""
        rows = pd.Series(self.values).groupby(self.cells)
        sizes, distinct = rows.size(), rows.nunique()
        if (sizes > 1).mean() < _RARE:
            return Trials(None, "score")
        order, is_pasted = rows.cumcount().to_numpy(copy=True), False
        for cell in sizes.index[(distinct > 5) & (sizes >= 2 * distinct)]:
            own = rows.indices[cell]
            places = _first_copies(self.values[own])
            if places is not None and self.table.cells.iloc[own].astype("str").duplicated(keep=False).all():
                order[own], is_pasted = places, True
        return _same(order, "trial", []) if is_pasted else Trials(None)

    def _in_blocks(self, slots: np.ndarray, order: np.ndarray, trial: str) -> tuple[np.ndarray, list[Note]]:
        """Block by block, if a column of that kind tells trials of the same number apart."""
        notes = []
        # The innermost first, so that a run's blocks stay together.
        for name in sorted(block_headers(self.free), key=lambda name: -self._codes(name).max()):
            block = trial_order(self.table, [name], self.study)
            if not self.table.labels(name).categories.str.contains(r"\d").all():  # in order of appearance
                first = pd.Series(np.arange(len(order))).groupby([self.cells, block]).transform("min")
                block = first.groupby(self.cells).rank(method="dense").to_numpy(int)
            if combined(slots, block, order).max() > combined(slots, order).max():
                order = combined(block, order)
                notes.append(Note("blocks", names=(name, trial)))
        return order, notes

    def _unexplained(self, order: np.ndarray, trial: str, notes: list[Note]) -> Trials:
        """Trial numbers that recur for a reason that no column's name gives."""
        tied, resolves = _tied(self.cells, order), self.study.repeats != "refuse"
        telling = self._telling(tied, order)
        unresolved = Trials(order, notes=[*notes, Note("ties", int(tied.sum()), (trial, *telling))])
        if any(usual(role, telling) for role in ("event", "occasion", "site")):
            return unresolved
        if echo(self.values, self.cells, order):
            if not resolves and telling:
                raise self.refusal(telling[0], "tells apart rows that measure the same trial")
            return _same(order, "trial", notes)
        steps = pd.Series(order).groupby(self.cells).diff()
        is_named = telling and _is_few_words(self.table.cells[telling[0]]) and tied.all()
        # In rows of no particular order, every second number is lower than the last.
        if (
            (steps <= 0).sum() < 0.35 * len(steps)
            and (steps == 0).sum() < (steps < 0).sum()
            and not (resolves and is_named)
        ):
            block = (steps <= 0).groupby(self.cells).cumsum().to_numpy()
            return Trials(combined(block, order), notes=[*notes, Note("restarts", names=(trial, *telling))])
        return _same(order, "trial", notes) if resolves else unresolved

    def _telling(self, tied: np.ndarray, order: np.ndarray) -> list[str]:
        """The column with the fewest levels that tells all tied rows apart, if there is one."""
        trials = combined(self.cells, order)[tied]
        sizes = {name: self.table.cells[name][tied].astype("str").nunique() for name in self.free}
        few = (
            name
            for name in sorted(sizes, key=sizes.__getitem__)
            if 1 < sizes[name] <= min(500, tied.sum() / 2)
        )
        return next(([name] for name in few if not _tied(trials, self._codes(name)[tied]).any()), [])

    def refusal(self, column: str, why: str) -> Ambiguous:
        first = ", ".join(self.table.labels(column).categories[:3])
        return Ambiguous(
            f"The column '{column}' ({first}, ...) {why}. Set `repeats: mean` to average "
            "each trial's rows, choose among them with `keep`, or list the column in `columns.by`. If its "
            "values are sessions, name it in `columns.occasion`.",
            repeats="mean",
        )


def _same(order: np.ndarray, what: str, notes: Sequence[Note]) -> Trials:
    return Trials(order, what, [*notes, Note("same_trials")])


def _tied(cells: np.ndarray, order: np.ndarray) -> np.ndarray:
    return pd.DataFrame({"cell": cells, "order": order}).duplicated(keep=False).to_numpy()


def _is_few_words(column: pd.Series) -> bool:
    sample = column.iloc[:: 1 + len(column) // 2000].astype("str").dropna()
    return bool(sample.nunique() <= 300 and sample.str.contains("[A-Za-z]").all() and len(sample))


def _first_copies(values: Floats) -> np.ndarray | None:
    """Each row's trial, if the rows are several copies of one list, end to end or interleaved."""
    copies = int(np.gcd.reduce(np.unique(values, return_counts=True)[1]))
    rows = np.arange(len(values))
    for places, first in ((rows % (len(rows) // copies), 1), (rows // copies, copies)):
        if copies > 1 and np.array_equal(values, values[places * first], equal_nan=True):
            return places
    return None
