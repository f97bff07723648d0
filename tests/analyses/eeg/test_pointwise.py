from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reliability_report.errors import InputError
from reliability_report.pipeline.results import estimates
from reliability_report.present.base import View
from reliability_report.read.epochs.recording import Recording
from reliability_report.sections import present
from reliability_report.stats.classical.icc import intraclass_correlations
from tests.analyses.eeg.recordings import TIMES, erps, resting, run
from tests.helpers import analyse, prose, trial_table

PEAK = {"kind": "peak_amplitude", "channels": "Cz", "window_ms": [20, 100], "polarity": "negative"}


def exported(context):
    return context.results["pointwise"].files()["pointwise.csv.gz"]


def at(context, channel, time, quantity="ICC(A,1)"):
    table = exported(context).set_index(["channel", "time_ms", "quantity"])
    return table.loc[(channel, time, quantity), "estimate"]


def icc_by_hand(recordings, channels, time):
    means = [r.data[:, channels][..., time == TIMES].mean() for r in recordings]
    return intraclass_correlations(np.reshape(means, (-1, 2)))["ICC(A,1)"].estimate.value


def test_every_channel_and_cluster_is_exported_without_any_measure():
    recordings = erps()
    context = run(recordings, "pointwise", threshold=0.5, waveforms={"channels": {"front": ["F3", "F4"]}})
    table = exported(context)
    assert " ".join(table) == "group event channel time_ms quantity estimate lower upper"
    assert len(table) == 5 * len(TIMES) * 4
    assert at(context, "Pz", 60) == pytest.approx(icc_by_hand(recordings, [3], 60))
    assert at(context, "front", -20) == pytest.approx(icc_by_hand(recordings, [0, 1], -20))
    assert at(context, "Pz", 60, "share_trait") == pytest.approx(at(context, "Pz", 60))

    inside = table.query("quantity == 'ICC(A,1)' and time_ms >= 0 and channel != 'front'")["estimate"]
    summary = prose(context, "pointwise")["summary"]
    assert f"the median intraclass correlation was {inside.median():.2f}".replace("0.", ".") in summary
    assert f"reached the threshold of .50 at {(inside >= 0.5).mean():.0%} of these points" in summary


def test_the_lower_limit_decides_where_the_study_says_so():
    context = run(
        erps(persons=40, trials=16), "pointwise", threshold=0.4, dstudy={"criterion": "lower_limit"}
    )
    inside = exported(context).query("quantity == 'ICC(A,1)' and time_ms >= 0")
    share = (inside["lower"] >= 0.4).mean()
    assert 0 < share < (inside["estimate"] >= 0.4).mean() - 0.1
    for standard in (False, True):
        summary = prose(context, "pointwise", standard=standard)["summary"]
        assert f"The lower 95% limit reached the threshold of .40 at {share:.0%} of these points" in summary


def test_an_undecided_comparison_with_the_peak_is_called_open():
    context = run(erps(), "pointwise", waveforms={"channels": "Cz"})
    gain = estimates(context).query("quantity == 'advantage_corrected'").iloc[-1]
    assert gain["lower"] < 0 < gain["upper"]
    text = prose(context, "pointwise", standard=True)["findings"]
    assert "did not show whether" in text
    assert f"[−{-gain['lower']:.2f}, {gain['upper']:.2f}]".replace("0.", ".") in text


def test_variances_are_those_of_the_analysis_of_variance():
    recordings = erps()
    table = run(recordings, "pointwise").results["pointwise"].files()["pointwise_variances.csv.gz"]
    found = table.query("channel == 'Cz' and time_ms == 60").iloc[0]
    first, second = np.reshape([r.data[:, 2, TIMES == 60].mean() for r in recordings], (-1, 2)).T
    noise = np.var(first - second, ddof=1) / 2
    expected = [np.cov(first, second)[0, 1], np.mean(first - second) ** 2 / 2 - noise / 10, noise]
    assert list(found[["trait", "state", "noise"]]) == pytest.approx(expected)


