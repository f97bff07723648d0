"""Bias and coverage of the summary on conditions that were written after its estimator was frozen.

Usage: python -m benchmarks.summary_held_out [STUDIES [WORD]]. Never tune the estimator on these; if it
changes, move them to summary_data.py and write new ones.

Each condition draws what lasts of a person from `who`, and everything else from `rng`. So the same `who`
measures the same persons again, and the agreement of two such measurements is the truth.
"""

import sys
from collections.abc import Callable
from dataclasses import astuple
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.random import Generator, default_rng
from scipy.signal import lfilter

from benchmarks.summary_calibration import answers_from, described
from benchmarks.summary_data import Condition, agreement

PERSONS = (15, 30, 100)


class Drawn(NamedTuple):
    """Arrays of persons x occasions x trials. A score is NaN where there is no trial."""

    scores: np.ndarray
    event: np.ndarray | None = None
    item: np.ndarray | None = None


Simulation = Callable[[Generator, Generator, int], Drawn]


def _persons(who: Generator, n: int) -> np.ndarray:
    return who.normal(size=(n, 1, 1))


def _drift(rng: Generator, shape: tuple[int, ...], *weights: float) -> np.ndarray:
    shocks = rng.normal(size=(*shape[:-1], shape[-1] + 60))
    return lfilter([1], [1, *-np.array(weights)], shocks)[..., 60:]


