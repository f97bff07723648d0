"""Realistic studies, and their true reliability, found by measuring a very large population twice."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

SITE, OCCASION, REPEAT, PART, RATER, TRIAL = range(2, 8)
"""The axes of simulated scores, after study and person."""
THRESHOLD = 0.8
LONGEST = 160
TIMES = np.arange(0.0, 201, 8)


@dataclass(frozen=True)
class Condition:
    """Effects are given as SDs. That of persons is 1."""

    noise: float = 3.0
    trials: tuple[int, int] = (20, 20)
    """Counts are log-uniform between these."""
    unequal_noise: float = 0.0
    """The SD of persons' log noise SDs. Where counts differ, the noisiest keep the fewest trials."""
    rho: float = 0.0
    heavy_persons: bool = False
    heavy_trials: bool = False
    binary: bool = False
    item: float = 0.0
    pool: int = 0
    """The number of items from which each person gets some. By default all get the first ones."""
    raters: tuple[int, int] = (1, 1)
    """So many of so many rate all of a person's trials."""
    weights: tuple[float, ...] = (1.0,)
    correlation: float = 0.5
    """Between the parts' true scores."""
    same_trials: bool = False
    residualized: bool = False
    occasions: int = 1
    occasion: float = 0.0
    person_occasion: float = 0.0
    missed: float = 0.0
    """The share of later occasions that did not take place."""
    sites: int = 1
    site: float = 0.0
    person_site: float = 0.0
    own_occasions: bool = False
    """Whether each visit to a site has its own occasions."""

    peak: str = ""
    """The kind of score, if trials are waveforms. Persons then differ in height and latency."""

    @property
    def has_items(self) -> bool:
        return bool(self.item or self.pool)


_DIFFERENCE = Condition(noise=2, weights=(1, -1))
_RETEST = Condition(noise=2, occasions=2, person_occasion=0.5)
_SITES = replace(_RETEST, person_occasion=0.3, sites=4, site=0.3, person_site=0.6, trials=(10, 10), noise=1.5)
_MIXED = {"trials": (6, 60), "unequal_noise": 0.3, "rho": 0.3, "heavy_persons": True, "heavy_trials": True}
CONDITIONS = {
    "Ideal": Condition(),
    "Ideal, low reliability": Condition(noise=4, trials=(10, 10)),
    "Counts from 3 to 100": Condition(noise=2.5, trials=(3, 100)),
    "Counts from 1 to 20": Condition(noise=1.2, trials=(1, 20)),
    "Noisy persons keep fewer trials": Condition(noise=2, trials=(5, 80), unequal_noise=0.4),
    "Neighbouring trials correlate .3": Condition(trials=(40, 40), rho=0.3),
    "Neighbouring trials correlate .1": Condition(rho=0.1),
    "Neighbouring trials correlate -.2": Condition(noise=4.7, trials=(40, 40), rho=-0.2),
    "Seven trials": Condition(noise=1.8, trials=(7, 7)),
    "Persons t(5)": Condition(heavy_persons=True),
    "Trials t(4)": Condition(heavy_trials=True),
    "Binary scores": Condition(binary=True),
    "Shared items with large effects": Condition(item=5),
    "Each person gets 4 of 40 items": Condition(noise=1, trials=(4, 4), item=1.3, pool=40),
    "Each person gets 2 of 12 raters": Condition(noise=1.2, trials=(10, 10), raters=(2, 12)),
    "Difference": _DIFFERENCE,
    "Difference with no true variance": replace(_DIFFERENCE, correlation=1),
    "Difference on the same trials": replace(_DIFFERENCE, same_trials=True, noise=3),
    "Difference on the same items": replace(_DIFFERENCE, item=3),
    "Double difference": replace(_DIFFERENCE, weights=(1, -1, -1, 1)),
    "Residualized score": replace(_DIFFERENCE, residualized=True, correlation=0.8),
    "Peak amplitude": Condition(peak="peak_amplitude"),
    "Peak latency": Condition(peak="peak_latency"),
    "Retest": _RETEST,
    "Retest, low stability": replace(_RETEST, person_occasion=3, noise=8),
    "Retest, 40% miss the second": replace(_RETEST, missed=0.4),
    "Retest, persons t(5)": replace(_RETEST, heavy_persons=True),
    "Retest, occasion SD 0.2": replace(_RETEST, occasion=0.2),
    "Retest, occasion SD 0.5": replace(_RETEST, occasion=0.5),
    "Retest, occasion SD 1": replace(_RETEST, occasion=1),
    "4 sites, 2 occasions each": _SITES,
    "6 sites, rare repeats": replace(_SITES, sites=6, missed=0.8, own_occasions=True),
    "Mixed": Condition(noise=2, item=1, pool=80, **_MIXED),
    "Mixed, difference": replace(_DIFFERENCE, noise=1.3, **_MIXED),
    "Mixed, retest": replace(_RETEST, noise=1.5, occasion=0.2, missed=0.2, **_MIXED),
    "Mixed, 4 sites": replace(_SITES, noise=1.2, missed=0.1, **_MIXED),
}


