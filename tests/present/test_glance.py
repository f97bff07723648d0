import numpy as np
import pandas as pd
import pytest

from reliability_report.present import glance
from reliability_report.present.base import Headline, Presentation, View
from reliability_report.present.numbers import spelled
from reliability_report.render.prose import Prose
from reliability_report.stats.intervals import Estimate
from tests.helpers import analyse, trial_table


@pytest.mark.parametrize(
    ("estimate", "criterion", "cells"),
    [
        (Estimate(0.9, 0.85, 0.95), "estimate", [".90", "Yes"]),
        (Estimate(0.82, 0.7, 0.9), "estimate", [".82", "Yes (uncertain)"]),
        (Estimate(0.82, 0.7, 0.9), "lower_limit", [".82", "No (uncertain)"]),
        (Estimate(0.7996, 0.7, 0.9), "estimate", [".7996", "No (uncertain)"]),
        (Estimate(-0.2, -0.5, 0.3), "estimate", ["−.20", "No"]),
        (Estimate(0.8), "lower_limit", [".80", "Yes"]),
    ],
)
def test_the_verdict_never_contradicts_the_printed_number(estimate, criterion, cells):
    view = View(analyse(trial_table(), analyses="icc", dstudy={"criterion": criterion}))
    section = Presentation(headlines=[Headline(next(iter(view.data.subsets)), "key", "Name", estimate)])
    (row,) = glance.present({"any": section}, view).tables["summary"].rows
    assert [row[1], row[-1]] == cells


def test_a_grid_opens_with_a_count_and_three_figures():
    rng = np.random.default_rng(0)
    true = rng.normal(size=(30, 1))
    channels = ["F3", "Fz", "F4", "C3", "Cz", "C4", "Pz"]
    tables = {
        (channel, reference): true + rng.normal(0, 0.1 + 0.2 * number + extra, (30, 2))
        for number, channel in enumerate(channels)
        for reference, extra in (("mastoids", 0), ("nose", 0.5))
    }
    frame = pd.DataFrame(
        {
            "person": f"p{p}",
            "occasion": o + 1,
            "channel": channel,
            "reference": reference,
            "score": scores[p, o],
        }
        for (channel, reference), scores in tables.items()
        for p, o in np.ndindex(30, 2)
    )
    columns = {"person": "person", "occasion": "occasion", "score": "score", "by": ["channel", "reference"]}
    context = analyse(frame, analyses="icc", columns=columns)
    values = sorted(each.headline.estimate.value for each in context.results["icc"].agreements.values())

    section, text = (told := Prose(context)).presentations["summary"], told.full["summary"]["summary"]
    text = " ".join(text.split())
    below = sum(value < 0.8 for value in values)
    assert 3 < below < 14 and f"was below the threshold of .80 for {spelled(below)} of the 14 scores" in text
    assert [key for key, draw in section.charts.items() if draw().to_dict()] == [
        "overview",
        "overview-heat",
        "overview-scalp",
    ]
