"""Files are read as the programs that wrote them would read them."""

import sys
from dataclasses import replace

import mne
import numpy as np
import pytest

from reliability_report.errors import InputError
from reliability_report.pipeline.load import prepare
from reliability_report.pipeline.run import first_answer
from reliability_report.read.dataset import Note
from reliability_report.read.epochs.formats.from_mne import from_mne
from reliability_report.read.epochs.formats.load import read_recording
from reliability_report.read.epochs.formats.matlab import read_object
from reliability_report.study.file import parse_study

from .eeg import CHANNELS, MEAN, TIMES, WINDOW, as_mne, eeglab, read, recording, save_mat, save_npz, values

EEG = recording(1)
SCORES = EEG.data[:, 1, WINDOW].mean(axis=1)


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def kinds(notes):
    return {note.kind for note in notes}


def raw(seconds=20):
    noise = np.random.default_rng(0).normal(0, 1e-5, (len(CHANNELS), 100 * seconds))
    return mne.io.RawArray(noise, mne.create_info(list(CHANNELS), 100, "eeg"))


@pytest.mark.parametrize("make", [lambda: as_mne(EEG), lambda: as_mne(EEG).average(), raw])
def test_a_pending_projector_is_applied_in_memory_as_in_a_file(make, tmp_path):
    eeg = make()
    before = 1e6 * eeg.get_data().reshape(-1, len(CHANNELS), len(eeg.times))
    eeg.set_eeg_reference(projection=True).save(tmp_path / "eeg.fif")
    for found in (from_mne(eeg), read_recording(tmp_path / "eeg.fif")):
        np.testing.assert_allclose(found.data, before - before.mean(axis=1, keepdims=True), atol=1e-4)
        assert found.history["reference"] == "average"
    assert not eeg.info["projs"][0]["active"]


@pytest.mark.parametrize("name", ["a_raw.fif", "a.vhdr", "a.set"])
def test_a_bad_stretch_stays_out_after_export(name, tmp_path):
    eeg = raw().set_annotations(mne.Annotations([2, 5, 9], [1.5, 1, 0.25], ["BAD_blink", "eyes open", "bad"]))
    eeg.save(tmp_path / name) if name.endswith("fif") else eeg.export(tmp_path / name)
    lost = np.isnan(read_recording(tmp_path / name).data[0]).all(axis=0)
    assert np.flatnonzero(lost).tolist() == [*range(200, 350), *range(900, 925)]


@pytest.mark.parametrize("rule", ["merge", "drop"])
def test_a_second_marker_at_one_sample_is_no_removed_epoch(rule):
    events = np.array([[200, 0, 1], [200, 0, 2], [500, 0, 1], [800, 0, 1], [800, 0, 2], [1100, 0, 2]])
    epochs = mne.Epochs(raw(), events, {"a": 1, "b": 2}, event_repeated=rule, preload=True).drop([1])
    found = from_mne(epochs)
    assert (len(found.events), found.dropped.total()) == (3, 1)


def save_segments(path, eeg, markers=(), header="SegmentationType=MARKERBASED\nSegmentDataPoints=50"):
    eeg.data.transpose(0, 2, 1).astype("<f4").tofile(path.with_suffix(".dat"))
    channels = "\n".join(f"Ch{n}={name},,1,µV" for n, name in enumerate(CHANNELS, 1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 2.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.dat\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels=5\nSamplingInterval=10000\n{header}\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}\n",
        encoding="utf-8",
    )
    lines = []
    for n, event in enumerate(eeg.events):
        code = "S  1" if event == "a" else "S 22"
        lines += [f"New Segment,,{50 * n + 1},1,0", f"Time 0,,{50 * n + 11},1,0"]
        lines += [f"Stimulus,{code},{50 * n + 11},1,0", f"Response,R  1,{50 * n + 40},1,0"]
    listed = "\n".join(f"Mk{n}={line}" for n, line in enumerate([*lines, *markers], 1))
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 2.0\n[Marker Infos]\n{listed}\n", encoding="utf-8"
    )


def test_brainvision_segments_are_epochs_named_by_the_marker_at_time_zero(tmp_path):
    for number in (1, 2):
        save_segments(tmp_path / f"p{number}.vhdr", recording(number), ["Bad Interval,Userdefined,120,10,0"])
    data = read(tmp_path, "{person}.vhdr", events={"a": 1, "b": "S 22"})
    np.testing.assert_allclose(data.recordings.layout.times, TIMES)
    np.testing.assert_allclose(values(data, event="a"), SCORES[[0, 4, 6]], atol=1e-4)
    np.testing.assert_allclose(values(data, event="b"), SCORES[1::2], atol=1e-4)
    assert data.ledger[0].dropped == {("a", "marked"): 1}


