from dataclasses import replace

import numpy as np
import pandas as pd
import pingouin
import pytest

import reliability_report as rr
from benchmarks.summary_calibration import answers
from benchmarks.summary_data import CONDITIONS, Condition, table
from reliability_report.analyses.base import Context
from reliability_report.analyses.summary import summary
from reliability_report.read.epochs.recording import Recording
from reliability_report.read.splits import with_splits
from reliability_report.read.tables.table import from_frame
from tests.helpers import study_of, trial_table
from tests.oracles.test_oracles import with_components

RELATIVE = {"dstudy": {"coefficient": "generalizability"}}
RESIDUALIZED = {"difference": {"events": ["0", "1"], "kind": "residualized"}}


def result_of(frame, **settings):
    study = study_of(frame, **settings)
    return summary.run(Context(with_splits(from_frame(frame, study)), study))


def last(frame, **settings):
    """The only subset's summary, or the difference's."""
    return list(result_of(frame, **settings).subsets.values())[-1]


def simulated(name, persons, **changes):
    return table(replace(CONDITIONS[name], **changes), np.random.default_rng(1), persons)


def numbers(estimate):
    return [estimate.value, estimate.lower, estimate.upper]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("Counts from 3 to 100", {}),
        ("Noisy persons keep fewer trials", {}),
        ("Neighbouring trials correlate .3", {}),
        ("Each person gets 4 of 40 items", RELATIVE),
        ("Each person gets 2 of 12 raters", RELATIVE | {"facets": {"rater": {}}}),
        ("Shared items with large effects", RELATIVE),
        ("Difference with no true variance", {"difference": "0,1"}),
        ("Residualized score", RESIDUALIZED),
        ("Retest, low stability", {}),
        ("4 sites, 2 occasions each", RELATIVE),
    ],
)
def test_a_table_gives_the_calibrated_estimates(name, settings):
    found = last(simulated(name, 600), **settings)
    # tests/stats/summary/test_calibration.py holds these, from the same data as arrays, to the truth.
    for quantity, expected in answers(CONDITIONS[name], np.random.default_rng(1), 600).items():
        estimate = expected.coefficient("dstudy" not in settings, None if "internal" in quantity else 1)
        assert numbers(found.answers[quantity].estimate) == pytest.approx(np.maximum(numbers(estimate), 0))


def test_balanced_data_give_alpha_and_the_intraclass_correlations():
    frame = trial_table(persons=30, trials=8).assign(
        item=lambda f: f.groupby(["person", "occasion"]).cumcount()
    )
    frame["score"] += frame["item"] + 2 * (frame["occasion"] == "T2")
    first = frame.query("occasion == 'T1'").drop(columns="occasion")
    alpha, _ = pingouin.cronbach_alpha(first, items="item", scores="score", subject="person")
    assert last(first, **RELATIVE).internal_consistency.estimate.value == pytest.approx(alpha)
    means = frame.groupby(["person", "occasion"], as_index=False)["score"].mean()
    iccs = pingouin.intraclass_corr(means, "person", "occasion", "score")["ICC"]
    retest = last(frame).test_retest
    assert [retest.estimate.value, retest.consistency.value] == pytest.approx(list(iccs[1:3]))
    assert last(means).test_retest.estimate.value == pytest.approx(retest.estimate.value)


@pytest.mark.parametrize(
    ("sizes", "variances", "settings", "published"),
    [
        ({"p": 10, "i": 12}, {"p": 0.0574, "i": 0.0754, "pi": 0.1269}, {}, (0.844, 0.773)),
        (
            {"p": 10, "i": 4, "o": 2},
            {"p": 0.5528, "i": 0.4417, "o": 0.0074, "pi": 0.575, "po": 0.1009, "io": 0.1565, "pio": 0.9352},
            {"facets": {"o": {}}},
            (0.64, 0.55),
        ),
    ],
)
def test_brennans_synthetic_data(sizes, variances, settings, published):
    frame = with_components(sizes, variances).rename(columns={"p": "person", "i": "item", "y": "score"})
    answer = last(frame, **settings).internal_consistency
    assert (answer.consistency.value, answer.estimate.value) == pytest.approx(published, abs=0.01)


def test_roachs_cross_site_coefficient_counts_the_occasion_as_error():
    frame = with_components({"p": 8, "s": 8, "o": 2}, {"p": 35.24, "ps": 21.77, "po": 1.35, "pso": 40.59})
    found = last(frame.set_axis(["person", "site", "occasion", "score"], axis=1), **RELATIVE)
    assert found.cross_site.estimate.value == pytest.approx(0.356, abs=0.001)
    assert found.test_retest.estimate.value == pytest.approx((35.24 + 21.77) / 98.95, abs=0.001)
    assert found.too_small


