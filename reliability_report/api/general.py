"""The functions that run any study and write its report, and the one that takes in MNE's objects."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..analyses.base import Context
from ..pipeline import run
from ..read.epochs.recording import Recording
from .arguments import UNSET, Data, Engine, Name, Names, People, given, prepared
from .messages import naming_arguments, with_arguments
from .result import Analysis


def analyze(
    data: Data, *, person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    covariate: Names = UNSET, count: Name = UNSET, min_trials: int | None = UNSET,
    engine: Engine = UNSET, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    analyses: Names = UNSET, participants: People = UNSET, bids: Mapping[str, Names] = UNSET,
    correlate: Mapping[str, float] | Names = UNSET, cutoffs: Sequence[int] = UNSET, **settings: Any,
) -> Analysis:  # fmt: skip
    """Run the analyses that the data allow, or those named in `analyses`.

    An argument that is not given keeps the study file's value, or else its default.

    Parameters
    ----------
    data : DataFrame, path or list of recordings
        A table of scores, the path of a table or of a study file, or a list of what `recording` returns.
        A path may also be that of EEG files: a BIDS folder, or a pattern such as "{person}-epo.fif".
    person : str, optional
        The column that says who was measured. When no column is named, all are guessed from usual names.
    score : str or list of str, optional
        The columns of measured values.
    event, group : str or list of str, optional
        The columns of fixed facets. Every level, or combination of levels, gets its own estimates.
    occasion, site : str, optional
        The columns of random facets.
    trial : str or list of str, optional
        The columns with the order of trials. Without it, the order of rows is used.
    item : str, optional
        The column of stimuli that persons share.
    covariate : str or list of str, optional
        One or two numeric columns along which reliability may change.
    count : str, optional
        The column with the number of trials of which each row is the mean.
    min_trials : int, optional
        Leave out persons with fewer trials in any event or occasion.
    engine : {"stan", "cmdstan", "reml"}, default "stan"
        How variance components are estimated.
    threshold : float, default 0.8
        The reliability that counts as adequate.
    seed : int, default 12345
        The seed of all sampling and resampling.
    resamples : int, optional
        The number of bootstrap samples or splits. 0 gives REML without intervals.
    analyses : str or list of str, optional
        What to run. By default "gstudy", "icc", "sme" and "split_half", as far as the data allow.
    participants : DataFrame or path, optional
        A table with a row for each person, whose columns can serve in `group`, `covariate` and `correlate`.
    bids : dict, optional
        Chooses among the files of a BIDS folder, such as {"task": "flanker"}.
    correlate : dict, str or list of str, optional
        Columns of outside measures, each with its own reliability: {"worry": 0.85}. A name alone means 1.
    cutoffs : list of int, optional
        Minimum numbers of trials to compare.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        If the data or the settings cannot be used.

    Examples
    --------
    The examples use `trials`, a DataFrame of simulated scores with the columns person, occasion, event
    ("error" or "correct") and score.

    >>> result = rr.analyze(trials, person="person", score="score", event="event", occasion="occasion",
    ...                     analyses=["icc", "sme"])
    >>> sorted(set(result.table["event"]))
    ['correct', 'error']
    """
    arguments = given(locals())
    with naming_arguments():
        context = run.analyze(prepared(**arguments))
    return _checked(context)


def report(
    data: Data, out: str | Path, *,
    person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    covariate: Names = UNSET, count: Name = UNSET, min_trials: int | None = UNSET,
    engine: Engine = UNSET, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    analyses: Names = UNSET, participants: People = UNSET, bids: Mapping[str, Names] = UNSET,
    correlate: Mapping[str, float] | Names = UNSET, cutoffs: Sequence[int] = UNSET,
    to: Names = UNSET, **settings: Any,
) -> Analysis:  # fmt: skip
    """Like `analyze`, and write the report, as the command `render` does.

    Parameters
    ----------
    data, person, score, event, group, occasion, site, trial, item, engine, threshold, seed, resamples
        As in `analyze`.
    covariate, count, min_trials, participants, bids, correlate, cutoffs
        As in `analyze`.
    out : path
        The folder to write to.
    analyses : str or list of str, optional
        As in `analyze`.
    to : str or list of str, default ["html", "pdf", "docx"]
        The documents to make. "none" gives the numbers only.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> result = rr.report(trials, "out", analyses="icc", to="none")
    >>> len(pd.read_csv("out/results/estimates.csv")) == len(result.table)
    True
    """
    arguments = given(locals(), but="out")
    with naming_arguments():
        outcome = run.write_report(prepared(**arguments), Path(out))
    for message in outcome.messages:
        warnings.warn(with_arguments(message), stacklevel=2)
    return _checked(outcome.context)


def recording(eeg: Any, *, person: str, occasion: str = "", site: str = "", group: str = "") -> Recording:
    """One person's EEG from one occasion and site. A list of these is `data` for the other functions.

    Parameters
    ----------
    eeg : mne.Epochs, mne.io.Raw, mne.Evoked or list of mne.Evoked
        The EEG, in MNE's units.
    person, occasion, site, group : str
        The recording's labels.

    Returns
    -------
    Recording

    Examples
    --------
    `epochs` maps each person and occasion to simulated `mne.Epochs`.

    >>> recordings = [rr.recording(eeg, person=p, occasion=o) for (p, o), eeg in epochs.items()]
    >>> frontal = {"kind": "mean_amplitude", "channels": "F3", "window_ms": [100, 200]}
    >>> set(rr.icc(recordings, measures={"frontal": frontal}).table.query("analysis == 'icc'")["measure"])
    {'frontal'}
    """
    from ..read.epochs.formats.from_mne import from_mne

    with naming_arguments():
        return from_mne(eeg, person=person, occasion=occasion, site=site, group=group)


def _checked(context: Context) -> Analysis:
    if not context.converged:
        warnings.warn("A model failed or did not converge. Do not use its estimates.", stacklevel=3)
    return Analysis(context)
