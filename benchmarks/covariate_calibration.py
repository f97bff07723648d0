"""The location-scale model: coverage of its 95% intervals, false alarms, and its time against a plain fit.

    python benchmarks/covariate_calibration.py [STUDIES]

The truth comes from how the scores were generated, trial by trial and without the model's bins.
"""

import sys
from dataclasses import dataclass
from time import process_time

import numpy as np
import pandas as pd

from reliability_report.analyses.base import Context
from reliability_report.analyses.contrasts import Contrast
from reliability_report.analyses.gtheory import difference, gstudy
from reliability_report.analyses.gtheory.fitting import Job, run_fits
from reliability_report.analyses.gtheory.location_scale_data import LocationScaleData, alone, sample
from reliability_report.read.dataset import Dataset, Subset
from reliability_report.stats.arrays import Draws, Floats
from reliability_report.stats.gtheory.engines.stan import Stan
from reliability_report.stats.gtheory.result import Sampler
from reliability_report.stats.intervals import TAILS
from reliability_report.study.file import parse_study

PERSON_SD, STATE_SD, NOISE_SD, SPREAD = 2.0, 1.0, 7.0, 0.3
"""`SPREAD` is the SD of the persons' log noise."""
SHORT = Stan(Sampler(chains=1, warmup=150, draws=500, adapt_delta=0.9))
MOST_PLAIN_FITS = 10


@dataclass(frozen=True)
class Scenario:
    covariate: str = ""
    """What it belongs to: person, recording or trial."""
    person_slope: float = 0.0
    noise_slope: float = 0.0
    trials: tuple[tuple[int, int], ...] = ((20, 60),)
    """The range of each part's count. Two parts are subtracted."""
    occasions: int = 1
    same_trials: bool = False
    awkward: bool = False
    """Noise from t(5), and item effects with a quarter of its SD. Along trials, persons drift apart."""
    persons: int = 50


ERN = ((6, 25), (60, 100))
SCENARIOS = {
    "Person covariate": Scenario("person", 0.2, -0.2),
    "Person covariate, no change, awkward": Scenario("person", awkward=True),
    "Trial covariate": Scenario("trial", -0.1, 0.2),
    "Trial covariate, no change, awkward": Scenario("trial", awkward=True),
    "Recording covariate, difference, retest": Scenario("recording", 0.0, 0.25, ERN, occasions=2, persons=30),
    "Difference of events": Scenario(trials=ERN),
    "Difference of scores, awkward": Scenario(trials=((20, 60),) * 2, same_trials=True, awkward=True),
}


