import hashlib
import json

import pandas as pd
import pytest
from scipy import stats

from reliability_report import InputError
from reliability_report.analyses.planning.sample_size import sample_size
from reliability_report.read.plan import PlannedSample
from reliability_report.study.file import parse_study
from tests.helpers import command, trial_table, write_study

COLUMNS = {"person": "id", "score": "ern"}
ASSUMED = {"person": 4, "trial": 1, "residual": 30.25}


def planned(folder, *options, **settings):
    settings = {"data": "not yet collected.csv", "columns": COLUMNS} | settings
    status, printed = command("plan", write_study(folder, **settings), "-o", folder / "plan", *options)
    assert status == 0, printed
    frozen = (folder / "plan/plan.json").read_bytes()
    return json.loads(frozen) | {"fingerprint": hashlib.sha256(frozen).hexdigest()}, printed


def test_a_plan_needs_no_data_and_speaks_of_the_future(tmp_path):
    plan, printed = planned(
        tmp_path,
        "--to=html,pdf,docx",
        "--renderer=embedded",
        engine="stan",
        threshold=0.75,
        columns=COLUMNS | {"occasion": "session"},
        keep={"response": "error"},
        trim={"min": -100, "sd": 3},
        planning={"variances": ASSUMED, "if_missed": "We will add a block of trials."},
    )
    text = " ".join((tmp_path / "plan/plan.txt").read_text().split())
    for words in (
        "We will estimate the reliability of ern.",
        "with trial and occasion as random facets",
        "We will analyze only data in which response is “error.”",
        "Scores below −100 will be left out.",
        "more than 3 standard deviations from the mean",
        "half-t prior with 3 degrees of freedom",
        "dependability coefficient of equivalence",
        "is at least .75.",
        "We will add a block of trials.",
        "The study will include at least",
    ):
        assert words in text
    assert plan["fingerprint"] in printed and plan["fingerprint"] in text
    assert all((tmp_path / f"plan/plan.{kind}").stat().st_size > 5000 for kind in ("html", "pdf", "docx"))


def test_the_fingerprint_follows_the_analysis_and_not_the_looks(tmp_path):
    def fingerprint(name, **settings):
        return planned(tmp_path / name, **settings)[0]["fingerprint"]

    same = fingerprint("b", title="Other", data="elsewhere/x.csv", date="2020-02-02", paper="a4", jobs=2)
    assert fingerprint("a") == same != fingerprint("c", threshold=0.7)


def test_trials_are_the_fewest_that_give_the_assurance(tmp_path):
    def probability(trials):  # Feldt's distribution of alpha, for 40 persons
        return stats.f.sf((1 - 4 / (4 + 30.25 / trials)) / 0.2, 39, 39 * (trials - 1))

    study = {"dstudy": {"coefficient": "generalizability"}, "planning": {"variances": ASSUMED, "persons": 40}}
    (need,) = sample_size(parse_study(study), tmp_path).needs.values()
    assert need.trials == pytest.approx(next(n for n in range(2, 99) if probability(n) >= 0.8), abs=1)
    assert need.probability == pytest.approx(probability(need.trials), abs=0.015)


def test_persons_are_the_fewest_that_give_the_precision(tmp_path):
    def width(persons):
        low, high = stats.f.ppf([0.025, 0.975], persons - 1, (persons - 1) * 29)
        return (1 - 4 / (4 + 30.25 / 30)) * (1 / low - 1 / high)

    study = {"dstudy": {"coefficient": "generalizability"}, "planning": {"variances": ASSUMED, "trials": 30}}
    expected = next(n for n in range(10, 999) if width(n) <= 0.2)
    assert sample_size(parse_study(study), tmp_path).persons == pytest.approx(expected, abs=2)


def test_a_threshold_above_the_ceiling_is_said_to_be_out_of_reach(tmp_path):
    plan, _ = planned(
        tmp_path,
        "--to=docx",
        columns=COLUMNS | {"occasion": "session"},
        dstudy={"scope": "both"},
        planning={"variances": ASSUMED | {"person_occasion": 4}, "persons": 50},
    )
    assert [sample["trials"] for sample in plan["samples"]] == [None]
    assert (
        "No number of trials up to 10,000 gives that probability." in (tmp_path / "plan/plan.txt").read_text()
    )


