import numpy as np
import pandas as pd

from reliability_report.pipeline.results import estimates
from tests.helpers import analyse, prose

REML = {"engine": "reml", "resamples": 0, "analyses": ["gstudy"], "compare": []}


def flanker(seed=0):
    """Forty persons make 5 to 44 errors in 200 trials, and those with few errors are the noisiest."""
    rng, rows = np.random.default_rng(seed), []
    for person, errors in enumerate(range(5, 45)):
        event = rng.permutation(["error"] * errors + ["correct"] * (200 - errors))
        score = rng.normal(0, 3) * (event == "error") + rng.normal(0, 3) + rng.normal(0, 10 - errors / 8, 200)
        rows.append(pd.DataFrame({"person": f"p{person:02}", "event": event, "score": score}))
    return pd.concat(rows, ignore_index=True)


def test_retention_follows_the_summary_and_counts_the_rarer_part_of_a_difference():
    frame = flanker()
    context = analyse(frame, difference="error,correct", **REML)
    rows = estimates(context).set_index(["analysis", "event", "quantity"])["estimate"].sort_index()
    persons = context.results["retention"].files()["retention.csv"].set_index(["event", "person"])
    errors = frame.query("event == 'error'").groupby("person").size()

    needed = {
        "error": rows["summary", "error", "trials_needed"],
        "error - correct": rows["summary", "error - correct", "trials_needed_rarer"],
    }
    for event, trials in needed.items():
        assert 5 < trials < 44
        assert persons.loc[event, "fewest_trials"].to_dict() == errors.to_dict()
        assert persons.loc[event, "retained"].to_dict() == (errors >= trials).to_dict()
    assert persons.loc["correct", "retained"].equals(persons.loc["error", "retained"])
    # The D-study's own rows still go by the model's minimum.
    model = rows["dstudy", "error", "min_trials"]
    assert rows["dstudy", "error", "persons_retained"] == (errors >= model).sum()

    rest = estimates(analyse(frame, min_trials=int(needed["error"]), **REML))
    anew = rest.query("analysis == 'summary' and event == 'error' and quantity == 'internal_consistency'")
    assert np.isclose(rows["retention", "error", "retained_internal_consistency"], anew["estimate"].item())
    assert f"{needed['error - correct']:.0f} (error)" in prose(context, "retention")["findings"]
    assert not any(prose(context, "retention", standard=True).values())


def test_nobody_is_retained_where_no_number_of_trials_is_enough():
    frame = flanker().query("event == 'correct'")
    frame = frame.assign(score=frame["score"] - frame.groupby("person")["score"].transform("mean") * 0.99)
    findings = prose(analyse(frame, **REML), "retention")["findings"]
    assert "Nobody would be retained." in findings and "no number of trials would be enough" in findings
