"""Two checks of a fit: whether its model resembles the scores, and what its priors decide."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Draws, Floats, Ints
from ..intervals import TAILS
from .design import PERSON
from .diagnostics import MIN_ESS
from .likelihood.strata import summation
from .model import Model
from .priors import log_prior
from .result import Fit
from .simulate import batches
from .structure import combine

STATISTICS = ("sd_scores", "sd_person_means", "skewness", "kurtosis", "spread_of_person_sds")
OF_DIFFERENCES = "sd_person_differences"
"""The further statistic of a joint fit."""
REPLICATES = 200
WIDTHS = (0.25, 4.0)
"""The factors on every prior's scale at which results are compared."""

_SCORES_FOR_AN_SD = 5
_CURVES, _BINS = 20, 96


@dataclass(frozen=True, eq=False)
class Check:
    """A statistic of the scores, and of studies simulated from the fit's draws."""

    observed: float
    replicated: Floats

    @property
    def interval(self) -> tuple[float, float]:
        lower, upper = np.quantile(self.replicated, TAILS)
        return float(lower), float(upper)

    @property
    def ok(self) -> bool:
        lower, upper = self.interval
        return lower <= self.observed <= upper


@dataclass(frozen=True, eq=False)
class Predictive:
    """A check against studies simulated from a fit: statistics, and densities on a grid for a figure."""

    checks: dict[str, Check]
    grid: Floats
    density: Floats
    replicated_density: Floats  # some of the replicates x grid


def predictive_check(model: Model, fit: Fit, seed: int) -> Predictive:
    """Compare the scores with studies of the same design, each with new persons and random levels."""
    design, structure, rng = model.design, model.structure, np.random.default_rng(seed)
    chosen = np.linspace(0, fit.mean.size - 1, REPLICATES).astype(int)
    fixed = structure.index[design.fixed]
    observed = _centered(model, model.scores[None])
    fixed_means = _means(observed, fixed)
    low, high = np.quantile(observed, (0.001, 0.999))
    edges = np.linspace(low - observed.std(), high + observed.std(), _BINS + 1)

    values, curves = [_statistics(model, observed)], [_density(observed[0], edges)]
    for batch in batches(REPLICATES, observed.size):
        studies = _centered(model, model.replicate(fit, chosen[batch], rng))
        if design.fixed:  # its levels differ as they did in the data
            own = _means(studies, fixed)
            studies += (fixed_means - fixed_means.mean() - own + own.mean(axis=1, keepdims=True))[:, fixed]
        values.append(_statistics(model, studies))
        curves += [_density(study, edges) for study in studies[: 1 + _CURVES - len(curves)]]
    checks = {
        name: Check(float(value[0]), np.concatenate([batch[name] for batch in values[1:]]))
        for name, value in values[0].items()
    }
    return Predictive(checks, (edges[1:] + edges[:-1]) / 2, curves[0], np.array(curves[1:]))


def _centered(model: Model, studies: Floats) -> Floats:
    """Differences between the means of a joint fit's parts would hide the shape of their scores."""
    return studies if model.part is None else studies - _means(studies, model.part)[:, model.part]


def _means(studies: Floats, level: Ints) -> Floats:
    return (summation(level, level.max() + 1) @ studies.T).T / np.bincount(level)


def _statistics(model: Model, studies: Floats) -> dict[str, Floats]:
    """The `STATISTICS` of studies x rows of scores; the last only if most persons have enough scores."""
    person = combine(model.structure.codes[PERSON], model.structure.part)
    counts, sd = np.bincount(person), studies.std(axis=1, ddof=1)
    z = (studies - studies.mean(axis=1, keepdims=True)) / studies.std(axis=1, keepdims=True)
    squares, person_means = z * z, _means(z, person)
    values = [
        sd,
        _means(studies, person).std(axis=1, ddof=1),
        (squares * z).mean(axis=1),
        (squares * squares).mean(axis=1) - 3,
    ]
    enough = counts >= _SCORES_FOR_AN_SD
    if enough.mean() > 0.5:
        variances = (_means(squares, person) - person_means**2)[:, enough] / (1 - 1 / counts[enough])
        # The floor keeps a person whose scores are all equal from making the spread infinite.
        values.append((np.log(np.maximum(variances, 1e-12)) / 2).std(axis=1, ddof=1))
    found = dict(zip(STATISTICS, values, strict=False))
    if model.composite:
        complete = np.flatnonzero(model.structure.counts[(PERSON,)].all(axis=1))
        units = np.cumsum(model.structure.counts[(PERSON,)] > 0).reshape(-1, model.structure.parts) - 1
        found[OF_DIFFERENCES] = (_means(studies, person)[:, units[complete]] @ model.composite.weights).std(
            axis=1, ddof=1
        )
    return found


def _density(scores: Floats, edges: Floats) -> Floats:
    """A Gaussian kernel density with Silverman's bandwidth, from binned scores."""
    width = edges[1] - edges[0]
    counts = np.histogram(scores, edges)[0] / (scores.size * width)
    kernel = np.exp(
        -0.5 * (np.arange(1 - _BINS, _BINS) * width / (1.06 * scores.std() * scores.size**-0.2)) ** 2
    )
    return np.convolve(counts, kernel / kernel.sum(), mode="valid")


def prior_sensitivity(fit: Fit, refit: Callable[[float], Fit]) -> dict[float, Fit]:
    """The posterior with every prior's scale multiplied by each of `WIDTHS`.

    Draws are resampled by the ratio of the priors. Where a single draw would weigh enough to move
    an interval's limit, `refit(width)` is asked for a new fit.
    """
    return {width: _reweighted(fit, width) or refit(width) for width in WIDTHS}


def _reweighted(fit: Fit, width: float) -> Fit | None:
    log_ratio = (log_prior(fit, width) - log_prior(fit, 1)).ravel()
    weights = np.exp(log_ratio - log_ratio.max())
    weights /= weights.sum()
    if weights.max() > 1 / MIN_ESS:
        return None
    # Systematic resampling in the order of the weights adds the least noise, and needs no seed.
    order = np.argsort(weights, kind="stable")
    marks = (np.arange(weights.size) + 0.5) / weights.size
    chosen = np.sort(order[np.searchsorted(weights[order].cumsum(), marks)])

    def resampled(draws: Draws) -> Draws:
        return draws.reshape(weights.size, -1)[chosen].reshape(draws.shape)

    return replace(
        fit,
        covariances=resampled(fit.covariances),
        means=resampled(fit.means),
        extra={name: resampled(draws) for name, draws in fit.extra.items()},
        prior_scales=width * fit.prior_scales,
        reweighted=True,
    )
