"""The search for the fewest trials or persons that are enough."""

from collections.abc import Callable

MOST_TRIALS = 10_000
"""Where a search for a number of trials ends. No experiment has more."""


def fewest(enough: Callable[[int], bool], start: int = 1, most: int = MOST_TRIALS) -> int | None:
    """The smallest count from `start` to `most` that is enough, or None. More must never be worse."""
    return fewest_within(lambda low, high: enough(high), start, most)


def fewest_within(
    possible: Callable[[int, int], bool], start: int = 1, most: int = MOST_TRIALS, growth: float = 2
) -> int | None:
    """The same for a curve that may rise and fall.

    `possible(low, high)` says whether any count in that range may be enough, and must be exact for a range
    of one count. Ranges that lengthen by `growth` are tried in turn, and a promising one is halved.
    """

    def search(low: int, high: int) -> int | None:
        if not possible(low, high):
            return None
        if low == high:
            return low
        middle = (low + high) // 2
        return search(low, middle) or search(middle + 1, high)

    while start <= most:
        end = min(int(start * growth), most)
        if found := search(start, end):
            return found
        start = end + 1
    return None
