import doctest
import inspect
from importlib.resources import files
from pathlib import Path

import arviz
import mne
import nbformat
import numpy as np
import pandas as pd
import pingouin
import pytest
from nbclient import NotebookClient

import reliability_report as rr
from reliability_report import api
from reliability_report.api.messages import with_arguments
from tests.helpers import trial_table, write_study

FRAME = trial_table(events=2)
COLUMNS = {"person": "person", "score": "score", "event": "event", "occasion": "occasion"}
QUICK = {"engine": "reml", "resamples": 30, "jobs": 1}


def test_every_public_name_exists_and_is_explained():
    assert all(inspect.getdoc(getattr(rr, name)) for name in rr.__all__)
    with pytest.raises(AttributeError):
        _ = rr.nothing


def test_icc_equals_pingouins_and_leaves_the_frame_alone():
    frame = FRAME[FRAME.event == "e1"].drop(columns="event")
    before = frame.copy()
    analysis = rr.icc(frame, person="person", score="score", occasion="occasion")
    means = frame.groupby(["person", "occasion"], as_index=False).score.mean()
    expected = pingouin.intraclass_corr(means, "person", "occasion", "score").ICC
    assert list(analysis.table.query("analysis == 'icc'").estimate) == pytest.approx(list(expected))
    pd.testing.assert_frame_equal(frame, before)
    assert "ICC(A,1)" in repr(analysis) and "<table" in analysis._repr_html_()
    assert analysis.charts["icc"].to_dict()["config"]


@pytest.mark.parametrize(
    ("function", "quantity"),
    [(rr.gstudy, "min_trials"), (rr.sme, "rms_sme"), (rr.split_half, "spearman_brown")],
)
def test_each_function_gives_its_rows_of_the_whole_analysis(function, quantity):
    own, whole = (f(FRAME, **COLUMNS, **QUICK).table for f in (function, rr.analyze))
    rows = [table[table.quantity == quantity].estimate.tolist() for table in (own, whole)]
    assert rows[0] == rows[1] != [] and "icc" not in set(own.analysis)


def test_a_difference_stands_beside_its_parts():
    analysis = rr.difference(FRAME, "e1", "e2", **COLUMNS, **QUICK)
    assert set(analysis.table.query("quantity == 'dependability_both'").event) == {"e1", "e2", "e1 - e2"}
    assert "n_trials" in analysis.details["dstudy_curves"]


def test_a_smaller_effect_needs_more_persons():
    tables = (rr.next_study(FRAME, correlation=r, **COLUMNS, **QUICK).table for r in (0.2, 0.4))
    small, large = (
        table[table.quantity.str.startswith("persons_for")].estimate.to_numpy() for table in tables
    )
    # By Fisher's z, halving a small correlation about quadruples the sample.
    assert small.size and small / large == pytest.approx(4, rel=0.1)


def test_report_writes_what_it_returns(tmp_path):
    analysis = rr.report(FRAME, tmp_path, **COLUMNS, analyses="icc", to="none")
    written = pd.read_csv(tmp_path / "results/estimates.csv", converters={"estimate": float})
    assert written.estimate.tolist() == analysis.table.estimate.tolist()


def test_warnings_are_plain_sentences():
    short = FRAME[(FRAME.person > "p08") | (FRAME.index % 2 == 0)]
    warnings = rr.icc(short, min_trials=10).warnings
    assert "exclu" in warnings[0] and not set("*\\@") & set(" ".join(warnings))
    assert any("`min_trials=`" in text for text in warnings)


def test_mne_epochs_are_scored_with_the_users_own_function():
    rng, info = np.random.default_rng(0), mne.create_info(["Cz", "Pz"], 100, "eeg")
    volts = 1e-6 * (rng.normal(0, 3, (6, 1, 1, 1, 1)) + rng.normal(0, 5, (6, 2, 10, 2, 30)))
    recordings = [
        rr.recording(mne.EpochsArray(volts[p, o], info, verbose=False), person=f"p{p}", occasion=o + 1)
        for p, o in np.ndindex(6, 2)
    ]
    measure = {"kind": lambda wave, times: wave.max(), "channels": ["Pz"], "window_ms": [100, 200]}
    table = rr.icc(recordings, measures={"top": measure}).table
    tops = 1e6 * volts[:, :, :, 1, 10:21].mean(axis=2).max(axis=2)
    covariance = np.cov(tops.T)
    assert table.set_index("quantity").estimate["ICC(C,1)"] == pytest.approx(
        2 * covariance[0, 1] / np.trace(covariance)
    )


