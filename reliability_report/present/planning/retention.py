"""The table of who would be retained."""

from ...analyses.planning.retention import Retained, RetentionResult
from ..base import Presentation, Table, View, by_group
from ..numbers import UNDEFINED, judged, number, with_limits


def present(result: RetentionResult, view: View) -> Presentation:
    subsets = result.subsets
    cells = {subset: _cells(kept, view) for subset, kept in subsets.items()}
    header = ["Score", "Trials needed", "Participants retained", "Their internal consistency"]
    return Presentation(
        tables={"retention": Table(header, by_group(view, cells))},
        values={
            "several_conditions": len({subset.event for subset in subsets if subset in view.data.subsets})
            > 1,
            "has_differences": any(subset not in view.data.subsets for subset in subsets),
            "everybody": all(len(kept.persons) == len(kept.fewest) for kept in subsets.values()),
            "nobody": [subset for subset, kept in subsets.items() if not kept.persons],
            "unreachable": any(not kept.needed.trials for kept in subsets.values()),
        },
    )


def _cells(kept: Retained, view: View) -> list[str]:
    needed = kept.needed
    trials = number(needed.trials, 0) if needed.trials else UNDEFINED
    return [
        f"{trials} ({view.score_name(needed.part)})" if needed.part and needed.trials else trials,
        f"{len(kept.persons):,} of {len(kept.fewest):,}",
        with_limits(kept.reliability, judged(view.study.criterion)),
    ]
