import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import welch
from typer.testing import CliRunner

from reliability_report.commands.simulate import app
from reliability_report.errors import InputError
from reliability_report.pipeline.load import load_study, prepare, read_data
from reliability_report.sections import BY_NAME
from reliability_report.simulate import simulate_epochs, simulate_resting, simulate_trials
from reliability_report.simulate.sweeps import sweep
from reliability_report.stats.oscillator import Oscillator
from tests.helpers import prose

EXAMPLES = Path(__file__).parents[1] / "examples"


def simulate(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def test_trials_have_the_variances_asked_for():
    sds = {"person": 3, "person_occasion": 2, "residual": 5}
    table = simulate_trials(persons=3000, trials=10, mean=7, sds=sds)
    cells = table.groupby(["person", "occasion"])["score"]
    covariance = cells.mean().unstack().cov().to_numpy()
    assert table["score"].mean() == pytest.approx(7, abs=0.2)
    assert cells.var().mean() == pytest.approx(25, rel=0.02)
    assert covariance[0, 1] == pytest.approx(9, rel=0.1)
    assert covariance[0, 0] - covariance[0, 1] == pytest.approx(4 + 25 / 10, rel=0.1)


def test_gains_scale_the_signal_and_events_share_the_correlation():
    table = simulate_trials(
        persons=4000,
        trials=1,
        mean=-6,
        sds={"person": 2, "residual": 0.001},
        groups={"g": 1, "h": 2},
        events={"a": 1, "b": 0.5},
        by={"channel": {"Cz": 1, "Pz": 0.1}},
        correlation=0.6,
    )
    assert list(table) == ["person", "group", "occasion", "event", "channel", "score"]
    scores = table.pivot_table("score", ["group", "person"], ["event", "channel"])
    gains = np.array([1, 0.1, 0.5, 0.05])
    np.testing.assert_allclose(scores.loc["h"].mean(), -12 * gains, rtol=0.03)
    np.testing.assert_allclose(scores.loc["g"].std(), 2 * gains, rtol=0.05)
    np.testing.assert_allclose(scores.loc["g"].corr().iloc[0, 1:], 0.6, atol=0.04)


def test_each_event_has_its_own_range_of_trial_counts():
    table = simulate_trials(events={"a": 1, "b": 1}, trials=[(3, 5), 9])
    counts = table.groupby(["event", "person", "occasion"]).size()
    assert (set(counts["a"]), set(counts["b"])) == ({3, 4, 5}, {9})


def test_simulated_epochs_give_back_their_amplitude(tmp_path):
    model = Oscillator(amplitude=40, sd_person=0, sd_trial=0, jitter_ms=8, noise=0.5)
    study = simulate_epochs(tmp_path, persons=3, trials=20, sites=2, channels=["Fz", "Cz"], model=model)
    peak = {"kind": "peak_amplitude", "channels": "Cz", "window_ms": [0, 100], "polarity": "negative"}
    data = read_data(*load_study(study, {"measures": {"peak": peak}}))
    assert data.facets == ("occasion", "site")
    np.testing.assert_allclose(data.scores.query("measure == 'peak'")["score"], [-40] * 12, atol=0.6)


def test_sites_add_their_variances(tmp_path):
    model = Oscillator(sd_person=0, sd_trial=0, jitter_ms=0, noise=0)
    size = {"persons": 20, "sites": 20, "occasions": 1, "trials": 1, "channels": ["Cz"], "sampling_rate": 500}
    simulate_epochs(tmp_path, **size, model=model, sd_site=1.5, sd_person_site=0.75)
    troughs = {path.stem: np.load(path)["data"].min() for path in (tmp_path / "eeg").iterdir()}
    table = np.array([[troughs[f"sub-s{p:02}_site-{s}"] for s in range(1, 21)] for p in range(1, 21)])
    assert table.mean(axis=0).std(ddof=1) == pytest.approx(1.5, rel=0.35)
    assert table.var(axis=0, ddof=1).mean() ** 0.5 == pytest.approx(0.75, rel=0.1)


def test_resting_eeg_has_the_asymmetries_asked_for(tmp_path):
    simulate_resting(tmp_path, persons=100, seconds=30, sampling_rate=50, sd_person=0.5)
    eeg = np.array([np.load(path)["data"][4:6] for path in (tmp_path / "eeg").iterdir()])
    hertz, density = welch(eeg, 50)
    left, right = np.log(density[..., (hertz >= 8) & (hertz <= 13)].sum(axis=-1) * hertz[1]).T
    # At P3 and P4, the background adds about 3 to the rhythm's 100 µV².
    assert np.mean([left, right]) == pytest.approx(np.log(100), abs=0.1)
    assert np.std(right - left) == pytest.approx(0.5 * np.sqrt(2), rel=0.15)


# What the simulation of Hu et al. (2022) shows, with their 82 persons x 2 sessions x 60 trials.
PEAKS, CROSSINGS = [127, 189], [161, 224]


def at(curves, column, times):
    return np.array([np.interp(times, each["time_ms"], each[column]) for _, each in curves.groupby("value")])


def test_latency_jitter_raises_the_icc_at_the_crossings_and_not_at_the_peaks():
    curves, landmarks = sweep("jitter_ms", [0, 10, 20], 82, 60, seed=1)
    grand = CubicSpline(*curves.query("value == 0")[["time_ms", "amplitude"]].to_numpy().T)
    turns, zeros = ([t for t in curve.roots() if 110 < t < 240] for curve in (grand.derivative(), grand))
    assert (turns, zeros) == (pytest.approx(PEAKS, abs=2), pytest.approx(CROSSINGS, abs=2))
    peaks, crossings = at(curves, "icc", PEAKS), at(curves, "icc", CROSSINGS)
    assert (np.diff(crossings, axis=0) > 0.1).all() and np.ptp(peaks, axis=0).max() < 0.15
    assert (crossings[0] < peaks[0]).all() and (crossings[-1] > peaks[-1]).all()
    assert (np.diff(at(curves, "trait", CROSSINGS), axis=0) > 0).all()
    icc = landmarks.pivot(index="value", columns="landmark", values="icc")
    assert (icc["best point"] - icc["own peak near 127 ms"]).is_monotonic_increasing


def test_trial_variability_lowers_the_icc_most_at_the_peaks():
    # With 82 persons, the drop at the second peak is about as large as its standard error.
    curves, _ = sweep("sd_trial", [0, 16], 400, 60, seed=1)
    (peaks,), (crossings,) = (-np.diff(at(curves, "icc", times), axis=0) for times in (PEAKS, CROSSINGS))
    assert peaks.min() > 3 * np.abs(crossings).max()
    # At the largest deflection, the strength's variance over 60 trials is added to the noise.
    assert np.diff(at(curves, "noise", 58)).item() == pytest.approx(16**2 / 60, rel=0.15)


def test_sweeps_write_their_figures_and_tables(tmp_path):
    simulate("sweeps", "-o", tmp_path, "--jitter-ms", "9,0", "--sd-trial", "2", "--persons", 4, "--trials", 2)
    swept = pd.read_csv(tmp_path / "landmarks.csv")[["parameter", "value"]].drop_duplicates()
    assert swept.to_numpy().tolist() == [["jitter_ms", 0], ["jitter_ms", 9], ["sd_trial", 2]]
    assert "Latency jitter (ms)" in (tmp_path / "jitter_ms.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "section", "exhibit"),
    [
        ("hu-2022", "pointwise", "fig-pointwise-brief"),
        ("roach-2020", "waveforms", "fig-waveforms-sites"),
        ("towers-allen-2009", "asymmetry", "fig-asymmetry"),
    ],
)
def test_a_papers_example_shows_its_result(name, section, exhibit):
    study, folder = load_study(EXAMPLES / name / "study.yml", {"resamples": 20})
    context = prepare(read_data(study, folder), study, folder)
    context.results[section] = BY_NAME[section].analysis.run(context)
    assert f"{{#{exhibit}}}" in prose(context, section, standard=True)["findings"]


@pytest.mark.parametrize("name", ["retest", "multisite", "epochs", "roach-2020", "towers-allen-2009"])
def test_an_example_is_what_its_stated_command_makes(name, tmp_path, monkeypatch):
    text = (EXAMPLES / name / "study.yml").read_text(encoding="utf-8")
    command = " ".join(line[1:].rstrip("\\") for line in text.splitlines() if line.startswith("#   "))
    monkeypatch.chdir(tmp_path)
    simulate(*shlex.split(command)[2:])
    study, folder = load_study(EXAMPLES / name / "study.yml", {})
    bundled, made = read_data(study, folder), read_data(study, tmp_path)
    pd.testing.assert_frame_equal(made.scores, bundled.scores)
    for path in tmp_path.glob("eeg/*"):
        assert np.array_equal(np.load(path)["data"], np.load(folder / "eeg" / path.name)["data"])
    assert "Simulated" in study.title
    assert {"gstudy", "asymmetry"} & set(prepare(bundled, study, folder).study.analyses)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("trials --persons 1", "persons must be 2 or more"),
        ("trials --trials 9-3", "start with its lower end"),
        ("trials --trials many", "--trials takes numbers"),
        ("trials --trials 5,6", "one for each event"),
        ("trials --trials 1 --occasions 1", "repeated scores"),
        ("trials --trials 99999999", "Simulate fewer"),
        ("trials --sd persn:1,residual:1", "Did you mean 'person'"),
        ("trials --sd person:-1,residual:1", "zero or positive"),
        ("trials --sd person:1", "positive `residual`"),
        ("trials --sd person", "--sd takes"),
        ("trials --events a,a", "--events takes"),
        ("trials --events a:nan", "finite"),
        ("trials --by Fz,Cz", "--by takes"),
        ("trials --score person", "names of their own"),
        ("trials --correlation 2", "between 0 and 1"),
        ("epochs --channels Cz,X1", "10-10 names"),
        ("epochs --epoch-ms 0 300", "from before 0"),
        ("epochs --noise -1", "zero or positive"),
        ("epochs --seed -1", "seed"),
        ("epochs --sd-site -1", "zero or positive"),
        ("resting --seconds 3", "15 s or more"),
        ("resting --persons 1", "persons must be 2 or more"),
        ("sweeps --jitter-ms a", "--jitter-ms takes"),
        ("sweeps --sd-trial 0,-1", "zero or positive"),
        ("sweeps --persons 2", "3 or more persons"),
        ("epochs --trials 1 --occasions 1", "repeated scores"),
    ],
)
def test_bad_settings_are_refused_with_nothing_written(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        simulate(*arguments.split(), "-o", tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("command", "out"), [("trials", "study.yml"), ("epochs", "."), ("resting", ".")])
def test_nothing_is_overwritten(command, out, tmp_path):
    (tmp_path / "study.yml").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        simulate(command, "-o", tmp_path / out)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
