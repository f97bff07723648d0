"""Bias and coverage of the summary coefficients on realistic data. The estimator was developed on these.

Usage: python -m benchmarks.summary_calibration [STUDIES [WORD]], where WORD picks conditions by name.
"""

import sys
from collections import defaultdict
from functools import cache
from zlib import crc32

import numpy as np

from benchmarks.summary_data import (
    CONDITIONS,
    THRESHOLD,
    Condition,
    peaks,
    study,
    true_trials_needed,
    truth,
    waveforms,
)
from reliability_report.stats.classical.resampling import Pools
from reliability_report.stats.classical.sme import bootstrapped_sme
from reliability_report.stats.criterion import Criterion
from reliability_report.stats.summary import questions
from reliability_report.stats.summary.recordings import Visits, codes, one_each
from reliability_report.stats.summary.reliability import Reliability
from reliability_report.stats.summary.rows import Rows

PERSONS = (12, 60)
NAMES = {"internal_consistency": "Internal", "test_retest": "Retest", "cross_site": "Cross-site"}


def peak_answers(c: Condition, rng: np.random.Generator, persons: int) -> dict[str, Reliability | None]:
    n, everybody = c.trials[0], np.arange(persons)
    trials = waveforms(c, rng, (persons,), n)
    scorers = (lambda counts, own=own: peaks(c, counts @ own / n) for own in trials)
    smes = np.array([bootstrapped_sme([scorer], Pools((n,)), 100, rng)[0][0] for scorer in scorers])
    visits = Visits(everybody, 0 * everybody, 0 * everybody)
    found = questions.bootstrapped(
        peaks(c, trials.mean(axis=1)), {0: (smes, np.full(persons, float(n)))}, visits
    )
    return {"internal_consistency": found}


def answers(c: Condition, rng: np.random.Generator, persons: int) -> dict[str, Reliability | None]:
    if c.peak:
        return peak_answers(c, rng, persons)
    return answers_from(study(c, rng, persons), c)


def answers_from(columns: dict[str, np.ndarray], c: Condition) -> dict[str, Reliability | None]:
    """The answers for a study's columns. The condition tells its design."""
    recording = codes(columns["person"], columns["site"], columns["occasion"])
    visits = Visits(*(one_each(recording, columns[n]) for n in ("person", "occasion", "site")))
    parts = len(c.weights)
    rows = Rows(
        columns["score"],
        recording,
        columns["item"],
        order=columns.get("time", columns["trial"] * parts + columns["event"] * (not c.same_trials)),
        part=columns["event"],
        source=[0] * parts if c.same_trials else range(parts),
        has_items=c.has_items,
        random=[columns["rater"]] if c.raters[0] > 1 else [],
    )
    scores = cache(lambda weights: rows.trials(weights).scores)
    asked = {"internal_consistency": lambda weights: questions.internal_consistency(rows, weights, visits)}
    if c.occasions > 1:
        asked["test_retest"] = lambda weights: questions.retest(scores(weights), visits)
    if c.sites > 1:
        asked["cross_site"] = lambda weights: questions.cross_site(scores(weights), visits)
    if c.residualized:
        slope = np.polyfit(scores((0, 1)), scores((1, 0)), 1)[0]
        return {name: questions.residualized(ask, slope) for name, ask in asked.items()}
    return {name: ask(c.weights) for name, ask in asked.items()}


def kinds(c: Condition, quantity: str) -> list[str]:
    """Generalizability too, where it differs."""
    shared = {"internal_consistency": c.item or c.raters[0] > 1, "test_retest": c.occasion, "cross_site": 1}
    return ["dependability", "generalizability"][: 1 + bool(shared[quantity])]


def shows_trials(c: Condition) -> bool:
    """Further occasions and sites repeat what one shows."""
    return c.occasions == 1


def cell(c: Condition, persons: int, studies: int, trials: bool = True) -> dict[tuple[str, str], np.ndarray]:
    """By quantity and coefficient: the estimates, lower limits and upper limits, as they are reported."""
    rng, found = np.random.default_rng([persons, crc32(repr(c).encode())]), defaultdict(list)
    for _ in range(studies):
        for quantity, answer in answers(c, rng, persons).items():
            internal = quantity == "internal_consistency"
            for kind in kinds(c, quantity) if answer else ():
                estimate = answer.coefficient(kind == "dependability", None if internal else 1)
                found[quantity, kind].append(np.maximum(list(estimate.columns.values()), 0))
            if answer and internal and trials:
                counts = answer.trials_needed(True, Criterion(THRESHOLD))
                found["trials_needed", "dependability"].append([n or np.inf for n in counts])
    return {key: np.array(each).T for key, each in found.items()}


def judged(found: np.ndarray, true: float) -> tuple[float, float]:
    """Median bias and coverage."""
    return float(np.median(found[0]) - true), float(np.mean((found[1] <= true) & (true <= found[2])))


def described(found: np.ndarray, true: float, persons: int) -> str:
    bias, coverage = judged(found, true)
    biased = persons >= 30 and abs(bias) > 0.03
    missed = not 0.92 <= coverage <= 0.98 if persons >= 30 else coverage < 0.90
    short = biased, missed
    texts = f"{bias:+.3f}".replace("0.", ".").replace("-.000", "+.000"), f"{100 * coverage:.1f}"
    return ", ".join(f"**{text}**" if bad else text for text, bad in zip(texts, short, strict=True))


def _trials(found: np.ndarray, true: float) -> str:
    coverage = np.mean((found[1] <= true) & (true <= found[2]))
    return f"{np.quantile(found[0], 0.5, method='lower'):g}, {100 * coverage:.1f}".replace("inf", "none")


def main(studies: int = 200, word: str = "") -> None:
    print("| Condition | Quantity | Truth |", " | ".join(f"{n} persons" for n in PERSONS), "|")
    print("|---" * (3 + len(PERSONS)) + "|")
    for name, c in CONDITIONS.items():
        if word not in name:
            continue
        cells, lines = {n: cell(c, n, studies, shows_trials(c)) for n in PERSONS}, []
        for (quantity, kind), true in truth(c).items():
            if kind in kinds(c, quantity):
                label = NAMES[quantity] + " (G)" * (kind == "generalizability")
                texts = (described(found[quantity, kind], true, n) for n, found in cells.items())
                lines.append([label, f"{true:.2f}".lstrip("0"), *texts])
        if shows_trials(c):
            needed = true_trials_needed(c)
            texts = (_trials(found["trials_needed", "dependability"], needed) for found in cells.values())
            lines.append(["Trials", f"{needed:g}".replace("inf", "none"), *texts])
        for place, line in enumerate(lines):
            print("|", " | ".join(["" if place else name, *line]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
