"""BIDS folders, the layouts of other pipelines, and the inspection of both."""

import json
import shutil

import numpy as np
import pytest

from reliability_report.errors import InputError
from reliability_report.read.epochs.files import find_files
from reliability_report.read.epochs.inspection import inspect_recordings, needs_study_file
from reliability_report.read.epochs.layouts import propose_pattern
from reliability_report.study.file import parse_study

from .eeg import WINDOW, as_mne, eeglab, read, recording, save_mat, save_npz, values

PIPELINE = "derivatives/pipe/sub-{0}/ses-{1}/eeg/sub-{0}_ses-{1}_"


def touch(folder, *templates, persons=("01", "02"), sessions=("a", "b")):
    for template in templates:
        for path in (folder / template.format(p, s) for p in persons for s in sessions):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()


def found(folder, epochs=".", **bids):
    return find_files(parse_study({"epochs": epochs, "bids": bids}), folder)


def endings(files):
    return {path.name.split("_", 2)[2] for path in files.labels}


@pytest.mark.parametrize(
    ("final", "others"),
    [
        ("proc-clean_epo.fif", ["epo.fif", "proc-ica_epo.fif", "proc-icafit_epo.fif", "ave.fif", "ica.fif"]),
        ("proc-ssp_epo.fif", ["epo.fif", "run-01_proc-clean_raw.fif", "proc-clean_cov.fif"]),
        ("desc-filteredprocessed_eeg.set", ["desc-filtered_eeg.set", "desc-filteredprocessed_eeg.mat"]),
        ("desc-final_eeg.set", ["desc-clean_eeg.set", "desc-asr_eeg.set"]),
        ("desc-mine_eeg.set", []),
        ("clean-epo.fif", ["epo.fif", "epo-1.fif", "clean-ica.fif"]),
    ],
)
def test_the_final_stage_is_taken(final, others, tmp_path):
    touch(tmp_path, *(PIPELINE + "task-x_" + name for name in (final, *others)))
    touch(tmp_path, "sub-{0}/ses-{1}/eeg/sub-{0}_ses-{1}_task-rest_eeg.vhdr", "sourcedata/sub-{0}_epo.fif")
    touch(tmp_path, PIPELINE + "task-x_" + final, persons=["average"])
    for start in (".", "derivatives", "derivatives/pipe"):
        files = found(tmp_path, start)
        assert endings(files) == {"task-x_" + final}
        assert [tuple(each.values()) for each in files.labels.values()] == [
            (person, session) for person in ("01", "02") for session in "ab"
        ]
        assert (files.root / files.source).resolve() == (tmp_path / start).resolve()


@pytest.mark.parametrize(
    ("names", "key", "answer"),
    [
        (["task-a_proc-clean_epo.fif", "task-b_epo.fif"], "task", "b"),
        (["task-a_desc-one_epo.fif", "task-a_desc-two_epo.fif"], "desc", "two"),
        (["task-a_desc-clean_epo.fif", "task-a_desc-cleaninterp_epo.fif"], "desc", "cleaninterp"),
        (["task-a_acq-wet_epo.fif", "task-a_acq-dry_epo.fif"], "acq", "dry"),
        (["task-a_rec-x_epo.fif", "task-a_epo.fif"], "rec", "none"),
    ],
)
def test_what_would_be_pooled_is_asked(names, key, answer, tmp_path):
    touch(tmp_path, *(PIPELINE + name for name in names))
    with pytest.raises(InputError, match=answer) as refusal:
        found(tmp_path)
    assert refusal.value.setting == f"bids.{key}"
    assert endings(found(tmp_path, **{key: answer})) == {names[1]}


def test_bids_chooses_by_any_entity_in_any_usual_spelling(tmp_path):
    touch(tmp_path, *(PIPELINE + f"task-a_run-0{run}_{end}.fif" for run in "12" for end in ("epo", "ave")))
    assert len(found(tmp_path).labels) == 8
    files = found(tmp_path, session="ses-a", run=2, suffix="ave")
    assert (len(files.labels), endings(files)) == (2, {"task-a_run-02_ave.fif"})
    with pytest.raises(InputError, match="Did you mean 'task'"):
        found(tmp_path, tsk="a")
    with pytest.raises(InputError, match="No file has the ses 'c'"):
        found(tmp_path, ses="c")


