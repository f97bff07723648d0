"""Would other trials, another occasion or another site give these persons the same scores?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .error_terms import Sampling
from .recordings import Recordings, Visits, codes, one_each
from .reliability import Regression, Reliability
from .rows import Rows
from .trials import Trials, plain


def internal_consistency(rows: Rows, weights: Sequence[float], visits: Visits) -> Reliability | None:
    """The reliability of one recording's score, pooled over occasions and sites."""
    sample = rows.within_lists(visits.sample)
    if not (sample.df and rows.shows_error[sample.peers > 1].any(axis=0).all()):
        return None
    trials = rows.trials(weights)
    return _defined(Reliability(sample, trials.scores, tuple(rows.terms(trials, sample))))


def bootstrapped(
    scores: Floats, errors: Mapping[int, tuple[Floats, Floats]], visits: Visits
) -> Reliability | None:
    """The internal consistency of scores of averaged waveforms.

    `errors` has the SMEs and the numbers of trials of each independent part. A single trial has no SME.
    """
    sample = visits.sample
    if not all((n[sample.peers > 1] > 1).any() for _, n in errors.values()):
        return None
    # The bootstrap's variance has the divisor n.
    terms = (
        replace(Sampling.of(sample, smes**2 * n / np.maximum(n - 1, 1), n, n - 1), part=part)
        for part, (smes, n) in errors.items()
    )
    return _defined(Reliability(sample, scores, tuple(terms)))


def retest(scores: Floats, visits: Visits) -> Reliability | None:
    """The agreement between occasions at one site. The coefficient at n = 1 is that of one recording."""
    own = visits.nested or visits.rare_repeats
    occasion = np.arange(len(scores)) if own else visits.occasion
    return _across(scores, visits.person, occasion, visits.site, visits.shared_site)


def cross_site(scores: Floats, visits: Visits) -> Reliability | None:
    """The agreement between sites. Another site means another occasion, so that error counts too."""
    found = _across(scores, visits.person, visits.site, visits.turn, visits.turn)
    if not found or visits.nested or visits.rare_repeats:
        return found
    person = codes(visits.person)
    level = codes(person, visits.turn)
    trials = Trials(scores, person, visits.site, level, 1 / np.bincount(one_each(level, person))[person])
    everybody = np.arange(person.max() + 1)
    floor = trials.floor(visits.turn, Recordings(everybody, 0 * everybody), single=True)
    return replace(found, terms=(*found.terms, floor)) if floor else found


def residualized(ask: Callable[[Sequence[float]], Reliability | None], slope: float) -> Reliability | None:
    """The reliability of A - slope x B. `ask` answers one of the questions for any weights of A and B."""
    found, first, second = ask((1, -slope)), ask((1, 0)), ask((0, 1))
    if found and first and second and slope:
        return replace(found, regression=Regression(first, second, slope))
    return found


def _across(scores: Floats, person: Ints, level: Ints, held: Ints, cell: Ints) -> Reliability | None:
    """The scores at the levels of one facet, with another `held`, stand in for a recording's trials."""
    series, cell = codes(person, held), codes(cell)
    # A cell in which nobody was measured twice says nothing about agreement.
    kept = (np.bincount(cell, np.bincount(series)[series] > 1) > 0)[cell]
    if not kept.any():
        return None
    series = codes(series[kept])
    sample = Recordings(one_each(series, person[kept]), codes(one_each(series, cell[kept])))
    if not (np.bincount(series)[sample.peers > 1] > 1).any():
        return None
    trials = plain(scores[kept], series, level[kept])
    error = trials.sampling(sample)
    # The question is about one level for everybody, whichever levels these persons had.
    error = replace(error, items=error.items._replace(shared_if_equal=1.0))
    return _defined(Reliability(sample, trials.scores, (error,)))


def _defined(found: Reliability) -> Reliability | None:
    """Scores that differ by rounding at most have no reliability."""
    return found if found.observed > 1e-24 * np.mean(found.scores**2) else None