def test_a_result_shows_table_1_first_and_gives_its_numbers():
    result = rr.analyze(FRAME, **COLUMNS, analyses=["icc", "sme"], difference="e1,e2")
    summary, means = (
        result.summary.set_index("event"),
        FRAME.pivot_table("score", ["person", "occasion"], "event"),
    )
    assert list(summary.index) == ["e1", "e2", "e1 - e2"]
    assert summary.loc["e1 - e2", ["persons", "n_trials", "sd"]].tolist() == pytest.approx(
        [20, 12, (means.e1 - means.e2).std()]
    )
    rows = result.table.query("analysis == 'summary' and quantity == 'test_retest'")
    assert (
        summary.filter(like="test_retest").to_numpy().tolist()
        == rows[["estimate", "lower", "upper"]].to_numpy().tolist()
    )
    printed = f"{summary.test_retest['e1']:.2f}"[1:]
    for shown in (repr(result).partition("\n\n")[0], result._repr_html_().partition("</table>")[0]):
        assert "Internal consistency" in shown and printed in shown and "rms_sme" not in shown


def test_errors_name_arguments():
    with pytest.raises(rr.InputError, match="occasion column in `occasion=`") as refusal:
        rr.icc(trial_table(occasions=1))
    assert refusal.value.setting == "columns.occasion"
    message = "Try `repeats: mean`, `gstudy.sampler.draws: 500`, `sme.bootstrap: true`, "
    message += "`gstudy.family` or `a_column`."
    assert with_arguments(message) == (
        'Try `repeats="mean"`, `gstudy={"sampler": {"draws": 500}}`, `sme={"bootstrap": True}`, '
        '`gstudy={"family": ...}` or `a_column`.'
    )


def test_the_sme_of_a_single_recording():
    volts = np.random.default_rng(0).normal(0, 1e-5, (30, 1, 40))
    epochs = mne.EpochsArray(volts, mne.create_info(["Pz"], 100, "eeg"), verbose=False)
    window = {"channels": "Pz", "window_ms": [100, 200]}
    measures = {
        "mean": {"kind": "mean_amplitude", **window},
        "peak": {"kind": "peak_amplitude", "polarity": "positive", **window},
    }
    result = rr.sme(epochs, measures=measures, resamples=200)
    trials, smes = 1e6 * volts[:, 0, 10:21].mean(axis=1), result.summary.set_index("measure")["sme"]
    assert smes["mean"] == pytest.approx(trials.std(ddof=1) / 30**0.5) and smes["peak"] > smes["mean"]
    assert f"{smes['mean']:.4g}" in result._repr_html_() and "peak" in repr(result)
    table = rr.sme(pd.DataFrame({"person": "p1", "score": trials}))
    assert table.summary["sme"].item() == pytest.approx(smes["mean"])


def test_the_participants_table_may_be_a_frame_or_a_path_from_here(tmp_path, monkeypatch):
    means = FRAME.query("event == 'e1' and occasion == 'T1'").groupby("person").score.mean()
    people = (means**3).to_frame("worry")
    monkeypatch.chdir(tmp_path)
    people.to_csv("people.csv")
    for data, participants in ((FRAME, people), (write_study(tmp_path / "study", FRAME), "people.csv")):
        result = rr.report(
            data, "out", participants=participants, correlate="worry", analyses="icc", to="none"
        )
        assert result.details["correlations"].estimate[0] == pytest.approx(means.corr(people.worry))


def test_a_bids_folder_with_its_participants(tmp_path):
    rng, info = np.random.default_rng(0), mne.create_info(["Pz"], 100, "eeg")
    for person, task in np.ndindex(6, 2):
        (folder := tmp_path / f"sub-{person}/eeg").mkdir(parents=True, exist_ok=True)
        volts = rng.normal(person * (-1) ** task, 0.5, (6 + person, 1, 30)) * 1e-6
        mne.EpochsArray(volts, info, verbose=False).save(
            folder / f"sub-{person}_task-t{task}_epo.fif", verbose=False
        )
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tage\n" + "".join(f"sub-{k}\t{20 + k}\n" for k in range(6))
    )
    measures = {"P3": {"kind": "mean_amplitude", "channels": "Pz", "window_ms": [100, 200]}}
    result = rr.sme(
        tmp_path, bids={"task": "t1"}, measures=measures, correlate="age", cutoffs=[2, 9], min_trials=7
    )
    assert result.details["correlations"].loc[0, ["persons", "estimate"]].tolist() == pytest.approx(
        [5, -1], abs=0.01
    )
    assert result.details["cutoffs"].groupby("min_trials").persons.max().to_dict() == {2: 6, 9: 3}


