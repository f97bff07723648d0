"""The names, symbols and equations of a G-study design."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations
from string import ascii_lowercase

from ...analyses.gtheory.fitted import FittedModel
from ...read.dataset import Subset
from ...stats.gtheory.design import OCCASION, PERSON, RESIDUAL, SITE, TRIAL, Design, Effect
from ...stats.gtheory.dstudy import Coefficient, averaged_over, coefficients
from ...stats.gtheory.estimator import Minimum
from ...stats.gtheory.priors import FEW_LEVELS
from ...stats.intervals import Estimate
from ..base import View
from ..numbers import Format, alike, coefficient, number
from ..text import Markdown, counted, qualified, series

_USUAL_LETTERS = {PERSON: "p", TRIAL: "i", OCCASION: "o", SITE: "s"}
_TERMS_IN_A_LINE = 8
QUESTIONS = {
    "internal_consistency": "internal consistency",
    "test_retest": "test–retest reliability",
    "cross_site": "cross-site reliability",
}


def has_items(view: View) -> bool:
    return "item" in view.data.scores


def noun(facet: str, *, items: bool = False) -> str:
    """What a facet's level is called. Where the study names `items`, they are the trial facet."""
    return "item" if items and facet == TRIAL else facet


def plural(word: str) -> str:
    """A facet's name is the user's word, so one that a plain s would not fit is counted in levels."""
    regular = word.isascii() and word.isalpha() and not word.endswith(("s", "x", "z", "y", "ch", "sh"))
    return f"{word}s" if regular else f"levels of {word}"


def size(count: float) -> str:
    """A count, or a mean count to one decimal."""
    return number(count, 0 if count == int(count) else 1)


def sized(count: float, word: str) -> str:
    """For sentences: one occasion, 27.4 trials."""
    return counted(int(count), word, plural(word)) if count == int(count) else size_label(count, word)


def size_label(count: float, word: str) -> str:
    """For tables and legends: 1 occasion."""
    return f"{size(count)} {word if count == 1 else plural(word)}"


def sentence_case(words: str) -> str:
    return words[:1].upper() + words[1:]


def span(values: Collection[float], style: Format = coefficient) -> str:
    """.70 to .91, or one value if both ends print alike."""
    return " to ".join(dict.fromkeys(pair(min(values), max(values), style)))


def pair(first: float, second: float, style: Format) -> tuple[str, str]:
    """With the same decimals."""
    finest = max((first, second), key=lambda value: len(style(value).partition(".")[2]))
    style = alike(Estimate(finest), style)
    return style(first), style(second)


def headline_coefficients(design: Design, primary: Coefficient) -> list[Coefficient]:
    """Both kinds; or, where there are scopes, the primary kind's equivalence and stability."""
    return [
        each
        for each in coefficients(design)
        if each == primary or not each.scope or (each.kind == primary.kind and each.scope != "both")
    ]


def coefficient_name(of: Coefficient) -> str:
    """For tables: Dependability (stability)."""
    return qualified(of.kind.capitalize(), [scope_name(of)])


def coefficient_phrase(of: Coefficient) -> str:
    """For sentences: dependability coefficient of stability."""
    return f"{of.kind} coefficient {scope_phrase(of)}".strip()


def scope_phrase(of: Coefficient) -> str:
    return "of " * bool(of.scope) + scope_name(of)


def scope_name(of: Coefficient) -> str:
    """One that generalizes over sites says so, lest it be taken for test–retest reliability."""
    scope = "equivalence and stability" if of.scope == "both" else of.scope
    return f"{scope} across sites".strip() if of.question == "cross_site" else scope


def generalized(design: Design, of: Coefficient, *, items: bool = False) -> list[str]:
    """What a coefficient generalizes over: trials, occasions."""
    return [plural(noun(facet, items=items)) for facet in design.names[1:] if facet not in of.held]


def terms(view: View) -> dict[str, str]:
    """The words that depend on the study. Those for intervals are empty when there are none."""
    study, unit = view.study, noun(TRIAL, items=has_items(view))
    bootstrap = ("confidence", "CI") if study.resamples != 0 else ("", "")
    kind, ci = ("credible", "CrI") if study.bayesian else bootstrap
    judged = "lower 95% limit" if study.criterion.lower_limit else "estimate"
    return {"interval_kind": kind, "ci": ci, "trial": unit, "trials": plural(unit), "criterion": judged}


def whose(subsets: Iterable[Subset], view: View, *, needed: bool) -> str:
    """The subsets' names for the start of a sentence, if they are `needed` to tell it from another."""
    return view.which(list(subsets)) if needed else ""


def few_levels(studies: Iterable[FittedModel], view: View) -> dict[str, str]:
    """The facets whose main effect rests on a handful of levels in some subset: two occasions."""
    fewest: dict[str, int] = {}
    for layout in {study.layout.key: study.layout for study in studies}.values():
        for facet in layout.random:
            n, word = layout.n_levels(facet), noun(facet, items=has_items(view))
            if PERSON not in layout.design.with_nesting(facet) and n <= FEW_LEVELS:
                fewest[word] = min(n, fewest.get(word, n))
    return {plural(word): sized(count, word) for word, count in fewest.items()}


def trials_needed(minimum: Minimum | None, most_observed: float) -> str:
    """For tables: 13, 120 (projected) or Unreachable."""
    if minimum is None:
        return ""
    if minimum.trials is None:
        return "Unreachable"
    return f"{minimum.trials:,}" + (" (projected)" if minimum.trials > most_observed else "")