def simulated(case: Scenario, rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
    """The trials, and persons x parts of the noise variances at a covariate of zero."""
    persons, parts, most = case.persons, len(case.trials), max(high for _, high in case.trials)
    shape = (parts, persons, case.occasions, most)
    counts = np.stack([rng.integers(low, high + 1, shape[1:3]) for low, high in case.trials])
    part, person, occasion, trial = np.nonzero(
        np.arange(most) < counts[[0, 0] if case.same_trials else ...][..., None]
    )
    z = {
        "": np.zeros(person.size),
        "person": rng.normal(size=persons)[person],
        "recording": rng.normal(size=shape[1:3])[person, occasion],
        "trial": (trial - 22) / 14,
    }[case.covariate]
    shares = (0.8, 0.6) if parts > 1 and not case.same_trials else (1, 0)
    logs = SPREAD * (
        shares[0] * rng.normal(size=(persons, 1)) + shares[1] * rng.normal(size=(persons, parts))
    )
    sds = NOISE_SD * np.exp(logs)
    noise = rng.standard_t(5, shape) * 0.6**0.5 if case.awkward else rng.normal(size=shape)
    variances = sds**2
    if case.same_trials:  # each person with a correlation of their own
        r = rng.uniform(0.2, 0.8, persons)
        noise[1] = r[:, None, None] * noise[0] + np.sqrt(1 - r**2)[:, None, None] * noise[1]
        variances *= (1 - r)[:, None]
    trait = PERSON_SD * rng.normal(size=(persons, parts)) + 3 * (parts > 1) * rng.normal(size=(persons, 1))
    score = 0.5 * z + trait[person, part] * np.exp(case.person_slope * z)
    score += noise[part, person, occasion, trial] * sds[person, part] * np.exp(case.noise_slope * z)
    if case.occasions > 1:
        score += STATE_SD * rng.normal(size=shape[:3])[part, person, occasion] + 0.5 * occasion * part
    if case.awkward:
        score += NOISE_SD / 4 * rng.normal(size=(parts, most))[part, trial]
        score += _drift(case) * rng.normal(size=persons)[person] * z
    labels = np.array(["a", "b"])[part]
    frame = pd.DataFrame({"measure": labels if case.same_trials else "m", "group": "", "person": person})
    frame = frame.assign(event="" if case.same_trials else labels, occasion=occasion, trial=trial, row=trial)
    return frame.assign(score=score, covariate_1=z), variances


def _drift(case: Scenario) -> float:
    return 0.5 * (case.awkward and case.covariate == "trial")


def true_coefficient(case: Scenario, z: Floats, noise: Floats, trials: Floats) -> Floats:
    """Of equivalence. `noise` and `trials` have the parts along their last axis."""
    universe = PERSON_SD**2 * np.exp(2 * case.person_slope * z) + (_drift(case) * z) ** 2
    universe = len(case.trials) * (universe + STATE_SD**2 * (case.occasions > 1))
    single = noise * np.exp(2 * case.noise_slope * z)[:, None] + case.awkward * (NOISE_SD / 4) ** 2
    return universe / (universe + (single / trials).sum(axis=-1))


def context_and_sample(case: Scenario, frame: pd.DataFrame) -> tuple[Context, LocationScaleData]:
    data, study = Dataset(frame, ("occasion",) * (case.occasions > 1)), parse_study({"analyses": ["gstudy"]})
    parts = tuple(data.subsets)
    subtracted = Contrast(Subset("m", "", "a - b"), parts, (1, -1), case.same_trials, False, ())
    contrast = subtracted if len(parts) > 1 else alone(parts[0])
    return Context(data, study), sample(data, study, contrast, ["z"] * bool(case.covariate))


def one_study(case: Scenario, seed: int) -> dict[str, float]:
    """For each quantity, the share of its intervals that hold the truth."""
    frame, variances = simulated(case, np.random.default_rng(seed))
    own = context_and_sample(case, frame)[1]
    model, fit = own.model, SHORT.fit(own.model, seed)

    def covered(draws: Draws, truth: Floats | float) -> float:
        lower, upper = np.quantile(draws, TAILS, axis=(-2, -1))
        return float(np.mean((lower <= truth) & (truth <= upper)))

    z = frame.groupby("person")["covariate_1"].mean().to_numpy()
    found = {
        "Persons": covered(model.personal(fit), true_coefficient(case, z, variances, model.cells.trials.T))
    }
    for covariate in own.covariates:
        draws, ends = model.along(fit, covariate.standardized(covariate.ends)[:, None]), covariate.ends
        truth = true_coefficient(case, ends, NOISE_SD**2 * np.exp(2 * SPREAD**2), model.cells.mean_trials)
        found |= {
            "Curve": covered(draws, truth),
            "Change": covered(draws[1] - draws[0], truth[1] - truth[0]),
            "Says changed": 1 - covered(draws[1] - draws[0], 0),
        }
    return found


def speed(case: Scenario) -> tuple[float, float]:
    """CPU seconds with the default sampler, and those of the plain fit: for a difference, the joint one."""
    context, own = context_and_sample(case, simulated(case, np.random.default_rng(0))[0])
    start = process_time()
    fitted = run_fits(context, {0: Job(own.model, ())}, "", checked=False)[0][0].estimator.fit
    between = process_time()
    if len(case.trials) > 1:
        study = parse_study({"analyses": ["gstudy"], "difference": "a,b"})
        plain = difference.run(Context(context.data, study)).converged
    else:
        plain = gstudy.run(context).converged
    if not (plain and fitted.converged):
        raise SystemExit("A fit did not converge.")
    return between - start, process_time() - between


def speeds() -> None:
    speed(Scenario("person", persons=10))  # pays for translating the Stan programs
    print(f"| 60 persons | Trials | Covariate | CPU s | Plain, CPU s | Ratio (at most {MOST_PLAIN_FITS}) |")
    print("|---" * 6 + "|")
    for low, high in ((60, 60), (50, 70)):
        for parts, covariate in ((1, "person"), (1, "trial"), (2, ""), (2, "person"), (2, "trial")):
            ours, plain = speed(Scenario(covariate, 0.1, 0.2, ((low, high),) * parts, persons=60))
            cells = ["Difference" if parts > 1 else "Each event", f"{low}-{high}", covariate or "none"]
            print("|", " | ".join(cells), f"| {ours:.1f} | {plain:.2f} | {ours / plain:.1f} |", flush=True)


def main(studies: int) -> None:
    results = {
        name: pd.DataFrame(one_study(case, 10_000 * number + seed) for seed in range(studies)).mean()
        for number, (name, case) in enumerate(SCENARIOS.items())
    }
    print(f"Percent of {studies} studies each. Coverage should be 92 to 98.")
    print((100 * pd.DataFrame(results).T).round(1).to_string(na_rep=""), end="\n\n")
    speeds()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