def simulate(c: Condition, rng: np.random.Generator, studies: int, persons: int, repeats: int = 1):
    """Scores, NaN where there is none, with their items and raters.

    A repeat is the same recording with other trials, items and raters.
    """
    parts, most = len(c.weights), c.trials[1]
    full = (studies, persons, c.sites, c.occasions, repeats, parts, c.raters[0], most)

    def shape(*axes: int) -> tuple[int, ...]:
        return tuple(size if axis in (0, *axes) else 1 for axis, size in enumerate(full))

    def normal(*axes: int) -> np.ndarray:
        return rng.standard_normal(shape(*axes), dtype=np.float32)

    def heavy(df: int, *axes: int) -> np.ndarray:
        """Turns a standard normal into a t of variance 1."""
        return np.sqrt((df - 2) / rng.chisquare(df, shape(*axes))).astype(np.float32)

    def fixed(axis: int) -> np.ndarray:
        """Evenly spaced effects of variance 1 for the occasions or sites that are observed."""
        levels = np.arange(full[axis]) - (full[axis] - 1) / 2
        return np.expand_dims(levels / np.sqrt(full[axis] * (full[axis] + 1) / 12), tuple(range(1, 8 - axis)))

    def drawn(pool: int, axis: int, *axes: int) -> tuple[np.ndarray, np.ndarray]:
        """Some levels from a pool for each person, and their effects."""
        sizes = [pool if place == axis else size for place, size in enumerate(shape(*axes))]
        own = rng.random((studies, persons, *sizes[2:]), dtype=np.float32).argsort(axis)
        own = own.take(np.arange(full[axis]), axis)
        return own, np.take_along_axis(rng.standard_normal(sizes, dtype=np.float32), own, axis)

    true = np.sqrt(c.correlation) * normal(1) + np.sqrt(1 - c.correlation) * normal(1, PART)
    true *= heavy(5, 1) if c.heavy_persons else 1
    visit = (SITE,) * c.own_occasions
    true = true + c.site * fixed(SITE) + c.person_site * normal(1, SITE, PART)
    true = true + c.occasion * fixed(OCCASION) + c.person_occasion * normal(1, OCCASION, PART, *visit)

    each_trial = (1, SITE, OCCASION, REPEAT, TRIAL)
    noise = normal(*each_trial, PART)
    if c.same_trials:
        noise = np.sqrt(0.5) * (noise + normal(*each_trial))
    noise *= heavy(4, *each_trial, PART) if c.heavy_trials else 1
    for trial in range(1, most if c.rho else 0):
        noise[..., trial] = c.rho * noise[..., trial - 1] + np.sqrt(1 - c.rho**2) * noise[..., trial]
    quiet = rng.random(shape(1))
    noise *= c.noise * np.exp(c.unequal_noise * np.sqrt(12) * (0.5 - quiet)).astype(np.float32)
    scores = true.astype(np.float32) + noise

    items, raters = np.arange(most), np.zeros(1, dtype=int)
    if c.pool:
        items, effects = drawn(c.pool, TRIAL, SITE, OCCASION, REPEAT)
        scores += c.item * effects
    elif c.item:
        scores += c.item * normal(SITE, OCCASION, REPEAT, TRIAL)
    if c.raters[0] > 1:
        raters, effects = drawn(c.raters[1], RATER, SITE, OCCASION, REPEAT)
        own = 0.5 * normal(1, SITE, OCCASION, REPEAT, RATER) + normal(*each_trial, RATER)
        scores = scores + 0.7 * effects + own
    if c.binary:
        scores = (scores > -2).astype(np.float32)
    counts = np.floor(c.trials[0] * ((most + 1) / c.trials[0]) ** quiet)
    return np.where(np.arange(most) < counts, scores, np.float32("nan")), items, raters


def study(c: Condition, rng: np.random.Generator, persons: int) -> dict[str, np.ndarray]:
    """The columns of one study's table."""
    scores, items, raters = simulate(c, rng, 1, persons)
    missed = rng.random((*scores.shape[:REPEAT], 1, 1, 1, 1)) < c.missed
    missed[:, :, :, 0] = False
    present = np.isfinite(scores) & ~missed
    _, person, site, occasion, _, part, _, trial = np.nonzero(present)
    item, rater = (np.broadcast_to(each, scores.shape)[present] for each in (items, raters))
    columns = {"person": person, "site": site, "occasion": occasion, "event": part, "trial": trial}
    return columns | {"item": item, "rater": rater, "score": scores[present].astype(float)}


