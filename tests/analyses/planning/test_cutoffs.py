from io import StringIO

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind

import reliability_report as rr
from reliability_report.pipeline.results import estimates
from tests.archive.tampering import rewritten
from tests.helpers import analyse, command, prose, trial_table, write_study

QUICK = {"analyses": ["sme", "icc"], "resamples": 0, "compare": []}
KEY = ["measure", "group", "event", "quantity"]


def uneven(**design):
    """Person k keeps 2 + k trials of e1 in the first session, and the first eight are far more anxious."""
    frame = trial_table(persons=24, trials=26, events=2, **design)
    number = frame["person"].str[1:].astype(int)
    rank = frame.groupby([name for name in ("person", "event", "occasion") if name in frame]).cumcount()
    first = frame["occasion"] == "T1" if "occasion" in frame else True
    frame["worry"] = number % 3 + 10 * (number <= 8)
    return frame[~((frame["event"] == "e1") & first & (rank >= number + 2))].reset_index(drop=True)


def files(context):
    return context.results["cutoffs"].files()


@pytest.mark.parametrize("kind", ["subtraction", "residualized"])
def test_a_row_equals_a_separate_run_also_below_the_studys_own_minimum(kind):
    frame, settings = uneven(groups=2), {"difference": {"events": "e1,e2", "kind": kind}, **QUICK}
    frame.loc[
        (frame["person"] == "p24") & (frame["event"] == "e2") & (frame["occasion"] == "T2"), "score"
    ] = None
    table = files(analyse(frame, min_trials=8, cutoffs=[4, 8, 11], **settings))["cutoffs.csv"]
    assert " ".join(table) == "measure group event min_trials persons quantity estimate lower upper"
    for minimum, remaining in {4: [11, 11], 8: [9, 9], 11: [8, 7]}.items():
        separate = estimates(analyse(frame, min_trials=minimum, **settings)).query("analysis == 'summary'")
        rows = table.query("min_trials == @minimum")
        ours, theirs = (
            each.set_index(KEY)[["estimate", "lower", "upper"]].sort_index() for each in (rows, separate)
        )
        pd.testing.assert_frame_equal(ours, theirs, check_index_type=False)
        assert rows.groupby("group")["persons"].max().tolist() == remaining


def test_a_lower_minimum_brings_back_the_peaks_of_excluded_recordings(tmp_path):
    rng, info = np.random.default_rng(0), mne.create_info(["Pz"], 100, "eeg")
    for k in range(8):
        epochs = mne.EpochsArray(1e-6 * rng.normal(k, 2, (6 + k, 1, 30)), info, verbose=False)
        epochs.save(tmp_path / f"p{k}-epo.fif", verbose=False)
    peak = {"kind": "peak_amplitude", "channels": "Pz", "window_ms": [100, 200], "polarity": "positive"}
    files, settings = tmp_path / "{person}-epo.fif", {"measures": {"P3": peak}, "resamples": 50, "jobs": 1}
    result = rr.sme(files, min_trials=8, cutoffs=[2, 8], **settings)
    rows = result.details["cutoffs"].query("quantity == 'internal_consistency'")
    assert rows["persons"].tolist() == [8, 6]
    everybody, analyzed = (
        each.summary["internal_consistency"].item() for each in (rr.sme(files, **settings), result)
    )
    assert rows["estimate"].tolist() == [pytest.approx(everybody, abs=0.01), analyzed]
    assert len(rr.sme(tmp_path / "p0-epo.fif", **settings).summary) == 1


def test_those_who_would_go_are_compared_with_those_who_stay():
    frame = uneven(occasions=1)
    context = analyse(frame, cutoffs=[2, 3, 11], correlate="worry", **QUICK | {"analyses": ["sme"]})
    found = files(context)["cutoff_differences.csv"].query("min_trials == 11").set_index(["event", "with"])
    for key, column in {("e2", ""): "score", ("", "worry"): "worry"}.items():
        means = frame.query("event == 'e2'").groupby("person")[column].mean()
        limits = ttest_ind(means[:8], means[8:], equal_var=False).confidence_interval()
        assert found.loc[key, ["excluded", "retained", "lower", "upper"]].tolist() == pytest.approx(
            [8, 16, *limits]
        )
    findings = prose(context, "cutoffs", standard=True)["findings"]
    assert "A minimum of 2 or 3 trials would exclude nobody." in findings
    assert "would exclude eight of the 24 participants" in findings and "on worry." in findings


def test_a_minimum_that_one_person_or_nobody_meets_is_a_row_that_says_so():
    context = analyse(uneven(), cutoffs=[26, 27], difference="e1,e2", **QUICK)
    table = files(context)["cutoffs.csv"]
    assert table.groupby("min_trials")["persons"].max().to_dict() == {26: 1, 27: 0}
    assert len(table) == 2 * 3 * 2 and table["estimate"].isna().all()
    findings = prose(context, "cutoffs")["findings"]
    assert "27 trials would exclude everybody" in findings and "0 of 24 participants remain" in findings
    assert "conclusion" not in findings


def test_a_conclusion_that_would_turn_is_named():
    frame = trial_table(persons=40, trials=60, occasions=1, sd_error=8)
    frame = frame[(frame["person"] > "p15") | (frame.groupby("person").cumcount() < 3)]
    findings = prose(analyse(frame, cutoffs=10, **QUICK | {"analyses": ["sme"]}), "cutoffs")["findings"]
    assert "Unlike in the main analysis, internal consistency would then reach the threshold." in findings


def test_both_can_be_preregistered_and_are_verified(tmp_path):
    frame, planned = uneven(), {"correlate": {"worry": 0.9}, "cutoffs": [4, 11], "min_trials": 5, **QUICK}
    assert command("plan", write_study(tmp_path, frame, **planned), "-o", tmp_path / "plan")[0] == 0
    changed = planned | {"correlate": {"worry": 0.7}, "cutoffs": [4, 12], "plan": "plan/plan.json"}
    out = tmp_path / "out"
    assert command("render", write_study(tmp_path, frame, **changed), "-o", out)[0] == 0
    deviations = pd.read_csv(out / "results/deviations.csv").set_index("setting")
    assert deviations["planned"].to_dict() == {"correlate.worry": "0.9", "cutoffs": "4, 11"}
    archive = tmp_path / "study.zip"
    assert command("archive", out, "-o", archive)[0] == 0
    assert command("verify", archive)[0] == 0

    def forged(text):
        table = pd.read_csv(StringIO(text), dtype=str)
        table.loc[table["estimate"].first_valid_index(), "estimate"] = "0.123"
        return table.to_csv(index=False)

    names = ("correlations.csv", "cutoffs.csv", "cutoff_differences.csv")
    edited = rewritten(archive, tmp_path / "forged.zip", {f"results/{name}": forged for name in names})
    status, printed = command("verify", edited)
    assert status == 1 and all(f"MISMATCH results/{name}" in printed for name in names)
