from dataclasses import replace

import numpy as np
import pandas as pd
import pingouin
import pytest

from reliability_report.analyses.base import Context
from reliability_report.analyses.eeg import scoring
from reliability_report.pipeline.results import estimates
from reliability_report.read.epochs.formats.from_mne import from_mne
from reliability_report.read.epochs.load import from_recordings, read_epochs
from reliability_report.study.file import parse_study
from tests.helpers import analyse, prose
from tests.read.epochs.eeg import MEAN, PEAK, TIMES, WINDOW, as_mne, recording, recordings, save_npz, scored


def section(eegs, **settings):
    """Only the scoring section, of recordings or of a folder of files."""
    study = parse_study({"measures": {"P2": MEAN}} | settings)
    data = from_recordings(eegs, study) if isinstance(eegs, list) else read_epochs(study, eegs)
    context = Context(data, study)
    context.results["scoring"] = scoring.run(context)
    return context


def text(eegs, **settings):
    return prose(section(eegs, **settings), "scoring")


def retest(persons=6, **fields):
    return [
        recording(10 * person + occasion, person=f"p{person}", occasion=f"T{occasion + 1}", **fields)
        for person, occasion in np.ndindex(persons, 2)
    ]


def test_the_plainest_study_claims_no_step_that_was_not_taken():
    words = text(recordings())
    assert words["method"] == (
        "## EEG Processing and Scoring We started from three recordings of three participants, "
        "with five channels sampled at 100 Hz and epochs from −100 to 390 ms. "
        "We did not change the reference or baseline of the stored data. "
        "P2 was scored as the mean amplitude from 100 to 200 ms at Cz. Each epoch was scored on its own. "
        "Windows ran from the sample nearest to one limit to the sample nearest to the other, both included."
    )
    assert "All 24 epochs in these recordings were accepted" in words["findings"]
    assert not words["warnings"]


def test_every_step_that_was_taken_is_described():
    steps = {"reference": ["M1", "M2"], "baseline_ms": [-100, 0], "reject_uv": 150, "low_pass_hz": 30}
    steps |= {"averaging": "sorted", "artifact_channels": ["Fz", "Cz"]}
    onset = {"kind": "fractional_peak_latency", "fraction": 0.25, "neighbors": 2, "channels": ["Cz", "Pz"]}
    wave = {"kind": "mean_around_peak", "polarity": "negative", "difference_waves": "x,b"}
    measures = {"Onset": PEAK | onset, "MMN": PEAK | wave | {"low_pass_hz": "none", "reference": "average"}}
    method = text(recordings(), preprocessing=steps, measures=measures, events={"x": "a", "b": "b"})["method"]
    for sentence in (
        "The event “x” comprised the epochs marked a.",
        "re-referenced to the mean of M1 and M2. The mean voltage from −100 to 0 ms was subtracted",
        "exceeded 150 µV at Fz or Cz. Epochs were combined by sorted averaging",
        "Except as stated below, the accepted epochs were low-pass filtered at 30",
        "the 25% onset latency of the most positive local peak from 100 to 200 ms at the mean of Cz and Pz.",
        "±10 ms around the most negative point from 100 to 200 ms at Cz, in the difference wave x − b.",
        "This score used data referenced to the average of all good EEG channels and no filter.",
        "the mean of the two samples on each side",
        "Scores were taken from the averaged waveforms",
    ):
        assert sentence in method
    assert "did not change" not in method


def test_a_grid_is_described_once():
    grid = {"channel": "all", "averaging": ["plain", "sorted"], "low_pass_hz": ["none", 20, 30]}
    method = text(recordings(), measures={"P2": MEAN | {"grid": grid}})["method"]
    assert "at Fz, Cz, Pz, M1, or M2. This score used plain or sorted averaging and" in method
    assert "a low-pass cutoff of 20 Hz or 30 Hz or no filter. Each of the 30 combinations" in method
    assert (
        "P2 was scored in each epoch wherever the score was the mean amplitude of a plain average" in method
    )


def test_every_epoch_is_accounted_for():
    eegs = [*recordings(3, events="aabbcc"), recording(4, "c"), recording(5, "a"), recording(6, [""] * 2)]
    eegs[0].data[[0, 2], 0, 0], eegs[1].data[0, 0, 0] = 999, np.nan
    context = section(eegs, events=["a", "b"], preprocessing={"reject_uv": 200})
    words = prose(context, "scoring")
    assert (
        "Of the 13 epochs of the selected events, 3 (23.1%) were rejected: 1 for missing samples and 2 for "
        "their amplitude, which left 10 (@tbl-epochs). The 9 epochs of other events were not analyzed."
    ) in words["findings"]
    assert "| a | 6 | 5 | 2 (29%) | 0.8 | 0.8 | 0–2 |" in words["findings"]
    assert "Of the six recordings, two had no usable epoch and entered no analysis." in words["findings"]
    assert "In one further recording, a condition had no accepted epoch" in words["findings"]
    assert "remained for person p4 and" in words["advice"] and "epoch for person p5." in words["advice"]
    table = context.results["scoring"].files()["epochs.csv"]
    assert table[["accepted", *scoring.REASONS]].sum(axis=None) == 22


def test_epochs_without_an_event_and_those_dropped_in_mne_are_counted():
    first = from_mne(as_mne(recording(1)).drop([0, 1, 2], verbose="error"), person="p1")
    findings = text([first, recording(2), recording(3, [""] * 4)])["findings"]
    assert "All 13 epochs of the selected events were accepted" in findings
    assert "A further 4 epochs had no event and were left out. According to their logs, 3 epochs" in findings


