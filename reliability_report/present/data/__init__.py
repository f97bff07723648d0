"""The facts of the data section: the sample, what was left out, and how the input was read."""

from collections import Counter

from ...analyses.data import DataResult, Span
from ...read.dataset import by_kind
from ..base import Presentation, View
from . import excluded, exclusions, reading, sample

_HEAVY_TRIM = 0.2
_MANY_COPIES = 0.05
"""Per person. Fewer are told in the Method, but do not change how the headline reads."""
_REPEATED = {
    "score": "a participant had several scores in place of one",
    "trial": "a participant had the same trial more than once",
    "item": "a participant had the same item more than once",
    "electrode": "a trial had scores at several electrodes",
    "sample": "a trial had scores at several time points",
}


def present(result: DataResult, view: View) -> Presentation:
    data, study, account = view.data, view.study, result.account
    notes = by_kind(data.notes)
    totals = Counter({kind: sum(note.count for note in found) for kind, found in notes.items()})
    measures = list(dict.fromkeys(result.samples["measure"]))
    from_table = data.recordings is None
    tables = {"data": sample.table(result, view)} if measures else {}
    if account.row_losses or account.score_losses:
        tables["left-out"] = exclusions.table(account, view, measures)
    trimmed = totals["out_of_range"] + totals["outlying"]
    trimmed_share = trimmed / max(trimmed + account.scores_used, 1)
    repeated = [name for name, use in result.facets.items() if use.per_person.most > 1]
    # What tells one person's sets of trials apart.
    roles = [*["group"] * bool(notes["several_groups"]), *["event"] * (len(result.events) > 1), *repeated]
    cell = list(map(sample.word, roles))
    return Presentation(
        tables=tables,
        values={
            "notes": notes,
            "totals": totals,
            "from_table": from_table,
            "has_scores": bool(measures),
            "has_losses": "left-out" in tables,
            "excluded": excluded.exclusions(result, view, cell),
            "groups_are_tasks": totals["several_groups"] == result.persons,
            "many_identical": totals["identical"] >= _MANY_COPIES * result.persons,
            "cell": ["participant", *cell],
            "recording": ["participant", *map(sample.word, result.facets)],
            "word": sample.word,
            **sample.design(result, view, measures if from_table else [], cell),
            "spoken": lambda column: exclusions.spoken(column, view),
            "chosen": exclusions.selection(result, view),
            "losses": list(exclusions.losses(result, view)),
            "other_losses": list(exclusions.losses(result, view, after_selection=True)),
            "repeated": next((_REPEATED[note.subject] for note in notes["repeated"]), ""),
            "stands_for_repeats": "their mean" if study.repeats == "mean" else "the first score",
            "trims": list(exclusions.trims(view, ["participant", *cell])),
            "statistic": "mean" if "summary" in view.context.results else _statistic(view),
            "heavy_trim": trimmed_share if trimmed_share > _HEAVY_TRIM else 0,
            "has_minimum": study.min_trials and not any(n.subject == "min_trials" for n in notes["idle"]),
            "in_any_cell": " in every " + " and ".join(cell) if cell else "",
            "persons_each": sample.span(Span.of(result.samples["persons"])) if measures else "",
            **reading.facts(result, view, notes),
        },
    )


def _statistic(view: View) -> str:
    """A report without a summary may be about the medians of trials."""
    ran, study = view.context.results, view.study
    chosen = {"sme": study.sme.statistic, "split_half": study.split_half.statistic}
    return "median" if {chosen[name] for name in chosen if name in ran} == {"median"} else "mean"
