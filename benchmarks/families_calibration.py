"""Coverage and speed of the models of split means, gamma scores and Bernoulli scores.

    python benchmarks/families_calibration.py results.jsonl [--studies 200] [--only Gamma]
    python benchmarks/families_calibration.py --speed

Each study is appended to the file as it ends, so a run resumes where it stopped.
With `--studies 0` the table of what is there is printed.
"""

import argparse
import json
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from reliability_report.analyses.gtheory import fitting
from reliability_report.stats.blas import one_blas_thread
from reliability_report.stats.gtheory.design import Design, Facet
from reliability_report.stats.gtheory.dstudy import find
from reliability_report.stats.gtheory.engines.stan import Stan
from reliability_report.stats.gtheory.estimator import Estimator, Quantity
from reliability_report.stats.gtheory.families import FAMILIES
from reliability_report.stats.gtheory.model import Model
from reliability_report.stats.gtheory.result import Fit, Sampler
from reliability_report.stats.gtheory.split_means import SplitModel, variances_at
from reliability_report.stats.seeds import seed_for
from reliability_report.study.gtheory import FAMILY_ADAPT_DELTA

PERSONS, TRIALS = 30, (8, 40)
Simulated = tuple[Model, dict[str, tuple[Quantity, float]]]
"""A study, and the quantities that are checked, with their true values."""
LINKS = {"gamma": (np.exp, 1.0, (0.4, 0.1, 0.2)), "bernoulli": (expit, 1.5, (0.8, 0.2, 0.4))}
"""The inverse link, its mean, and the SDs of person, occasion and their interaction."""
SHAPE = 1.5


def split_means(rng: np.random.Generator, splits: int, occasions: int, persons: int = PERSONS) -> Simulated:
    """Means of 3 to 27 trials. SDs: person 2, split 0.5, their interaction 0.7, trial 5; see the code."""
    p, s, o = np.indices((persons, splits, occasions)).reshape(3, -1)
    counts = rng.integers(3, 28, p.size).astype(float)
    scores = rng.normal(0, 2, persons)[p] + rng.normal(0, 0.5, splits)[s]
    scores += rng.normal(0, 0.7, p.size) + rng.normal(0, 5 / np.sqrt(counts))
    changes = 1.0 * (occasions > 1)
    scores += changes * (rng.normal(0, 1, (persons, occasions))[p, o] + rng.normal(0, 0.4, occasions)[o])
    facets = (Facet("split"), Facet("occasion"))[: 1 + (occasions > 1)]
    sizes = {"split": splits, "occasion": 1}
    model = SplitModel(
        Design(facets), {"person": p, "split": s, "occasion": o}, scores, sizes=sizes, counts=counts
    )
    relative = find(model.design, "generalizability", "both")
    return model, {
        "Person variance": (lambda fit: fit.variances["person"], 4.0),
        "Trial variance": (lambda fit: fit.extra["noise"], 25.0),
        **{
            f"Generalizability, {n} trials a split": (
                lambda fit, n=n: relative(variances_at(fit, n), sizes),
                4 / (4 + changes + (0.49 + 25 / n) / splits),
            )
            for n in (10, 30)
        },
    }


@cache
def true_components(family: str, occasions: int) -> dict[str, float]:
    """By the analysis of variance of a large table of expected scores, at the effects' quantiles."""
    inverse, mean, sds = LINKS[family]
    z = ndtri((np.arange(200) + 0.5) / 200)
    p, o, po = np.ix_(*(z / z.std() * sd for sd in sds))
    table = inverse(mean + p + (o + po) * (occasions > 1))
    residual = np.mean(table**2) / SHAPE if family == "gamma" else np.mean(table * (1 - table))
    person, occasion = table.mean(axis=(1, 2)).var(), table.mean(axis=(0, 2)).var()
    return {"person": person, "person_occasion": table.var() - person - occasion, "residual": residual}


def linked(
    rng: np.random.Generator,
    family: str,
    occasions: int,
    persons: int = PERSONS,
    trials: tuple[int, int] = TRIALS,
) -> Simulated:
    inverse, mean, sds = LINKS[family]
    counts = rng.integers(*trials, (persons, occasions, 1), endpoint=True)
    p, o, i = np.nonzero(np.arange(trials[1]) < counts)
    changes = rng.normal(0, sds[1], occasions)[o] + rng.normal(0, sds[2], (persons, occasions))[p, o]
    expected = inverse(mean + rng.normal(0, sds[0], persons)[p] + changes * (occasions > 1))
    scores = (
        rng.gamma(SHAPE, expected / SHAPE) if family == "gamma" else 1.0 * (rng.random(p.size) < expected)
    )
    others = ("occasion",) * (occasions > 1)
    design = Design((Facet("trial", ("person", *others)), *map(Facet, others)))
    sizes = {"trial": 24, "occasion": 1}
    model = FAMILIES[family](design, {"person": p, "occasion": o, "trial": i}, scores, sizes=sizes)
    true, relative = true_components(family, occasions), find(design, "generalizability", "both")
    error = true["person_occasion"] + true["residual"] / 24
    return model, {
        "Person variance": (lambda fit: fit.variances["person"], true["person"]),
        "Trial variance": (lambda fit: fit.variances["residual"], true["residual"]),
        "Generalizability, 24 trials": (
            lambda fit: relative(fit.variances, sizes),
            true["person"] / (true["person"] + error),
        ),
    }