def waveforms(c: Condition, rng: np.random.Generator, shape: tuple[int, ...], trials: int) -> np.ndarray:
    """... x trials x times: each person's own bump in smooth noise."""
    height, latency = rng.normal(6, 1, (*shape, 1, 1)), rng.normal(100, 12, (*shape, 1, 1))
    smooth = np.exp(-(((TIMES - np.arange(-48, 250, 16)[:, None]) / 20) ** 2) / 2)
    noise = rng.normal(size=(*shape, trials, len(smooth))) @ (smooth / np.linalg.norm(smooth, axis=0))
    return height * np.exp(-(((TIMES - latency) / 30) ** 2) / 2) + c.noise * noise


def peaks(c: Condition, averages: np.ndarray) -> np.ndarray:
    return averages.max(axis=-1) if c.peak == "peak_amplitude" else TIMES[averages.argmax(axis=-1)]


def table(c: Condition, rng: np.random.Generator, persons: int) -> pd.DataFrame:
    """The same as a user would have it."""
    frame = pd.DataFrame(study(c, rng, persons))
    frame = frame.loc[:, frame.nunique() > 1]
    return frame.drop(columns="trial" if c.has_items else "item")


@cache
def truth(c: Condition, studies: int = 3000) -> dict[tuple[str, str], float]:
    """By quantity and coefficient: how well a score agrees with a second measurement."""
    if c.peak:
        return {("internal_consistency", "dependability"): _peak_agreement(c, c.trials[0], studies)}
    twice = replace(c, sites=min(c.sites, 2))
    scores = np.concatenate([np.nanmean(each, axis=(RATER, TRIAL)) for each in _population(twice, studies)])
    scores = _combined(c, scores)
    seconds = {"internal_consistency": scores[:, :, 0, 0, 1]}
    if c.occasions > 1:
        seconds["test_retest"] = scores[:, :, 0, 1, 1]
    if c.sites > 1:
        seconds["cross_site"] = scores[:, :, 1, 1, 1]
    found = {
        (quantity, kind): agreement(scores[:, :, 0, 0, 0], second, kind)
        for quantity, second in seconds.items()
        for kind in ("dependability", "generalizability")
    }
    # Where the parts' true scores are identical, simulation could only blur the 0.
    return dict.fromkeys(found, 0.0) if c.correlation == 1 else found


@cache
def true_trials_needed(c: Condition, studies: int = 1000, threshold: float = THRESHOLD) -> float:
    """For dependability, if everybody had that many. Infinite if `LONGEST` are too few."""
    if c.peak:
        counts = range(1, LONGEST + 1)
        place = bisect_left(counts, threshold, key=lambda n: _peak_agreement(c, n, studies))
        return counts[place] if place < LONGEST else np.inf
    long = replace(c, trials=(LONGEST, LONGEST), pool=0, sites=1, occasions=1)
    sums = np.concatenate([each.mean(axis=RATER).cumsum(axis=-1) for each in _population(long, studies)])
    for n in range(1, LONGEST + 1):
        scores = _combined(c, sums[..., n - 1])[:, :, 0, 0]
        if agreement(scores[..., 0], scores[..., 1], "dependability") >= threshold:
            return n
    return np.inf


def _peak_agreement(c: Condition, trials: int, studies: int) -> float:
    averages = waveforms(replace(c, noise=c.noise / trials**0.5), np.random.default_rng(0), (studies, 30), 2)
    return agreement(*np.moveaxis(peaks(c, averages), -1, 0), "dependability")


def _population(c: Condition, studies: int):
    rng = np.random.default_rng(0)
    return (simulate(c, rng, 100, 30, repeats=2)[0] for _ in range(studies // 100))


def _combined(c: Condition, parts: np.ndarray) -> np.ndarray:
    if not c.residualized:
        return parts @ np.array(c.weights, dtype=float)
    covariance = np.cov(parts.reshape(-1, 2).T)
    return parts @ np.array([1, -covariance[0, 1] / covariance[1, 1]])


def agreement(first: np.ndarray, second: np.ndarray, kind: str) -> float:
    """Both are studies x persons. Generalizability leaves aside what moves a whole study."""
    pair = np.stack([first, second])
    within = pair - pair.mean(axis=2, keepdims=True)
    universe = np.sum(within[0] * within[1]) / (first.size - len(first))
    gap = first - second
    error = np.mean(gap**2) if kind == "dependability" else gap.var(axis=1, ddof=1).mean()
    return float(universe / (universe + error / 2))
