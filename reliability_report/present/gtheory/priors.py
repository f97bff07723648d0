"""The priors that fits had, and how far the D-study's conclusions move under narrower and wider ones."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ...analyses.gtheory.dstudy import DStudy
from ...analyses.gtheory.fitted import FittedModel
from ...read.dataset import Subset
from ...stats.gtheory.dstudy import Coefficient
from ...stats.gtheory.priors import DF, FEW_LEVELS, NARROW
from ..base import Presentation, Table, View, blocks
from ..numbers import as_given, judged, with_limits
from . import notation
from .families import LINKS


@dataclass(frozen=True)
class Scales:
    given: list[str]
    """Such as 0.5 for occasion."""
    narrow: list[str]
    """The components with few levels."""
    wide: bool
    """Whether any component has the default scale."""
    width: str
    link: str
    """The scale on which they lie, unless it is the scores'."""
    gamma: bool
    few: list[str]
    """Such as `two occasions`."""
    df: int = DF
    few_levels: int = FEW_LEVELS
    narrow_share: float = NARROW


def scales(studies: Collection[FittedModel], view: View) -> Scales:
    """Only those that some fit used."""
    settings, items = view.study.gstudy, notation.has_items(view)
    names = {
        effect: name
        for study in studies
        for effect, name in notation.effect_names(study.layout.design, items=items).items()
    }
    given = [f"{as_given(scale)} for {names[e]}" for e, scale in settings.priors.items() if e in names]
    narrow = [name for effect, name in names.items() if any(effect in s.fit.few_levels for s in studies)]
    width = as_given(settings.prior_width) if settings.prior_width != 1 else ""
    return Scales(
        given,
        narrow,
        len(given) + len(narrow) < len(names),
        width,
        LINKS[settings.family],
        settings.family == "gamma",
        list(notation.few_levels(studies, view).values()),
    )


@dataclass(frozen=True)
class Change:
    before: float
    after: float
    subset: Subset
    phrase: str
    words: str
    """Such as .91 to .88."""

    @property
    def size(self) -> float:
        return abs(self.after - self.before)

    @property
    def visible(self) -> bool:
        return self.size >= 0.01


def sensitivity(studies: Mapping[Subset, DStudy], view: View, prefix: str = "") -> Presentation:
    variants = {
        s: dict(sorted({1.0: d, **d.other_priors}.items())) for s, d in studies.items() if d.other_priors
    }
    if not variants:
        return Presentation(values={"sensitivity": None})
    widths = list(next(iter(variants.values())))
    header = ["Coefficient", *("As reported" if width == 1 else f"Scales × {width:g}" for width in widths)]
    rows = {view.name(subset): _rows(list(own.values()), view) for subset, own in variants.items()}

    minima = {s: [v.minimum.trials for v in own.values() if v.minimum] for s, own in variants.items()}
    fits = [(s, other.gstudy.fit) for s, study in studies.items() for other in study.other_priors.values()]
    values = {
        "widths": [f"{width:g}" for width in widths if width != 1],
        "estimate": largest_change(studies, view),
        "limit": largest_change(studies, view, limits=True),
        "dependent": _dependent(studies),
        "reachable_or_not": [subset for subset, counts in minima.items() if None in counts and any(counts)],
        "has_minima": any(minima.values()),
        "unconverged": list(dict.fromkeys(s for s, fit in fits if not (fit.converged or fit.reweighted))),
    }
    return Presentation({f"{prefix}priors": Table(header, blocks(rows))}, values={"sensitivity": values})


def largest_change(studies: Mapping[Subset, DStudy], view: View, *, limits: bool = False) -> Change | None:
    """Where another prior moved an estimate, or one of its `limits`, the most."""
    moves = [
        (before, after, subset, notation.coefficient_phrase(each))
        for subset, study in studies.items()
        for each in _shown(study)
        for other in study.other_priors.values()
        for a, b in [(study.gstudy.estimates[each.name], other.gstudy.estimates[each.name])]
        for before, after in ([(a.lower, b.lower), (a.upper, b.upper)] if limits else [(a.value, b.value)])
    ]
    if not moves:
        return None
    before, after, subset, phrase = max(moves, key=lambda move: abs(move[1] - move[0]))
    return Change(
        before, after, subset, phrase, " to ".join(notation.pair(before, after, judged(view.study.criterion)))
    )


def _shown(study: DStudy) -> list[Coefficient]:
    return notation.headline_coefficients(study.gstudy.layout.design, study.gstudy.primary)


def _dependent(studies: Mapping[Subset, DStudy]) -> dict[str, list[Subset]]:
    """The subsets in which a coefficient's verdict changes, by that coefficient."""
    found: dict[str, list[Subset]] = {}
    for subset, study in studies.items():
        for each in _shown(study):
            if each.name in study.prior_dependent:
                found.setdefault(notation.coefficient_phrase(each), []).append(subset)
    return found


def _rows(variants: list[DStudy], view: View) -> list[list[str]]:
    style, first = judged(view.study.criterion), variants[0]
    rows = [
        [
            notation.coefficient_name(each),
            *(with_limits(v.gstudy.estimates[each.name], style) for v in variants),
        ]
        for each in _shown(first)
    ]
    if first.minimum:
        needed = (notation.trials_needed(v.minimum, v.most_trials) for v in variants)
        rows.append([notation.needed_heading(view), *needed])
    return rows
