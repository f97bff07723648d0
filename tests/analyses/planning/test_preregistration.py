import hashlib
import json

import pytest

from reliability_report import InputError
from reliability_report.analyses.planning.sample_size import sample_size
from reliability_report.analyses.planning.verdict import registered_estimates
from reliability_report.pipeline.results import estimates
from reliability_report.read.plan import Plan, PlannedSample, read_plan
from reliability_report.study.file import parse_study
from tests.helpers import analyse, prose, study_of, trial_table

FRAME = trial_table()


@pytest.fixture
def report(tmp_path):
    def against(planned, samples=(), **actual):
        Plan.of(study_of(FRAME, **{"analyses": "icc"} | planned), list(samples)).write(tmp_path / "plan.json")
        return analyse(FRAME, **{"analyses": "icc", "plan": str(tmp_path / "plan.json")} | actual)

    return against


def deviations(context):
    return {d.setting: (d.planned, d.actual, d.reason) for d in context.results["preregistration"].deviations}


def test_cosmetic_settings_are_no_deviations(report):
    context = report(
        {}, title="New", to="pdf", labels={"T1": "First"}, jobs=2, form="short", encoding="utf-8"
    )
    text = prose(context, "preregistration")["method"]
    assert "The threshold of .80 was part of that plan" in text and "There was no deviation" in text
    assert context.results["preregistration"].plan.fingerprint in text


def test_every_other_setting_is_one_with_its_reason(report):
    reasons = {"threshold": "Asked for.", "gstudy": "Pilot data."}
    context = report(
        {"seed": 1}, threshold=0.7, gstudy={"prior_width": 2}, drop={"person": "p01"}, deviations=reasons
    )
    assert deviations(context) == {
        "drop.person": (None, ["p01"], ""),
        "threshold": (0.8, 0.7, "Asked for."),
        "seed": (1, 12345, ""),
        "gstudy.prior_width": (1, 2, "Pilot data."),
    }


@pytest.mark.parametrize(
    "change",
    [
        {"threshold": 0.7},
        {"dstudy": {"scope": "both"}},
        {"dstudy": {"sizes": {"occasion": 2}}},
        {"analyses": "gstudy", "engine": "reml", "resamples": 0},
    ],
)
def test_a_changed_threshold_is_not_called_preregistered(report, change):
    assert "was part of that plan" not in " ".join(prose(report({}, **change), "preregistration").values())


def test_what_the_plan_left_to_the_data_is_no_deviation(report):
    open_plan = {"columns": {}, "analyses": None, "engine": "reml", "resamples": 0}
    assert deviations(report(open_plan, analyses=None, engine="reml", resamples=0)) == {}
    assert list(deviations(report(open_plan, engine="reml", resamples=0))) == ["analyses"]


def test_order_counts_only_where_it_changes_results(report):
    rules = [{"sd": 3}, {"max": 9}]
    context = report({"analyses": "icc,sme", "trim": rules}, analyses="sme,icc", trim=rules[::-1])
    assert list(deviations(context)) == ["trim"]


def test_a_sample_that_fell_short_is_a_deviation(report):
    assert deviations(report({}, [PlannedSample(persons=25, trials=12)])) == {"persons": (25, 20, "")}
    assert deviations(report({}, [PlannedSample(persons=20, trials=13)])) == {"trials": (13, 12, "")}
    other = prose(report({}, [PlannedSample(event="Pe", persons=99, trials=99)]), "preregistration")["method"]
    assert "not compared" in other and "was reached" not in other


def test_fewer_occasions_than_planned_are_a_deviation(report):
    context = report({}, [PlannedSample(levels={"occasion": 3})])
    assert deviations(context) == {"levels.occasion": (3, 2, "")}
    assert "| Mean number of sessions" in prose(context, "preregistration")["method"]


def test_scores_that_fell_short_alike_share_a_row_and_averages_have_no_trials(tmp_path):
    frame = FRAME.groupby(["person", "occasion"], as_index=False).mean().assign(other=lambda f: f.score**2)
    settings = {
        "analyses": "icc",
        "columns": {"person": "person", "occasion": "occasion", "score": ["score", "other"]},
    }
    Plan.of(study_of(frame, **settings), [PlannedSample(persons=25, trials=30)]).write(tmp_path / "plan.json")
    context = analyse(frame, plan=str(tmp_path), **settings)
    assert [(d.setting, d.actual) for d in context.results["preregistration"].deviations] == [("persons", 20)]
    assert "number of trials was not compared" in prose(context, "preregistration")["method"]


def test_what_changes_no_result_is_no_deviation(report):
    columns = {"person": "id", "score": "Score", "occasion": "occasion"}
    context = report({"columns": columns, "planning": {"if_missed": "We stop."}}, missing=[])
    assert deviations(context) == {}
    assert "the plan stated: “We stop.”" in prose(context, "preregistration")["method"]
    changed = report({"planning": {"if_missed": "We stop."}}, planning={"if_missed": "We go on."})
    assert list(deviations(changed)) == ["planning.if_missed"]


def test_a_facet_added_to_named_columns_is_a_deviation(report):
    context = report({"columns": {"person": "id", "wide": "t{trial}"}})
    assert deviations(context)["columns.occasion"] == (None, "occasion", "")


def test_a_reason_without_a_deviation_is_refused(report):
    with pytest.raises(InputError, match="Did you mean 'threshold'"):
        report({}, threshold=0.7, deviations={"treshold": "Asked for."})
    with pytest.raises(InputError, match="no plan is named"):
        analyse(FRAME, analyses="icc", deviations={"threshold": "Asked for."})


