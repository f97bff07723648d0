"""The summary against McGraw and Wong's interval, and on data that are apt to fool it.

Usage: python -m benchmarks.summary_targets [STUDIES]. It exits with 1 if a target is missed.
"""

import sys
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from benchmarks.summary_calibration import answers_from, cell, judged
from benchmarks.summary_data import CONDITIONS, Condition, truth
from reliability_report.stats.classical.icc import intraclass_correlations
from reliability_report.stats.summary import questions
from reliability_report.stats.summary.recordings import Visits

Figure = tuple[str, float, float]
"""What was measured, its value, and the most that is allowed."""


def gap_to_mcgraw_and_wong(rng: np.random.Generator, persons: int, occasions: int, shift: float) -> float:
    """The larger of the gaps at the two limits of ICC(A,1), which is .69 without a shift."""
    scores = rng.normal(size=(persons, 1)) + rng.normal(
        shift * np.arange(occasions), 0.67, (persons, occasions)
    )
    person, occasion = np.indices(scores.shape).reshape(2, -1)
    ours = questions.retest(scores.ravel(), Visits(person, occasion, 0 * person)).coefficient(True, 1)
    theirs = intraclass_correlations(scores)["ICC(A,1)"].estimate
    return float(np.abs(np.maximum(astuple(ours), 0) - np.maximum(astuple(theirs), 0)).max())


def latin_square(rng: np.random.Generator, persons: int, conditions: int) -> dict[str, np.ndarray]:
    """Two conditions of a Latin square with 20 items a set, a tenth of trials rejected, and no effect."""
    person, item = np.indices((persons, 20 * conditions)).reshape(2, -1)
    event = (item // 20 + person) % conditions
    score = (
        rng.normal(size=persons)[person] + rng.normal(0, 2, item.max() + 1)[item] + rng.normal(size=len(item))
    )
    columns = {"person": person, "item": item, "event": event, "score": score, "trial": item}
    columns |= {"time": rng.permutation(len(item)), "site": 0 * item, "occasion": 0 * item}
    kept = (event < 2) & (rng.random(len(item)) > 0.1)
    return {name: each[kept] for name, each in columns.items()}


def false_alarms(rng: np.random.Generator, studies: int, conditions: int, absolute: bool) -> float:
    """The share of Latin squares without an effect whose lower limit is above 0."""
    design = Condition(weights=(1, -1), item=1)
    found = (answers_from(latin_square(rng, 40, conditions), design) for _ in range(studies))
    return float(np.mean([each["internal_consistency"].coefficient(absolute).lower > 0 for each in found]))


def figures(studies: int) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    for persons in (12, 28, 150):
        for occasions, shift in ((2, 0), (2, 0.5), (4, 0.2)):
            gaps = [gap_to_mcgraw_and_wong(rng, persons, occasions, shift) for _ in range(studies)]
            design = f"{persons} persons, {occasions} occasions, shift {shift}"
            yield f"Median gap to McGraw and Wong's limits: {design}", float(np.median(gaps)), 0.02
    for conditions in (2, 4):
        for kind, absolute in (("dependability", True), ("generalizability", False)):
            share = false_alarms(rng, studies, conditions, absolute)
            yield f"Lower limit of {kind} above 0: Latin square of {conditions}, no effect", share, 0.08
    negative, key = CONDITIONS["Neighbouring trials correlate -.2"], ("internal_consistency", "dependability")
    bias, _ = judged(cell(negative, 40, studies, trials=False)[key], truth(negative)[key])
    yield "Size of the bias when neighbouring trials correlate -.2", abs(bias), 0.03


def main(studies: int = 400) -> bool:
    missed = False
    for name, value, most in figures(studies):
        print(f"{name}: {value:.3f} (at most {most})" + " MISSED" * (value > most), flush=True)
        missed |= value > most
    return missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