def marked(count: str, *, rarer: bool = False, projected: bool = False) -> str:
    """A number of trials, with the marks that `trial_marks` in `partials/phrases` explains."""
    marks = "a" * rarer + "†" * projected
    return count + Markdown(f"^{marks}^") if marks else count


def rarer_parts(parts: Mapping[Subset, Subset | None], view: View) -> tuple[str, str] | None:
    """The trials that are counted for the differences and those that stay as observed, for a table's note."""

    def trials_of(subsets: Iterable[Subset]) -> str:
        return series(view.label(each.event, "event").removesuffix(" trials") for each in subsets) + " trials"

    pairs = {
        (trials_of([part]), trials_of(others))
        for contrast in view.context.contrasts
        if (part := parts.get(contrast.subset))
        for others in [[each for each in contrast.parts if each != part]]
    }
    if len(pairs) > 1:
        return "trials of the condition that had the fewest", "other trials"
    return next(iter(pairs), None)


def needed_heading(view: View) -> str:
    return f"{terms(view)['trials'].capitalize()} needed"


def effect_name(design: Design, effect: Effect, *, items: bool = False) -> str:
    """person × trial within occasion."""
    if effect.name == RESIDUAL:
        return RESIDUAL
    inner, outer = (" × ".join(noun(f, items=items) for f in part) for part in _split(design, effect.facets))
    return f"{inner} within {outer}" if outer else inner


def effect_names(design: Design, *, items: bool = False) -> dict[str, str]:
    return {effect.name: effect_name(design, effect, items=items) for effect in design.effects}


def effect_symbol(design: Design, effect: Effect) -> str:
    """pi:o, or e for the residual."""
    if effect.name == RESIDUAL:
        return "e"
    return ":".join(
        "".join(letters(design)[f] for f in part) for part in _split(design, effect.facets) if part
    )


def confounded(design: Design, effect: Effect, *, items: bool = False) -> list[str]:
    """The effects of the fully crossed design that this one lumps together, random error aside."""
    names = [name for name in design.names if name in effect.facets]
    crossed = (facets for k in range(len(names)) for facets in combinations(names, k + 1))
    return [
        " × ".join(noun(f, items=items) for f in facets)
        for facets in crossed
        if "_".join(facets) in effect.confounded
    ]


@cache
def letters(design: Design) -> dict[str, str]:
    """Each facet's index: the usual one, or else the first free letter of its name."""
    found = {name: _USUAL_LETTERS[name] for name in design.names if name in _USUAL_LETTERS}
    for name in design.names:
        taken = {"e", *_USUAL_LETTERS.values(), *found.values()}
        free = (
            letter
            for letter in name.lower() + ascii_lowercase
            if letter in ascii_lowercase and letter not in taken
        )
        found.setdefault(name, next(free))
    return found


def model_equation(design: Design) -> Markdown:
    """The variance of a single score as the sum of its components."""
    terms = [_variance(design, effect) for effect in design.effects]
    return _display([(r"\sigma^2_X", terms)])


def dstudy_equations(design: Design) -> list[tuple[Coefficient, Markdown]]:
    """Universe-score, relative and absolute error variance of each scope, with its dependability."""
    found, every = [], coefficients(design)
    for relative, absolute in zip(every[::2], every[1::2], strict=True):
        added = [effect for effect in absolute.error_effects if effect not in relative.error_effects]
        parts = zip(relative.unshared.values(), _terms(design, relative.unshared), strict=True)
        unshared = [rf"{number(share)}\,{term}" for share, term in parts]
        # Part of an unshared effect is relative error already, so absolute error is written out.
        rest = _terms(design, relative.error_effects) if unshared else [r"\sigma^2_\delta"]
        sums = [
            (r"\sigma^2_\tau", _terms(design, relative.universe_effects)),
            (r"\sigma^2_\delta", [*_terms(design, relative.error_effects), *unshared]),
            (r"\sigma^2_\Delta", [*rest, *_terms(design, added)]),
        ]
        found.append((absolute, _display(sums)))
    return found


def _split(design: Design, facets: Sequence[str]) -> tuple[list[str], list[str]]:
    """An effect's own facets, and those that they are nested in."""
    nests = design.nests(*facets)
    return [facet for facet in facets if facet not in nests], [facet for facet in facets if facet in nests]


def _variance(design: Design, effect: Effect) -> str:
    return rf"\sigma^2_{{{effect_symbol(design, effect).replace(':', '{:}')}}}"


def _terms(design: Design, effects: Iterable[Effect]) -> list[str]:
    terms = []
    for effect in effects:
        divisor = " ".join(f"n_{letters(design)[facet]}" for facet in averaged_over(effect))
        terms.append(
            rf"\frac{{{_variance(design, effect)}}}{{{divisor}}}" if divisor else _variance(design, effect)
        )
    return terms


def _display(sums: Sequence[tuple[str, Sequence[str]]]) -> Markdown:
    """On one line if they fit, or else one under the other. LibreOffice garbles alignment marks."""
    if sum(len(terms) for _, terms in sums) <= _TERMS_IN_A_LINE:
        return Markdown(r", \quad ".join(f"{left} = {' + '.join(terms)}" for left, terms in sums))
    lines = [
        (f"{left} = " if start == 0 else "+ ") + " + ".join(terms[start : start + _TERMS_IN_A_LINE])
        for left, terms in sums
        for start in range(0, len(terms), _TERMS_IN_A_LINE)
    ]
    return Markdown("\\begin{gathered}\n" + " \\\\\n".join(lines) + "\n\\end{gathered}")