def test_the_peak_of_a_measure_has_the_icc_of_its_own_section():
    context = run(erps(), "icc", "pointwise", measures={"N1": PEAK}, pointwise={"window_ms": [100, 160]})
    found = estimates(context).set_index(["measure", "quantity"])["estimate"]
    peak = "Cz, negative peak 20 to 100 ms"
    assert found[peak, "ICC(A,1)"] == pytest.approx(found["N1", "ICC(A,1)"])
    curve = exported(context).query("channel == 'Cz' and quantity == 'ICC(A,1)' and 100 <= time_ms <= 160")
    assert found["Cz", "best_point_ms"] == curve.loc[curve["estimate"].idxmax(), "time_ms"]
    assert found[peak, "advantage"] == pytest.approx(curve["estimate"].max() - found["N1", "ICC(A,1)"])
    assert "in the window of a peak score." in prose(context, "pointwise")["method"]


def test_missing_occasions_and_bad_channels_are_left_out_and_reported():
    recordings = erps()
    recordings[0].data[:, 3] = np.nan
    recordings[-2:] = [r.take(np.arange(0)) for r in recordings[-2:]]
    for recording in recordings:
        recording.data[:, 0] = 0
    context = run(recordings[:-3] + recordings[-2:], "pointwise")
    assert at(context, "Pz", 60) == pytest.approx(icc_by_hand(recordings[2:16], [3], 60))
    assert at(context, "Cz", 60) == pytest.approx(icc_by_hand(recordings[:16], [2], 60))
    text = prose(context, "pointwise")["findings"]
    assert "(*N* = 7)" in text and "(*N* = 8)" in text and "which excluded two participants" in text
    assert "p9 and p10" in prose(context, "pointwise")["advice"] and "p9" not in text
    assert "bad in any of their recordings. At F3, too few good data or a constant amplitude" in text


def test_a_group_that_is_too_small_gets_a_warning():
    recordings = [replace(r, group="few" if i < 4 else "many") for i, r in enumerate(erps())]
    context = run(recordings, "pointwise")
    assert set(exported(context)["group"]) == {"many"}
    assert "could not be computed for few" in prose(context, "pointwise")["warnings"]


@pytest.mark.parametrize(
    ("occasions", "terms"),
    [(("1", "2"), "person, person × site, person × occasion, and residual"), (("",), "person and residual")],
)
def test_traveling_persons_get_g(occasions, terms):
    context = run(erps(persons=6, sites=("A", "B", "C"), occasions=occasions), "pointwise")
    assert exported(context)["quantity"][0] == "generalizability"
    text = prose(context, "pointwise")
    assert f"the sum of the {terms} variances" in text["method"]
    assert "ICC" not in " ".join(text.values())


def test_persons_nested_in_sites_get_the_icc():
    recordings = [replace(r, site="A" if i < 10 else "B") for i, r in enumerate(erps())]
    context = run(recordings, "pointwise")
    assert at(context, "Cz", 60) == pytest.approx(icc_by_hand(recordings, [2], 60))
    assert "Differences between sites were not separated" in prose(context, "pointwise")["method"]


def test_no_resamples_no_talk_of_intervals():
    context = run(erps(), "pointwise", resamples=0, threshold=0.999)
    text = " ".join(prose(context, "pointwise").values())
    assert exported(context)["lower"].isna().all()
    assert "did not reach the threshold of .999 at any of these points" in text
    assert not [word for word in ("bootstrap", "confidence", "orrected for", "correction") if word in text]


def test_three_persons_are_too_few_for_the_correction():
    text = prose(run(erps(persons=3), "pointwise"), "pointwise")["findings"]
    assert "too few participants out to correct for this selection" in text


def test_every_figure_is_cited_and_is_valid_vega_lite():
    context = run(erps(persons=5, events=("a", "b")), "pointwise")
    for name, count in (("waveforms", 2), ("pointwise", 5)):
        figures = present(name, View(context)).charts
        text = " ".join(prose(context, name, standard=form)["findings"] for form in (False, True))
        assert len(figures) == count
        for key, draw in figures.items():
            assert f"@fig-{key}" in text and f"{{#fig-{key}}}" in text
            assert draw().to_dict()["$schema"]


def test_the_standard_figure_keeps_a_difference_wave():
    context = run(erps(persons=4, events=("a", "b", "c")), "pointwise", waveforms={"difference_waves": "c,a"})
    assert "c − a, Cz" in str(present("pointwise", View(context)).charts["pointwise-brief"]().to_dict())
    assert "omits one further condition" in prose(context, "pointwise", standard=True)["findings"]


