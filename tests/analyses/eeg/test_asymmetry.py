from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import spectrogram, welch

from reliability_report.errors import InputError
from reliability_report.pipeline.results import estimates
from reliability_report.present.base import View
from reliability_report.present.numbers import coefficient
from reliability_report.read.epochs.recording import Recording
from reliability_report.sections import present
from tests.analyses.eeg.recordings import erps, resting, run
from tests.helpers import prose

WINDOWS = {"fs": 125, "window": "hamming", "nperseg": 256, "noverlap": 192}


def exported(context, name):
    return context.results["asymmetry"].files()[f"asymmetry_{name}.csv"]


def log_alpha(signal):
    hertz, density = welch(signal, **WINDOWS)
    return np.log(density[(hertz >= 8) & (hertz <= 13)].sum() * hertz[1])


def test_trial_run_on_real_resting_eeg(shared_data):
    stored = np.load(shared_data / "resting-eeg" / "frontal.npz")
    signals = {name: stored[name][None] * stored["uV_per_count"] for name in stored if name.endswith("_rest")}
    channels = tuple(stored["channels"].tolist())
    recordings = [
        Recording(eeg, ("",), channels, 8.0 * np.arange(eeg.shape[-1]), name, kind="continuous")
        for name, eeg in signals.items()
    ]
    context = run(
        recordings, "asymmetry", resamples=None, asymmetry={"pairs": ["F4", "F3"], "max_epochs": 100}
    )
    curves = exported(context, "curves").set_index(["halves", "n_epochs"])["estimate"]
    assert list(curves["random"][[20, 60, 100]]) == pytest.approx([0.91, 0.97, 0.98], abs=0.01)
    assert list(curves["blocks"][[20, 60, 100]]) == pytest.approx([0.83, 0.91, 0.94], abs=0.01)


def test_scores_by_reference_equal_welch():
    recordings = resting()
    settings = {"pairs": ["f4", "f3"], "channels": "F3", "references": ["original", "Cz", "average"]}
    scores = exported(run(recordings, "asymmetry", asymmetry=settings), "scores")
    scores = scores.query("person == 'p1'").set_index(["channels", "reference"])["score"]
    f3, f4, cz = recordings[0].data[0]
    for name, reference in {"original": 0, "Cz": cz, "average": (f3 + f4 + cz) / 3}.items():
        assert scores["F4 - F3", name] == pytest.approx(log_alpha(f4 - reference) - log_alpha(f3 - reference))
        assert scores["F3", name] == pytest.approx(log_alpha(f3 - reference))


def test_alpha_is_that_of_the_segments():
    recordings = resting(seconds=33, spread=0.1)
    found = estimates(run(recordings, "asymmetry", asymmetry={"overlap": 0, "min_epochs": 4}))
    hertz, _, power = spectrogram(np.array([r.data[0] for r in recordings]), **WINDOWS | {"noverlap": 0})
    logs = np.log(power[:, :, (hertz >= 8) & (hertz <= 13)].sum(axis=2).reshape(8, 3, 8, 2).mean(axis=-1))
    items = logs[:, 1] - logs[:, 0]
    expected = 8 / 7 * (1 - items.var(axis=0).sum() / items.sum(axis=1).var())
    assert found.query("quantity == 'cronbach_alpha'")["estimate"].item() == pytest.approx(expected)


def test_epochs_and_seconds_needed():
    context = run(resting(persons=30, seconds=60, spread=0.12), "asymmetry")
    blocks = exported(context, "curves").query("halves == 'blocks' and estimate >= 0.8")
    found = estimates(context).set_index("quantity")["estimate"]
    n = found["min_epochs_blocks"]
    assert n == blocks["n_epochs"].min() > 20
    # Two blocks of n / 2 epochs, each 2.048 s and then 0.512 s an epoch.
    assert found["min_seconds_blocks"] == pytest.approx(2 * (2.048 + (n / 2 - 1) * 0.512))
    sentence = f"first reached .80 with {n:.0f} epochs ({np.ceil(found['min_seconds_blocks']):.0f} s)"
    assert sentence in prose(context, "asymmetry")["summary"]