def test_an_earlier_report_gives_each_event_its_own_trials(tmp_path):
    frame = trial_table(persons=40, occasions=1, events=2)
    frame.loc[frame.event == "e2", "score"] += trial_table(
        persons=40, occasions=1, sd_person=0, seed=1
    ).score.values
    command("render", write_study(tmp_path / "pilot", frame, analyses="gstudy"), "-o", tmp_path / "pilot/out")
    plan, _ = planned(tmp_path, planning={"earlier_report": "pilot/out"})
    estimates = pd.read_csv(tmp_path / "pilot/out/results/estimates.csv")
    minimum = estimates[estimates.quantity == "min_trials"].set_index("event").estimate
    trials = {sample["event"]: sample["trials"] for sample in plan["samples"]}
    # Reaching the threshold four times in five takes more trials than reaching it on average.
    assert all(minimum[event] < trials[event] < 3 * minimum[event] for event in ("e1", "e2"))


def test_an_earlier_report_is_fitted_to_the_planned_design(tmp_path):
    pilot = write_study(tmp_path / "pilot", trial_table(), analyses="gstudy", resamples=0)
    command("render", pilot, "-o", tmp_path / "pilot/out")
    estimates = pd.read_csv(tmp_path / "pilot/out/results/estimates.csv").set_index("quantity").estimate
    planning = {"earlier_report": "pilot/out", "persons": 30, "trials": 12}
    size = sample_size(parse_study({"columns": COLUMNS, "planning": planning}), tmp_path)
    # On a single occasion, dependability is what two occasions call equivalence.
    (need,) = size.needs.values()
    assert need.true.value == pytest.approx(estimates["dependability_equivalence"])
    # The pilot's score has another name, which must not exempt the new one from the sample size.
    assert size.samples == [PlannedSample(persons=30), PlannedSample(trials=12)]
    with pytest.raises(InputError, match="nothing about the facet 'site'"):
        sample_size(parse_study({"columns": COLUMNS | {"site": "lab"}, "planning": planning}), tmp_path)


def test_trials_alone_can_be_planned(tmp_path):
    plan, _ = planned(tmp_path, "--to=docx", columns={}, planning={"trials": 40})
    text = (tmp_path / "plan/plan.txt").read_text().replace("\xa0", " ")
    assert plan["samples"][0]["trials"] == 40 and "at least 40 usable trials" in text
    assert "any sessions and sites will be facets" in text


@pytest.mark.parametrize(
    ("planning", "words"),
    [
        ({"variances": {"person": 4, "residul": 9}}, "Did you mean 'residual'?"),
        ({"variances": {"person": 4}}, "`person` and `residual`"),
        ({"variances": ASSUMED, "levels": {"rater": 3}}, "no facet 'rater'"),
        ({"levels": {"ocasion": 3}}, "Did you mean 'occasion'?"),
        ({"earlier_report": "nowhere"}, "holds no G-study"),
    ],
)
def test_bad_planning_writes_nothing(tmp_path, planning, words):
    status, printed = command("plan", write_study(tmp_path, planning=planning), "-o", tmp_path / "plan")
    assert (status, words in printed, (tmp_path / "plan").exists()) == (2, True, False)


def test_stability_cannot_be_planned_without_occasions(tmp_path):
    with pytest.raises(InputError, match="needs occasions"):
        sample_size(parse_study({"columns": COLUMNS, "dstudy": {"scope": "stability"}}), tmp_path)


def test_a_registered_plan_or_a_report_is_never_replaced(tmp_path):
    planned(tmp_path)
    frozen = (tmp_path / "plan/plan.json").read_bytes()
    study = write_study(tmp_path, trial_table(), plan="plan/plan.json", analyses="icc")
    assert command("plan", study, "-o", tmp_path / "plan")[0] == 2
    assert "holds a plan" in command("render", study, "-o", tmp_path / "plan")[1]
    assert (tmp_path / "plan/plan.json").read_bytes() == frozen
    command("render", study, "-o", tmp_path / "out")
    assert "holds a report" in command("plan", study, "-o", tmp_path / "out")[1]
