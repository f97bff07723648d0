"""The G-theory sections' share of the standard report."""

import re
from dataclasses import replace

import numpy as np
import pytest

from reliability_report.pipeline.results import estimates
from reliability_report.present.base import View
from reliability_report.present.gtheory.families import family
from reliability_report.sections import present
from reliability_report.stats.intervals import Estimate
from tests.helpers import analyse, prose, trial_table

REML = {"engine": "reml", "resamples": 0, "analyses": ["gstudy"]}
SECTIONS = ("gstudy", "dstudy", "difference", "next_study")


def standard(context):
    ran = [name for name in SECTIONS if name in context.results]
    return " ".join(text for name in ran for text in prose(context, name, standard=True).values())


def table(context):
    return present("gstudy", View(context)).tables["components"]


def test_scores_and_differences_share_their_tables_and_figure():
    context = analyse(trial_table(persons=12, trials=6, events=2, groups=2), difference="e1,e2", **REML)
    shown = re.findall(r"\{#((?:tbl|fig)-[\w-]+)\}", standard(context))
    assert shown == ["tbl-components", "tbl-dependability", "fig-projections"]
    assert table(context).header[1::2] == ["e1", "e2", "e1 − e2"] and len(table(context).rows) == 2 * (1 + 7)
    chart = present("dstudy", View(context)).charts["projections"]().to_dict()
    names = [f"{group} ({event})" for group in ("g1", "g2") for event in ("e1", "e2", "e1 − e2")]
    assert [panel["title"] for panel in chart["concat"]] == names
    assert "Future Study" not in standard(context)


def test_a_difference_with_a_rare_part_is_drawn_over_that_parts_trials():
    """With the other part as observed, only the rare part's share of the error variance changes."""
    frame = trial_table(persons=30, trials=60, events=2, occasions=1)
    frame = frame[(frame.event == "e2") | (frame.groupby(["person", "event"]).cumcount() < 10)]
    context = analyse(frame, difference="e1,e2", **REML)
    rows = estimates(context).query("event == 'e1 - e2' and analysis != 'summary'")
    found = rows.set_index("quantity").estimate
    shown = present("dstudy", View(context))
    assert shown.tables["dependability"].rows[-1][-1] == f"{found.min_trials_part_1:.0f}^a^"
    assert "^a^ e1 trials, with the number of e2 trials as observed." in standard(context)

    chart = shown.charts["projections"]().to_dict()
    layers = chart["concat"][-1]["layer"]
    data = [chart["datasets"][layer["data"]["name"]] for layer in layers]
    curve = {point["size"]: point["value"] for point in data[0] if point["line"] == "Dependability"}
    (mark,) = {point["size"] for own in data for point in own if "text" in point}
    assert layers[0]["encoding"]["x"]["title"] == "e1 trials"
    assert curve[10] == pytest.approx(found.dependability, abs=1e-4)
    assert mark == found.min_trials_part_1 and curve[mark - 1] < 0.8 <= curve[mark]


@pytest.mark.parametrize(("unit", "heading", "power"), [(1e-6, "(× 10⁻¹²)", -12), (1e4, "(× 10⁹)", 9)])
def test_variances_of_any_size_leave_their_power_of_ten_to_the_heading(unit, heading, power):
    frame = trial_table(occasions=1)
    context = analyse(frame.assign(score=frame.score * unit), **REML)
    person = estimates(context).set_index("quantity").estimate.var_person
    assert table(context).header[1].replace("\u00a0", " ") == f"Variance {heading}"
    assert float(table(context).rows[0][1]) == pytest.approx(person / 10.0**power, rel=0.01)


@pytest.mark.parametrize(
    ("sd_error", "told"), [(8, "was residual noise, which averaging"), (1, "lay between participants")]
)
def test_the_source_of_most_variance_is_named(sd_error, told):
    """The variance between persons is 9."""
    assert told in standard(analyse(trial_table(persons=40, sd_error=sd_error), **REML))


def test_without_trials_none_are_spoken_of():
    assert "trial" not in standard(analyse(trial_table(trials=1), **REML))


def test_a_family_whose_coefficient_exceeds_the_summarys_is_warned_of():
    context = analyse(trial_table(persons=40, occasions=1, sd_person=1), **REML)
    ((subset, study),) = context.results["gstudy"].studies.items()
    settings = context.study.gstudy.model_copy(update={"family": "gamma"})
    view = View(replace(context, study=context.study.model_copy(update={"gstudy": settings})))
    assert not family({subset: study}, view).exceeding
    study.estimates["dependability"] = Estimate(0.95)
    assert list(family({subset: study}, view).exceeding) == [subset]


def test_a_grid_sums_up_the_shares():
    context = analyse(trial_table(persons=8, trials=4, events=13, occasions=1), **REML)
    shares = estimates(context).query("quantity == 'share_person'").estimate
    person = [float(cell.rstrip("%")) for cell in table(context).rows[0][1:]]
    assert person[::2] == pytest.approx(
        100 * np.array([shares.min(), shares.median(), shares.max()]), abs=0.06
    )
    assert "@fig" not in standard(context)


def test_persons_who_differ_only_within_occasions_are_not_called_inconsistent():
    frame = trial_table(sd_error=0.4)
    frame["score"] -= frame.groupby("person").score.transform("mean")
    context = analyse(frame, **REML)
    assert estimates(context).set_index("quantity").estimate.internal_consistency > 0.8
    assert "that were consistent across occasions." in prose(context, "gstudy")["findings"]
