"""Which of a file's several tables to read."""

from collections.abc import Mapping

from ...errors import InputError, available
from ..doubts import Ambiguous
from ..source import header_key


def choose(relevance: Mapping[str, int], wanted: str | None, name: str, what: str) -> str:
    """The table that the study names, or else the only one that has expected columns."""
    titles = list(relevance)
    if wanted is not None:
        same = [t for t in titles if t == wanted] or [
            t for t in titles if header_key(t) == header_key(wanted)
        ]
        if not same:
            raise InputError(f"sheet: {name} has no table in '{wanted}'. {available(wanted, titles)}")
        return same[0]
    likely = [title for title in titles if relevance[title] > 1] or titles
    if len(likely) > 1:
        raise Ambiguous(
            f"{name} has several {what}: {', '.join(titles)}. Choose one, as in `sheet: {likely[0]}`.",
            choices=titles,
            sheet=max(likely, key=relevance.__getitem__),
        )
    return likely[0]