def test_the_amount_needed_comes_with_its_interval_and_follows_the_criterion():
    recordings = resting(persons=30, seconds=90, spread=0.14)
    context = run(recordings, "asymmetry")
    curve = exported(context, "curves").query("halves == 'blocks'").set_index("n_epochs")
    by_estimate, by_limit = (curve.index[curve[column] >= 0.8].min() for column in ("estimate", "lower"))
    assert by_estimate < by_limit
    findings = prose(context, "asymmetry", standard=True)["findings"]
    there = "{:.2f} [{:.2f},".format(*curve.loc[by_estimate, ["estimate", "lower"]])
    assert there.replace("0.", ".") in findings
    assert "the confidence interval still included lower values" in findings

    strict = run(recordings, "asymmetry", dstudy={"criterion": "lower_limit"})
    assert estimates(strict).set_index("quantity")["estimate"]["min_epochs_blocks"] == by_limit
    assert (
        f"The lower 95% limit first reached .80 with {by_limit} epochs"
        in prose(strict, "asymmetry")["summary"]
    )


def test_two_persons_who_make_up_the_variance_are_reported_with_the_estimate_without_them():
    recordings = resting(persons=20, spread=0.05)
    assert "Two participants" not in prose(run(recordings, "asymmetry"), "asymmetry")["summary"]
    for recording in recordings[:2]:
        recording.data[0, 1] *= 2
    scores = np.array([log_alpha(r.data[0, 1]) - log_alpha(r.data[0, 0]) for r in recordings])
    share = np.sum((scores[:2] - scores.mean()) ** 2) / (20 * scores.var())
    context = run(recordings, "asymmetry", resamples=1000)
    whole, others = (
        estimates(each).set_index("quantity")["estimate"]
        for each in (context, run(recordings[2:], "asymmetry", resamples=1000))
    )
    without = whole["spearman_brown_without_extremes"]
    assert without == pytest.approx(others["spearman_brown_blocks"], abs=0.03)
    text = prose(context, "asymmetry")
    assert f"Two participants accounted for {share:.0%}" in text["summary"]
    assert f"without them, its reliability was {coefficient(without)}" in text["summary"]
    assert "p1" in text["advice"] and "p1" not in text["summary"]


def test_each_pair_and_reference_is_marked_where_it_crosses():
    recordings = resting(persons=20, seconds=60, spread=0.15, channels=("F3", "F4", "F7", "F8", "Cz"))
    context = run(recordings, "asymmetry", asymmetry={"references": ["original", "average"]}, threshold=0.75)
    curves = exported(context, "curves").query("estimate >= 0.75")
    crossings = curves.groupby(["reference", "halves", "channels"])["n_epochs"].min()
    shown = present("asymmetry", View(context))
    points = [p for rows in shown.charts["asymmetry"]().to_dict()["datasets"].values() for p in rows]
    assert sorted(p["epochs"] for p in points if p.get("meets")) == sorted(crossings)
    bands = [layer for plot in shown.charts["asymmetry"]().to_dict()["concat"] for layer in plot["layer"]]
    assert sum(layer["mark"]["type"] == "area" for layer in bands) == 8
    assert len(crossings) == 8 and crossings.nunique() > 1
    for pair, reference, random, blocks, _ in shown.tables["asymmetry-needed"].rows:
        expected = crossings[reference, :, " - ".join(pair.split()[::2])]
        assert [int(cell.split()[-3]) for cell in (blocks, random)] == list(expected)


def test_a_pair_has_the_same_curve_alone_and_among_others():
    recordings = resting(channels=("F3", "F4", "F7", "F8", "P3", "P4"))
    recordings[1].data[0, 0] = np.nan
    every = exported(run(recordings, "asymmetry"), "curves").query("channels == 'F8 - F7'")
    alone = exported(run(recordings, "asymmetry", asymmetry={"pairs": ["F8", "F7"]}), "curves")
    assert list(every["estimate"]) == pytest.approx(list(alone["estimate"]), abs=1e-12)


def test_overlap_makes_noise_look_reliable_in_random_halves_only():
    context = run(resting(persons=1500, spread=0, channels=("F3", "F4")), "asymmetry")
    last = exported(context, "curves").query("n_epochs == 50").set_index("halves")["estimate"]
    # Power correlates .50 and .055 between Hamming windows one and two steps apart. There are 55 epochs.
    shared = 2 * (0.50 + 0.055) / 55
    assert last["random"] == pytest.approx(shared / (shared + 1 / 50), abs=0.06)
    assert last["blocks"] == pytest.approx(0, abs=0.15)
    text = prose(context, "asymmetry")
    assert "Reliability did not reach the threshold of .80." in text["summary"]
    assert "Not reached by 50" in text["findings"]


