"""How often the corrected correlation's interval holds the truth, and what power the advised sample has.

    python benchmarks/decisions_calibration.py [correlations | power]

The truth comes from how the data are generated. It exits with 1 if a figure misses its target.
"""

import sys
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import pearsonr

from reliability_report.analyses.base import Context
from reliability_report.analyses.planning import next_study
from reliability_report.analyses.summary import summary
from reliability_report.read.finish import finish
from reliability_report.stats.arrays import Floats, Ints
from reliability_report.stats.classical.correlation import ceiling, disattenuated, pearson
from reliability_report.stats.intervals import Estimate
from reliability_report.stats.summary.questions import internal_consistency
from reliability_report.stats.summary.recordings import Visits
from reliability_report.stats.summary.rows import Rows
from reliability_report.study.file import parse_study

CORRELATION_STUDIES, PILOTS, FUTURE_STUDIES = 1000, 200, 50
OTHER_RELIABILITY, EFFECT = 0.8, 0.3
TRUE_CORRELATIONS = (0.0, 0.3, 0.5, 0.7)
COVERAGE, POWER = (92, 98), (0.74, 0.86)


@dataclass(frozen=True)
class Population:
    """True scores have a variance of 1, and the noise is scaled to give the internal consistency."""

    consistency: float
    awkward: bool = False
    """Whether noisy persons keep fewer trials, and trials have heavy tails."""
    state: float = 0.0
    """The SD of a person's changes between sessions."""

    def persons(self, rng: np.random.Generator, n: int) -> tuple[Ints, Floats]:
        """Each one's number of trials, and the SD of those trials."""
        counts = np.arange(6, 51)
        noise = 30 / counts if self.awkward else np.ones(len(counts))
        noise *= (1 + self.state**2) * (1 / self.consistency - 1) / np.mean(noise / counts)
        drawn = rng.integers(len(counts), size=n)
        return counts[drawn], np.sqrt(noise[drawn])

    def session(self, rng: np.random.Generator, true: Floats) -> tuple[Ints, Floats]:
        """The person and the score of each trial."""
        counts, sds = self.persons(rng, len(true))
        person = np.repeat(np.arange(len(true)), counts)
        noise = rng.standard_t(5, len(person)) * 0.6**0.5 if self.awkward else rng.normal(size=len(person))
        return person, rng.normal(true, self.state)[person] + sds[person] * noise


def outside_measure(rng: np.random.Generator, true: Floats, r: float, reliability: float) -> Floats:
    trait = r * true + np.sqrt(1 - r**2) * rng.normal(size=true.shape)
    return np.sqrt(reliability) * trait + np.sqrt(1 - reliability) * rng.normal(size=true.shape)


def correlate(rng: np.random.Generator, population: Population, n: int) -> list[list[float]]:
    """For each true correlation, whether one study's observed and corrected intervals hold the truth."""
    true = rng.normal(size=n)
    person, values = population.session(rng, true)
    order, nobody = np.arange(len(person)), np.zeros(n, dtype=np.int64)
    rows = Rows(values, person, order - np.searchsorted(person, person), order)
    found = internal_consistency(rows, [1.0], Visits(np.arange(n), nobody, nobody))
    assert found
    reliability = Estimate(*(max(each, 0) for each in found.coefficient(absolute=False).columns.values()))
    outcomes = []
    for r in TRUE_CORRELATIONS:
        observed = pearson(found.scores, outside_measure(rng, true, r, OTHER_RELIABILITY))
        corrected = disattenuated(observed, ceiling(reliability, OTHER_RELIABILITY))
        attenuated = r * np.sqrt(population.consistency * OTHER_RELIABILITY)
        holds = corrected.lower <= r <= corrected.upper if corrected.defined else np.nan
        outcomes.append([observed.lower <= attenuated <= observed.upper, holds])
    return outcomes


def correlations() -> bool:
    corrected = " | ".join(f"Corrected, true {r}" for r in TRUE_CORRELATIONS)
    print(f"| Data | Persons | Reliability | Informative | Observed | {corrected} |")
    met = True
    for seed, (awkward, n, reliability) in enumerate(product((False, True), (40, 150), (0.4, 0.65, 0.9))):
        rng, population = np.random.default_rng(seed), Population(reliability, awkward)
        # Few persons and a low reliability give an informative correction in under half of the studies.
        studies = CORRELATION_STUDIES * (2 if (n, reliability) == (40, 0.4) else 1)
        found = 100 * np.array([correlate(rng, population, n) for _ in range(studies)])
        coverages = [found[..., 0].mean(), *np.nanmean(found[..., 1], axis=0)]
        met &= all(COVERAGE[0] <= each <= COVERAGE[1] for each in coverages)
        cells = [
            "Awkward" if awkward else "Plain",
            n,
            reliability,
            f"{np.isfinite(found[..., 1]).mean():.0%}",
        ]
        print("|", " | ".join([*map(str, cells), *(f"{each:.1f}" for each in coverages)]), "|", flush=True)
    return met


def advised(rng: np.random.Generator, population: Population, n: int) -> float:
    """The persons that the report of a pilot study asks for. A population with states has two sessions."""
    true, occasions = rng.normal(size=n), ["1", "2"] if population.state else ["1"]
    sessions = ((occasion, *population.session(rng, true)) for occasion in occasions)
    scores = pd.concat(
        [pd.DataFrame({"person": who.astype(str), "occasion": o, "score": y}) for o, who, y in sessions],
        ignore_index=True,
    )
    study = parse_study({"analyses": ["gstudy"]})
    data = finish(
        scores.assign(measure="score", row=scores.index), study, facets=["occasion"] * (len(occasions) - 1)
    )
    context = Context(data, study)
    context.results["summary"] = summary.run(context)
    (projection,) = next_study.run(context).projections.values()
    return projection.observed.persons[next_study.CORRELATION].value


def achieved(rng: np.random.Generator, population: Population, n: int) -> float:
    """The share of future studies of n persons that find the effect."""
    true = rng.normal(size=(FUTURE_STUDIES, n))
    counts, sds = population.persons(rng, true.size)
    scores = rng.normal(true, np.sqrt(population.state**2 + sds**2 / counts).reshape(true.shape))
    return float(np.mean(pearsonr(scores, outside_measure(rng, true, EFFECT, 1), axis=1).pvalue < 0.05))


def power() -> bool:
    print("| Data | Reliability | Pilot | Median sample | Power | No sample advised |")
    populations = {
        "Equal noise": Population(0.7),
        "Noisy persons keep fewer trials": Population(0.7, awkward=True),
        "The same, and more noise": Population(0.5, awkward=True),
        "The same, in two sessions": Population(0.7, awkward=True, state=0.5),
    }
    met = True
    for seed, ((name, population), n) in enumerate(product(populations.items(), (40, 150))):
        rng = np.random.default_rng(seed)
        samples = np.array([advised(rng, population, n) for _ in range(PILOTS)])
        finite = samples[np.isfinite(samples)]
        # Beyond 5,000 persons the power is 1, and simulating more would only take time.
        found = float(np.mean([achieved(rng, population, int(min(each, 5000))) for each in finite]))
        met &= POWER[0] <= found <= POWER[1]
        reliability = population.consistency / (1 + population.state**2)
        print(
            f"| {name} | {reliability:.2f} | {n} | {np.median(samples):.0f} | {found:.2f} "
            f"| {1 - len(finite) / PILOTS:.0%} |",
            flush=True,
        )
    return met


if __name__ == "__main__":
    parts = {"power": power, "correlations": correlations}
    outcomes = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(outcomes))