def _first(scores: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.where(np.arange(scores.shape[-1]) < counts, scores, np.nan)


def error_trials(who: Generator, rng: Generator, n: int) -> Drawn:
    """Skewed persons, of whom some make very few errors"""
    true, counts = who.gamma(4, 0.5, (n, 1, 1)), 3 + who.negative_binomial(2, 0.1, (n, 1, 1))
    return Drawn(_first(true + rng.laplace(0, 1.5, (n, 1, 90)), counts))


def response_times(who: Generator, rng: Generator, n: int) -> Drawn:
    """Ex-Gaussian times whose spread grows with the mean"""
    slowness = np.exp(0.12 * _persons(who, n))
    return Drawn(slowness * rng.normal(350, 40, (n, 1, 24)) + slowness**2 * rng.exponential(170, (n, 1, 24)))


def counts_of_events(who: Generator, rng: Generator, n: int) -> Drawn:
    """Poisson counts"""
    return Drawn(rng.poisson(np.exp(0.35 * _persons(who, n)), (n, 1, 16)).astype(float))


def two_subgroups(who: Generator, rng: Generator, n: int) -> Drawn:
    """A quarter of the persons are higher and noisier"""
    apart = who.random((n, 1, 1)) < 0.25
    return Drawn(2 * apart + 0.6 * _persons(who, n) + (2 + 2 * apart) * rng.normal(size=(n, 1, 40)))


def second_order(who: Generator, rng: Generator, n: int) -> Drawn:
    """A second-order autoregression (.2, .1)"""
    return Drawn(_persons(who, n) + 2.5 * _drift(rng, (n, 1, 50), 0.2, 0.1))


def own_correlations(who: Generator, rng: Generator, n: int) -> Drawn:
    """Each person has a serial correlation from -.1 to .4"""
    rho, noise = who.uniform(-0.1, 0.4, (n, 1)), rng.normal(size=(n, 1, 36))
    for trial in range(1, 36):
        noise[..., trial] = rho * noise[..., trial - 1] + np.sqrt(1 - rho**2) * noise[..., trial]
    return Drawn(_persons(who, n) + 3 * noise)


def oddball(who: Generator, rng: Generator, n: int) -> Drawn:
    """Rare minus frequent trials, intermixed on a slow drift"""
    event = rng.permuted(np.broadcast_to(np.arange(100) >= 15, (n, 1, 100)), axis=-1)
    noise = 0.6 * _drift(rng, (n, 1, 100), 0.9) + 2 * rng.normal(size=(n, 1, 100))
    return Drawn(_persons(who, n) + _persons(who, n) * ~event + noise, event.astype(int))


def three_lists(who: Generator, rng: Generator, n: int) -> Drawn:
    """Three lists of 15 items, with a fifth of trials rejected"""
    item = 15 * (np.arange(n) % 3)[:, None, None] + np.arange(15)
    scores = _persons(who, n) + rng.normal(0, 1.2, 45)[item] + rng.normal(0, 2, item.shape)
    return Drawn(np.where(rng.random(item.shape) < 0.2, np.nan, scores), item=item)


def swapped_items(who: Generator, rng: Generator, n: int) -> Drawn:
    """A Latin square with a true effect"""
    item = rng.permuted(np.broadcast_to(np.arange(48), (n, 1, 48)), axis=-1)
    event = (item // 24 + np.arange(n)[:, None, None]) % 2
    noise = rng.normal(0, 1, 48)[item] + rng.normal(0, 2, item.shape)
    return Drawn(_persons(who, n) + _persons(who, n) * event + noise, event, item)


def practice(who: Generator, rng: Generator, n: int) -> Drawn:
    """Retest after practice, with unequal counts"""
    scores = _persons(who, n) + np.array([[0], [0.4]]) + rng.normal(0, 0.4, (n, 2, 1))
    return Drawn(_first(scores + rng.normal(0, 2, (n, 2, 40)), rng.integers(6, 41, (n, 2, 1))))


def skewed_days(who: Generator, rng: Generator, n: int) -> Drawn:
    """Retest on three skewed days, a quarter of them missed"""
    scores = _persons(who, n) + rng.gamma(2, 0.4, (n, 3, 1)) + rng.normal(0, 1, (n, 3, 8))
    missed = (rng.random((n, 3, 1)) < 0.375) & (np.arange(3) > 0)[:, None]
    return Drawn(np.where(missed, np.nan, scores))


def artifacts(who: Generator, rng: Generator, n: int) -> Drawn:
    """One trial in 500 is an artifact of 20 SDs"""
    return Drawn(
        _persons(who, n) + rng.normal(0, 3, (n, 1, 36)) * (1 + 19 * (rng.random((n, 1, 36)) < 0.002))
    )


def states(who: Generator, rng: Generator, n: int) -> Drawn:
    """Four blocks, each with a state of its own"""
    return Drawn(_persons(who, n) + rng.normal(size=(n, 1, 4)).repeat(20, -1) + rng.normal(0, 4, (n, 1, 80)))


HELD_OUT = (
    *(error_trials, response_times, counts_of_events, two_subgroups, second_order, own_correlations),
    *(oddball, three_lists, swapped_items, practice, skewed_days),
)
KNOWN_LIMITS = (artifacts, states)


def _means(drawn: Drawn) -> np.ndarray:
    def mean(scores: np.ndarray) -> np.ndarray:
        return np.ma.masked_invalid(scores).mean(axis=-1).filled(np.nan)

    if drawn.event is None:
        return mean(drawn.scores)
    first, second = (mean(np.where(drawn.event == event, drawn.scores, np.nan)) for event in (0, 1))
    return first - second


def truth(simulation: Simulation, studies: int = 1000) -> float:
    """The agreement between two measurements, or two occasions, of 100,000 persons."""
    rng = default_rng(0)
    twice = [[_means(simulation(default_rng(seed), rng, 100)) for seed in range(studies)] for _ in range(2)]
    first, second = np.array(twice)
    if first.shape[-1] == 1:
        return agreement(first[..., 0], second[..., 0], "dependability")
    pairs = first[..., :2][np.isfinite(first[..., :2]).all(axis=-1)]
    return agreement(*pairs.T[:, None], "dependability")


def estimate(drawn: Drawn) -> np.ndarray:
    """The dependability and its limits, as they are reported."""
    person, occasion, trial = present = np.nonzero(np.isfinite(drawn.scores))
    event, item = (None if each is None else each[present] for each in drawn[1:])
    columns = {"person": person, "occasion": occasion, "site": 0 * person, "trial": trial, "time": trial}
    columns |= {"event": 0 * person if event is None else event, "score": drawn.scores[present]}
    if item is None:
        item = trial if event is None else _ranks_within_events(drawn.event)[present]
    occasions = drawn.scores.shape[1]
    design = Condition(
        weights=(1,) if event is None else (1, -1), item=drawn.item is not None, occasions=occasions
    )
    found = answers_from(columns | {"item": item}, design)
    answer = found["test_retest"].at(1) if occasions > 1 else found["internal_consistency"].at()
    return np.maximum(astuple(answer.coefficient(True)), 0)


def _ranks_within_events(event: np.ndarray) -> np.ndarray:
    return np.where(event, event.cumsum(axis=-1), (1 - event).cumsum(axis=-1))


def main(studies: int = 400, word: str = "") -> None:
    print("| Condition | Truth |", " | ".join(f"{n} persons" for n in PERSONS), "|")
    print("|---" * (2 + len(PERSONS)) + "|")
    for simulation in (each for each in (*HELD_OUT, *KNOWN_LIMITS) if word in each.__name__):
        true, rng = truth(simulation), default_rng(crc32(simulation.__name__.encode()))
        cells = (
            described(np.array([estimate(simulation(rng, rng, n)) for _ in range(studies)]).T, true, n)
            for n in PERSONS
        )
        print("|", " | ".join([simulation.__doc__, f"{true:.2f}".lstrip("0"), *cells]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
