import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from reliability_report.analyses import data as analysis
from reliability_report.analyses.base import Context
from reliability_report.present.base import View
from reliability_report.present.data import present
from reliability_report.read.epochs.load import from_recordings
from reliability_report.read.epochs.recording import Recording
from reliability_report.read.tables.table import read_table
from reliability_report.study.file import parse_study
from tests.helpers import dataset, prose, study_of, trial_table
from tests.read.samples import CSV


def described(data, study):
    context = Context(data, study)
    context.results["data"] = analysis.run(context)
    return context


def of_frame(frame, **settings):
    return described(dataset(frame, **settings), study_of(frame, **settings))


def of_files(folder, files, **settings):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    study = parse_study({"data": "t.csv"} | settings)
    return described(read_table(study, folder), study)


def cells(context, key):
    table = present(context.results["data"], View(context)).tables[key]
    return [[str(cell).replace("\\", "") for cell in row] for row in table.rows]


def test_the_method_describes_the_design():
    text = prose(of_frame(trial_table(events=2, groups=2)), "data")
    assert "comprised 20 participants. There were 10 participants in each group." in text["method"]
    assert "Each participant was recorded in two sessions." in text["method"]
    assert "12 trials per condition and session." in text["method"]
    assert "No scores were trimmed." in text["method"] and "No participant was excluded." in text["summary"]
    assert "All 960 scores that were read entered the analysis." in text["findings"]
    assert not text["warnings"] + text["advice"]


def test_missing_occasions_and_events_are_told():
    frame = trial_table(events=2).query("not (person == 'p01' and occasion == 'T2')")
    method = prose(of_frame(frame.query("not (person == 'p02' and event == 'e1')")), "data")["method"]
    assert "each participant was recorded in one or two of them (19 participants in both)" in method
    assert "For one participant, at least one condition had no scores." in method


def test_persons_nested_in_sites_and_repeats_at_one_site_are_told_as_such():
    frame = trial_table(occasions=1).assign(site=lambda f: np.where(f.person < "p10", "A", "B"))
    assert "Participants contributed 12 trials each." in prose(of_frame(frame), "data")["method"]
    frame = pd.concat(
        [trial_table().assign(site="A"), trial_table(occasions=1, seed=1).assign(occasion="T1", site="B")]
    )
    assert (
        "Each participant was recorded at two sites. A participant had one or two sessions at each site."
        in prose(of_frame(frame), "data")["method"]
    )


def test_the_table_describes_the_persons_means_not_the_trials():
    context = of_frame(pd.DataFrame({"person": list("aabbbb"), "score": [1, 3, 5, 5, 7, 7]}))
    assert cells(context, "data") == [["Score", "2", "3.0", "1.4", "2–4", "4.00", "2.83"]]


def test_selection_and_trimming_are_written_into_the_method():
    frame = trial_table(events=2).assign(ok=lambda f: np.arange(len(f)) % 12 > 0)
    rules = [{"min": -12.5, "max": 1000}, {"mad": 2.5, "tail": "upper"}, {"sd": 3, "score": "score"}]
    context = of_frame(frame, keep={"ok": "TRUE"}, drop={"person": "p03"}, trim=rules, units={"score": "µV"})
    text = prose(context, "data")
    assert (
        "We had data from 20 participants. We excluded one participant before the analysis." in text["method"]
    )
    assert "we excluded 80 in which “ok” was not TRUE, 44 that belonged to the excluded" in text["method"]
    assert (
        "We trimmed single-trial values below −12.5 µV or above 1,000 µV. "
        "We then trimmed single-trial values more than 2.5 median "
        "absolute deviations (scaled by 1.4826) above the median of the same participant, condition, and "
        "session, in a single pass. We would have trimmed single-trial values "
        "more than 3 *SD* from the mean of "
        "the same participant, condition, and session, but there were none."
    ) in text["method"]
    assert cells(context, "left-out")[:3] == [
        ["Rows read", "960"],
        ["Rows in which “ok” was not TRUE", "−80"],
        ["Participant was excluded", "−44"],
    ]