SETTINGS: dict[str, Callable[[np.random.Generator], Simulated]] = {
    "Split means, 1 occasion": partial(split_means, splits=2, occasions=1),
    "Split means, 2 occasions": partial(split_means, splits=4, occasions=2),
    **{
        f"{family.capitalize()}, {name}": partial(linked, family=family, occasions=n)
        for family in LINKS
        for n, name in ((1, "1 occasion"), (2, "2 occasions"))
    },
}


def engine(model: Model) -> Stan:
    """As a study file would set it."""
    has_link = any(type(model) is FAMILIES[name] for name in LINKS)
    return Stan(Sampler(adapt_delta=FAMILY_ADAPT_DELTA)) if has_link else Stan()


def one_study(setting: str, number: int) -> dict:
    model, quantities = SETTINGS[setting](np.random.default_rng(seed_for(number, "scores", setting)))
    fit = fitting.fit(model, engine(model), seed_for(number, setting))
    found = [
        {"name": name, "covered": bool(each.lower <= truth <= each.upper), "ratio": each.value / truth}
        for name, (quantity, truth) in quantities.items()
        for each in [Estimator(fit)(quantity)]
    ]
    study = {"setting": setting, "number": number, "converged": fit.converged, "retried": fit.retried}
    return study | {"quantities": found}


def print_table(studies: list[dict]) -> None:
    """Every study counts, converged or not."""
    rows = pd.json_normalize(studies, "quantities", ["setting"])
    print("| Setting | Quantity | Studies | Coverage | Median estimate / truth |\n|---|---|--:|--:|--:|")
    for (setting, name), one in rows.groupby(["setting", "name"], sort=False):
        print(f"| {setting} | {name} | {len(one)} | {one.covered.mean():.1%} | {one.ratio.median():.2f} |")
    retried, failed = sum(s["retried"] for s in studies), sum(not s["converged"] for s in studies)
    print(f"\nOf {len(studies):,} fits, {retried} were run a second time and {failed} did not converge.")


def print_speed() -> None:
    """Two events of 60 persons with 60 trials, against a normal model of as many single trials."""

    def seconds(models: list[Model]) -> tuple[float, list[Fit]]:
        start = time.process_time()
        fits = [fitting.fit(model, engine(model), 1) for model in models]
        return time.process_time() - start, fits

    rng = np.random.default_rng(0)
    print("| Model | Occasions | CPU seconds | Plain fit | Ratio | Converged |\n|---|--:|--:|--:|--:|---|")
    for occasions in (1, 2):
        studies = {
            "split means": [split_means(rng, 4, occasions, 60)[0] for _ in range(2)],
            **{each: [linked(rng, each, occasions, 60, (60, 60))[0] for _ in range(2)] for each in LINKS},
        }
        crossed = Design((Facet("trial"), Facet("occasion"))[:occasions])
        plain = [Model(crossed, m.levels, np.log(m.scores), sizes=m.sizes) for m in studies["gamma"]]
        if occasions == 1:
            seconds([plain[0], studies["gamma"][0]])  # translates the programs
        base = seconds(plain)[0]
        for name, models in studies.items():
            own, fits = seconds(models)
            converged = all(fit.converged for fit in fits)
            print(f"| {name} | {occasions} | {own:.2f} | {base:.2f} | {own / base:.1f} | {converged} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("results", type=Path, nargs="?")
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--studies", type=int, default=200, help="for each setting")
    parser.add_argument("--only", nargs="+", default=[""], help="the settings that start with these words")
    options = parser.parse_args()
    if options.speed or not options.results:
        print_speed()
        return

    lines = options.results.read_text().splitlines() if options.results.exists() else []
    studies = list(map(json.loads, lines))
    done = {(study["setting"], study["number"]) for study in studies}
    for number in range(options.studies):
        for setting in SETTINGS:
            if setting.startswith(tuple(options.only)) and (setting, number) not in done:
                studies.append(one_study(setting, number))
                with options.results.open("a") as file:
                    file.write(json.dumps(studies[-1]) + "\n")
    print_table(studies)


if __name__ == "__main__":
    with one_blas_thread():
        main()
