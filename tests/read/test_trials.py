"""Rows that are not trials, trials that stand twice, and what goes with a score."""

import numpy as np
import pandas as pd
import pytest

import reliability_report as rr
from reliability_report.errors import InputError
from reliability_report.read.missing_codes import has_odd_zeros
from reliability_report.read.tables.table import from_frame, read_table
from reliability_report.study.file import dump_study, parse_study
from tests.helpers import command, dataset, trial_table
from tests.read.samples import notes, told

TRIALS = trial_table(persons=8, trials=12, occasions=1).assign(trial=np.tile(np.arange(1, 13), 8))
NAMED = {"person": "person", "score": "score", "trial": "trial"}
RNG = np.random.default_rng(1)


def read(frame, **settings):
    return from_frame(frame, parse_study(settings))


def assert_scores(data, expected=TRIALS["score"]):
    np.testing.assert_allclose(data.scores["score"], expected)


def thrice(column, levels, noise=0.5):
    """Each trial at several levels, whose mean is the trial's score."""
    offsets = np.random.default_rng(2).normal(0, noise, (len(levels), len(TRIALS)))
    offsets -= offsets.mean(axis=0)
    return pd.concat(
        TRIALS.assign(score=TRIALS["score"] + offset, **{column: level})
        for level, offset in zip(levels, offsets, strict=True)
    )