def test_a_plan_survives_other_line_endings_but_no_edit(tmp_path):
    plan, path = Plan.of(parse_study({}), []), tmp_path / "plan.json"
    plan.write(path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert read_plan(tmp_path) == plan
    content = json.loads(path.read_bytes())
    for change, words in (({"settings": {"threshold": 0.5}}, "was edited"), ({"format_version": 4}, "newer")):
        path.write_text(json.dumps(content | change))
        with pytest.raises(InputError, match=words):
            read_plan(path)


REML = {"analyses": "gstudy", "engine": "reml", "resamples": 0}


def unequal():
    """Half the persons keep two trials, so that the scores in hand are worse than at the mean count."""
    frame = trial_table(persons=40, trials=40, occasions=1)
    return frame[(frame.person < "p21") | (frame.groupby("person").cumcount() < 2)]


def write_plan(path, frame, version=3, **settings):
    """Format 1 had no `coefficient`, and none of the settings that came with format 2."""
    Plan.of(study_of(frame, **settings), []).write(path)
    if version == 1:
        content = json.loads(path.read_bytes()) | {"format_version": 1}
        del content["checksum"], content["fingerprint"]
        del content["coefficient"], content["settings"]["min_trials"]
        digest = hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode())
        path.write_text(json.dumps(content | {"fingerprint": digest.hexdigest()}))
    return str(path)


def rows(context):
    return estimates(context).set_index("quantity").estimate


@pytest.mark.parametrize(
    ("version", "quantity", "outcome"),
    [
        (1, "dependability", "The registered threshold of .80 was reached."),
        (3, "internal_consistency", "Internal consistency was below the registered threshold of .80"),
    ],
)
def test_a_plan_is_judged_by_the_coefficient_that_it_registered(tmp_path, version, quantity, outcome):
    frame = unequal()
    context = analyse(frame, plan=write_plan(tmp_path / "plan.json", frame, version, **REML), **REML)
    assert rows(context).internal_consistency < 0.8 < rows(context).dependability
    (registered,) = registered_estimates(context).values()
    assert registered.estimate.value == rows(context)[quantity] and not deviations(context)
    text = prose(context, "preregistration", standard=True)
    opening = prose(context, "summary", standard=True)["summary"] + text["summary"]
    assert outcome in opening and opening.count("registered threshold") == 1
    assert ("at the mean number of trials" in text["findings"]) == (version == 1)
    context.results["preregistration"].plan.write(tmp_path / "copy.json")
    assert read_plan(tmp_path / "copy.json").format_version == version


@pytest.mark.parametrize(
    ("planned", "given", "used", "deviates"),
    [(250, {}, 250, False), (250, {"warmup": 125}, 125, True), (400, {}, 125, True)],
)
def test_a_plan_keeps_the_sampler_that_was_the_default_in_its_day(tmp_path, planned, given, used, deviates):
    frame, frozen = unequal(), {"sampler": {"warmup": planned, "adapt_delta": 0.9}}
    plan = write_plan(tmp_path / "plan.json", frame, 1, gstudy=frozen, **REML)
    context = analyse(frame, plan=plan, gstudy={"sampler": given}, **REML)
    assert (context.study.gstudy.sampler.warmup, context.study.gstudy.sampler.adapt_delta) == (used, 0.9)
    assert bool(deviations(context)) == deviates


@pytest.mark.parametrize(("version", "quantity"), [(1, "dependability"), (3, "internal_consistency")])
def test_a_deviation_moves_neither_the_registered_coefficient_nor_its_threshold(tmp_path, version, quantity):
    frame = FRAME.query("occasion == 'T1'").drop(columns="occasion")
    frame = frame.assign(score=frame.score + frame.groupby("person").cumcount(), item=list(range(12)) * 20)
    plan = write_plan(tmp_path / "plan.json", frame, version, threshold=0.95, **REML)
    context = analyse(frame, plan=plan, threshold=0.5, dstudy={"coefficient": "generalizability"}, **REML)
    (registered,) = registered_estimates(context).values()
    assert registered.estimate.value == pytest.approx(rows(analyse(frame, **REML))[quantity])
    assert registered.estimate.value < rows(context).generalizability - 0.02
    text = prose(context, "preregistration")
    assert "The registered threshold of .95 was not reached." in text["summary"]
    assert "threshold" in text["advice"] and "dstudy.coefficient" in text["advice"]


def test_an_old_plan_of_traveling_persons_registered_the_coefficient_across_sites(tmp_path):
    frame = FRAME.rename(columns={"occasion": "site"})
    context = analyse(frame, plan=write_plan(tmp_path / "plan.json", frame, 1, **REML), **REML)
    (registered,) = registered_estimates(context).values()
    assert registered.estimate.value == rows(context).dependability != rows(context).dependability_equivalence


def test_a_plan_cannot_state_the_prior_of_a_misspelt_component(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'occasion'"):
        sample_size(study_of(FRAME, gstudy={"priors": {"ocasion": 1}}), tmp_path)


def test_a_sample_that_fell_short_in_every_event_is_one_departure(tmp_path):
    frame = trial_table(events=2)
    Plan.of(study_of(frame, analyses="icc"), [PlannedSample(persons=25)]).write(tmp_path / "plan.json")
    text = prose(analyse(frame, analyses="icc", plan=str(tmp_path)), "preregistration", standard=True)
    assert "in one respect" in text["summary"] and "| Number of participants | 25 | 20 |" in text["findings"]
