"""The inverses of the patterns' covariance matrices, in terms of their few distinct elements.

Eight occasions give up to 255 patterns of missing scores. But occasions are exchangeable, so those patterns'
inverses hold only 15 different numbers. gstudy.stan computes these, and all that it needs is linear in them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which loads sparse only on use

from ...arrays import Floats, Ints
from ..likelihood.reduction import ENTRY, Reduction
from .base import Data


@dataclass(frozen=True, eq=False)
class Precisions:
    reduction: Reduction
    element: Ints
    """Patterns x cells x cells: the number of each element's value, from 1, or 0 if it is always zero."""
    twin: Ints
    """For each pattern, the first that has the same determinant."""

    @classmethod
    def of(cls, reduction: Reduction, covary: np.ndarray) -> "Precisions":
        """Numbers that agree under two arbitrary sets of covariances agree under all."""
        *_, effects, parts, _ = reduction.loadings.shape
        roots = np.random.default_rng(0).normal(size=(2, effects, parts, parts + 4))
        covariances = roots @ roots.mT * np.where(covary[:, None, None], 1, np.eye(parts)) / (parts + 4)
        entry = np.einsum("cdeab,neab->ncd", reduction.loadings[ENTRY], covariances)
        observed = reduction.patterns[:, :, None] & reduction.patterns[:, None, :]
        padded = np.where(observed, entry[:, None], np.eye(observed.shape[1]))
        inverses = (np.linalg.inv(padded) * observed).reshape(2, -1)
        element = _equal_columns(np.pad(inverses, ((0, 0), (1, 0))))[1:]
        determinant = _equal_columns(np.linalg.slogdet(padded)[1])
        twin = np.unique(determinant, return_index=True)[1][determinant]
        return cls(reduction, element.reshape(observed.shape), twin)

    @property
    def size(self) -> int:
        return int(self.element.max())

    @cached_property
    def examples(self) -> tuple[Ints, ...]:
        """The pattern, row and column in which each value first occurs."""
        numbers, first = np.unique(self.element, return_index=True)
        return np.unravel_index(first[numbers > 0], self.element.shape)

    @cached_property
    def inverted(self) -> Ints:
        """The patterns that Stan must invert to find every value and every determinant."""
        return np.union1d(self.twin, self.examples[0])

    def counts(self, by_pattern: Floats) -> Floats:
        """Turn rows x patterns of counts into the weights that give rows x cells x cells of information."""
        pattern, first, second = np.nonzero(self.element)
        cells = self.element.shape[1]
        return self._weights(by_pattern, pattern, first * cells + second, cells**2)

    def sums(self, by_pattern_and_cell: Floats) -> Floats:
        """Turn each row's sums of scores into the weights that give rows x cells of evidence."""
        pattern, first, second = np.nonzero(self.element)
        cells = self.element.shape[1]
        return self._weights(by_pattern_and_cell, pattern * cells + second, first, cells)

    def _weights(self, rows: Floats, source: Ints, target: Ints, targets: int) -> Floats:
        column = target * self.size + self.element[self.element > 0] - 1
        spread = scipy.sparse.csr_array(
            (np.ones(source.size), (source, column)), shape=(rows.shape[1], targets * self.size)
        )
        by_row = np.asarray(rows @ spread).reshape(len(rows), targets, self.size)
        return np.asarray(by_row.swapaxes(0, 1).reshape(-1, self.size))

    @cached_property
    def changes(self) -> tuple[bool, Ints, Ints]:
        """Whether patterns change less often along the narrow side than along the wide side.

        With that come two tables of wide x narrow groups: the patterns before and after each step.
        """
        table = self.reduction.incidence
        following = np.pad(table, ((0, 0), (0, 1)), constant_values=-1)[:, 1:]
        preceding = np.pad(table, ((1, 0), (0, 0)), constant_values=-1)[:-1]
        along_narrow = bool((following != table).sum() < (preceding != table).sum())
        return along_narrow, following if along_narrow else preceding, table

    def steps(self, rows: int) -> Data:
        """The terms of the running sums that take the narrow totals from the evidence of the wide rows."""
        along_narrow, before, after = self.changes
        element = np.pad(self.element, ((0, 1), (0, 0), (0, 0))).astype(np.int32)  # the last for no pattern
        wide, narrow = np.nonzero(before != after)
        old, new = (element[table[wide, narrow]].swapaxes(0, 1) for table in (before, after))
        cell, change, other = where = np.nonzero(old != new)
        kinds, kind = np.unique(old[where] * np.int64(self.size + 1) + new[where], return_inverse=True)
        ends = np.searchsorted(cell * rows + wide[change], np.arange(len(old) * rows + 1)) + 1
        return {
            "along_narrow": int(along_narrow),
            "H": kinds.size,
            "step_from": kinds // (self.size + 1) + 1,
            "step_to": kinds % (self.size + 1) + 1,
            "S": kind.size + 1,  # the first term is a starting point, and counts in no sum
            "term_step": np.append(0, kind) + 1,
            "term_total": np.append(0, other * after.shape[1] + narrow[change]) + 1,
            "first_term": ends[:-1] if along_narrow else np.repeat(ends[:-1:rows], rows),
            "last_term": ends[1:],
        }


def _equal_columns(values: Floats) -> Ints:
    """Number the columns from 0 in order of appearance, with one number for those equal but for rounding."""
    key = np.zeros(values.shape[1], dtype=np.int64)
    for row in values:
        order = np.argsort(row)
        key *= row.size
        key[order] += np.cumsum(np.diff(row[order], prepend=row[order[0]]) > 1e-11)
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]
