"""Unbalanced scores reduced to the few sums on which their likelihood depends.

The scores form a table of persons by the levels of the largest random facet (say, trials). Each
entry is a vector over *cells*, the combinations of the other facets and the parts, and its *pattern*
is the set of cells that have a score. Persons with the same row of patterns are exchangeable, and so
are trials with the same column: each such group reduces to one total and a few contrasts. The model is
symmetric in persons and trials, so the sides are called *wide* and *narrow*, whichever is which.

The entry of wide unit w and narrow unit n is  y = X beta + m + u[w] + g[n] + r[w, n].  Each term is a vector
over cells, whose covariance collects the components of one role. In persons x trials x occasions, with the
persons wide, and with J a matrix of ones:

    r   entry    R = var(person x trial) J + var(residual) I
    u   wide     U = var(person) J + var(person x occasion) I
    g   narrow   G = var(trial) J + var(trial x occasion) I
    m   common   M = var(occasion) I

Pattern k has N[k] entries with the cross-products S[k], its *scatter*. Its *precision* P[k] is the inverse of
R[k], the observed part of R, with zeros for the other cells. Unit w has n[w, k] such entries, which add up to
s[w, k]. Its *information* is H = sum(n[w, k] P[k]), and its *evidence* is b = sum(P[k] s[w, k]). With the
other terms taken from the scores, integrating out every u[w] leaves the deviance

    sum over k of (N[k] log|R[k]| + trace(P[k] S[k]))  +  sum over w of (log|I + H U| - b' U inv(I + H U) b).

This is quadratic in the other terms, so the same step removes the narrow side's contrasts, then its totals
with m, and last beta. REML takes every step, whereas Stan samples the narrow totals and the grand means.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....errors import InputError
from ...arrays import Bools, Floats, Ints
from ..design import PERSON
from ..structure import Structure, combine, renumber
from .strata import summation

ENTRY, WIDE, NARROW, COMMON = range(4)
"""What an effect varies over: the table's entries, one side's units, or neither."""

MAX_CELLS = 48
MAX_PATTERNS = 500
MAX_CORE = 4000
MAX_NUMBERS = 50_000_000


@dataclass(frozen=True, eq=False)
class Side:
    """The persons or the trials, as units in groups."""

    unit: Ints  # of each score
    group: Ints  # of each unit
    counts: Floats  # groups x patterns: the entries of one unit
    widths: Ints  # of each group: how many of a unit's sums by pattern and cell are not empty

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.group)

    @cached_property
    def row_group(self) -> Ints:
        """The group of each row of `reduce`."""
        groups = np.arange(self.sizes.size)
        return np.concatenate([groups, np.repeat(groups, np.minimum(self.sizes - 1, self.widths))])

    def reduce(self, sums: Floats, patterns: Bools) -> Floats:
        """Rotate samples x units x sums to each group's total, then contrasts with the same scatter."""
        totals, contrasts = [], []
        members = np.split(np.argsort(self.group, kind="stable"), np.cumsum(self.sizes)[:-1])
        for units, counts, width in zip(members, self.counts, self.widths, strict=True):
            own, root = sums[:, units], np.sqrt(units.size)
            totals.append(own.sum(axis=1, keepdims=True) / root)
            rest = own[:, 1:] - (own[:, :1] + totals[-1]) / (root + 1)  # a Householder reflection
            if units.size - 1 > width:
                filled = (patterns & (counts > 0)[:, None]).ravel()
                rest[:, :width, filled] = np.linalg.qr(rest[:, :, filled], mode="r")
            contrasts.append(rest[:, :width])
        return np.concatenate(totals + contrasts, axis=1)


@dataclass(frozen=True, eq=False)
class Sums:
    """Sufficient statistics, with a leading axis for samples."""

    scatter: Floats  # patterns x cells x cells
    wide: Floats  # rows x (patterns * cells)
    narrow: Floats

    def __getitem__(self, samples: Ints) -> "Sums":
        return Sums(self.scatter[samples], self.wide[samples], self.narrow[samples])