def test_a_residualized_scores_slope_follows_the_number_of_trials():
    variances = {"p": 0.9, "pe": 0.1, "pei": 4}
    frame = with_components({"p": 60, "e": 2, "i": 4}, variances)
    frame = frame.set_axis(["person", "event", "item", "score"], axis=1).assign(item=range(len(frame)))
    # In the data, the parts' universe scores have these variances and this covariance.
    parts = frame.groupby(["person", "event"])["score"].agg(["mean", "var"]).unstack()
    noise = parts["var"].mean().to_numpy()
    universe = parts["mean"].cov().to_numpy() - np.diag(noise / 4)

    squares = np.polyfit(parts["mean"][1], parts["mean"][0], 1, full=True)[1][0]
    overfit = squares / 58 - squares / 59

    def at(n):
        weights = np.array([1, -universe[0, 1] / (universe[1, 1] + noise[1] / n)])
        return 1 / (1 + weights**2 @ noise / n / (weights @ universe @ weights + overfit))

    for threshold in (0.7, 0.8, 0.9):
        needed = last(frame, threshold=threshold, **RESIDUALIZED).trials_needed
        assert needed.trials == next(n for n in range(1, 10_000) if at(n) >= threshold)
        assert needed.projection


def test_trials_needed_follow_the_criterion_and_may_have_no_end():
    frame = simulated("Ideal", 40)
    by_estimate, by_limit = (
        last(frame, dstudy={"criterion": c}).trials_needed for c in ("estimate", "lower_limit")
    )
    assert by_estimate.lower < by_estimate.trials < by_estimate.upper == by_limit.trials
    answer = last(frame).internal_consistency.estimate
    assert by_estimate.trials == np.ceil(20 * 4 * (1 - answer.value) / answer.value)
    frame["score"] -= 0.9 * frame.groupby("person")["score"].transform("mean")
    null = last(frame)
    assert numbers(null.internal_consistency.estimate) == [0, 0, 0]
    assert null.internal_consistency.at_zero
    assert (null.trials_needed.trials, null.trials_needed.upper) == (None, None)


def test_rows_that_are_no_time_series_get_no_serial_correction():
    frame = simulated("Neighbouring trials correlate .3", 100)
    assert last(frame).serial_correlation == pytest.approx(0.3, abs=0.05)
    assert last(frame.sample(frac=1, random_state=0)).serial_correlation == last(frame).serial_correlation
    assert last(frame.drop(columns="trial").sort_values("score")).serial_correlation == 0
    assert last(frame.rename(columns={"trial": "item"})).serial_correlation == 0


def test_slow_changes_cancel_in_a_difference_of_intermixed_events():
    rng = np.random.default_rng(0)
    frame = simulated("Ideal", 600, trials=(60, 60), rho=0.6)
    frame["event"] = rng.integers(2, size=len(frame))
    true = rng.normal(size=600)
    frame["score"] += frame["event"] * true[frame["person"]]
    gaps = frame.groupby(["person", "event"])["score"].mean().unstack().diff(axis=1)[1]
    estimate = last(frame, difference="0,1").internal_consistency.estimate
    assert estimate.value == pytest.approx(np.corrcoef(true, gaps)[0, 1] ** 2, abs=0.06)


def test_events_whose_trials_are_numbered_apart_keep_their_serial_dependence():
    found = last(simulated("Difference", 100, rho=0.3), difference="0,1")
    assert found.serial_correlation == pytest.approx(0.3, abs=0.06)


def test_a_difference_on_the_same_trials_is_the_mean_of_their_differences():
    frame = simulated("Counts from 3 to 100", 30)
    frame["other"] = 0.5 * frame["score"] + np.random.default_rng(0).normal(size=len(frame))
    columns = {"person": "person", "score": ["score", "other"]}
    found = last(frame, columns=columns, difference={"scores": ["score", "other"]})
    direct = last(frame.assign(score=frame["score"] - frame["other"]))
    assert numbers(found.internal_consistency.estimate) == pytest.approx(
        numbers(direct.internal_consistency.estimate)
    )


def test_which_questions_a_design_answers():
    frame = simulated("4 sites, 2 occasions each", 24)
    assert list(last(frame).answers) == ["internal_consistency", "test_retest", "cross_site"]
    assert list(last(frame[frame["site"] == frame["person"] % 4]).answers) == [
        "internal_consistency",
        "test_retest",
    ]
    one_visit_each = frame.query("occasion == 0").assign(occasion=lambda f: f["site"])
    assert list(last(one_visit_each).answers) == ["internal_consistency", "cross_site"]
    fixed = last(frame, facets={"occasion": {"fixed": True}})
    assert list(fixed.answers) == ["internal_consistency", "cross_site"]
    assert fixed.cross_site.estimate.value > last(frame).cross_site.estimate.value
    assert last(frame, dstudy={"sizes": {"occasion": 2}}) == last(frame)


