import numpy as np
import pandas as pd
import pytest

from reliability_report.analyses.gtheory import fitting
from reliability_report.errors import InputError
from reliability_report.pipeline.results import estimates
from reliability_report.present.numbers import spelled
from tests.helpers import analyse, prose, trial_table

ALONE = {"analyses": ["subject_level"], "compare": []}
HASTY = {"gstudy": {"sampler": {"chains": 2, "warmup": 40, "draws": 20}}}


def simulate(occasions, persons=30, seed=1):
    """Person SD 3, trial SD 1, with occasions a person-by-occasion SD 1.5; residual SDs around 6."""
    rng = np.random.default_rng(seed)
    truth = pd.DataFrame({"sd": rng.lognormal(np.log(6), 0.5, persons), "n": rng.integers(18, 31, persons)})
    truth.index = [f"p{n:02}" for n in range(persons)]
    p, o, i = np.indices((persons, occasions, 30)).reshape(3, -1)
    state = 1.5 * (occasions > 1)
    score = rng.normal(0, 3, persons)[p] + rng.normal(0, state, (persons, occasions))[p, o]
    score += rng.normal(size=30)[i] + rng.normal(0, truth["sd"].to_numpy()[p])
    frame = pd.DataFrame({"person": truth.index[p], "occasion": o, "score": score})[
        i < truth["n"].to_numpy()[p]
    ]
    truth["dependability"] = (9 + state**2) / (9 + state**2 + (truth["sd"] ** 2 + 1) / truth["n"])
    return frame.drop(columns=[] if occasions > 1 else "occasion"), truth


@pytest.fixture(scope="module", params=[1, 2], ids=["one occasion", "retest"])
def fitted(request):
    frame, truth = simulate(request.param)
    return analyse(frame, engine="reml", **ALONE), truth


def by_person(context, quantity):
    return (
        estimates(context).query("analysis == 'subject_level' and quantity == @quantity").set_index("person")
    )


@pytest.mark.parametrize(("quantity", "column"), [("residual_sd", "sd"), ("dependability", "dependability")])
def test_each_persons_values_are_recovered(fitted, quantity, column):
    context, truth = fitted
    found = by_person(context, quantity)
    assert found["n_trials"].tolist() == truth["n"].tolist()
    assert truth[column].between(found["lower"], found["upper"]).mean() >= 0.85
    assert found["estimate"].corr(truth[column]) > 0.9


def test_the_population_of_residual_sds_is_recovered(fitted):
    context, _ = fitted
    for quantity, value in {"typical_residual_sd": 6, "sd_log_residual_sd": 0.5}.items():
        found = by_person(context, quantity).iloc[0]
        assert found["lower"] < value < found["upper"]


def test_the_report_counts_and_the_notes_list_exactly_who_falls_short(fitted):
    context, _ = fitted
    found, text = by_person(context, "dependability"), prose(context, "subject_level")
    short = found.index[found["estimate"] < 0.8]
    assert 0 < len(short) < 30
    assert [person for person in found.index if person in text["advice"]] == list(short)
    assert not [person for person in found.index if person in text["findings"]]
    assert f"| {len(short)} ({len(short) / 30:.0%}) |" in text["findings"]
    assert f"was below .80 in {spelled(len(short))} of the 30 participants." in text["summary"]
    assert "The model converged." in text["diagnostics"] and not text["warnings"]


def test_under_reml_the_method_says_that_stan_was_used(fitted):
    assert "The model was sampled in Stan" in prose(fitted[0], "subject_level")["method"]


def test_no_convergence_a_flat_person_and_a_skipped_event_are_reported():
    frame = trial_table(persons=8, events=2, occasions=1)
    frame.loc[frame["person"] == "p02", "score"] = 1.0
    frame = frame[(frame["event"] == "e1") | ~frame.duplicated(["person", "event"])]
    context = analyse(frame, threshold=0.01, **ALONE, **HASTY)
    text = prose(context, "subject_level")
    assert not context.converged
    assert "did not converge for e1" in text["warnings"] and "were not met for e1" in text["diagnostics"]
    assert (
        "did not vary from trial to trial for one participant," in text["warnings"]
        and "Check p02" in text["advice"]
    )
    assert "allowed no subject-level model for e2" in text["warnings"]
    assert "reached .01 in all eight participants for e1." in text["summary"]
    assert "subject-level-short" not in text["findings"]
    assert "| 0 (0%) | 0 (0%) |" in text["findings"]


def test_a_failed_fit_is_reported_and_not_raised(monkeypatch):
    monkeypatch.setattr(fitting, "fit", lambda *_, **__: 1 / 0)
    context = analyse(trial_table(), **ALONE)
    text = prose(context, "subject_level")
    assert not context.converged
    assert "model failed" in text.pop("warnings") and "ZeroDivisionError" in text.pop("advice")
    assert not any(text.values())


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (trial_table(trials=1), "needs single-trial scores"),
        (
            trial_table(events=2).rename(columns={"event": "site"}),
            "one facet besides trials. Choose one site",
        ),
    ],
)
def test_data_without_a_subject_level_model_are_refused(frame, message):
    with pytest.raises(InputError, match=message):
        analyse(frame, **ALONE)
