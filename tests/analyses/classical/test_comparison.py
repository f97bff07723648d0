import numpy as np
import pytest

import reliability_report as rr
from reliability_report.present.classical.comparison import _decimals
from reliability_report.stats.intervals import Estimate
from tests.helpers import analyse, prose, trial_table

REML = {"analyses": "gstudy", "engine": "reml", "resamples": 0}


def test_coefficients_equal_their_definitions():
    frame = trial_table(events=2)
    result = rr.icc(frame)
    compared = result.details["comparisons"].set_index("coefficient")
    agreement = result.table[result.table.quantity == "ICC(A,1)"].estimate
    assert list(compared.loc["stability", ["estimate_a", "estimate_b"]]) == pytest.approx(
        list(agreement), abs=0.005
    )

    expected = rr.sme(frame).summary["internal_consistency"]
    assert list(compared.loc["internal_consistency", ["estimate_a", "estimate_b"]]) == list(expected)


def test_raters_are_compared_by_their_consistency():
    frame = trial_table(events=2)
    expected = rr.icc(frame).table.query("quantity == 'ICC(C,1)'")["estimate"]
    context = analyse(frame.rename(columns={"occasion": "rater"}), facets={"rater": {}}, **REML)
    (found,) = (each for each in context.results["comparison"].comparisons if each.coefficient == "stability")
    assert found.values == pytest.approx(tuple(expected))
    assert "Consistency across raters" in prose(context, "comparison")["findings"]


def test_a_difference_is_compared_with_its_parts_and_between_groups():
    frame = trial_table(persons=60, events=2, groups=2, occasions=1)
    # In the second group both events have the same true score, so their difference is pure noise.
    means = frame.query("event == 'e1'").groupby("person")["score"].mean()
    noise = np.random.default_rng(0).normal(0, 4, len(frame))
    frame["score"] = frame["score"].where(frame["group"] == "g1", frame["person"].map(means) + noise)
    context = analyse(frame, difference="e1,e2", **REML)
    table = context.results["comparison"].files()["comparisons.csv"].set_index(["a", "b", "within"])
    assert table.loc[("g1", "g2", "event = e1 - e2"), "lower"] > 0
    assert table.loc[("e1", "e1 - e2", "group = g2"), "lower"] > 0
    assert len(table) == 3 + 2 * 3


def test_a_grid_does_not_average_differences_with_their_parts():
    frame = trial_table(events=2, groups=2, occasions=1)
    scores = {f"s{k}": frame["score"] + np.random.default_rng(k).normal(size=len(frame)) for k in range(4)}
    columns = {"person": "person", "event": "event", "group": "group", "score": list(scores)}
    context = analyse(
        frame.assign(**scores), columns=columns, difference="e1,e2", compare="group", analyses="sme"
    )
    assert [(c.within, c.pairs) for c in context.results["comparison"].comparisons] == [
        ({}, 8),
        ({"event": "e1 - e2"}, 4),
    ]


def test_beside_a_summary_its_own_coefficients_are_compared_under_their_names():
    frame = trial_table(events=2).sample(frac=0.7, random_state=0).sort_index()
    frame["score"] += 2 * (frame.occasion == "T2")
    context = analyse(frame, analyses="gstudy", engine="reml", resamples=0, compare="event")
    summaries = context.results["summary"].subsets.values()
    compared = {each.coefficient: each for each in context.results["comparison"].comparisons}
    assert set(compared) == {"internal_consistency", "test_retest"}
    for name, each in compared.items():
        assert each.values == tuple(summary.answers[name].estimate.value for summary in summaries)
        assert -1 <= each.difference.lower < each.difference.value < each.difference.upper <= 1
    assert "Test–retest reliability" in prose(context, "comparison", standard=True)["findings"]
    assert set(context.results["comparison"].files()["comparisons.csv"].coefficient) == {
        "internal_consistency",
        "stability",
    }


def test_the_standard_report_compares_only_on_request():
    context = analyse(trial_table(events=2), analyses="icc")
    assert prose(context, "comparison")["findings"]
    assert not any(prose(context, "comparison", standard=True).values())


def test_a_slightly_noisier_pipeline_is_detected_only_when_persons_are_shared():
    rng = np.random.default_rng(0)
    frame = trial_table(persons=40)
    frame["noisy"] = frame.score + rng.normal(0, 3, len(frame))
    paired = analyse(
        frame,
        analyses="icc",
        columns={"person": "person", "occasion": "occasion", "score": ["score", "noisy"]},
    )
    assert (
        "Internal consistency was higher for score than for noisy." in prose(paired, "comparison")["findings"]
    )

    apart = frame.melt(["person", "occasion"], var_name="group", value_name="value").rename(
        columns={"value": "score"}
    )
    apart["person"] += apart["group"]
    assert (
        "No confidence interval excluded zero"
        in prose(analyse(apart, analyses="icc"), "comparison")["findings"]
    )


def test_both_sides_are_named_as_elsewhere():
    findings = prose(analyse(trial_table(groups=2, events=2), analyses="icc"), "comparison")["findings"]
    assert "| e1 | g1 | g2 |" in findings
    assert "| g1 | e1 | e2 |" in findings


def test_a_limit_keeps_its_side_of_zero():
    assert [_decimals(Estimate(0.1, lower, 0.2)) for lower in (-0.003, 0.0004, 0, 0.05)] == [3, 4, 2, 2]


def test_an_unknown_factor_lists_the_known_ones():
    with pytest.raises(rr.InputError, match="Did you mean 'event'"):
        rr.icc(trial_table(events=2), compare="events")


def test_comparing_can_be_turned_off():
    assert "comparisons" not in rr.icc(trial_table(events=2), compare=[]).details