def test_rare_repeats_are_counted_as_such():
    frame = simulated("4 sites, 2 occasions each", 24).query("occasion == 0 or person == site")
    found = last(frame)
    assert (found.test_retest.repeated, found.test_retest.too_small) == (4, True)
    assert (found.cross_site.repeated, found.too_small) == (24, False)


def test_rows_that_are_means_of_trials_are_counted_in_splits():
    frame = simulated("Ideal", 40)
    rows = last(frame.rename(columns={"trial": "item"}))
    found = last(frame.assign(n=5), columns={"person": "person", "score": "score", "count": "n"})
    assert found.trials == (20, 20, 20) and found.over == "split"
    assert found.internal_consistency.estimate.value == pytest.approx(
        rows.internal_consistency.estimate.value
    )


def test_leaving_out_a_person_is_as_running_without_them():
    frame = simulated("Noisy persons keep fewer trials", 20).assign(item=lambda f: np.arange(len(f)))
    frame = frame.drop(columns="trial")
    without = last(frame).internal_consistency.without
    assert without["3"] == pytest.approx(last(frame.query("person != 3")).internal_consistency.estimate.value)


@pytest.mark.parametrize("seed", range(15))
def test_ragged_little_studies_give_ordered_limits_in_any_unit(seed):
    rng = np.random.default_rng(seed)
    sizes = {name: int(rng.integers(1, 4)) for name in ("occasions", "sites")}
    condition = Condition(
        noise=1, trials=(1, 8), weights=(1, -1), binary=seed % 5 == 0, occasion=0.5, **sizes
    )
    frame = table(replace(condition, noise=3 if condition.binary else 1), rng, int(rng.integers(2, 7)))
    frame = frame.sample(frac=0.7, random_state=seed).sort_index()
    settings = {"difference": ["0,1", RESIDUALIZED["difference"]]}
    found = result_of(frame, **settings).subsets
    in_volts = result_of(frame.assign(score=1e-6 * frame["score"] + 1e-5), **settings).subsets
    assert found
    for subset, each in found.items():
        for quantity, answer in each.answers.items():
            value, lower, upper = numbers(answer.estimate)
            assert 0 <= lower <= value <= upper <= 1
            assert answer.error.lower <= answer.error.value <= answer.error.upper
            assert numbers(in_volts[subset].answers[quantity].estimate) == pytest.approx(
                [value, lower, upper], abs=1e-4
            )


def test_scores_that_do_not_differ_have_no_answer():
    frame = trial_table(occasions=1, events=2)
    frame.loc[frame["event"] == "e2", "score"] = 0.1
    result = result_of(frame)
    assert [subset.event for subset in result.unanswered] == ["e2"]


@pytest.mark.parametrize("analyses", [["gstudy"], ["gstudy", "sme"]])
def test_a_peak_that_is_a_mean_of_trials_gets_that_means_reliability(analyses):
    frame = trial_table(persons=16, trials=12, events=2)
    frame = frame[(frame["event"] == "e2") | (frame.index % 3 == 0)].assign(item=lambda f: f.index)
    recordings = []
    for (person, occasion), own in frame.groupby(["person", "occasion"]):
        data, times = np.zeros((len(own), 1, 5)), np.arange(5) * 10.0
        data[:, 0, 2] = 100 + own["score"]
        recordings.append(
            Recording(data, tuple(own["event"]), ("Cz",), times, person=person, occasion=occasion)
        )
    peak = {"kind": "peak_amplitude", "channels": ["Cz"], "window_ms": [0, 40], "polarity": "positive"}
    differences = ["e1,e2", {"events": ["e1", "e2"], "kind": "residualized"}]
    settings = {"analyses": analyses, "engine": "reml", "resamples": 200 * ("sme" in analyses), "jobs": 1}
    rows = rr.analyze(recordings, measures={"peak": peak}, difference=differences, **settings).table
    rows = rows.query("analysis == 'summary'").set_index(["event", "quantity"])[
        ["estimate", "lower", "upper"]
    ]
    for subset, of_trials in result_of(frame, difference=differences).subsets.items():
        found = rows.loc[subset.event]
        for quantity, answer in of_trials.answers.items():
            assert list(found.loc[quantity]) == pytest.approx(numbers(answer.estimate), abs=0.03)
        assert found.loc["trials_needed", "estimate"] == pytest.approx(
            of_trials.trials_needed.trials, rel=0.15
        )


