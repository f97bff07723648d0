import pandas as pd
import pytest
from scipy.stats import linregress

from reliability_report.analyses.contrasts import contrasts, person_means
from reliability_report.errors import InputError
from reliability_report.pipeline.load import prepare
from reliability_report.read.dataset import Dataset, Subset
from tests.helpers import analyse, dataset, study_of, trial_table


def resolve(frame, difference):
    return contrasts(dataset(frame), study_of(frame, difference=difference))


def test_each_group_gets_its_own_difference():
    found = resolve(trial_table(events=3, groups=2), "e3,e1")
    assert [each.subset for each in found] == [Subset("score", g, "e3 - e1") for g in ("g1", "g2")]
    assert [part.event for part in found[0].parts] == ["e3", "e1"]


def test_a_double_difference_of_means():
    frame = trial_table(events=4, occasions=1)
    (contrast,) = resolve(frame, "e1,e2,e3,e4")
    means = frame.pivot_table("score", "person", "event")
    assert contrast.subset.event == "(e1 - e2) - (e3 - e4)"
    found = person_means(dataset(frame), [contrast])[contrast.subset]
    assert found.to_numpy() == pytest.approx(means.eval("(e1 - e2) - (e3 - e4)").to_numpy())


def test_a_residualized_score_takes_the_regression_slope():
    frame = trial_table(events=2, occasions=1)
    (contrast,) = resolve(frame, {"events": "e1,e2", "kind": "residualized"})
    means = frame.pivot_table("score", "person", "event")
    assert contrast.weights == pytest.approx((1, -linregress(means["e2"], means["e1"]).slope))


def test_without_scores_there_are_no_contrasts():
    empty = Dataset(pd.DataFrame(columns=["measure", "group", "event", "person", "score"]))
    assert contrasts(empty, study_of({}, difference="a,b")) == []


@pytest.mark.parametrize(
    ("events", "difference", "message"),
    [
        (2, "e1,e7", "names the event 'e7'.*Available: e1, e2"),
        (1, "e1,e2", "no events.*`columns.event`"),
        (2, {"scores": "score,other"}, "names the score 'other'.*Available: score"),
        (2, "e1,e1", "two or four different"),
        (3, "e1,e2,e3", "two or four different"),
        (4, {"events": "e1,e2,e3,e4", "kind": "residualized"}, "takes two parts"),
    ],
)
def test_a_bad_difference_is_refused_before_any_analysis(events, difference, message):
    frame = trial_table(events=events)
    with pytest.raises(InputError, match=message):
        prepare(dataset(frame), study_of(frame, difference=difference, analyses=["sme"]))


def test_parts_of_different_persons_are_refused():
    frame = trial_table(events=2)
    with pytest.raises(InputError, match="people who have all parts"):
        analyse(frame[(frame["person"] < "p10") == (frame["event"] == "e1")], difference="e1,e2")


def test_a_name_clashes_only_within_a_score():
    frame = trial_table(events=3).replace({"event": {"e3": "e1 - e2"}})
    with pytest.raises(InputError, match="has the name of one of the data's events"):
        resolve(frame, "e1,e2")
    is_wave = frame["event"] == "e1 - e2"
    frame = frame.assign(wave=frame["score"].where(is_wave), score=frame["score"].mask(is_wave))
    columns = {"person": "person", "event": "event", "occasion": "occasion", "score": ["score", "wave"]}
    (contrast,) = contrasts(dataset(frame, columns=columns), study_of({}, difference="e1,e2"))
    assert contrast.subset == Subset("score", "", "e1 - e2")
