"""How the conditions of a difference were arranged: intermixed or in blocks, and with which items."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Ints
from .recordings import codes, is_shared

BLOCKED = 0.25
"""The `mixing` of blocks of eight trials. Conditions that are mixed no more than that count as blocked."""


def switches(condition: Ints, recording: Ints) -> Bools:
    """Whether each trial but the last is followed by one of another condition. Trials are in order."""
    return (np.diff(condition) != 0) & (np.diff(recording) == 0)


def mixing(condition: Ints, recording: Ints) -> float:
    """How often the condition changes, as a share of how often it would in a random order; at most 1."""
    counts = sparse.coo_array((np.ones(len(recording)), (recording, condition))).toarray()
    n = counts.sum(axis=1)
    by_chance = np.sum(n - np.sum(counts**2, axis=1) / n)
    return min(float(switches(condition, recording).sum() / by_chance), 1.0)


def item_lists(recording: Ints, item: Ints, condition: Ints) -> Ints | None:
    """Number each recording's list, if items were swapped between conditions as in a Latin square.

    Two recordings have the same list if most of their common items are in the same condition. That is no
    evidence of lists unless it splits the recordings into groups, whose items differ in their conditions.
    """

    def in_common(column: Ints) -> sparse.csr_array:
        had = sparse.csr_array((np.ones(len(column)), (recording, column))).astype(bool).astype(np.int32)
        return sparse.csr_array(had @ had.T)

    placed = codes(item, condition)
    # Nothing was swapped if every item keeps its condition, or if a recording has most items in several.
    within = codes(recording, placed).max() - codes(recording, item).max()
    if placed.max() == codes(item).max() or 2 * within > codes(recording, item).max():
        return None
    count, lists = connected_components(2 * in_common(placed) > in_common(item))
    numbers = lists.astype(np.int64)
    return numbers if count > 1 and is_shared(numbers) else None