def test_a_recording_without_the_final_stage_is_named_and_not_replaced(tmp_path):
    touch(tmp_path, PIPELINE + "task-a_proc-clean_epo.fif")
    touch(tmp_path, PIPELINE + "task-a_epo.fif", persons=("01", "02", "03"))
    files = found(tmp_path)
    assert {each["person"] for each in files.labels.values()} == {"01", "02"}
    assert files.notes[-1].names == ("sub-03_ses-a", "sub-03_ses-b")


def test_of_stages_with_unknown_names_the_one_with_epochs_is_taken(tmp_path):
    for number in (1, 2):
        continuous = recording(number, "a", data=np.ones((1, 5, 2000)), times=np.arange(2000) * 10.0)
        save_mat(tmp_path / f"sub-{number}_task-a_desc-zzz_eeg.set", eeglab(continuous))
        save_mat(tmp_path / f"sub-{number}_task-a_desc-aaa_eeg.set", eeglab(recording(number)))
    assert endings(found(tmp_path)) == {"desc-aaa_eeg.set"}


@pytest.fixture
def study(tmp_path):
    """Four persons, of whom the last is not in participants.tsv."""
    for number in (1, 2, 3, 4):
        for session in "ab":
            path = tmp_path / "bids" / (PIPELINE.format(f"0{number}", session) + "task-x_proc-clean_epo.fif")
            path.parent.mkdir(parents=True)
            epochs = as_mne(recording(number + 10 * (session == "b")))
            with epochs.info._unlock():
                epochs.info.update(highpass=0.1, lowpass=30.0 + 10 * (number == 4))
            epochs.save(path, verbose="error")
    sidecar = {"EEGReference": "FCz", "SamplingFrequency": 500, "Manufacturer": "n/a"}
    (tmp_path / "bids/task-x_eeg.json").write_text(json.dumps(sidecar))
    rows = ["participant_id\tgroup\tage", "sub-01\ta\t20", "sub-02\ta\tn/a", "sub-03\tb\t40"]
    (tmp_path / "bids/participants.tsv").write_text("\n".join(rows))
    return tmp_path


