import numpy as np
import pandas as pd
import pytest

import reliability_report as rr
from reliability_report.read.epochs.recording import Recording
from tests.helpers import analyse, prose, trial_table


def smes(frame, event="", measure="score", **settings):
    table = rr.sme(frame, **settings).table
    return (
        table.query("quantity == 'sme' and event == @event and measure == @measure")
        .set_index("person")
        .estimate
    )


def spikes(persons=5, trials=30):
    """Epochs whose peak is at 20 ms in every trial, so that the peak of an average is a mean of trials."""
    rng, recordings, frames = np.random.default_rng(0), [], []
    events = ("a", "b") * trials
    for person in range(persons):
        heights = 50 + 5 * rng.normal() + rng.normal(0, 4, 2 * trials)
        data = np.zeros((2 * trials, 1, 5))
        data[:, 0, 2], data[:, 0, 4] = heights, -heights
        recordings.append(Recording(data, events, ("Cz",), np.arange(5) * 10.0, person=f"p{person}"))
        frames.append(pd.DataFrame({"person": f"p{person}", "event": events, "score": heights}))
    peak = {"kind": "peak_amplitude", "channels": ["Cz"], "window_ms": [0, 40]}
    measures = {"score": peak | {"polarity": "positive"}, "trough": peak | {"polarity": "negative"}}
    return recordings, measures, pd.concat(frames)


@pytest.mark.parametrize("bootstrap", [False, True])
def test_the_errors_of_separate_events_add_up(bootstrap):
    frame = trial_table(persons=4, trials=20, occasions=1, events=2).sample(frac=0.8, random_state=0)
    trials = frame.groupby(["person", "event"]).score
    expected = np.sqrt((trials.var(ddof=0 if bootstrap else 1) / trials.size()).groupby("person").sum())
    found = smes(frame, "e1 - e2", difference="e1,e2", resamples=4000, sme={"bootstrap": bootstrap})
    assert list(found) == pytest.approx(list(expected), rel=0.04 if bootstrap else 1e-9)


@pytest.mark.parametrize("bootstrap", [False, True])
def test_the_errors_of_scores_of_the_same_trials_covary(bootstrap):
    frame = trial_table(persons=4, trials=20, occasions=1)
    frame["other"] = frame.score + np.random.default_rng(1).normal(size=len(frame))
    settings = {"person": "person", "score": ["score", "other"], "difference": {"scores": ["score", "other"]}}
    expected = (frame.score - frame.other).groupby(frame.person).std(ddof=0 if bootstrap else 1) / np.sqrt(20)
    settings["sme"] = {"bootstrap": bootstrap}
    assert list(smes(frame, measure="score - other", **settings)) == pytest.approx(
        list(expected), rel=0.03 if bootstrap else 1e-9
    )


def test_on_request_the_analytic_sme_stands_beside_the_bootstrapped_one():
    frame = trial_table(persons=6, trials=10, occasions=1)
    found = rr.sme(frame, sme={"bootstrap": True}, resamples=4000).details["sme"]
    assert list(found.analytic_sme) == pytest.approx(list(frame.groupby("person").score.sem()))
    assert list(found.sme / found.analytic_sme) == pytest.approx([np.sqrt(9 / 10)] * 6, rel=0.04)


def test_the_median_equals_scipys_bootstrap():
    from scipy.stats import bootstrap

    frame = trial_table(persons=3, trials=25, occasions=1)
    trials = frame.score.to_numpy().reshape(3, 25)
    expected = bootstrap([trials], np.median, axis=1, method="basic", rng=0).standard_error
    assert list(smes(frame, sme={"statistic": "median"})) == pytest.approx(list(expected), rel=0.05)


@pytest.mark.parametrize("stratify", ["quarter", "column"])
def test_strata_take_a_systematic_change_out_of_the_error(stratify):
    frame = trial_table(persons=3, trials=40, occasions=1).assign(block=list(np.repeat(range(4), 10)) * 3)
    within = np.sqrt(frame.groupby(["person", "block"]).score.var(ddof=0).groupby("person").mean() / 40)
    frame["score"] += 20 * frame.block
    found = smes(frame, person="person", score="score", stratum="block", sme={"stratify": stratify})
    assert list(found) == pytest.approx(list(within), rel=0.03)