@pytest.mark.parametrize(
    ("header", "kind", "counts"),
    [
        ("SegmentationType=MARKERBASED\nAveraged=YES\nAveragedSegments=31", "averages", (31,)),
        ("SegmentationType=FIXTIME", "continuous", ()),
        ("", "trials", ()),
    ],
)
def test_brainvision_header_tells_the_kind(header, kind, counts, tmp_path):
    save_segments(tmp_path / "a.vhdr", recording(1, "a"), header=header)
    found = read_recording(tmp_path / "a.vhdr")
    assert (found.kind, found.counts) == (kind, counts)


def save_single(path, eeg):
    if path.suffix == ".npz":
        np.savez(path, data=eeg.data.squeeze(), channels=eeg.channels, times_ms=eeg.times)
    else:  # EEGLAB lets a single epoch start at zero.
        save_mat(path, eeglab(eeg, **({} if eeg.events[1:] else {"xmin": 0})))


@pytest.mark.parametrize("suffix", [".set", ".npz"])
@pytest.mark.parametrize("short", [1, 3])
def test_a_file_with_one_epoch_is_an_epoch(suffix, short, tmp_path):
    for number in (1, 2, 3):
        eeg = recording(number, "a" if number == short else "aaaa")
        save_single(tmp_path / f"p{number}_error{suffix}", eeg)
    data = read(tmp_path, "{person}_{event}" + suffix)
    expected = recording(short, "a").data[:, 1, WINDOW].mean(axis=1)
    np.testing.assert_allclose(values(data, person=f"p{short}", event="error"), expected)
    data = read(tmp_path, "{person}_{event}" + suffix, min_trials=3)
    assert [note.names for note in data.notes if note.kind == "persons_short"] == [(f"p{short}",)]


def save_binned(folder, types, descriptions, **fields):
    for number in (1, 2):
        listed = {"bdf": [{"description": text} for text in descriptions]}
        eeg = eeglab(replace(recording(number), events=types), EVENTLIST=listed, **fields)
        save_mat(folder / f"p{number}.set", eeg)


def test_bins_are_chosen_by_number_even_where_they_overlap(tmp_path):
    types = ("B1,3(11)", "B2(12)", "B1,4(11)", "B2(12)") * 2
    save_binned(tmp_path, types, ["left", "right", "fast", "slow"])
    data = read(tmp_path, "{person}.set", events={"x": 1, "y": "B2"})
    np.testing.assert_allclose(values(data, event="x"), SCORES[::2])
    np.testing.assert_allclose(values(data, event="y"), SCORES[1::2])


def test_two_bins_with_one_description_stay_apart_unless_it_is_asked_for(tmp_path):
    save_binned(tmp_path, ("B1(11)", "B2(12)") * 4, ["target", "target"])
    np.testing.assert_allclose(values(read(tmp_path, "{person}.set"), event="target (bin 2)"), SCORES[1::2])
    np.testing.assert_allclose(values(read(tmp_path, "{person}.set", events=["target"])), SCORES)


def test_a_comma_in_a_bin_is_understood_or_explained(tmp_path):
    save_binned(tmp_path, ("B1(11)", "B2(12)") * 4, ["Error, Left", "Correct, Right"])
    with pytest.raises(InputError, match=r"holds a comma, write the wave as \[\["):
        read(
            tmp_path,
            "{person}.set",
            measures={"m": MEAN | {"difference_waves": "Error, Left,Correct, Right"}},
        )
    for written in ("A, all,B, all", [["A, all", "B, all"]]):
        study = parse_study({"measures": {"m": MEAN | {"difference_waves": written}}})
        assert study.measures["m"].difference_waves == [["A, all", "B, all"]]


def test_erplab_marks_current_source_density_in_its_datatype(tmp_path):
    save_binned(tmp_path, ("B1(11)",) * 8, ["target"], datatype="CSD")
    assert read(tmp_path, "{person}.set").units == {"m": "µV/cm²"}
    with pytest.raises(InputError, match="current source densities"):
        read(tmp_path, "{person}.set", preprocessing={"reference": "average"})


