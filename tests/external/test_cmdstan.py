"""Every Stan program, compiled by CmdStan, has the posterior that the embedded engine finds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import reliability_report
from reliability_report.stats.gtheory.engines.cmdstan import CmdStan
from reliability_report.stats.gtheory.engines.stan import Stan
from tests.helpers import analyse, command, trial_table, write_study

pytestmark = pytest.mark.external

PROGRAMS = sorted(Path(reliability_report.__file__).parent.rglob("*.stan"))
BALANCED = trial_table(persons=12, trials=6, occasions=1)
GAPS = trial_table(persons=10, trials=6).sample(frac=0.85, random_state=0).sort_index()
TWO_EVENTS = trial_table(persons=15, trials=6, occasions=1, events=2).iloc[2:]
SITES = pd.concat(
    trial_table(persons=6, trials=8, seed=k).sample(frac=0.85, random_state=k).sort_index().assign(site=k)
    for k in range(6)
)
SPLITS = BALANCED.assign(n=np.resize([2, 5, 9, 20, 30], len(BALANCED)))
COUNTED = {"person": "person", "score": "score", "count": "n"}

# A case is a line: a program's name, and small data with the settings whose last new model runs it.
CASES = {
    "balanced": ("gstudy", BALANCED, {"analyses": ["gstudy"]}),
    "gaps": ("gstudy", GAPS, {"analyses": ["gstudy"]}),
    "missing scores sampled": ("gstudy", SITES, {"analyses": ["gstudy"], "gstudy": {"by_site": False}}),
    "difference": ("gstudy", TWO_EVENTS, {"analyses": ["gstudy"], "difference": [["e1", "e2"]]}),
    "split means": ("effects", SPLITS, {"analyses": ["gstudy"], "columns": COUNTED}),
    "gamma": (
        "effects",
        GAPS.assign(score=np.exp(GAPS.score / 8)),
        {"analyses": ["gstudy"], "gstudy": {"family": "gamma"}},
    ),
    "bernoulli": (
        "effects",
        GAPS.assign(score=1 * (GAPS.score > 0)),
        {"analyses": ["gstudy"], "gstudy": {"family": "bernoulli"}},
    ),
    "subject level": ("subject_level", BALANCED, {"analyses": ["subject_level"]}),
    "subject-level difference": (
        "location_scale",
        TWO_EVENTS,
        {"analyses": ["subject_level"], "difference": [["e1", "e2"]]},
    ),
    "covariates": (
        "location_scale",
        GAPS.assign(age=GAPS["person"].str[1:].astype(int), time=GAPS.index % 6),
        {
            "analyses": ["icc"],
            "columns": {role: role for role in GAPS} | {"covariate": ["age", "time"]},
        },
    ),
}
QUANTILES = np.array([0.1, 0.5, 0.9])
MOST_STANDARD_ERRORS = 4.5
"""Chance exceeds this once in 150,000 comparisons, and the cases make a few hundred."""


def test_every_program_has_a_case():
    assert {program.stem for program in PROGRAMS} == {program for program, _, _ in CASES.values()}


def standard_errors_apart(draws, other):
    """The largest gap between the shares of two runs that lie below a quantile of both together."""
    import arviz

    gaps = []
    for limit in np.quantile([draws, other], QUANTILES):
        below = [(each <= limit).astype(float) for each in (draws, other)]
        error = np.hypot(*(arviz.mcse(each, method="mean") for each in below))
        gaps.append(abs(below[0].mean() - below[1].mean()) / error)
    return max(gaps)


@pytest.mark.parametrize("case", CASES)
def test_the_engines_agree_within_monte_carlo_error(case, monkeypatch):
    program, frame, settings = CASES[case]
    runs, fit = {}, Stan.fit

    def recorded(engine, model, *arguments):
        result = fit(engine, model, *arguments)
        if model.stan_file.stem == program:
            runs.setdefault(model.scores.tobytes(), (engine, model, result))
        return result

    monkeypatch.setattr(Stan, "fit", recorded)
    analyse(frame, engine="stan", **settings)
    engine, model, embedded = runs.popitem()[1]
    compiled = fit(CmdStan(engine.sampler, engine.priors), model, seed=1, threads=2)

    assert (embedded.engine, compiled.engine) == ("stan", "cmdstan")
    ours, theirs = model.monitored(embedded), model.monitored(compiled)
    apart = {name: standard_errors_apart(ours[name], theirs[name]) for name in ours if np.ptp(ours[name])}
    assert apart and all(gap < MOST_STANDARD_ERRORS for gap in apart.values()), apart


def test_the_comparison_would_notice_a_quarter_of_an_sd():
    draws, other = np.random.default_rng(0).normal(size=(2, 4, 1000))
    assert (
        standard_errors_apart(draws, other)
        < MOST_STANDARD_ERRORS
        < standard_errors_apart(draws, other + 0.25)
    )


def test_the_command_runs_cmdstan(tmp_path):
    study = write_study(
        tmp_path, BALANCED, engine="cmdstan", analyses=["gstudy"], to="html", renderer="embedded"
    )
    status, printed = command("render", study, "-o", tmp_path / "out")
    assert status == 0, printed
    assert "CmdStan" in (tmp_path / "out/report.qmd").read_text(encoding="utf-8")
    estimates = pd.read_csv(tmp_path / "out/results/estimates.csv").set_index("quantity")
    residual = estimates.loc["var_residual"]
    assert residual.lower < 4**2 < residual.upper