def test_the_example_notebook_runs_from_epochs_to_a_report(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[1] / "examples/notebook.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    assert not [each.text for each in outputs if each.get("name") == "stderr" and "Warning" in each.text]
    shown = [each.data for each in outputs if "data" in each]
    assert any("Test–retest" in each.get("text/html", "").partition("</table>")[0] for each in shown)
    assert any("image/png" in each for each in shown)
    assert "Correlations With Worry" in (tmp_path / "p3-report/report.html").read_text(encoding="utf-8")


def test_other_objects_are_refused():
    with pytest.raises(rr.InputError, match="Give a DataFrame"):
        rr.analyze(np.zeros((3, 3)))


@pytest.fixture(scope="module")
def names():
    """What the docstrings' examples take as given."""
    trials = trial_table(persons=12, trials=8, events=2)
    trials = trials.replace({"T1": "1", "T2": "2", "e1": "correct", "e2": "error"})
    rng, info = np.random.default_rng(0), mne.create_info(["F3", "F4"], 100, "eeg")
    volts = 1e-6 * (rng.normal(0, 3, (6, 1, 1, 2, 50)) + rng.normal(0, 5, (6, 2, 16, 2, 50)))
    epochs = {
        (f"p{p}", f"{o}"): mne.EpochsArray(volts[p, o], info, verbose=False) for p, o in np.ndindex(6, 2)
    }
    recordings = [rr.recording(eeg, person=p, occasion=o) for (p, o), eeg in epochs.items()]
    return {"rr": rr, "pd": pd, "trials": trials, "epochs": epochs, "recordings": recordings}


@pytest.mark.parametrize("name", sorted(set(rr.__all__) - {"InputError"}))
def test_each_docstring_names_every_argument_and_its_example_runs(name, names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    text = inspect.getdoc(function := getattr(rr, name))
    example = doctest.DocTestParser().get_doctest(text, names, name, api.__file__, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
    if inspect.isfunction(function):
        lines = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0].splitlines()
        heads = ", ".join(line.partition(" :")[0].strip("*") for line in lines if line[0] != " ")
        assert sorted(heads.split(", ")) == sorted(inspect.signature(function).parameters)


def test_the_common_settings_are_typed_keywords():
    arguments = inspect.signature(rr.gstudy).parameters
    assert arguments["threshold"].annotation is float
    assert {arguments[name].kind for name in (*COLUMNS, "engine")} == {inspect.Parameter.KEYWORD_ONLY}
    assert (files(rr) / "py.typed").is_file()


def test_only_the_arguments_given_override_a_study_file(tmp_path):
    study = write_study(tmp_path, FRAME, threshold=0.6, seed=7, resamples=30)
    for given in ({}, {"threshold": 0.9}, {"event": None}):
        in_full = {**COLUMNS, **QUICK, "threshold": 0.6, "seed": 7} | given
        pd.testing.assert_frame_equal(rr.gstudy(study, **given).table, rr.gstudy(FRAME, **in_full).table)


def test_the_draws_are_those_behind_the_estimates():
    frame = FRAME[FRAME.occasion == "T1"].drop(columns="occasion")
    analysis = rr.difference(frame, "e1", "e2", jobs=1, gstudy={"sampler": {"chains": 2}})
    assert list(analysis.draws) == ["score, e1", "score, e2", "score, e1 - e2"]
    rows = analysis.table.query("quantity == 'dependability'").set_index("event")
    for event, estimate in rows.estimate.items():
        draws = analysis.draws[f"score, {event}"]
        assert float(draws.posterior["dependability"].median()) == pytest.approx(estimate)
        assert float(arviz.rhat(draws)["dependability"]) < 1.05
    assert rr.gstudy(frame, **QUICK).draws == {}