def test_the_rows_are_in_the_apis_table_without_resampling():
    frame = trial_table(events=2)
    rows = rr.gstudy(frame, difference="e1,e2", engine="reml", resamples=0, jobs=1).table
    rows = rows.query("analysis == 'summary'")
    each = ["internal_consistency", "test_retest", "trials_needed"]
    expected = {"e1": each, "e2": each, "e1 - e2": [*each, "trials_needed_rarer"]}
    assert rows.groupby("event")["quantity"].agg(list).to_dict() == expected
    assert pd.notna(rows.iloc[:-1][["estimate", "lower", "upper"]]).all(axis=None)
    assert set(rows["occasion"]) == set(rows["site"]) == {""}


def two_conditions(order):
    """Trials that drift slowly, with labels that have no effect."""
    frame = simulated("Ideal", 40, trials=(80, 80), noise=1)
    frame["score"] += np.random.default_rng(0).normal(size=40)[frame["person"]] * frame["trial"] / 20
    return frame.assign(event=order(frame).astype(int))


def test_blocks_get_the_coefficient_of_the_halves_of_one_condition():
    frame = two_conditions(lambda f: f["trial"] >= 50)
    blocks = last(frame, difference="0,1").blocks
    halves = frame.query("event == 0").assign(event=lambda f: (f["trial"] >= 25).astype(int))
    assert blocks.part.event == "0" and blocks.placebo.lower > 0.5
    assert blocks.placebo == last(halves, difference="0,1").internal_consistency.estimate


@pytest.mark.parametrize(
    ("order", "numbered", "blocked"),
    [
        (lambda f: np.random.default_rng(0).random(len(f)) < 0.1, True, False),
        (lambda f: f["trial"] // 20 % 2, True, True),
        (lambda f: (f["trial"] // 40 + f["person"]) % 2, False, True),
        (lambda f: f["trial"] // 40, False, False),
    ],
    ids=["intermixed", "four blocks", "counterbalanced rows", "rows sorted by event"],
)
def test_only_blocks_get_a_placebo(order, numbered, blocked):
    frame = two_conditions(order).drop(columns=[] if numbered else "trial")
    assert bool(last(frame, difference="0,1").blocks) == blocked


@pytest.mark.parametrize(("kept", "noise", "leads"), [(10, 1, True), (11, 1, False), (10, 2.5, False)])
def test_the_rarer_part_leads_when_the_other_has_twice_its_trials_and_they_suffice(kept, noise, leads):
    frame = simulated("Difference", 40, noise=noise).query(f"event == 0 or trial < {kept}")
    found = last(frame, difference="0,1")
    assert found.trials_needed_rarer.part.event == "1"
    needed = found.internal_consistency.trials_needed
    assert needed is (found.trials_needed_rarer if leads else found.trials_needed)
    before, at = found.in_hand.curve(np.array([-1.0, 0]) + needed.trials, rarer=found.rarer_leads)
    assert before.value < 0.8 <= at.value


def test_a_habituation_that_recurs_puts_retest_above_internal_consistency():
    frame = simulated("Retest", 60, noise=0.5, person_occasion=0)
    assert not last(simulated("Retest", 60)).retest_exceeds_internal
    frame["score"] += np.random.default_rng(0).normal(size=60)[frame["person"]] * (frame["trial"] - 9.5) / 3
    assert last(frame).retest_exceeds_internal


@pytest.mark.parametrize(
    ("settings", "asked"),
    [
        ({"analyses": "icc"}, ["test_retest"]),
        ({"analyses": "split_half"}, ["internal_consistency"]),
        ({"analyses": "icc,sme", "sme": {"statistic": "median"}}, ["test_retest"]),
    ],
)
def test_the_answers_do_not_depend_on_the_other_analyses(settings, asked):
    frame = simulated("Retest", 12)
    assert last(frame, **settings).answers == {name: last(frame).answers[name] for name in asked}


def test_the_answer_for_some_persons_is_that_of_a_study_of_them():
    frame = simulated("Difference", 20)
    study = study_of(frame, difference="0,1")
    context = Context(from_frame(frame, study), study)
    found = summary.summary_of(context, context.contrasts[0].subset, [str(n) for n in range(12)])
    assert found == last(frame.query("person < 12"), difference="0,1")


def test_the_controls_crn_has_the_retest_interval_that_psych_prints(shared_data):
    frame = pd.read_csv(shared_data / "ern-flanker-retest" / "trials.csv.gz")
    frame = frame.query("group == 'HC' and response_type == 'correct' and rt_invalid == False")
    columns = {"person": "participant_id", "occasion": "session", "score": "MFN_0_100_FCz"}
    found = last(frame, columns=columns, analyses="icc").test_retest.estimate
    assert numbers(found) == pytest.approx([0.93244, 0.8529, 0.96885], abs=0.005)
