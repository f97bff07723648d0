"""A design as the data realize it: which rows share each effect, and whether that identifies it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ...errors import InputError
from ..arrays import Bools, Floats, Ints
from .design import PERSON, TRIAL, Design

Term = tuple[str, ...]
"""The facets of a random effect, of a fixed one or, when empty, of the grand mean."""


def renumber(codes: Ints) -> Ints:
    """Codes replaced by 0, 1, ... in their order."""
    if codes.min() < 0 or codes.max() > 8 * codes.size:
        return np.unique(codes, return_inverse=True)[1]
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def combine(first: Ints, *others: Ints) -> Ints:
    """One code for each combination of codes that occurs."""
    for codes in others:
        first = renumber(first * (codes.max() + 1) + codes)
    return first


@dataclass(frozen=True, eq=False)
class Structure:
    """Every row's part and level of each facet. A nested facet is numbered anew in each nest."""

    design: Design
    codes: dict[str, Ints]
    part: Ints
    same_trials: bool

    @classmethod
    def of(
        cls, design: Design, levels: Mapping[str, Ints], part: Ints | None = None, same_trials: bool = True
    ) -> "Structure":
        rows = len(levels[PERSON])
        if rows == 0:
            raise InputError("There are no scores to analyze. Check the rules that leave rows out.")
        zeros = np.zeros(rows, dtype=np.int64)
        codes: dict[str, Ints] = {}
        for name in sorted(design.names, key=lambda name: len(design.with_nesting(name))):
            codes[name] = renumber(np.asarray(levels[name], dtype=np.int64))
            if outer := [codes[other] for other in design.with_nesting(name) if other != name]:
                nest = combine(*outer)
                level = combine(nest, codes[name])
                first = np.full(nest.max() + 1, rows)
                np.minimum.at(first, nest, level)
                codes[name] = level - first[nest]
        return cls(design, codes, zeros if part is None else np.asarray(part, dtype=np.int64), same_trials)

    @cached_property
    def parts(self) -> int:
        return int(self.part.max()) + 1

    @cached_property
    def effects(self) -> list[Term]:
        return [effect.facets for effect in self.design.effects]

    @cached_property
    def largest(self) -> list[str]:
        """The random facet with the most levels, if there is one."""
        random = [name for name in self.design.names[1:] if name not in self.design.fixed]
        return sorted(random, key=lambda name: -self.codes[name].max())[:1]

    @cached_property
    def covary(self) -> Bools:
        """The effects that have covariances between parts: separate trials share no trial effect."""
        return np.array([self.parts > 1 and (self.same_trials or TRIAL not in e) for e in self.effects])

    @cached_property
    def index(self) -> dict[Term, Ints]:
        """Each row's level of every term, the smaller terms first."""
        index: dict[Term, Ints] = {(): np.zeros_like(self.part)}
        for size in range(1, len(self.design.names) + 1):
            for term in combinations(self.design.names, size):
                if term == self.design.with_nesting(*term):
                    index[term] = self.level_of(*term)
        return index

    def level_of(self, *facets: str) -> Ints:
        return combine(*(self.codes[name] for name in facets)) if facets else np.zeros_like(self.part)

    @cached_property
    def counts(self) -> dict[Term, Ints]:
        """Rows by level and part, for every term."""
        counts = {}
        for term, level in self.index.items():
            flat = np.bincount(level * self.parts + self.part, minlength=(level.max() + 1) * self.parts)
            counts[term] = flat.reshape(-1, self.parts)
        return counts

    @cached_property
    def n_levels(self) -> dict[Term, Ints]:
        """Observed levels in each part, for every term."""
        return {term: (counts > 0).sum(axis=0) for term, counts in self.counts.items()}

    @cached_property
    def df(self) -> Floats:
        """Degrees of freedom by effect and part: a term's levels less those of the terms within it."""
        df: dict[Term, Ints] = {}
        for term, levels in self.n_levels.items():
            df[term] = levels - sum(df[inner] for inner in df if set(inner) < set(term))
        return np.array([df[effect] for effect in self.effects], dtype=float)

    @cached_property
    def balanced(self) -> bool:
        full = self.parts * np.prod([codes.max() + 1.0 for codes in self.codes.values()])
        return bool(full == self.part.size)

    def check(self) -> None:
        """Refuse data from which some variance component could not be told from the others."""
        if self.counts[self.design.names].max() > 1:
            raise InputError(
                f"Some scores have the same {_listed(self.design.names)}, so they cannot be told apart. "
                "Name the column in which they differ, or remove the duplicates."
            )
        for part in range(self.parts):
            self._check_pairs(part)
        if self.df[-1].min() < 1:
            raise InputError(
                f"Too few combinations of {_listed(self.design.names)} have a score to estimate the "
                "residual variance. Leave out a facet, declare it nested, or keep only the levels "
                "that most persons have."
            )
        present = (self.counts[(PERSON,)] > 0).astype(int)
        if (present.T @ present).min() < 2:
            raise InputError(
                "Fewer than two persons have scores for both parts, so their covariance cannot be "
                "estimated. Choose parts that were measured in the same persons."
            )

    def _check_pairs(self, part: int) -> None:
        """The components are identified when, for each, two scores share that effect and no larger one."""
        sharing = {term: int(counts[:, part] @ counts[:, part]) for term, counts in self.counts.items()}
        needed = [self.design.fixed, *self.effects]
        for term in [(), *needed]:
            for name in self.design.names:
                larger = self.design.with_nesting(*term, name)
                if len(larger) == len(term) + 1 and sharing[larger] == sharing[term]:
                    raise InputError(_single_level(name, term))
        only: dict[Term, int] = {}
        for term in reversed(sharing):
            only[term] = sharing[term] - sum(only[outer] for outer in only if set(outer) > set(term))
            if only[term] == 0 and term in needed:
                others = [name for name in self.design.names if name not in term]
                share = f"have the same {_listed(term)} and " if term else ""
                raise InputError(
                    f"The variance components cannot be separated, because no two scores {share}differ "
                    f"in {_listed(others)} at once. Leave out a facet, or name what it is nested in under "
                    "its `nested_in` in `facets`."
                )


def _listed(names: Term | list[str]) -> str:
    return " and ".join(names) if len(names) < 3 else f"{', '.join(names[:-1])}, and {names[-1]}"


def _single_level(name: str, term: Term) -> str:
    """Why a facet that does not vary within the levels of `term` cannot be analyzed."""
    if not term and name == PERSON:
        return "Reliability compares persons, and there is only one. Add the other persons' scores."
    if not term:
        return f"There is only one {name}, so its variance cannot be estimated. Leave that facet out."
    each = term[0] if len(term) == 1 else f"combination of {_listed(term)}"
    if term == (PERSON,):
        return (
            f"Each person has only one {name}, so differences between persons cannot be separated from "
            f"the effects of {name}: that takes the same persons measured at more than one {name}. "
            "Leave that facet out, or use its column to form groups."
        )
    inner = [facet for facet in term if facet != PERSON][-1]
    return (
        f"Each {each} has only one {name}, so their effects cannot be separated. Leave out a facet, or "
        f"declare one nested, as in `facets.{inner}.nested_in: [{PERSON}, {name}]`."
    )
