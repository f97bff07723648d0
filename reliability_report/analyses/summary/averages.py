"""The error of scores that exist only on an averaged waveform, such as peaks and latencies."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...read.dataset import Subset
from ...stats.arrays import Floats
from ...stats.summary.recordings import means
from ...study.classical import TrialSettings
from ..base import Context
from ..classical.sme import bootstrap
from ..contrasts import Contrast
from .design import Design
from .result import Precision, Precisions, SummaryResult

RESAMPLES = 200
"""So many bootstrap samples add an error of 10% to a squared SME, and far less to the mean over persons."""


def precisions(context: Context) -> dict[Subset, Precisions]:
    """The bootstrapped SME of each recording's score. A finished summary has them already."""
    if earlier := context.result(SummaryResult):
        return earlier.precisions
    found: dict[Subset, Precisions] = defaultdict(dict)
    if not (context.data.trial_sets and context.data.averaged):
        return found
    samples = bootstrap(context, {}, TrialSettings(stratify="none"), RESAMPLES)
    for (subset, levels), persons in samples.items():
        for person, sme, n in persons.query("n_trials > 1")[["sme", "n_trials"]].itertuples():
            found[subset][person, *levels] = Precision(sme, n)
    return found


def errors(
    context: Context,
    design: Design,
    contrast: Contrast,
    weights: Sequence[float],
    found: Mapping[Subset, Precisions],
) -> dict[int, tuple[Floats, Floats]]:
    """The terms of a weighted sum's error: each event's, or the sum's own where parts share trials."""
    terms = {k: (part, weights[k]) for k, part in enumerate(contrast.parts) if weights[k]}
    if len({part.event for part, _ in terms.values()}) < len(terms):
        terms = {0: (contrast.subset, 1.0)}
    own = {k: _by_recording(context, design, found.get(part, {})) for k, (part, _) in terms.items()}
    return {k: (abs(terms[k][1]) * smes, counts) for k, (smes, counts) in own.items()}


def _by_recording(context: Context, design: Design, found: Precisions) -> tuple[Floats, Floats]:
    """The SME and the number of trials of each recording. One that has no SME is taken for a single trial."""
    labels = [
        np.asarray(context.data.scores[name].cat.categories)[own] for name, own in design.levels.items()
    ]
    smes, counts = np.array([found.get(key, Precision(np.nan, 1)) for key in zip(*labels, strict=True)]).T
    recording = design.rows.recording
    averages = np.bincount(recording) / len(design.rows.source)
    pooled = np.sqrt(means(recording, smes**2) / averages)
    return pooled, np.where(np.isfinite(pooled), means(recording, counts), 1)