def test_scores_of_averages_and_their_differences():
    recordings, measures, frame = spikes()
    error = frame.groupby(["event", "person"]).score.std(ddof=0) / np.sqrt(30)
    differences = ["a,b", {"scores": ["score", "trough"]}]
    table = rr.sme(recordings, measures=measures, difference=differences, resamples=4000).table
    found = table.query("quantity == 'sme'").groupby(["measure", "event"]).estimate.agg(list)
    assert found["score", "a"] == pytest.approx(list(error["a"]), rel=0.04)
    assert found["score", "a - b"] == pytest.approx(list(np.hypot(error["a"], error["b"])), rel=0.04)
    assert found["score - trough", "b"] == pytest.approx(list(2 * error["b"]), rel=0.04)


def test_split_halves_of_averages_equal_those_of_the_trials():
    recordings, measures, frame = spikes(persons=8)
    settings = {"difference": "a,b", "resamples": 50}
    of_averages = rr.split_half(recordings, measures={"score": measures["score"]}, **settings).table
    of_trials = rr.split_half(frame, **settings).table
    quantities = "quantity in ['spearman_brown', 'odd_even']"
    assert list(of_averages.query(quantities).estimate) == pytest.approx(
        list(of_trials.query(quantities).estimate)
    )


def test_the_adjustment_recovers_the_error_of_autocorrelated_trials():
    from scipy.signal import lfilter

    trials = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(60, 300)))
    frame = pd.DataFrame({"person": np.repeat(range(60), 300), "score": trials.ravel()})
    adjusted = rr.sme(frame).table.query("quantity == 'adjusted_rms'").estimate.item()
    assert adjusted == pytest.approx(1 / (1 - 0.5) / np.sqrt(300), rel=0.04)


@pytest.mark.parametrize("trials", [8, 30])
def test_the_adjustment_leaves_independent_trials_about_as_they_are(trials):
    table = rr.sme(trial_table(persons=400, trials=trials, occasions=1)).table.query("person == ''")
    found = table.set_index("quantity").estimate
    assert found["adjusted_rms"] == pytest.approx(found["rms_sme"], rel=0.06)


def test_fewer_than_eight_trials_are_not_adjusted():
    assert "adjusted_rms" not in set(rr.sme(trial_table(trials=7)).table.quantity)


def test_few_trials_a_single_trial_and_a_noisy_person_are_named():
    frame = trial_table(occasions=1)
    frame.loc[frame.person == "p05", "score"] = [-40, 40] * 6
    rank = frame.groupby("person").cumcount()
    text = prose(
        analyse(frame[rank < frame.person.map({"p01": 1, "p02": 7}).fillna(12)], analyses="sme"), "sme"
    )
    assert "omits one participant who lacked two trials" in text["findings"]
    assert "For one participant, at least one SME rested on fewer than 8 trials" in text["findings"]
    assert "made a group mean less precise are marked in results/sme.csv" in text["advice"]
    assert (
        "in at least one analysis: p01." in text["advice"] and "fewer than 8 trials: p02." in text["advice"]
    )


def test_a_negative_true_variance_is_explained():
    frame = trial_table(occasions=1)
    frame["score"] -= 0.9 * frame.groupby("person").score.transform("mean")
    assert "true-score variance was negative" in prose(analyse(frame, analyses="sme"), "sme")["findings"]


def test_the_method_says_what_ran():
    frame = trial_table(events=2)
    analytic = prose(analyse(frame, analyses="sme", difference="e1,e2", resamples=0), "sme")["method"]
    assert "bootstrap samples" not in analytic and "error variances of the parts were combined" in analytic
    median = prose(analyse(frame, analyses="sme", sme={"statistic": "median"}, resamples=20), "sme")["method"]
    assert "20 bootstrap samples" in median and "autocorrelation" not in median and "For a mean" not in median


@pytest.mark.parametrize(
    ("trials", "settings", "message"),
    [
        (1, {}, "needs single trials"),
        (5, {"sme": {"statistic": "median"}, "resamples": 0}, "needs `resamples=`"),
        (5, {"sme": {"stratify": "column"}}, "in `stratum=`"),
    ],
)
def test_refusals_name_the_remedy(trials, settings, message):
    with pytest.raises(rr.InputError, match=message):
        rr.sme(trial_table(trials=trials), **settings)