def test_bad_channels_missing_peaks_and_peaks_on_the_edge_are_counted():
    eegs = recordings(4)
    eegs[0].data[:] = TIMES / 10
    eegs[1].data[:, 1] = np.nan
    measures = {"Local": PEAK | {"kind": "local_peak_latency"}, "Peak": PEAK | {"channels": ["Cz", "Pz"]}}
    context = section(eegs, measures=measures)
    words = prose(context, "scoring")
    for sentence in (
        "In one recording, one or more channels were marked as bad or held no data (Cz)",
        "In one recording, a cluster was therefore the mean of its remaining channels.",
        "Because of a bad channel, Local was missing for two of eight averages.",
        "Local was missing for two of eight averages (25%), in which the waveform had no such score.",
        "For Peak, the most extreme point lay on an edge of the window in two of eight averages",
    ):
        assert sentence in words["findings"]
    assert "Local could not be scored in 25% of the averages" in words["warnings"]
    exported = context.results["scoring"].files()["scores.csv"]
    assert exported["missing"].value_counts().to_dict() == {"": 12, "undefined": 2, "bad_channel": 2}


def test_microvolts_labeled_as_volts_get_a_warning_and_a_setting_that_fixes_it():
    eegs = [from_mne(as_mne(eeg, scale=1), person=eeg.person) for eeg in recordings()]
    assert "probably microvolts; if so, set `preprocessing: {unit: uV}`" in text(eegs)["advice"]
    fixed = section(eegs, preprocessing={"unit": "uV"})
    np.testing.assert_allclose(fixed.data.scores["score"], scored(recordings()).scores["score"])
    assert not prose(fixed, "scoring")["warnings"]


def test_one_file_in_another_unit_is_not_told_to_use_the_setting():
    eegs = [*recordings(2), replace(recording(3), data=recording(3).data * 1e-6)]
    warnings = text(eegs)["warnings"]
    assert "of one recording were implausible" in warnings
    assert "`preprocessing.unit` applies to all files alike" in text(eegs)["advice"]


def test_a_copied_file_is_noticed():
    words = text([*recordings(), recording(2, person="p9")])
    assert "Identical samples were found in one set of recordings" in words["warnings"]
    assert "under person p2 and person p9" in words["advice"]


def test_joined_and_unselected_files_are_reported(tmp_path):
    for number, name in enumerate(["a_1", "a_2", "b_1", "c_1"]):
        save_npz(tmp_path / f"{name}.npz", recording(number))
    method = text(tmp_path, epochs="{person}_*.npz", drop={"person": "c"})["method"]
    assert "For one recording, several files were joined in the order of their names." in method
    assert "We left out one further file of participants who were not selected." in method


@pytest.mark.parametrize(
    ("counts", "sentence"),
    [((30, 10), "The averages rested on 160 epochs"), ((30, 0), "was not known for every recording")],
)
def test_averages_with_and_without_their_trial_counts(counts, sentence):
    words = text(retest(2, events="ab", kind="averages", counts=counts))
    assert "and averaged waveforms from −100 to 390 ms" in words["method"]
    assert sentence in words["findings"]


def test_continuous_recordings_are_not_called_epochs():
    eegs = recordings(events=[""], kind="continuous")
    assert not text(eegs, measures={}, analyses=["asymmetry"])["findings"]
    eegs[0].data[..., :20] = np.nan
    words = text(eegs, measures={}, analyses=["asymmetry"])
    assert words["method"].endswith(
        "three continuous EEG recordings of three participants, with five channels sampled at 100 Hz."
    )
    assert "0.2 s of EEG were marked as bad or missing" in words["findings"]


def test_scores_are_exported_and_flow_into_every_analysis():
    eegs = retest(8, events="a" * 10)
    for eeg in eegs:
        eeg.data[:] += 2 * int(eeg.person[1:])
    settings = {"measures": {"mean": MEAN, "peak": PEAK}, "engine": "reml", "resamples": 50}
    context = analyse(scored(eegs, **settings), **settings)
    files, table = context.results["scoring"].files(), estimates(context)
    trials = np.array([eeg.data[:, 1, WINDOW] for eeg in eegs])
    peaks = trials.mean(axis=1).max(axis=1)
    np.testing.assert_allclose(files["scores.csv"]["score"], [*trials.mean(axis=(1, 2)), *peaks])
    np.testing.assert_allclose(files["trial_scores.csv.gz"]["score"], trials.mean(axis=2).ravel())

    long = pd.DataFrame({"p": np.repeat(range(8), 2), "o": [1, 2] * 8, "y": peaks})
    icc = pingouin.intraclass_corr(long, "p", "o", "y")["ICC"][1]
    assert table.query("measure == 'peak' and quantity == 'ICC(A,1)'")["estimate"].item() == pytest.approx(
        icc
    )
    for analysis in ("gstudy", "dstudy", "icc", "sme", "split_half"):
        assert set(table.loc[table["analysis"] == analysis, "measure"]) == {"mean", "peak"}, analysis


def test_a_dead_channel_gets_a_warning_and_the_online_reference_none():
    eegs = recordings()
    for eeg in eegs:
        eeg.data[:, 3] = 0
    assert text(eegs)["advice"] == ""
    eegs[1].data[:, 1] = 0.1
    warning = text(eegs, preprocessing={"reference": "average"})["advice"]
    assert "In one recording, a channel was flat that varied in others (Cz in recording p2)." in warning