TRIALS = "id,trial,meas\na,1,1.5\na,2,2\nb,1,3\nb,2,5\n"
TWICE = "id,trial,{},meas\n" + "".join(
    f"{p},{t},{k},{p * t + len(k) / 4}\n" for p in (1, 2) for k in ("Fz", "FCz") for t in (1, 2)
)
NAMED = {"columns": {"person": "id", "score": "meas"}}


@pytest.mark.parametrize(
    ("content", "settings", "macro", "sentence"),
    [
        ("Export\n" + CSV, {}, "reading", "The one line above the column names was skipped."),
        (CSV, {}, "reading", "“id” (person), “group” (group), “event” (event), and “meas” (score)."),
        (CSV, {}, "diagnostics", "“NA” was read as a label"),
        (CSV.encode("cp1252"), {}, "reading", "taken to be cp1252, which gives “Zoë.”"),
        (CSV.replace("Zoë", "Мария").encode("cp1251"), {}, "advice", "If “Мария” is garbled"),
        (CSV + "007,NA,error ,1", {}, "diagnostics", "only in spacing or invisible characters were treated"),
        (
            CSV + "007,NA,Error,1",
            {"letter_case": "ignore"},
            "diagnostics",
            "“Error” were treated as the same",
        ),
        (CSV + "007,NA,Error,1", {"letter_case": "distinguish"}, "diagnostics", "“Error” were kept apart"),
        (CSV + "7,NA,error,1", {}, "advice", "has both 007 and 7, which were kept apart"),
        (CSV + "NA,NA,error,1", {}, "advice", "“NA” in the column “id” was read as a label"),
        (CSV + "007,NA", {}, "advice", "fewer cells than column names in one row (first: row 8 of t.csv)"),
        (CSV + "007,NA,error,inf", {}, "advice", "held one infinite score, which was left out"),
        (CSV + "007,None,error,1", {}, "advice", "More than one group was given for one participant (007)"),
        (CSV + "id,group,event,meas", {}, "findings", "Repeated header | −1"),
        (CSV + "Mean,,,1", {}, "findings", "Summary row (Mean) | −1"),
        (CSV + "007,NA,,1", {}, "findings", "Event was missing | −1"),
        (CSV + "x,NA,error,", {}, "method", "one participant (in the NA group) who had no usable score."),
        (
            TRIALS + "c,1,-999",
            {"missing": "-999"},
            "summary",
            "We excluded one further participant who had no usable score.",
        ),
        (TRIALS + "a,3,-999", {"missing": "-999"}, "method", "Scores coded as -999 counted as missing."),
        (
            TRIALS + "a,3,-999",
            {"missing": []},
            "advice",
            "In one row, “meas” held -999, which looks like a code",
        ),
        (
            TRIALS + "b,2,5",
            {"repeats": "first"},
            "method",
            "the same trial more than once, we used the first score",
        ),
        (TRIALS, {"trim": {"max": 4}}, "warnings", "Trimming removed 25% of the scores."),
        (TRIALS + "b,3,5", {"trim": {"mad": 3}}, "method", "deviation was zero (one set of trials)"),
        (TWICE.format("hand").replace("F", ""), {}, "advice", "The column “hand” tells them apart"),
        (TWICE.format("block"), {}, "reading", "start again in each level of “block,”"),
        (
            TWICE.format("channel"),
            NAMED,
            "advice",
            "The 2 electrodes in the column “channel” were treated",
        ),
        (TWICE.format("session"), NAMED, "method", "Trials were pooled over the two levels of “session.”"),
        (TWICE.format("channel"), {}, "method", "The two measures differed in channel (FCz and Fz)."),
        (TWICE.format("group"), {}, "method", "Every participant appeared in more than one group"),
        (TWICE.format("time"), {"keep": {"time": "Fz"}}, "method", "came from a single session (Fz)"),
        (
            "id,pre,post\na,1,2\nb,3,5",
            {},
            "reading",
            "The two columns that matched “{occasion}” were stacked",
        ),
        (
            "id,pre,post\na,1,2\nb,3,5",
            {},
            "method",
            "one score per participant and session.",
        ),
    ],
)
def test_whatever_was_left_out_changed_or_noticed_is_said(tmp_path, content, settings, macro, sentence):
    assert sentence in prose(of_files(tmp_path, {"t.csv": content}, **settings), "data")[macro]


