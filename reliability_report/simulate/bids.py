"""A simulated study as a BIDS data set, with its epochs where MNE-BIDS-Pipeline puts them."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..stats.arrays import Floats

GROUPS = ("control", "patient")
TASK = "tones"
DERIVATIVE = "derivatives/simulated"
_DESCRIPTION = {"Name": "Simulated data", "BIDSVersion": "1.9.0"}


def describe(folder: Path, persons: Sequence[str], seed: int) -> None:
    """The data set's descriptions, and its participants, who belong to the two groups in turn.

    Group, age and the questionnaire's score have nothing to do with the EEG.
    """
    (folder / DERIVATIVE).mkdir(parents=True)
    derived = {"DatasetType": "derivative", "GeneratedBy": [{"Name": "reliability-report simulate"}]}
    _write(folder / "dataset_description.json", _DESCRIPTION)
    _write(folder / DERIVATIVE / "dataset_description.json", _DESCRIPTION | derived)
    _write(folder / f"task-{TASK}_eeg.json", {"TaskName": TASK, "EEGReference": "linked mastoids"})
    ages, worry = np.random.default_rng([seed, 2]).integers((18, 16), (66, 81), (len(persons), 2)).T
    rows = [f"sub-{person}\t{GROUPS[n % 2]}\t{ages[n]}\t{worry[n]}\n" for n, person in enumerate(persons)]
    (folder / "participants.tsv").write_bytes(
        "".join(["participant_id\tgroup\tage\tworry\n", *rows]).encode()
    )


def save_stages(
    folder: Path, levels: Sequence[str], eeg: Floats, channels: Sequence[str], times: Floats
) -> None:
    """One recording's clean epochs, and an earlier stage with blinks. `levels` are `sub-01` and `ses-1`."""
    import mne

    place = folder.joinpath(DERIVATIVE, *levels, "eeg")
    place.mkdir(parents=True)
    blinks = eeg.copy()
    blinks[::5] += 150 * np.exp(-(((times - times.mean()) / 50) ** 2))
    info = mne.create_info(list(channels), 1000 / (times[1] - times[0]), "eeg")
    for stage, data in (("epo", blinks), ("proc-clean_epo", eeg)):
        with mne.use_log_level("error"):
            epochs = mne.EpochsArray(
                1e-6 * data, info, None, times[0] / 1000, {"tone": 1}, baseline=(None, 0)
            )
            epochs.save(place / f"{'_'.join(levels)}_task-{TASK}_{stage}.fif")


def _write(path: Path, content: Mapping[str, object]) -> None:
    path.write_bytes(json.dumps(content, indent=2).encode() + b"\n")
