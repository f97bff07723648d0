from pathlib import Path

import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy.stats import ttest_1samp

import reliability_report as rr
from reliability_report.pipeline.load import load_study, prepare, read_data
from reliability_report.pipeline.run import analyze
from reliability_report.stats.classical.paired import PairedEffect
from tests.helpers import analyse, prose, trial_table


def oddball(rng, persons, oddballs, studies=1):
    """Trials (SD 10) of oddballs and four times as many standards; the true difference is 2.8 (SD 2)."""
    true = rng.normal(2.8, 2, (studies, persons, 1))
    return true + rng.normal(0, 10, (studies, persons, oddballs)), rng.normal(
        0, 10, (studies, persons, 4 * oddballs)
    )


def table(rare, frequent):
    parts = {"rare": rare[0], "frequent": frequent[0]}
    return pd.concat(
        pd.DataFrame({"person": np.indices(each.shape)[0].ravel(), "event": name, "score": each.ravel()})
        for name, each in parts.items()
    )


def test_power_at_other_trial_counts_equals_that_of_simulated_experiments():
    rng = np.random.default_rng(0)
    settings = {"persons": 12, "effect": 2.8}
    context = analyse(
        table(*oddball(rng, 1500, 20)), analyses="power", difference="rare,frequent", power=settings
    )
    (found,) = context.results["power"].samples.values()
    for trials in (5, 20, 60, int(found.needed.value)):
        rare, frequent = oddball(rng, 12, trials, studies=2_000)
        simulated = np.mean(ttest_1samp(rare.mean(axis=2) - frequent.mean(axis=2), 0, axis=1).pvalue < 0.05)
        assert found.effect.power(trials).value == pytest.approx(simulated, abs=0.035)
    assert simulated == pytest.approx(0.8, abs=0.035)


def test_effect_sizes_follow_from_the_sds_of_luck_et_al():
    # Their oddballs: mean 7.18, SD 3.78 and RMS(SME) 2.15 from 20 trials, which leaves a true SD of 3.11.
    z = np.random.default_rng(0).normal(size=12)
    effect = PairedEffect(7.18 + 3.78 * (z - z.mean()) / z.std(ddof=1), np.full(12, 2.15), 20, 5, 0.05)
    assert effect.size(np.inf).value == pytest.approx(7.18 / 3.11, abs=0.005)
    assert effect.size(80).value == pytest.approx(7.18 / np.hypot(3.11, 2.15 / 2), abs=0.005)
    assert effect.power(20).value == pytest.approx(pingouin.power_ttest(7.18 / 3.78, 5, contrast="paired"))


def test_the_interval_of_the_effect_size_covers_the_truth():
    rng = np.random.default_rng(0)
    rare, frequent = oddball(rng, 20, 20, studies=600)
    scores = rare.mean(axis=2) - frequent.mean(axis=2)
    smes = np.sqrt(rare.var(axis=2, ddof=1) / 20 + frequent.var(axis=2, ddof=1) / 80)
    sizes = [PairedEffect(*each, 20, 20, 0.05).size(10) for each in zip(scores, smes, strict=True)]
    truth = 2.8 / np.sqrt(4 + 100 / 10 + 100 / 40)
    assert 0.92 <= np.mean([size.lower <= truth <= size.upper for size in sizes]) <= 0.98


def test_a_power_that_no_trials_reach_is_said_to_be_out_of_reach():
    context = analyse(
        trial_table(events=2, occasions=1), analyses="power", difference="e1,e2", power={"effect": 1}
    )
    assert np.isnan([row["estimate"] for row in context.results["power"].rows()][-1])
    assert "More trials alone would not give that power" in prose(context, "power", standard=True)["findings"]


def test_power_needs_a_subtraction():
    with pytest.raises(rr.InputError, match="needs a `difference`"):
        analyse(trial_table(), analyses="power")
    with pytest.raises(rr.InputError, match="needs a subtraction"):
        analyse(
            trial_table(events=2), analyses="power", difference={"events": "e1,e2", "kind": "residualized"}
        )


def test_the_example_of_luck_et_al_shows_their_results():
    study, folder = load_study(
        Path(__file__).parents[3] / "examples/luck-2021/oddball.yml", {"resamples": 20, "jobs": 1}
    )
    context = analyze(prepare(read_data(study, folder), study, folder))
    sme, power = (prose(context, name, standard=True)["findings"] for name in ("sme", "power"))
    assert "the bootstrapped RMS(SME) was within" in sme and "Pz − Fz (oddball − standard)" in sme
    assert "{#fig-power}" in power
