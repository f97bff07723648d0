"""What was left out and by which rule, in words and as a table."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from ...analyses.data import Account, DataResult
from ...read.dataset import Note
from ...read.trim import measures_of
from ..base import Table, View
from ..numbers import MINUS, NO_BREAK, as_given, percent
from ..text import Markdown, series

_MOST_MEASURES = 4
"""Beyond this many, the scores that were left out are counted over all measures."""
_NO_TRIALS = ("header_again", "summary", "copied")
# As a step of the table, and as it follows a count in a sentence.
_REASONS = {
    "header_again": ("Repeated header", "that repeated the header"),
    "summary": ("Summary row", "that summarized other rows"),
    "copied": ("Copy of another file", "from the copy of another file"),
    "no_trials": ("Mean of no trials", "that held the mean of no trials"),
    "missing_code": ("Code for a missing score", "without a score"),
    "empty": ("Missing score", "without a score"),
    "infinite": ("Infinite score", "with an infinite score"),
    "out_of_range": ("Trimmed as out of range", "by trimming"),
    "outlying": ("Trimmed as outlying", "by trimming"),
    "too_few": ("Participant had too few trials", "that belonged to the excluded participants"),
}
_NOUNS = ("condition", "event", "group", "session", "site", "channel", "block", "task", "response", "study")
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


class TrimStep(NamedTuple):
    which: str
    by_spread: bool
    removed: bool


class Loss(NamedTuple):
    """What became of the trials, rows or scores that were read."""

    total: str
    lost: str
    reasons: str
    counts: list[Markdown]
    """The number lost to each cause, such as `305 without a score`."""
    left: int


class Selection(NamedTuple):
    """The levels that the study set out to analyze, such as two of three conditions."""

    total: str
    kept: int
    conditions: list[Markdown]


def spoken(column: str, view: View) -> str:
    """A column's name for the reader: its label, or else its words."""
    return view.study.labels.get(column) or re.sub(r"(?<=\w)[_.]+(?=\w)", " ", column)


def selection(result: DataResult, view: View) -> Selection | None:
    if not (rules := _choices(result.account, view)):
        return None
    read = result.account.rows_read
    conditions = [_condition(note, view, kept=True) for note in rules]
    return Selection(f"{read:,} {_noun(result, view)}", read - sum(note.count for note in rules), conditions)


def losses(result: DataResult, view: View, *, after_selection: bool = False) -> Iterator[Loss]:
    """Rows and scores are one count where each row is one score."""
    account = result.account
    chosen = _choices(account, view) if after_selection else ()
    read, rows = account.rows_read - sum(note.count for note in chosen), account.row_losses[len(chosen) :]
    if view.data.recordings is None and account.score_columns == 1:
        counts = [(read, _noun(result, view), rows + account.score_losses)]
    else:
        counts = [
            (read, _noun(result, view), rows),
            (account.scores_selected, "scores", account.score_losses),
        ]
    for total, noun, notes in counts:
        if after_selection and noun == "scores" and {note.kind for note in notes} == {"too_few"}:
            continue  # The sentence on the excluded participants has said it.
        causes: Counter[str] = Counter()
        for note in notes:
            cause = Markdown.escape(_cause(note, view))
            causes["that were missing" if (cause, noun) == ("without a score", "scores") else cause] += (
                note.count
            )
        if lost := causes.total():
            each = [Markdown(f"{count:,} ") + cause for cause, count in causes.items()]
            share = f"{lost:,} ({percent(lost / total, 1)}) {'was' if lost == 1 else 'were'}"
            yield Loss(f"{total:,} {noun}", share, Markdown(": ") + series(each), each, total - lost)


def _choices(account: Account, view: View) -> tuple[Note, ...]:
    """The first rules, as long as they choose among conditions, groups or sessions and reject no data."""
    columns = view.data.columns
    levels = {*columns.by, *(n for role in ("group", "event", "occasion", "site") for n in columns.of(role))}
    return tuple(takewhile(lambda n: n.kind in ("keep", "drop") and n.subject in levels, account.row_losses))


def _noun(result: DataResult, view: View) -> str:
    notes = result.account.row_losses + result.account.score_losses
    are_trials = result.trials and not view.data.grid and not view.data.columns.count
    are_trials = are_trials and all(n.subject in ("item", "trial") for n in notes if n.kind == "repeated")
    return "trials" if are_trials and not any(note.kind in _NO_TRIALS for note in notes) else "rows"


def _cause(note: Note, view: View) -> str:
    if note.kind == "too_few" or (note.kind in ("keep", "drop") and note.subject == view.data.columns.person):
        return _REASONS["too_few"][1].removesuffix("s" * (len(view.data.excluded) == 1))
    if note.kind in _REASONS:
        return _REASONS[note.kind][1]
    if note.kind == "repeated":
        is_first = view.study.repeats == "first"
        return (
            f"that repeated an earlier {'item' if note.subject == 'item' else 'row'}"
            if is_first
            else "by averaging repeats"
        )
    if note.kind == "unlabeled":
        return Markdown("in which %s was missing") % _quoted(note.subject, view)
    return failing(note, view)