def test_refusals():
    with pytest.raises(InputError, match="two or more occasions or sites"):
        run(erps(occasions=("",)), "pointwise")
    with pytest.raises(InputError, match="3 or more persons"):
        run(erps(persons=2), "pointwise")
    with pytest.raises(InputError, match="not continuous EEG"):
        run(resting(seconds=3), "pointwise")
    with pytest.raises(InputError, match="not a table of scores"):
        analyse(trial_table(), analyses=["pointwise"])
    with pytest.raises(InputError, match=r"`pointwise.window_ms` needs 0 to 900 ms"):
        run(erps(persons=3), "pointwise", pointwise={"window_ms": [0, 900]})


def test_real_retest_epochs_against_pingouin(shared_data):
    pingouin = pytest.importorskip("pingouin")
    stored = dict(np.load(shared_data / "epochs-retest" / "epochs.npz"))
    eeg = stored["counts"] * stored["uV_per_count"].astype(float)
    index = pd.DataFrame({"person": stored["subject"], "occasion": stored["session"]}).astype(str)
    layout = {"channels": tuple(stored["channels"].tolist()), "times": 1000 * stored["times_s"].astype(float)}
    recordings = [
        Recording(eeg[rows], ("",) * len(rows), **layout, person=person, occasion=occasion)
        for (person, occasion), rows in index.groupby(["person", "occasion"]).indices.items()
    ]
    table = exported(run(recordings, "pointwise", resamples=0)).query("quantity == 'ICC(A,1)'")
    ours = table["estimate"].to_numpy().reshape(4, -1)
    for channel, sample in [(0, 10), (1, 99), (2, 150), (3, 204)]:
        means = index.assign(y=eeg[:, channel, sample]).groupby(["person", "occasion"], as_index=False).mean()
        forms = pingouin.intraclass_corr(means, "person", "occasion", "y").set_index("Type")
        assert ours[channel, sample] == pytest.approx(forms.loc["ICC(A,1)", "ICC"], abs=1e-9)


def test_one_person_who_moves_does_not_make_a_traveling_study():
    recordings = [replace(r, site="A" if i < 9 else "B") for i, r in enumerate(erps())]
    context = run(recordings, "pointwise")
    assert at(context, "Cz", 60) == pytest.approx(icc_by_hand(recordings, [2], 60))
    method = prose(context, "pointwise")["method"]
    assert "Differences between sites were not separated" in method and "ICC(A,1)" in method


def test_levels_are_in_reporting_order_whoever_comes_first():
    eegs = erps(occasions=("post", "pre"))
    context = run([replace(r, group="b" if i < 10 else "a") for i, r in enumerate(eegs)], "pointwise")
    maps = context.results["pointwise"].maps
    assert [(c.group, m.design.occasions) for c, m in maps.items()] == [(g, ("pre", "post")) for g in "ab"]


def test_headlines_are_the_median_and_the_peak_but_never_the_best_point():
    recordings = erps()
    context = run(recordings, "pointwise")
    found = estimates(context).set_index(["measure", "quantity"])["estimate"]
    median, peak = present("pointwise", View(context)).headlines
    after = [icc_by_hand(recordings, [channel], time) for channel in range(4) for time in TIMES[TIMES >= 0]]
    assert (
        median.estimate.value == found[median.subset.measure, median.key] == pytest.approx(np.median(after))
    )
    time = found["Cz", "peak_ms"]
    assert peak.name == f"Pointwise ICC(A,1) at {time:g} ms"
    assert peak.estimate.value == found["Cz, grand-average peak", peak.key]
    assert peak.estimate.value == pytest.approx(icc_by_hand(recordings, [2], time))


def test_the_overview_of_a_grid_gets_no_pointwise_headline():
    grid = {"channel": "all", "window_ms": [[0, 40], [40, 80], [80, 120], [120, 160]]}
    context = run(erps(persons=4), "pointwise", measures={"m": {"kind": "mean_amplitude", "grid": grid}})
    assert context.is_grid and not present("pointwise", View(context)).headlines


def test_a_hyphen_in_an_event_does_not_make_it_a_difference():
    context = run(erps(persons=4, events=("go - fast", "stop")), "pointwise")
    text = prose(context, "waveforms")
    assert "go - fast" in text["findings"] and "difference" not in text["method"]
