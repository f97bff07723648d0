from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import sem

from reliability_report.errors import InputError
from reliability_report.present.base import View
from reliability_report.sections import present
from tests.analyses.eeg.recordings import erps, run
from tests.helpers import analyse, prose, trial_table

MEAN = {"kind": "mean_amplitude", "channels": ["F3", "F4"], "window_ms": [40, 80]}


def written(context, folder, name="waveforms.csv.gz"):
    context.results["waveforms"].files()[name](folder / name)
    return pd.read_csv(folder / name, dtype={"occasion": str, "person": str}).fillna({"person": ""})


def test_standard_errors_of_recordings_and_of_persons(tmp_path):
    recordings = erps(persons=5)[:-1]
    table = written(run(recordings, "icc", measures={"N1": MEAN}), tmp_path)
    assert set(table["channel"]) == {"F3+F4"}
    own = table.query("person == 'p2' and occasion == '1'")
    trials = recordings[2].data[:, :2].mean(axis=1)
    assert own["mean"].to_numpy() == pytest.approx(trials.mean(axis=0))
    assert own["se"].to_numpy() == pytest.approx(sem(trials))

    persons = [
        np.mean([r.data[:, :2] for r in recordings[i : i + 2]], axis=(0, 1, 2)) for i in range(0, 9, 2)
    ]
    grand = table.query("person == ''")
    assert grand["mean"].to_numpy() == pytest.approx(np.mean(persons, axis=0))
    assert grand["se"].to_numpy() == pytest.approx(sem(persons))
    assert (set(own["n"]), set(grand["n"])) == ({8}, {5})


def test_each_site_and_occasion_has_its_grand_average(tmp_path):
    recordings = erps(persons=4, sites=("A", "B", "C"))[:-1]
    context = run(recordings, "pointwise")
    table = written(context, tmp_path, "waveforms_by_site.csv.gz").query("channel == 'Cz'")
    assert table.groupby(["site", "occasion"])["n"].first().tolist() == [4, 4, 4, 4, 4, 3]
    persons = [r.data[:, 2].mean(axis=0) for r in recordings if (r.site, r.occasion) == ("B", "2")]
    own = table.query("site == 'B' and occasion == '2'")
    np.testing.assert_allclose([own["mean"], own["se"]], [np.mean(persons, 0), sem(persons)])
    assert "{#fig-waveforms-sites}" in prose(context, "waveforms", standard=True)["findings"]


def test_a_difference_wave_sums_the_squared_errors(tmp_path):
    recordings = erps(persons=3, events=("a", "b"))
    context = run(recordings, "pointwise", waveforms={"channels": "cz", "difference_waves": "a,b"})
    own = written(context, tmp_path).query("person == 'p1' and occasion == '1' and event == 'a - b'")
    a, b = recordings[0].data[::2, 2], recordings[0].data[1::2, 2]
    assert own["mean"].to_numpy() == pytest.approx(a.mean(axis=0) - b.mean(axis=0))
    assert own["se"].to_numpy() == pytest.approx(np.hypot(sem(a), sem(b)))
    assert "the squared *SE*s of its events were summed" in prose(context, "waveforms")["method"]


def test_one_trial_and_a_bad_channel():
    recordings = erps(persons=5)
    recordings[0] = recordings[0].take(np.array([0]))
    recordings[2].data[:, 2] = recordings[3].data[:, 2] = np.nan
    context = run(recordings, "pointwise")
    cz, pz = context.results["waveforms"].grand.values()
    assert [(g.n_persons, len(g.recordings), len(g.by_noise)) for g in (cz, pz)] == [(4, 8, 7), (5, 10, 9)]
    assert "needs at least two trials" in prose(context, "waveforms")["findings"]


def test_files_of_averages_have_a_grand_average_only():
    recordings = [replace(r.take(np.array([0])), kind="averages", counts=(30,)) for r in erps(persons=4)]
    text = prose(run(recordings, "pointwise"), "waveforms")
    assert "its standard error (*SE*) was computed across participants" in text["method"]
    assert "RMS" not in text["method"] + text["findings"]


def test_the_note_says_that_a_score_has_steps_of_its_own():
    context = run(erps(persons=4), "icc", measures={"N1": MEAN | {"low_pass_hz": 20}})
    assert "without the steps of individual scores" in prose(context, "waveforms", standard=True)["findings"]


def test_a_grid_shows_each_scored_channel_with_its_windows():
    grid = {"channel": ["F3", "Pz"], "window_ms": [[0, 40], [40, 80], [80, 120], [120, 160]]}
    measures = {"m": {"kind": "mean_amplitude", "grid": grid}}
    context = run(erps(persons=4, events=("a", "b")), "icc", measures=measures)
    chart = present("waveforms", View(context)).charts["waveforms"]().to_dict()
    assert context.is_grid and [plot["title"] for plot in chart["concat"]] == ["F3", "Pz"]
    for plot in chart["concat"]:
        data = plot["layer"][0]["data"]
        shaded = data.get("values") or chart["datasets"][data["name"]]
        assert [[each["time"], each["end"]] for each in shaded] == grid["window_ms"]


def test_a_table_of_scores_has_no_waveforms():
    assert "waveforms" not in analyse(trial_table(), analyses=["icc"]).results


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channels": ["Fz"]}, "`waveforms.channels` names the channel 'Fz'"),
        ({"channels": {"Cz": ["Cz", "Pz"]}}, "calls a cluster 'Cz', which is a channel"),
        ({"difference_waves": "a,c"}, "names the event 'c'"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        run(erps(persons=3), "pointwise", waveforms=settings)


def test_a_channel_that_is_bad_for_everyone_gets_a_warning():
    recordings = erps(persons=4)
    for recording in recordings:
        recording.data[:, 2] = np.nan
    context = run(recordings, "pointwise", waveforms={"channels": "Cz"})
    assert "No waveform could be averaged at Cz" in prose(context, "waveforms")["warnings"]
    assert "best point" not in prose(context, "pointwise")["findings"]