def failing(rule: Note, view: View, pronoun: str = "in which") -> Markdown:
    """What a rule of `keep` or `drop` left out. A yes-or-no column can be labeled `an artifact`."""
    label, truths = view.study.labels.get(rule.subject, ""), {_TRUTH.get(v.casefold()) for v in rule.details}
    if re.match(r"an? ", label) and truths in ({True}, {False}):
        return Markdown("with " if truths == {rule.kind == "drop"} else "without ") + label
    return Markdown(f"{pronoun} ") + _condition(rule, view, kept=False)


def _condition(rule: Note, view: View, *, kept: bool) -> Markdown:
    """What the rows that a rule kept, or those that it left out, had in common."""
    columns = view.data.columns
    role = next((role for role in columns.roles if rule.subject in columns.of(role)), "")

    def named(value: str) -> str:
        label = view.label(value, of=role) if rule.subject in columns.labels else value
        return value or "empty" if label == value else f"{value} ({label})" if value.islower() else label

    excepted, several = (rule.kind == "keep") != kept, len(rule.details) > 1
    negation = ("neither " if several else "not ") * excepted
    values = series(map(named, rule.details), "nor" if excepted else "or", most=6)
    return Markdown("%s was %s%s") % (_quoted(rule.subject, view), negation, values)


def _quoted(column: str, view: View) -> str:
    """Quotation marks set off a column's own name, unless it is a word that reads as a noun."""
    words = spoken(column, view)
    if words.lower() in _NOUNS:
        return f"the {words.lower()}"
    return words if column in view.study.labels else f"“{words}”"


def conditions(rules: Mapping[str, Sequence[str]], view: View) -> list[Markdown]:
    return [
        Markdown("“%s” was %s")
        % (spoken(column, view), series([value or "empty" for value in values], "or", most=20))
        for column, values in rules.items()
    ]


def trims(view: View, cell: Sequence[str]) -> Iterator[TrimStep]:
    data, rules = view.data, view.study.trim
    sources = {m: data.grid.get(m, {}).get("score", m) for m in data.scores["measure"].unique()}
    acted = {(note.kind, *note.names) for note in data.notes}
    for place, rule in enumerate(rules, 1):
        covered = set(measures_of(rule, sources) or sources)
        units = {view.unit(measure) for measure in covered}
        unit = f"{NO_BREAK}{name}" if len(units) == 1 and (name := units.pop()) else ""
        of = (
            Markdown("of %s ") % series(map(view.label, rule.score))
            if rule.score and sources.keys() - covered
            else Markdown()
        )
        sides = (("below", rule.min), ("above", rule.max))
        if limits := [f"{side} {as_given(limit)}{unit}" for side, limit in sides if limit is not None]:
            yield TrimStep(of + " or ".join(limits), False, ("out_of_range", str(place - 1)) in acted)
        if width := rule.sd or rule.mad:
            spread = (
                "*SD*" if rule.sd else f"median absolute deviation{'s' * (width != 1)} (scaled by 1.4826)"
            )
            side = {"both": "from", "upper": "above", "lower": "below"}[rule.tail]
            beyond = f"more than {as_given(width)} {spread} {side} the {'mean' if rule.sd else 'median'}"
            yield TrimStep(
                of + Markdown(f"{beyond} of the same ") + series(cell),
                True,
                ("outlying", str(place - 1)) in acted,
            )


def table(account: Account, view: View, measures: list[str]) -> Table:
    return Table(["Step", Markdown("*n*")], list(_steps(account, view, measures)))


def _steps(account: Account, view: View, measures: list[str]) -> Iterator[list[str]]:
    """From what was read to what was analyzed, so that the column adds up."""

    def lost(notes: tuple[Note, ...]) -> Iterator[list[str]]:
        counts: Counter[Markdown] = Counter()
        for note in notes:
            is_named = note.measure and 1 < len(measures) <= _MOST_MEASURES
            suffix = f" ({view.label(note.measure)})" if is_named else ""
            counts[Markdown.escape(_step(note, view)) + suffix] += note.count
        return ([reason, f"{MINUS}{count:,}"] for reason, count in counts.items())

    last = "Scores analyzed"
    if view.data.recordings is None:
        is_wide = any(note.kind == "wide" for note in view.data.notes)
        yield ["Rows read, in long form" if is_wide else "Rows read", f"{account.rows_read:,}"]
        yield from lost(account.row_losses)
        if account.score_columns > 1:
            size = f"{account.rows_selected:,} rows × {account.score_columns:,} columns"
            if account.score_losses:
                yield [f"Scores ({size})", f"{account.scores_selected:,}"]
            else:
                last += f" ({size})"
    else:
        yield ["Scores computed", f"{account.scores_selected:,}"]
    yield from lost(account.score_losses)
    yield [last, f"{account.scores_used:,}"]


def _step(note: Note, view: View) -> str:
    match note.kind:
        case "keep" | "drop":
            if note.subject == view.data.columns.person:
                return "Participant was excluded"
            return Markdown("Rows ") + failing(note, view)
        case "summary":
            return Markdown("Summary row (%s)") % series(note.names, "or", most=3)
        case "unlabeled":
            return f"{spoken(note.subject, view)} was missing"
        case "repeated":
            fate = "averaged with the first" if view.study.repeats == "mean" else "first one kept"
            return f"Repeated {'trial' if note.subject in ('electrode', 'sample') else note.subject}, {fate}"
        case "out_of_range" | "outlying" if len(view.study.trim) > 1:
            return f"{_REASONS[note.kind][0]} by rule {int(note.subject) + 1}"
    return _REASONS[note.kind][0]
