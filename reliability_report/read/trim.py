"""The study's rules for leaving out extreme scores, and persons with too few trials."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ..errors import InputError, available
from ..stats.classical.influence import MAD_TO_SD
from ..study.table import Trim
from .dataset import Note


def trim(
    scores: pd.DataFrame, rules: Sequence[Trim], cell: Sequence[str], sources: Mapping[str, str]
) -> tuple[pd.DataFrame, list[Note]]:
    """Apply the rules in order, each once. `cell` names the columns within which spread is judged.

    A note's name is the number of its rule. `sources` gives the score column behind each measure.
    """
    notes: list[Note] = []
    for number, rule in enumerate(rules):
        _refuse_unknown(rule, sources)
        measures, names = measures_of(rule, sources), (str(number),)
        beyond = _out_of_range(scores["score"], rule) & scores["measure"].isin(measures)
        notes += count_by_measure("out_of_range", scores["measure"][beyond], names)
        scores = scores[~beyond]
        if width := rule.sd or rule.mad:
            judged = scores[scores["measure"].isin(measures)]
            outlying, spared = _outlying(judged, rule, width, cell)
            notes += count_by_measure("outlying", judged["measure"][outlying], names)
            notes += [Note("no_spread", spared, names)] * bool(spared)
            scores = scores.drop(judged.index[outlying])
    return scores, notes


def too_few(
    recorded: pd.DataFrame, usable: pd.DataFrame, facets: Sequence[str], fewest: int
) -> dict[str, tuple[str, ...]]:
    """The persons who have fewer usable trials than this in some measure and recording, with those events.

    A recording that lacks an event which others of its group have counts as having none of it. A session that
    never took place is not among the `recorded` rows, and counts for nothing.
    """
    who = ["measure", "group", "person", *facets]
    events = usable[["measure", "group", *facets, "event"]].drop_duplicates()
    expected = recorded[who].drop_duplicates().merge(events)
    found = usable.assign(count=usable.get("count", 1)).groupby([*who, "event"], observed=True)["count"].sum()
    cells = expected.merge(found.reset_index(), how="left")
    short = cells[~(cells["count"] >= fewest)].sort_values("event").groupby("person", observed=True)["event"]
    return {str(person): tuple(events.unique()) for person, events in short}


def count_by_measure(kind: str, measures: pd.Series, names: tuple[str, ...] = ()) -> Iterator[Note]:
    """One note for each measure that lost scores."""
    counts = measures.value_counts(sort=False)
    return (Note(kind, int(count), names, str(measure)) for measure, count in counts.items() if count)


def _refuse_unknown(rule: Trim, sources: Mapping[str, str]) -> None:
    known = dict.fromkeys([*sources.values(), *sources])
    for name in rule.score:
        if name.casefold() not in map(str.casefold, known):
            raise InputError(
                f"`trim` names the score '{name}', which is not analyzed. {available(name, known)}"
            )


def measures_of(rule: Trim, sources: Mapping[str, str]) -> list[str]:
    """The measures to which a rule applies."""
    wanted = {name.casefold() for name in rule.score}
    return [m for m, source in sources.items() if not wanted or wanted & {m.casefold(), source.casefold()}]


def _out_of_range(score: pd.Series, rule: Trim) -> pd.Series:
    low = -float("inf") if rule.min is None else rule.min
    high = float("inf") if rule.max is None else rule.max
    return ~score.between(low, high)


def _outlying(scores: pd.DataFrame, rule: Trim, width: float, cell: Sequence[str]) -> tuple[pd.Series, int]:
    """Which scores are outlying, and in how many cells some were spared for lack of spread."""
    cells = scores.groupby(list(cell), observed=True).ngroup()
    if len(cells) and cells.is_unique:
        raise InputError(
            "trim: `sd` and `mad` compare the trials of one person, but these scores have no trials. "
            "Use `min` and `max`, or leave persons out with `drop`."
        )
    score = scores["score"]
    deviation = score - score.groupby(cells).transform("mean" if rule.sd else "median")
    if rule.sd:
        spread = score.groupby(cells).transform("std")
    else:
        spread = MAD_TO_SD * deviation.abs().groupby(cells).transform("median")
    distance = {"both": deviation.abs(), "upper": deviation, "lower": -deviation}[rule.tail]
    # With a MAD of zero, every score but the most common one would count as extreme.
    extreme = distance > width * spread
    spared = cells[extreme & (spread == 0)].nunique() if rule.mad else 0
    return extreme & (spread > 0), spared