def test_all_that_is_left_out_is_reported():
    recordings = resting(persons=9)
    recordings[0].data[0, :, 1024:] = np.nan
    recordings[1].data[0, 1] = np.nan
    recordings[2].data[0, 2, 1000] = 5000
    recordings[3].data[0, :, 2816:] = 0
    context = run(recordings, "asymmetry", preprocessing={"reject_uv": 1000})
    words = prose(context, "asymmetry")
    text = words["method"]
    # 55 epochs each, of which the first person keeps 13 and the fourth 41.
    assert "removed 60 of 495 epochs: 56 for missing or flat samples and 4 for amplitude." in text
    assert (
        "We excluded one recording with too few clean epochs" in text
        and "epochs for alpha asymmetry: p1." in words["advice"]
    )
    assert (
        "excluded one participant from the scores that depended" in text and "on it: p2." in words["advice"]
    )
    assert list(exported(context, "curves").query("halves == 'blocks'")["n_persons"]) == [7, 7, 6]


def test_occasions_stay_apart_and_a_small_one_is_named():
    recordings = resting(occasion="1") + resting(occasion="2", seed=1) + resting(persons=2, occasion="3")
    context = run(recordings, "asymmetry", resamples=0, asymmetry={"channels": "Cz", "band_hz": [4, 8]})
    text = prose(context, "asymmetry")
    assert set(estimates(context)["occasion"]) == {"1", "2"}
    assert "could not be computed for Cz (session 3)" in text["warnings"]
    assert "reliability of 4–8 Hz power was" in text["summary"] and "for Cz (session 1)" in text["summary"]
    assert text["method"].startswith("## 4–8 Hz Power ")
    assert "confidence" not in " ".join(text.values())
    assert present("asymmetry", View(context)).charts["asymmetry"]().to_dict()["$schema"]


def test_no_epoch_spans_two_stored_epochs():
    stored = [
        replace(
            r,
            data=r.data[0].reshape(3, 10, 375).swapaxes(0, 1),
            events=("",) * 10,
            times=r.times[:375],
            kind="trials",
        )
        for r in resting()
    ]
    assert set(exported(run(stored, "asymmetry"), "scores")["n_epochs"]) == {20}


def test_linked_mastoids_are_no_pair_under_their_own_reference():
    recordings = resting(channels=("F3", "F4", "M1", "M2"))
    context = run(recordings, "asymmetry", preprocessing={"reference": ["M1", "M2"]})
    assert set(estimates(context)["measure"]) == {"F4 - F3"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pairs": ["F8", "F7"]}, "`asymmetry.pairs` names the channel 'F8'"),
        ({"pairs": ["F4", "f4"]}, "pairs F4 with itself"),
        ({"references": ["M1"]}, "`asymmetry.references` names the channel 'M1'"),
        ({"channels": "Cz", "references": "Cz"}, "those very channels"),
        ({"band_hz": [30, 80]}, "sampled at 125 Hz"),
        ({"band_hz": [10.1, 10.2]}, "resolve no frequency"),
        ({"min_epochs": 100}, "100 clean epochs"),
        ({"min_epochs": 21}, "min_epochs"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        run(resting(persons=3), "asymmetry", asymmetry=settings)


def test_unsuitable_files():
    with pytest.raises(InputError, match="no homologous pair"):
        run(resting(channels=("Cz", "Pz")), "asymmetry")
    with pytest.raises(InputError, match=r"last 0.252 s"):
        run(erps(persons=3), "asymmetry")


def test_headlines_are_those_of_the_first_pair_and_name_their_occasion():
    channels = ("F3", "F4", "P3", "P4")
    eegs = [*resting(channels=channels, occasion="post"), *resting(channels=channels, occasion="pre", seed=1)]
    context = run(eegs, "asymmetry", threshold=0.5)
    rows = estimates(context).query("quantity == 'spearman_brown_blocks' and measure == 'F4 - F3'")
    assert list(rows["occasion"]) == ["pre", "post"]
    headlines = present("asymmetry", View(context)).headlines
    for headline, row in zip(headlines, rows.itertuples(), strict=True):
        assert headline.estimate.value == row.estimate
        assert headline.name.endswith(f"({row.n_trials:g}\u00a0epochs, session {row.occasion})")
        # 20 epochs and the 3 between the blocks span 22 x 0.512 + 2.048 s.
        assert headline.trials_needed.split() == ["≤", "20", "epochs", "(14", "s)"]