@pytest.mark.parametrize(
    ("column", "levels"),
    [("block", [1, 2, 10]), ("Run", ["run-1", "run-2", "run-10"]), ("blocks.thisN", [0, 1, 2])],
)
def test_trials_numbered_within_blocks_go_block_by_block_whatever_the_order_of_rows(column, levels):
    frame = TRIALS.assign(**{column: np.array(levels)[(TRIALS["trial"] - 1) // 4]})
    frame = frame.assign(trial=(frame["trial"] - 1) % 4).drop(index=[2, 17, 40])
    for settings in ({}, {"repeats": "mean"}, {"columns": NAMED | {"trial": [column, "trial"]}}):
        assert_scores(read(frame.sample(frac=1, random_state=0), **settings), frame["score"])


@pytest.mark.parametrize("extra", [{}, {"block": np.tile(np.repeat(["slow", "fast"], 6), 8)}])
def test_blocks_without_numbers_keep_the_order_of_rows(extra):
    assert_scores(read(TRIALS.assign(trial=(TRIALS["trial"] - 1) % 6, **extra), repeats="mean"))


@pytest.mark.parametrize(
    ("column", "levels", "noise"),
    [
        ("electrode", ["E1", "E2", "E3"], 9),
        ("where", ["Fz", "Cz", "Pz"], 9),
        ("hemisphere", ["left", "right"], 9),
        ("pos", [1, 2, 3], 0.5),
        ("time", [300, 304, 308], 9),
    ],
)
def test_a_trials_rows_are_averaged_on_request(column, levels, noise):
    frame = thrice(column, levels, noise)
    for rows in (frame, frame.sort_values(["person", "trial"], kind="stable")):
        assert_scores(read(rows, columns=NAMED, repeats="mean"))


def test_electrodes_are_averaged_within_blocks_and_without_a_trial_column():
    frame = thrice("channel", ["Fz", "Cz"])
    blocked = frame.assign(block=(frame["trial"] - 1) // 6, trial=(frame["trial"] - 1) % 6)
    assert_scores(read(blocked, columns=NAMED, repeats="mean"))
    unnumbered = {"columns": {"person": "person", "score": "score"}, "repeats": "mean"}
    assert_scores(read(frame.drop(columns="trial"), **unnumbered))
    with pytest.raises(InputError, match=r"columns\.trial"):
        read(frame.drop(columns="trial").iloc[1:], **unnumbered)


@pytest.mark.parametrize(
    ("column", "levels"),
    [
        ("time", [300, 304, 308]),
        ("Time", [-0.1, -0.096, -0.092]),
        ("timepoint", range(1, 30)),
        ("time", [1, 2]),
        ("sample", [1, 2, 3]),
        ("time", ["300ms", "304ms", "308ms"]),
        ("time_ms", [0, 50, 100, 150, 200]),
    ],
)
def test_time_samples_are_neither_occasions_nor_trials(column, levels):
    with pytest.raises(InputError, match=f"'{column}' .* time samples.*`repeats: mean`"):
        read(thrice(column, list(levels)))
    with pytest.raises(InputError, match="time samples"):
        read(thrice(column, list(levels)).drop(columns="trial"))


@pytest.mark.parametrize("levels", [[1, 2, 3], [0, 6, 12], [2019, 2020, 2021], [0, 30, 60], [0, 0.5, 1]])
def test_months_years_and_days_are_occasions(levels):
    frame = pd.concat(TRIALS.assign(time=level, score=RNG.normal(size=len(TRIALS))) for level in levels)
    data = read(frame)
    assert (data.facets, notes(data, "one_recording")) == (("occasion",), [])


def test_a_site_that_is_an_electrode_is_no_laboratory():
    data = read(thrice("site", ["Fz", "Cz"]))
    assert (data.facets, list(data.grid)) == ((), ["Cz", "Fz"])


def test_time_samples_that_are_named_as_occasions_get_a_caveat():
    text = told(thrice("time", [300, 304, 308]), columns=NAMED | {"occasion": "time"})
    assert "“time” was read as the session, but seems to hold time samples" in text["advice"]
    assert "does not show test-retest reliability" in text["warnings"]


def test_rows_that_share_a_trials_noise_are_refused_whatever_their_column_is_called():
    with pytest.raises(InputError, match=r"'stage' .* measure the same trial"):
        read(thrice("stage", ["raw", "clean"]), columns=NAMED)


@pytest.mark.parametrize("twice", [pd.concat([TRIALS, TRIALS[:12]]), TRIALS.loc[TRIALS.index.repeat(2)]])
def test_rows_that_were_pasted_twice_need_no_trial_column_to_be_noticed(twice):
    with pytest.raises(InputError, match="'p01' has the same trial twice"):
        read(twice.drop(columns="trial"))
    assert_scores(read(twice.drop(columns="trial"), repeats="first"))


def files(folder, pattern, extra):
    for person, rows in TRIALS.groupby("person"):
        rows[["score"]].to_csv(folder / f"{person}_a.csv", index=False)
    for name, rows in extra.items():
        rows[["score"]].to_csv(folder / name, index=False)
    return read_table(parse_study({"data": pattern}), folder)


def test_the_copy_of_a_file_is_read_once_and_a_further_run_is_added(tmp_path):
    data = files(tmp_path, "{person}_*.csv", {"p01_a - Copy.csv": TRIALS[:12]})
    assert_scores(data)
    assert notes(data, "copied")[0][0] == 12
    assert len(files(tmp_path, "{person}_*.csv", {"p02_b.csv": TRIALS[:12] * 2}).scores) == 96 + 12


def test_a_cleaned_stage_or_a_copy_under_a_longer_name_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"p01_a\.csv and p01_clean\.csv hold the same trials"):
        files(tmp_path, "{person}_*.csv", {"p01_clean.csv": TRIALS[:12].drop(index=[3, 9])})
    with pytest.raises(InputError, match=r"'p01 \(2\)' has the same data as 'p01'"):
        files(tmp_path, "{person}_a.csv", {"p01 (2)_a.csv": TRIALS[:12]})


def test_one_persons_scores_under_anothers_id_are_told():
    text = told(pd.concat([TRIALS, TRIALS[:12].assign(person="p09")]))
    assert "under person p01 and under person p09" in text["advice"]
    assert "different recordings had identical scores" in text["method"]


def test_the_trial_column_as_person_is_questioned():
    frame = TRIALS.rename(columns={"person": "id"})
    advice = told(frame, columns={"person": "trial", "score": "score"})["advice"]
    assert "The column “id” is named like their IDs" in advice
    assert not told(frame.assign(name=frame["id"] + "x"), columns={"person": "name", "score": "score"})[
        "advice"
    ]


def test_zeros_that_rounding_does_not_explain_are_kept_and_named():
    times = TRIALS.assign(score=(500 + 20 * TRIALS["score"]).round().mask(TRIALS.index % 20 == 0, 0))
    assert "is exactly 0 in 5 rows" in told(times)["advice"]
    assert (len(read(times).scores), len(read(times, missing=[0]).scores)) == (96, 91)
    assert not told(times, missing=[])["advice"] + told(times, trim={"min": 100})["advice"]


@pytest.mark.parametrize("scores", [RNG.poisson(3, 96), RNG.integers(0, 2, 96), RNG.normal(0, 5, 96).round()])
def test_zeros_on_a_coarse_scale_are_ordinary(scores):
    assert not told(TRIALS.assign(score=scores))["advice"]


def test_zeros_among_very_many_rounded_scores_are_ordinary():
    assert not has_odd_zeros(np.random.default_rng(0).normal(0, 9, 50_000).round(2))


@pytest.mark.parametrize("rule", [{"min": -100}, {"mad": 5}])
def test_a_code_that_trimming_removes_is_no_obstacle(rule):
    coded = TRIALS.assign(score=TRIALS["score"].mask(TRIALS.index == 5, -999))
    assert -999 not in read(coded, trim=rule).scores["score"].tolist()
    with pytest.raises(InputError, match="missing: "):
        read(coded, trim={"max": 100})


def test_each_combination_of_several_columns_is_an_event_or_group(tmp_path):
    frame = TRIALS.assign(side=["left", "right"] * 48, ok=[1, 1, 0, 0] * 24)
    frame = frame.assign(sex=np.repeat(["f", "m"], 48), age=np.repeat(["old", "young"] * 2, 24))
    data = read(frame, columns=NAMED | {"event": ["side", "ok"], "group": ["sex", "age"]})
    expected = frame.query("side == 'right' and ok == 0 and sex == 'm' and age == 'old'")["score"]
    np.testing.assert_allclose(data.subsets["score", "m old", "right ok 0"]["score"], expected)
    assert len(data.subsets) == 16

    frame.to_csv(tmp_path / "t.csv", index=False)
    flags = "--person person --score score --event side --event ok --group sex --analyses sme --to none"
    assert command("render", tmp_path / "t.csv", "-o", tmp_path / "out", *flags.split())[0] == 0
    stored = (tmp_path / "out" / "study.yml").read_text(encoding="utf-8")
    assert "event:\n  - side\n  - ok\n  group: sex\n" in stored
    assert "event: a\n" in dump_study(parse_study({"columns": {"event": ["a"]}}))
    table = rr.sme(frame, person="person", score="score", event=["side", "ok"]).table
    assert set(table["event"]) == {"left ok 0", "left ok 1", "right ok 0", "right ok 1"}


def test_covariates_go_with_their_scores_and_may_be_missing():
    frame = TRIALS.assign(age=np.repeat([20, 30, -99, 41, 52, np.nan, 33, 27], 12))
    data = read(frame.iloc[::-1], columns=NAMED | {"covariate": ["Age", "trial"]}, missing=[-99])
    assert_scores(data)
    np.testing.assert_array_equal(data.scores["covariate_1"], frame["age"].replace(-99, np.nan))
    np.testing.assert_array_equal(data.scores["covariate_2"], frame["trial"])
    for age, message in (
        (frame["age"], "covariate 'age' has the value -99"),
        (1, "constant"),
        ("x", "marks a missing covariate"),
    ):
        with pytest.raises(InputError, match=message):
            read(frame.assign(age=age), columns=NAMED | {"covariate": "age"})


def test_counts_are_the_trials_behind_each_row():
    frame = pd.DataFrame({"id": list("aabbcc"), "amp": [1, 4, 2, 0, 5, 7], "n": [20, 10, 8, 0, 3, 4]})
    data = read(frame, columns={"count": "n"})
    assert data.scores[["score", "count"]].to_numpy().tolist() == [[1, 20], [4, 10], [2, 8], [5, 3], [7, 4]]
    assert "Participants contributed 7 to 30 trials each" in told(frame, columns={"count": "n"})["method"]
    assert notes(read(frame, columns={"count": "n"}, min_trials=8), "persons_short") == [(1, "c")]
    with pytest.raises(InputError, match="empty or negative in row 4"):
        read(frame.assign(n=[1, 1, 1, np.nan, 1, 1]), columns={"count": "n"})


def test_min_trials_leaves_out_whoever_is_short_anywhere_after_trimming():
    frame = trial_table(persons=7, trials=6, events=2)

    def own(person, event, occasion):
        return frame.query(f"person == '{person}' and event in {event} and occasion == '{occasion}'").index

    frame.loc[own("p03", ["e1"], "T1")[0], "score"] = 500
    frame.loc[own("p05", ["e1", "e2"], "T2"), "score"] = np.nan
    gone = [own("p01", ["e2"], "T2")[0], *own("p02", ["e1"], "T1"), *own("p04", ["e1", "e2"], "T2")]
    frame, settings = frame.drop(index=gone), {"min_trials": 6, "trim": {"max": 100}}
    data = dataset(frame, **settings)
    # p04 did not come back, which is not too few trials.
    assert list(data.scores["person"].cat.categories) == ["p04", "p06", "p07"]
    assert [(each.person, each.setting) for each in data.excluded] == [
        (person, "min_trials") for person in ("p01", "p02", "p03", "p05")
    ]
    method = told(frame, standard=True, **settings)["method"]
    assert "We excluded four participants who had fewer than 6 usable trials" in method
    with pytest.raises(InputError, match="Lower `min_trials`"):
        dataset(frame, min_trials=7)


def test_the_reading_can_be_checked_in_a_few_lines():
    frame = trial_table(persons=3, trials=4, events=2).assign(rt_invalid=lambda f: f.index == 0)
    assert told(frame, keep={"rt_invalid": "false"}, columns={})["reading"].split(" - ")[1:] == [
        "The analysis included three participants (p01, p02, and p03). The events were e1 and e2. "
        "The sessions were T1 and T2.",
        "Participants had 3 or 4 trials per condition and session.",
        "Of 48 trials, 1 (2.1%) was left out: 1 in which “rt invalid” was not FALSE.",
    ]


def test_the_method_uses_the_studys_own_facts():
    facts = {"task": "a flanker task", "population": "students", "retest_interval": "two weeks"}
    assert told(trial_table(), **facts)["method"].startswith(
        "## Sample and Design The sample comprised 20 students, recorded during a flanker task."
    )
    assert "two weeks apart" in told(trial_table(), **facts)["method"]