def test_the_method_gets_only_what_all_files_and_sidecars_agree_on(study):
    notes = read(study, "bids/derivatives/pipe").notes
    assert {note.kind: note.names for note in notes if note.kind.startswith(("stated", "history"))} == {
        "stated_recorded_rate": ("500",),
        "stated_recorded_reference": ("FCz",),
        "stated_high_pass": ("0.1",),
        "history_differs": ("low_pass", "30", "40"),
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sidecar_is_read_as_windows_saves_it_and_a_damaged_one_is_named(study, encoding):
    own = study / "bids/derivatives/pipe/task-x_proc-clean_epo.json"
    own.write_text('{"EEGReference": "M1 and M2"}', encoding=encoding)
    (study / "bids/task-x_eeg.json").write_text("{")
    notes = {note.kind: note.names for note in read(study, "bids").notes}
    assert (notes["stated_reference"], notes["unread_sidecars"]) == (("M1 and M2",), ("task-x_eeg.json",))


def test_a_copy_of_the_files_that_were_found_is_read_alike(study):
    files = found(study, "bids/derivatives/pipe")
    for path in files.paths:
        (copy := study / "copy" / path.relative_to(files.root)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    assert read(study, f"copy/{files.source}").notes == read(study, "bids").notes


def test_participants_give_groups_covariates_and_a_selection(study):
    data = read(study, "bids", columns={"group": "group", "covariate": "age"}, correlate={"age": 1})
    people = data.scores.groupby("person", observed=True)[["group", "covariate_1"]].first()
    assert people["group"].to_dict() == {"01": "a", "02": "a", "03": "b"}
    np.testing.assert_array_equal(people["covariate_1"], [20, np.nan, 40])
    assert [each[:4] for each in data.excluded] == [("04", "", "participants", "group")]
    assert data.outside["age"]["03"] == 40
    assert [note.names for note in data.notes if note.kind == "participants_absent"] == [("04",)]
    expected = recording(3).data[::2, 1, WINDOW].mean(axis=1)
    np.testing.assert_allclose(values(data, person="03", occasion="a", event="a"), expected, atol=1e-4)
    assert set(read(study, "bids", keep={"group": "a"}).scores["person"]) == {"01", "02"}


def test_a_group_that_nothing_gives_is_refused(tmp_path):
    for number in (1, 2):
        save_npz(tmp_path / f"p{number}.npz", recording(number))
    with pytest.raises(InputError, match="`participants`") as refusal:
        read(tmp_path, "{person}.npz", columns={"group": "diagnosis"})
    assert refusal.value.setting == "columns.group"


def test_the_inspection_counts_and_averages_what_the_draft_would_read(study):
    seen = inspect_recordings("bids", folder=study)
    assert (seen.layout, seen.task, seen.stage, seen.sessions) == ("BIDS", "x", "proc-clean_epo", ["a", "b"])
    assert seen.settings["columns"] == {"group": "group"}
    assert (seen.levels["group"], seen.events) == ({"a": 2, "b": 1}, {"a": 24, "b": 24})
    # The recordings have their bump at 150 ms, and it is largest at Pz.
    assert seen.settings["measures"]["amplitude"]["channels"] == ["Pz"]
    assert seen.settings["measures"]["amplitude"]["window_ms"] == [120, 180]
    every = np.array([recording(number).data for number in (1, 11, 2, 12, 3, 13)])
    np.testing.assert_allclose(seen.averages.wave(["fz", "Cz"]), every[:, :, :2].mean((0, 1, 2)), atol=1e-4)
    np.testing.assert_allclose(
        seen.averages.wave(["Pz"], "02", "b"), every[2:4, 1::2, 2].mean((0, 1)), atol=1e-4
    )


def test_the_inspection_turns_a_refusal_and_a_rare_event_into_doubts(tmp_path):
    assert inspect_recordings(tmp_path).doubts[0].stops
    for number in (1, 2):
        save_npz(tmp_path / f"p{number}.npz", recording(number, "aaaaaaab"))
    assert inspect_recordings(tmp_path).doubts[0].suggested == {"events": ["a"]}
    assert "{person}.npz" in str(needs_study_file(tmp_path))
    with pytest.raises(InputError, match=r"epochs: \{person\}.npz"):
        read(tmp_path, ".")
    (tmp_path / "p3.npz").write_text("damaged")
    assert [doubt.message[:6] for doubt in inspect_recordings(tmp_path).doubts if doubt.stops] == ["p3.npz"]


CORE = "_shifted_ds_reref_ucbip_hpfilt_ica_corr_cbip_elist_bins_epoch"


@pytest.mark.parametrize(
    ("templates", "pattern", "layout"),
    [
        (
            [
                "5 - processed/s{0}_processed.set",
                "5 - processed/s{0}_processed_go.set",
                "4 - segmenting/s{0}.set",
            ],
            "5 - processed/{person}_processed.set",
            "HAPPE",
        ),
        (
            ["processed_data/{0}_v{1}_processed_data.set", "ica_data/{0}_v{1}_ica_data.set"],
            "processed_data/{person}_{occasion}_processed_data.set",
            "MADE",
        ),
        (
            [f"{t}/{{0}}/{{0}}_{t}{CORE}{end}.set" for t in ("N170", "P3") for end in ("", "_interp_ar")],
            f"N170/{{person}}/{{person}}_N170{CORE}_interp_ar.set",
            "ERP CORE",
        ),
        (["s{0}.set", "s{0}_ica.set", "s{0}_ica_epochs.set"], "{person}_ica_epochs.set", ""),
        (["T{1}/P{0}_error-epo.fif", "T{1}/P{0}_correct-epo.fif"], "{occasion}/{person}_{event}-epo.fif", ""),
        (
            ["subj_{0}_session_{1}_run1.mat", "subj_{0}_session_{1}_run2.mat"],
            "subj_{person}_session_{occasion}_*.mat",
            "",
        ),
        (["{0}_{1}.erp"], "{person}_{occasion}.erp", ""),
    ],
)
def test_a_pattern_is_proposed_for_other_layouts(templates, pattern, layout):
    names = sorted(
        {each.format(person, session) for each in templates for person in "789" for session in "12"}
    )
    proposal = propose_pattern(names, ".")
    assert (proposal.pattern, proposal.layout) == (pattern, layout)


def test_folders_of_groups_and_names_that_only_begin_as_in_bids_get_a_pattern(tmp_path):
    for number in range(4):
        for session in ("pre", "post"):
            save_npz(
                tmp_path / "AB"[number % 2] / f"sub-{number}_{session}.npz",
                recording(number + 9 * len(session)),
            )
    seen = inspect_recordings(".", folder=tmp_path)
    assert seen.settings["epochs"] == "{group}/sub-{person}_{occasion}.npz"
    assert (seen.levels["group"], seen.sessions) == ({"A": 2, "B": 2}, ["pre", "post"])


def test_the_recordings_on_which_made_failed_are_named():
    names = ["a_processed_data.set", "b_processed_data.set", "c_no_usable_data_all_bad_ICs.set"]
    assert propose_pattern(names, "processed_data").doubts[0].message.endswith("left out: c.")
