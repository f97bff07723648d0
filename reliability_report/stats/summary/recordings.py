"""The recordings behind the scores, and the cells within which they are compared."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints


def codes(first: Ints, *others: Ints) -> Ints:
    """Number the combinations of these codes that occur, from 0 and in order."""
    joined = _without_gaps(first)
    for other in others:
        joined = _without_gaps(joined * (int(other.max()) + 1) + other)
    return joined


def one_each(group: Ints, values: Ints) -> Ints:
    """Each group's value of something that is constant within it."""
    found = np.zeros(group.max() + 1, dtype=np.int64)
    found[group] = values
    return found


def ranks(group: Ints, values: Ints) -> Ints:
    """Each value's place among its group's distinct ones, from 0."""
    place = codes(group, values)
    return place - np.searchsorted(one_each(place, group), group)


def means(group: Ints, values: Floats) -> Floats:
    return np.bincount(group, values) / np.bincount(group)


@dataclass(frozen=True, eq=False)
class Recordings:
    """One entry for each score. Scores are compared within a cell, such as one occasion at one site."""

    person: Ints
    cell: Ints
    in_lists: bool = False
    """Whether the cells also keep apart the lists of a Latin square."""

    def __len__(self) -> int:
        return len(self.person)

    @cached_property
    def peers(self) -> Ints:
        """The number of recordings in each recording's cell."""
        return np.bincount(self.cell)[self.cell]

    @cached_property
    def df(self) -> float:
        return float(np.sum(1 - 1 / self.peers))

    @cached_property
    def weights(self) -> Floats:
        """Each recording's share in the pooled variance."""
        return (1 - 1 / self.peers) / self.df

    def mean(self, values: Floats) -> float:
        return float(self.weights @ values)

    def deviations(self, scores: Floats) -> Floats:
        return scores - means(self.cell, scores)[self.cell]

    def by_person(self, values: Floats) -> Floats:
        return np.bincount(self.person, values).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Visits:
    """Each recording's person, occasion and site."""

    person: Ints
    occasion: Ints
    site: Ints
    nested: bool = False
    """Whether each person or site has occasions of its own, so that their numbers only tell the order."""

    @cached_property
    def turn(self) -> Ints:
        """Each recording's place among the person's at that site."""
        return ranks(codes(self.person, self.site), self.occasion)

    @cached_property
    def rare_repeats(self) -> bool:
        """Whether there are several sites, most visits to which were made once."""
        once = np.bincount(codes(self.person, self.site)) == 1
        return bool(self._sites_each.max() > 1 and once.mean() > 0.5)

    @cached_property
    def sample(self) -> Recordings:
        occasion = self.turn if self.nested or not is_shared(self.occasion) else self.occasion
        return Recordings(self.person, codes(self.shared_site, occasion))

    @cached_property
    def shared_site(self) -> Ints:
        """Where nobody travels, sites are pooled: their differences are part of the persons'."""
        return self.site * (is_shared(self.site) and bool(self._sites_each.max() > 1))

    @cached_property
    def _sites_each(self) -> Ints:
        return np.bincount(one_each(codes(self.person, self.site), self.person))


def is_shared(level: Ints) -> bool:
    """Whether the levels have enough recordings each to be compared within."""
    return 2 * len(np.unique(level)) <= len(level)


def _without_gaps(keys: Ints) -> Ints:
    if keys.max() > 8 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
