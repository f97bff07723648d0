"""Epochs from Hu et al.'s oscillator, with a study file for them."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..stats.arrays import Floats
from ..stats.eeg.montage import standard_positions
from ..stats.gtheory.design import PERSON, TRIAL
from ..stats.oscillator import Oscillator
from .bids import describe, save_stages
from .common import check_sizes, person_ids, refuse_overwriting, save_eeg

CHANNELS = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
SPREAD = 0.45  # the SD of the ERP's bell around the vertex, on a map with the ears at 1
STUDY = """\
version: 1
title: Reliability of an Evoked Potential (Simulated Data)
epochs: {pattern}
measures:
  N1: {{kind: mean_amplitude, channels: [{channel}], window_ms: [30, 90]}}
  N1 latency: {{kind: peak_latency, channels: [{channel}], window_ms: [30, 90], polarity: negative}}
analyses: [{analyses}]
"""


def simulate_epochs(
    folder: str | Path,
    *,
    persons: int | None = None,
    trials: int = 60,
    occasions: int = 2,
    sites: int = 1,
    channels: Sequence[str] = CHANNELS,
    sampling_rate: float = 250,
    epoch_ms: tuple[float, float] = (-100, 400),
    model: Oscillator | None = None,
    sd_site: float = 0,
    sd_person_site: float = 0,
    seed: int = 12345,
    bids: bool = False,
) -> Path:
    """Write one .npz per recording into `folder`/eeg, and a study file for them, whose path is returned.

    With `bids`, write a BIDS data set with two groups and no study file, and return `folder`.
    There are 20 persons by default, or 24 in BIDS.
    """
    persons = (24 if bids else 20) if persons is None else persons
    folder, model = Path(folder), model or Oscillator()
    times, topography = _times(epoch_ms, sampling_rate), _topography(channels)
    sizes = {PERSON: persons, "site": sites, "occasion": occasions, TRIAL: trials}
    # One person is in memory at a time.
    check_sizes(sizes, len(channels) * len(times) / max(persons, 1), seed)
    if not all(0 <= value < np.inf for value in (*astuple(model), sd_site, sd_person_site)):
        raise InputError("The amplitude, the SDs, the jitter and the noise must be zero or positive.")
    study = folder / "study.yml"
    if not bids:
        refuse_overwriting(folder / "eeg", study)
    elif sites > 1:
        raise InputError("BIDS has no entity for sites, so a BIDS study is simulated at one site.")
    else:
        refuse_overwriting(*(folder.iterdir() if folder.is_dir() else [folder]))
        describe(folder, person_ids(persons), seed)

    pattern = "eeg/sub-{person}" + "_site-{site}" * (sites > 1) + "_ses-{occasion}" * (occasions > 1) + ".npz"
    rng, for_sites = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    shifts = for_sites.normal(0, sd_site, sites) + for_sites.normal(0, sd_person_site, (persons, sites))
    for person, own in zip(person_ids(persons), shifts, strict=True):
        epochs = model.person((sites, occasions, trials), topography, times, rng, own[:, None, None])
        for site, occasion in np.ndindex(sites, occasions):
            if bids:
                levels = [f"sub-{person}", *[f"ses-{occasion + 1}"] * (occasions > 1)]
                save_stages(folder, levels, epochs[site, occasion], channels, times)
            else:
                name = pattern.format(person=person, site=site + 1, occasion=occasion + 1)
                save_eeg(folder / name, epochs[site, occasion], channels, times)
    if bids:
        return folder
    possible = {
        "gstudy": True,
        "icc": occasions > 1 and sites == 1,
        "sme": trials > 1,
        "split_half": trials > 1,
        "pointwise": occasions * sites > 1,
    }
    analyses = ", ".join(name for name in possible if possible[name])
    settings = STUDY.format(pattern=pattern, channel=channels[int(np.argmax(topography))], analyses=analyses)
    study.write_text(settings, encoding="utf-8")
    return study


def _times(epoch_ms: tuple[float, float], sampling_rate: float) -> Floats:
    if not (-np.inf < epoch_ms[0] < 0 and 100 <= epoch_ms[1] < np.inf and 50 <= sampling_rate < np.inf):
        raise InputError("An epoch must run from before 0 to 100 ms or later, sampled at 50 Hz or more.")
    first, last = (round(edge * sampling_rate / 1000) for edge in epoch_ms)
    return 1000 * np.arange(first, last + 1) / sampling_rate


def _topography(channels: Sequence[str]) -> Floats:
    positions = standard_positions(channels)
    if not channels or len(positions) < len(channels):
        raise InputError(f"Channels need distinct 10-10 names, such as Fz or CP3; got {', '.join(channels)}.")
    return np.exp(-np.sum(np.square([positions[name] for name in channels]), axis=1) / (2 * SPREAD**2))