def test_files_joined_by_a_star_are_a_warning(tmp_path):
    files = {f"{name}.csv": "amp\n1\n2\n" for name in ("C-01", "C-02", "P-01")}
    warnings = prose(of_files(tmp_path, files, data="{person}-*.csv"), "data")["advice"]
    assert "one recording, such as C-01.csv and C-02.csv" in warnings


def test_each_persons_own_electrode_is_no_pooling():
    frame = trial_table().assign(channel=lambda f: np.where(f.person < "p10", "Fz", "Cz"))
    assert not prose(of_frame(frame), "data")["advice"]


def test_a_grid_is_described_without_its_long_table():
    findings = prose(of_frame(trial_table(persons=4, trials=2, events=13)), "data")["findings"]
    assert "Each of the 13 sets of scores came from four participants" in findings
    assert "tbl-data" not in findings


def recordings(**settings):
    rng = np.random.default_rng(0)
    eeg = [
        Recording(
            rng.normal(0, 10, (6, 1, 11)), ("go",) * 6, ("Cz",), np.linspace(0, 100, 11), person=p, occasion=o
        )
        for p in "abc"
        for o in "12"
    ]
    study = parse_study(settings)
    return described(from_recordings(eeg, study), study)


def test_recordings_without_scores_still_have_a_sample():
    text = prose(recordings(analyses="pointwise"), "data")
    assert "three participants. Each participant was recorded in two sessions." in text["method"]
    assert text["method"].endswith("The only condition was go.")
    assert not text["findings"] + text["warnings"] + text["diagnostics"]


def test_scores_from_epochs_are_accounted_for_from_scoring_on():
    measure = {"kind": "mean_amplitude", "channels": ["Cz"], "window_ms": [0, 100]}
    steps = cells(recordings(measures={"N1": measure}, trim={"sd": 1}), "left-out")
    assert [step for step, _ in steps] == ["Scores computed", "Trimmed as outlying", "Scores analyzed"]
    assert steps[0][1] == "36"


SCORE = st.sampled_from(["", "NA", "inf", "-999", "40.5", "0.25", "1.5", "-2.75", "3"])
ROW = st.tuples(
    st.sampled_from(["p1", "p2", "p3", "p4", "Mean"]),
    st.sampled_from(["go", "go", "stop", "miss", ""]),
    st.sampled_from(["Fz", "Cz"]),
    st.sampled_from("abc"),
    SCORE,
    SCORE,
).map(",".join)


@given(extra=st.lists(ROW, max_size=40), by=st.booleans(), item=st.booleans(), two=st.booleans())
def test_every_row_read_is_used_or_accounted_for(tmp_path_factory, extra, by, item, two):
    header = "id,event,channel,item,ern,pe"
    sound = [f"p{p},go,Fz,{i},{p}.{i},{i}.{p}" for p in range(1, 9) for i in range(1, 5)]
    lines = [*sound, "p1,miss,Fz,1,1,1", header, *extra]
    context = of_files(
        tmp_path_factory.mktemp("rows"),
        {"t.csv": "\n".join([header, *lines])},
        columns={"person": "id", "event": "event", "score": ["ern", "pe"][: 1 + two]}
        | {"by": ["channel"] * by, "item": "item" if item else None},
        drop={"event": "miss", "id": "p4"},
        trim={"max": 30, "mad": 2},
        missing=["-999"],
        repeats="mean",
    )
    account = context.results["data"].account
    assert account.rows_read == len(lines)
    lost_rows, lost_scores = (
        sum(n.count for n in notes) for notes in (account.row_losses, account.score_losses)
    )
    assert (len(lines) - lost_rows) * (1 + two) - lost_scores == len(context.data.scores)
    if not two:
        *steps, total = (int(count.replace("−", "-")) for _, count in cells(context, "left-out"))
        assert sum(steps) == total == len(context.data.scores)