def test_as_in_erplab_the_marks_reject_an_epoch_and_its_flags_do_not(tmp_path):
    eeg = eeglab(EEG, reject={"rejmanual": np.eye(8)[0]})
    eeg["event"] = [event | {"flag": int(n < 3)} for n, event in enumerate(eeg["event"])]
    eeg["epoch"] = [{"event": n + 1, "eventflag": int(n < 2)} for n in range(8)]
    save_mat(tmp_path / "a.set", eeg)
    found = read_recording(tmp_path / "a.set")
    np.testing.assert_allclose(found.data, EEG.data[1:])
    assert {note.kind: note.count for note in found.notes} == {"unmarked_flags": 1, "reset_flags": 1}


def test_without_mat_io_a_matlab_table_is_refused_with_a_way_out(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(InputError, match="store it as a matrix"):
        read_object(tmp_path / "a.mat", "data", "trialinfo")


def save_named(folder, names):
    for number, name in enumerate(names):
        save_npz(folder / f"{name}.npz", recording(number))


@pytest.mark.parametrize(
    ("parts", "kind"),
    [
        (("_ses-1", "_ses-2"), "session"),
        (("_ses-baseline", "_ses-month6"), "session"),
        (("_T1", "_T2"), "session"),
        (("-pre", "-post"), "session"),
        (("", "_retest"), "session"),
        (("session1", "session2"), "session"),
        (("_run-01", "_run-02"), "run"),
        (("_task-a", "_task-b"), "task"),
        (("_1", "_2"), None),
        (("a", "b"), None),
    ],
)
def test_a_session_inside_the_person_is_noticed(parts, kind, tmp_path):
    save_named(tmp_path, [f"s{number}{part}" for number in (1, 2) for part in parts])
    found = [note.subject for note in read(tmp_path, "{person}.npz").notes if note.kind == "part_of_person"]
    assert found == [kind] * bool(kind)


@pytest.mark.parametrize(
    ("parts", "kind"),
    [
        (("ses-1", "ses-2"), "sessions_joined"),
        (("pre", "post"), "sessions_joined"),
        (("flanker", "oddball"), "unlike_joined"),
        (("task-a_run-1", "task-a_run-2"), None),
        (("go_task_run1", "go_task_run2"), None),
        (("task_go", "task_stop"), "unlike_joined"),
        (("flanker1", "flanker2"), None),
        (("blockA", "blockB"), None),
        (("20240101", "20240102"), None),
    ],
)
def test_what_a_star_joins_is_noticed_unless_it_is_runs(parts, kind, tmp_path):
    save_named(tmp_path, [f"s{number}_{part}" for number in (1, 2) for part in parts])
    found = kinds(read(tmp_path, "s{person}_*.npz").notes)
    assert found & {"sessions_joined", "unlike_joined"} == {kind} - {None}


def test_tasks_are_never_joined_as_runs(tmp_path):
    save_named(
        tmp_path, [f"sub-{number}_task-{task}_epo" for number in (1, 2) for task in ("nback", "stroop")]
    )
    with pytest.raises(InputError, match="the tasks nback and stroop"):
        read(tmp_path, "sub-{person}_*_epo.npz")
    assert len(read(tmp_path, "sub-{person}_task-{event}_epo.npz").subsets) == 2


def test_the_author_is_told_what_reading_noticed(tmp_path):
    save_named(tmp_path, [f"s{n}_ses-{s}_{task}" for n in (1, 2) for s in (1, 2) for task in ("go", "stop")])
    data = read(tmp_path, "{person}_ses-{occasion}_*.npz")
    more = (
        Note("part_of_person", 2, ("session", "s1_ses-1", "s1_ses-2")),
        Note("sessions_joined", 1, ("a_T1.set", "a_T2.set")),
        Note("unmarked_flags", 3),
        Note("bids_lacking", 1, ("sub-07",)),
        Note("history_differs", names=("low_pass", "30", "40")),
    )
    study = parse_study({"epochs": "{person}_*.npz", "measures": {"m": MEAN}, "resamples": 0})
    told = first_answer(prepare(replace(data, notes=(*data.notes, *more)), study, tmp_path))
    warnings, advice = " ".join(told.warnings), " ".join(told.advice)
    assert all(words in warnings for words in ("only in what seems to be the session", "as runs", "3 epochs"))
    assert "s1" not in warnings  # They are printed in the report, which gives no IDs.
    named = ("s1_ses-1 and s1_ses-2", "a_T1.set and a_T2.set", "s1_ses-1_stop.npz", "sub-07", "(30 and 40)")
    assert all(words in advice for words in named)
