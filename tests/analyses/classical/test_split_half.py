from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import reliability_report as rr
from reliability_report.analyses.classical import split_half
from reliability_report.compute.cache import FitCache
from reliability_report.compute.workers import Workers
from tests.helpers import analyse, prose, trial_table


def estimates(frame, quantity, **settings):
    return rr.split_half(frame, **{"resamples": 200} | settings).table.query("quantity == @quantity")


@pytest.mark.parametrize(("score", "published"), [("MFN_0_100_FCz", 0.95), ("Pe_200_400_Pz", 0.94)])
def test_published_values_of_balzus_et_al(shared_data, score, published):
    keep = {"response_type": "incorrect", "rt_invalid": "FALSE"}
    path = shared_data / "ern-flanker-retest" / "trials.csv.gz"
    found = estimates(path, "spearman_brown", person="participant_id", score=score, keep=keep, resamples=5000)
    assert found.estimate.item() == pytest.approx(published, abs=0.01)


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_odd_even_of_a_difference_by_hand(statistic):
    frame = trial_table(occasions=1, events=2).sample(frac=0.9, random_state=0).sort_index()
    half = frame.groupby(["person", "event"]).cumcount() % 2
    scores = frame.groupby(["event", "person", half]).score.agg(statistic).unstack()
    r = (scores.loc["e1"] - scores.loc["e2"]).corr().iloc[0, 1]
    found = estimates(frame, "odd_even", difference="e1,e2", split_half={"statistic": statistic}, resamples=0)
    assert found.estimate.iloc[-1] == pytest.approx(2 * r / (1 + r))


def test_the_curve_follows_the_spearman_brown_prophecy():
    frame = trial_table(persons=150, trials=16, occasions=1)
    analysis = rr.split_half(frame, resamples=100)
    alpha = analysis.table.query("quantity == 'alpha'").estimate.item()
    curve = analysis.details["split_half_curves"]
    k = np.array([2, 4, 6, 8, 12, 16]) / 16
    assert list(curve.estimate) == pytest.approx(k * alpha / (1 + (k - 1) * alpha), abs=0.02)


def test_stratified_splits_take_a_condition_out_of_the_error():
    frame = trial_table(persons=40, trials=16, occasions=1)
    plain = estimates(frame, "spearman_brown").estimate.item()
    frame["side"] = np.arange(len(frame)) % 2
    frame["score"] += 40 * frame.side
    columns = {"person": "person", "score": "score"}
    assert estimates(frame, "spearman_brown", **columns).estimate.item() < plain - 0.3
    assert estimates(frame, "spearman_brown", **columns, stratum="side").estimate.item() == pytest.approx(
        plain, abs=0.02
    )


def test_alpha_matches_items_by_name_and_needs_them_all():
    frame = trial_table(trials=6, occasions=1)
    frame["item"] = np.arange(len(frame)) % 6
    frame["score"] += 5 * frame.item
    wide = frame.pivot(index="person", columns="item", values="score")
    expected = 6 / 5 * (1 - wide.var().sum() / wide.sum(axis=1).var())
    columns = {"person": "person", "score": "score", "item": "item"}
    assert estimates(
        frame.sample(frac=1, random_state=0), "alpha", **columns
    ).estimate.item() == pytest.approx(expected)
    assert estimates(frame.iloc[1:], "alpha", **columns).empty


def test_a_negative_coefficient_is_kept_and_explained():
    frame = trial_table(occasions=1)
    frame["score"] -= 0.9 * frame.groupby("person").score.transform("mean")
    context = analyse(frame, analyses="split_half", resamples=50)
    assert next(context.results["split_half"].rows())["estimate"] < -1
    text = prose(context, "split_half")
    assert "correlated negatively" in text["findings"]
    assert "have no lower bound" in text["findings"]


def test_without_resamples_the_text_speaks_of_odd_and_even_trials_only():
    text = prose(analyse(trial_table(), analyses="split_half", resamples=0), "split_half")
    assert "the odd and the even" in text["method"]
    assert "random" not in " ".join(text.values()).lower()


def test_a_person_who_lacks_a_part_is_named():
    frame = trial_table(events=2).query("person != 'p03' or event == 'e2'")
    context = analyse(frame, analyses="split_half", difference="e1,e2", resamples=10)
    text = prose(context, "split_half")
    assert "omits one participant" in text["findings"] and "p03" in text["advice"]