@dataclass(frozen=True, eq=False)
class Reduction:
    cell: Ints  # of each score
    entry: Ints  # of each score
    entry_pattern: Ints
    patterns: Bools  # patterns x cells
    wide: Side
    narrow: Side
    incidence: Ints  # the pattern of wide groups x narrow groups; -1 where there is no score
    cell_part: Ints
    persons_wide: bool
    apart: bool  # whether each trial has scores of one part only
    shared: Bools  # effects x cells x cells: whether two cells have the same level of the effect
    role: Ints  # of each effect: ENTRY, WIDE, NARROW or COMMON
    fixed: Floats  # cells x fixed means

    @classmethod
    def of(cls, structure: Structure, apart: bool = False) -> "Reduction":
        """With `apart`, events that share no trial effect get their own columns of the table."""
        design, codes = structure.design, structure.codes
        column = structure.largest
        others = [name for name in design.names[1:] if name not in column]
        cell = combine(structure.part, structure.level_of(*others))
        _limit(cell.max() + 1, MAX_CELLS, "combinations of parts and facets other than the largest")
        by_person = np.array([PERSON in effect for effect in structure.effects])
        by_trial = np.array([bool(set(column) & set(effect)) for effect in structure.effects])
        by_trial[-1] = True  # without a random facet the table has one column, and it holds the residual
        apart = apart and not structure.covary[by_trial].any()
        units = [codes[PERSON], combine(structure.part * apart, structure.level_of(*column))]
        entry = combine(*units)
        masks = np.bincount(entry, weights=2.0**cell).astype(np.int64)
        entry_pattern = renumber(masks)
        patterns = (np.unique(masks)[:, None] >> np.arange(cell.max() + 1)) & 1 == 1
        _limit(len(patterns), MAX_PATTERNS, "different patterns of missing scores")

        shape = [int(unit.max()) + 1 for unit in units]
        _limit(max(shape[0] * shape[1], max(shape) * patterns.size), MAX_NUMBERS, "sums to keep")
        table = np.full(shape, -1, dtype=np.int16)
        table[units[0], units[1]] = entry_pattern[entry]
        persons, first_persons = _side(units[0], table, patterns)
        trials, first_trials = _side(units[1], table.T, patterns)
        incidence = table[np.ix_(first_persons, first_trials)].astype(np.int64)

        sides = [(persons, by_person), (trials, by_trial)]
        columns = trials.sizes.size / (structure.parts if apart else 1)
        if persons.sizes.size < columns and (by_trial & ~by_person).any():
            sides, incidence = sides[::-1], incidence.T
        (wide, by_wide), (narrow, by_narrow) = sides
        _limit(narrow.sizes.size * patterns.shape[1], MAX_CORE, "effects that must be solved for together")
        _limit(incidence.size * patterns.shape[1] ** 2, MAX_NUMBERS, "sums to keep")

        example = np.zeros(cell.max() + 1, dtype=np.int64)
        example[cell] = np.arange(cell.size)
        levels = np.array(
            [structure.level_of(*(f for f in e if f in others))[example] for e in structure.effects]
        )
        fixed = combine(structure.part, structure.index[design.fixed])[example]
        return cls(
            cell=cell,
            entry=entry,
            entry_pattern=entry_pattern,
            patterns=patterns,
            wide=wide,
            narrow=narrow,
            incidence=incidence,
            cell_part=structure.part[example],
            persons_wide=wide is persons,
            apart=apart,
            shared=levels[:, :, None] == levels[:, None, :],
            role=np.select([by_wide & by_narrow, by_wide, by_narrow], [ENTRY, WIDE, NARROW], COMMON),
            fixed=np.eye(fixed.max() + 1)[fixed],
        )

    @cached_property
    def entries(self) -> Ints:
        """How many entries have each pattern."""
        return np.bincount(self.entry_pattern)

    @cached_property
    def pattern_part(self) -> Ints:
        """The part that each pattern belongs to if the parts are `apart`, and otherwise 0."""
        return self.cell_part[self.patterns.argmax(axis=1)] * self.apart

    @cached_property
    def overlap(self) -> Floats:
        """Wide x narrow groups: the weight with which their totals meet."""
        return np.sqrt(np.outer(self.wide.sizes, self.narrow.sizes)) * (self.incidence >= 0)

    @cached_property
    def loadings(self) -> Floats:
        """Roles x cells x cells x effects x parts x parts: covariances of effects to those of cells."""
        part = np.eye(self.cell_part.max() + 1)[self.cell_part]
        return np.einsum("er,ecd,ca,db->rcdeab", np.eye(4)[self.role], self.shared, part, part)

    @cached_property
    def grand_mean(self) -> Floats:
        """Parts x fixed means: each part's unweighted average."""
        member = np.eye(self.cell_part.max() + 1)[self.cell_part].T @ self.fixed > 0
        return member / member.sum(axis=1, keepdims=True)

    def sums(self, scores: Floats) -> Sums:
        """The sufficient statistics of samples x rows of scores."""
        n_patterns, n_cells = self.patterns.shape
        table = np.zeros((len(scores), self.entry_pattern.size, n_cells))
        table[:, self.entry, self.cell] = scores
        blocks = np.split(
            table[:, np.argsort(self.entry_pattern, kind="stable")], self.entries.cumsum()[:-1], 1
        )
        column = self.entry_pattern[self.entry] * n_cells + self.cell
        reduced = []
        for side in (self.wide, self.narrow):
            add = summation(side.unit * self.patterns.size + column, side.group.size * self.patterns.size)
            sums = (add @ scores.T).T.reshape(len(scores), -1, n_patterns * n_cells)
            reduced.append(side.reduce(sums, self.patterns))
        return Sums(np.stack([block.mT @ block for block in blocks], axis=1), *reduced)


def _side(unit: Ints, table: np.ndarray, patterns: Bools) -> tuple[Side, Ints]:
    """Group the equal rows of the table, in order of appearance. Also gives each group's first unit."""
    seen: dict[bytes, int] = {}
    group = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in np.ascontiguousarray(table)])
    first = np.unique(group, return_index=True)[1]
    counts = np.array([np.bincount(row + 1, minlength=len(patterns) + 1)[1:] for row in table[first]])
    return Side(unit, group, counts.astype(float), (counts > 0) @ patterns.sum(axis=1)), first


def _limit(size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(
            f"This unbalanced design is too large to fit: it has {size:,} {what}, and the limit is "
            f"{most:,}. Average over a facet, analyze its levels separately, or keep only complete data."
        )
