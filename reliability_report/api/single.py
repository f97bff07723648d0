"""A function for each analysis by itself."""

from typing import Any

from ..study.difference import NextStudySettings
from .arguments import UNSET, Data, Engine, Name, Names, given
from .general import analyze
from .result import Analysis


def gstudy(
    data: Data, *, person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    covariate: Names = UNSET, count: Name = UNSET, min_trials: int | None = UNSET,
    engine: Engine = UNSET, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    **settings: Any,
) -> Analysis:  # fmt: skip
    """Variance components, and the D-study's coefficients, curves and minimum trial counts.

    Parameters
    ----------
    data, person, score, event, group, occasion, site, trial, item, engine, threshold, seed, resamples
        As in `analyze`.
    covariate, count, min_trials
        As in `analyze`.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> result = rr.gstudy(trials, engine="reml", resamples=0, threshold=0.7)
    >>> result.table.query("quantity == 'var_person'")["event"].tolist()
    ['correct', 'error']
    """
    return analyze(**given(locals()), analyses=["gstudy"])


def difference(
    data: Data, *events: str,
    person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    engine: Engine = UNSET, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    **settings: Any,
) -> Analysis:  # fmt: skip
    """The G-study and D-study of a difference score, beside its parts.

    Parameters
    ----------
    data, person, score, event, group, occasion, site, trial, item, engine, threshold, seed, resamples
        As in `analyze`.
    *events : str
        Two events for A - B, or four for (A - B) - (C - D).
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> result = rr.difference(trials, "error", "correct", engine="reml", resamples=0)
    >>> "error - correct" in set(result.table["event"])
    True
    """
    return gstudy(**given(locals(), but="events"), difference=[events])


def next_study(
    data: Data, *, person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    engine: Engine = UNSET, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    correlation: float | None = UNSET, group_difference: float | None = UNSET, **settings: Any,
) -> Analysis:  # fmt: skip
    """The G-study, and the persons that a future study needs to detect a true effect.

    Parameters
    ----------
    data, person, score, event, group, occasion, site, trial, item, engine, threshold, seed, resamples
        As in `analyze`.
    correlation : float, optional
        The size of a true correlation.
    group_difference : float, optional
        A true difference between two groups, in SDs of universe scores.
    **settings
        The other keys of `next_study`, such as `power`, and any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> result = rr.next_study(trials, correlation=0.3, power=0.9, engine="reml", resamples=0)
    >>> "persons_for_correlation" in set(result.table["quantity"])
    True
    """
    settings = given(locals())
    effect = {key: settings.pop(key) for key in NextStudySettings.model_fields if key in settings}
    return gstudy(next_study=effect, **settings)


def subject_level(
    data: Data, *, person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    engine: Engine = UNSET, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    **settings: Any,
) -> Analysis:  # fmt: skip
    """Each person's own dependability.

    Parameters
    ----------
    data, person, score, event, group, occasion, site, trial, item, engine, threshold, seed, resamples
        As in `analyze`.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> result = rr.subject_level(trials, keep={"occasion": "1", "event": "error"}, jobs=1)
    >>> set(trials["person"]) <= set(result.table["person"])
    True
    """
    return analyze(**given(locals()), analyses=["subject_level"])


def icc(
    data: Data, *, person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, **settings: Any,
) -> Analysis:  # fmt: skip
    """The six intraclass correlations of the persons' mean scores across occasions.

    Parameters
    ----------
    data, person, score, event, group, occasion
        As in `analyze`.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> rr.icc(trials).table.query("quantity == 'ICC(A,1)'")["event"].tolist()
    ['correct', 'error']
    """
    return analyze(**given(locals()), analyses=["icc"])


def sme(
    data: Data, *, person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    seed: int = UNSET, resamples: int | None = UNSET, **settings: Any,
) -> Analysis:  # fmt: skip
    """The standardized measurement error of each person's score, and its root mean square.

    One person is enough, so `data` may also be a single `mne.Epochs`.

    Parameters
    ----------
    data, person, score, event, group, occasion, site, trial, item, seed, resamples
        As in `analyze`.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> "rms_sme" in set(rr.sme(trials).table["quantity"])
    True
    >>> frontal = {"kind": "mean_amplitude", "channels": "F3", "window_ms": [100, 200]}
    >>> rr.sme(epochs["p0", "0"], measures={"frontal": frontal}).summary["n_trials"].tolist()
    [16]
    """
    return analyze(**given(locals()), analyses=["sme"])


def split_half(
    data: Data, *, person: Name = UNSET, score: Names = UNSET, event: Names = UNSET, group: Names = UNSET,
    occasion: Name = UNSET, site: Name = UNSET, trial: Names = UNSET, item: Name = UNSET,
    seed: int = UNSET, resamples: int | None = UNSET, **settings: Any,
) -> Analysis:  # fmt: skip
    """Permutation and odd-even split-half reliability.

    Parameters
    ----------
    data, person, score, event, group, occasion, site, trial, item, seed, resamples
        As in `analyze`.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> "spearman_brown" in set(rr.split_half(trials, resamples=200).table["quantity"])
    True
    """
    return analyze(**given(locals()), analyses=["split_half"])


def pointwise(
    data: Data, *, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    **settings: Any,
) -> Analysis:  # fmt: skip
    """Reliability at every channel and time point of the recordings.

    Parameters
    ----------
    data, threshold, seed, resamples
        As in `analyze`.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> result = rr.pointwise(recordings, resamples=200)
    >>> sorted(set(result.details["pointwise"]["channel"]))
    ['F3', 'F4']
    """
    return analyze(**given(locals()), analyses=["pointwise"])


def asymmetry(
    data: Data, *, threshold: float = UNSET, seed: int = UNSET, resamples: int | None = UNSET,
    **settings: Any,
) -> Analysis:  # fmt: skip
    """Split-half reliability of alpha asymmetry or band power, by number of epochs.

    Parameters
    ----------
    data, threshold, seed, resamples
        As in `analyze`.
    **settings
        Any other key of a study file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> result = rr.asymmetry(recordings, asymmetry={"epoch_s": 0.5, "min_epochs": 4}, resamples=200)
    >>> "asymmetry" in set(result.table["analysis"])
    True
    """
    return analyze(**given(locals()), analyses=["asymmetry"])