def test_numbers_depend_neither_on_names_nor_on_other_scores():
    frame = trial_table()
    other = frame.assign(person=frame.person.str.replace("p", "x"), first=frame.score**2)
    found = estimates(other, "spearman_brown", person="person", score=["first", "score"], occasion="occasion")
    assert list(found.estimate[2:]) == list(estimates(frame, "spearman_brown").estimate)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("persons", [1, 2, 3, 6])
@pytest.mark.parametrize("constant", [False, True])
def test_a_tiny_or_constant_group_beside_a_sound_one_prints_no_nan(persons, constant):
    odd = trial_table(persons=persons, trials=2, events=2).assign(
        group="odd", person=lambda f: f.person + "b"
    )
    frame = pd.concat(
        [trial_table(persons=6, events=2).assign(group="sound"), odd.assign(score=0.1) if constant else odd]
    )
    context = analyse(frame, analyses="sme,split_half", difference="e1,e2", resamples=10, compare=[])
    for section in ("sme", "split_half"):
        assert not {"nan", "inf"} & set(" ".join(prose(context, section).values()).split())
    skipped = {subset.group for subset in context.results["split_half"].skipped}
    assert skipped == ({"odd"} if constant or persons < 3 else set())


def item_table(persons, items, each, events=1, seed=0):
    """Persons (SD 1) get `each` of the items (SD 3) in every event, with noise of SD 2."""
    rng = np.random.default_rng(seed)
    item = rng.random((persons, 1, items)).argsort()[..., :each].repeat(events, axis=1)
    person, event, _ = np.indices(item.shape)
    effects = rng.normal(size=items)
    effects *= 3 / effects.std(ddof=1)
    true = rng.normal(size=(persons, events, 1))
    score = (true - true.mean(axis=0)) / true.std(axis=0) + effects[item] + rng.normal(0, 2, item.shape)
    columns = {"person": person, "item": item, "score": score} | ({"event": event} if events > 1 else {})
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def coefficients(frame, **settings):
    results = analyse(frame, analyses="sme,split_half", resamples=100, compare=[], **settings).results
    rows = [*results["sme"].rows(), *results["split_half"].rows()]
    return {row["quantity"]: row["estimate"] for row in rows}


@pytest.mark.parametrize(("items", "each"), [(8, 8), (20, 16), (24, 12), (400, 12)])
def test_items_count_as_error_only_as_far_as_persons_do_not_share_them(items, each):
    frame, error = item_table(300, items, each), 4 / each + 9 * (1 / each - 1 / items)
    found, truth = coefficients(frame), 1 - error / frame.groupby("person").score.mean().var()
    assert [found["spearman_brown"], found["implied_reliability"]] == pytest.approx([truth] * 2, abs=0.05)


def test_with_the_same_items_for_all_the_implied_reliability_is_alpha():
    found = coefficients(item_table(40, 8, 8))
    assert found["implied_reliability"] == pytest.approx(found["alpha"])
    assert found["odd_even"] == pytest.approx(found["alpha"], abs=0.15)


def test_items_cancel_in_a_difference_of_the_same_items():
    found = coefficients(item_table(250, 400, 9, events=2), difference="0,1")
    truth = 2 / (2 + 2 * 4 / 9)
    assert [found["spearman_brown"], found["implied_reliability"]] == pytest.approx([truth] * 2, abs=0.05)


def test_medians_allow_for_items_too():
    frame, settings = item_table(300, 24, 24), {"statistic": "median"}
    noise = np.random.default_rng(1).normal(0, 2, (5_000, 24))
    error = np.median(frame.groupby("item").score.mean().to_numpy() + noise, axis=1).var()
    found = coefficients(frame, sme=settings, split_half=settings)
    truth = 1 - error / frame.groupby("person").score.median().var()
    assert [found["spearman_brown"], found["implied_reliability"]] == pytest.approx([truth] * 2, abs=0.1)


def test_a_second_run_takes_its_splits_from_the_cache(tmp_path, monkeypatch):
    context = replace(
        analyse(trial_table(), analyses="icc", resamples=20), workers=Workers(cache=FitCache(tmp_path))
    )
    first = split_half.run(context)
    monkeypatch.setattr(split_half, "_half_scores", None)
    assert split_half.run(context) == first
