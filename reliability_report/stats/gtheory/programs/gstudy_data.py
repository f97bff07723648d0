"""The data of gstudy.stan, from standardized scores."""

import numpy as np
import scipy  # which loads linalg only on use

from ....errors import InputError
from ...arrays import Bools, Floats, Ints
from ..likelihood.integrated import solve
from ..likelihood.reduction import COMMON, ENTRY, NARROW, WIDE, Reduction, Side, Sums
from ..likelihood.reml import Likelihood
from ..likelihood.strata import mean_squares
from .base import Data
from .completion import Completion
from .precisions import Precisions

MAX_WORK = 5_000_000
LITTLE_WORK = 50_000
"""Up to here the patterns are quick, and their chains mix better than those that sample missing scores."""
_SIZES = "C J W BW RW F BM N BN RN T Z H S M O P U L along_narrow"
_ARRAYS = """distinct wide_basis wide_loading wide_effect wide_counts wide_sums wide_units wide_share
    all_counts cell_part fixed common_basis common_loading narrow_basis narrow_loading narrow_effect
    contrast_counts contrast_sums contrast_units directions total_counts total_sums total_share guide_counts
    guide_sums step_from step_to term_step term_total first_term last_term known trials_first persons_first
    other_trials to_strata to_mean"""
_NOTHING: Data = {**dict.fromkeys(_SIZES.split(), 0), **{name: [] for name in _ARRAYS.split()}}


def pattern_work(likelihood: Likelihood) -> int:
    """Roughly the operations in one step of the sampler, if the missing scores are integrated out."""
    reduction = likelihood.reduction_by_part
    precisions = Precisions.of(reduction, likelihood.structure.covary)
    cells, (_, before, after) = reduction.cell_part.size, precisions.changes
    rows = reduction.wide.row_group.size + reduction.narrow.row_group.size
    terms = (reduction.patterns.sum(axis=1)[np.maximum(before, after)[before != after]] ** 2).sum()
    # Products of large matrices cost about a tenth as much for each number as the other steps.
    # The factor puts the sum on the scale of a completion's work, as measured.
    return 2 * int(
        terms * reduction.loadings[NARROW].any()
        + rows * cells**2 * (cells + precisions.size / 10)
        + precisions.inverted.size * cells**3
        + cells * reduction.narrow.sizes.size**2 / 10
    )


def cheaper_completion(likelihood: Likelihood) -> Completion | None:
    """Of unbalanced scores, if sampling the missing ones is quicker. Refuses what would take hours."""
    work = pattern_work(likelihood)
    completion = Completion.of(likelihood.structure) if work > LITTLE_WORK else None
    if completion and completion.work < min(work, MAX_WORK):
        return completion
    if work > MAX_WORK:
        raise InputError(
            f"This unbalanced design is too large for Stan: each of its steps would take {work:,} "
            f"operations, and the limit is {MAX_WORK:,}. Use `engine: reml`, average over a facet, "
            "or keep only complete data."
        )
    return None


def likelihood_data(
    likelihood: Likelihood, scores: Floats, estimate: Floats, completion: Completion | None = None
) -> Data:
    """All but the priors. The `estimate` of the covariances guides the sampler and changes no posterior."""
    if completion:
        data = likelihood_data(Likelihood(completion.full), completion.table(scores).ravel(), estimate)
        return data | completion.data(scores, data["scatter"])
    structure = likelihood.structure
    covarying = np.flatnonzero(structure.covary) + 1
    data = {"E": len(structure.effects), "A": structure.parts, "V": covarying.size, "covarying": covarying}
    each = np.eye(estimate.size).reshape(-1, *estimate.shape)
    data["mean_loading"] = likelihood.mean_covariance(each).reshape(estimate.size, -1).T
    if structure.balanced:
        return _NOTHING | data | _strata(likelihood, scores)
    precisions = Precisions.of(likelihood.reduction_by_part, structure.covary)
    sums = precisions.reduction.sums(scores[None])
    return _NOTHING | data | _patterns(precisions, sums) | _sides(precisions, sums, estimate)


def _strata(likelihood: Likelihood, scores: Floats) -> Data:
    """The blocks of balanced scores, which are the strata of the analysis of variance."""
    same, df = np.eye(likelihood.structure.parts), likelihood.strata.df[:, 0]
    loadings = np.einsum("seab,ac,bd->sabecd", likelihood.strata.weights, same, same)
    scatter = df[:, None, None] * mean_squares(likelihood.structure, scores[None])[0]
    return _blocks(loadings, np.ones((df.size, len(same)), dtype=bool), scatter, df)


def _patterns(precisions: Precisions, sums: Sums) -> Data:
    """The blocks of unbalanced scores. A few patterns stand in for all, with their observed cells first."""
    reduction, inverted = precisions.reduction, precisions.inverted
    observed = reduction.patterns[inverted]
    size = observed.sum(axis=1).max()
    cells = np.argsort(~observed, axis=1, kind="stable")[:, :size]
    pattern, row, column = precisions.examples
    block, place = np.searchsorted(inverted, pattern), observed.cumsum(axis=1) - 1
    row, column = place[block, row], place[block, column]
    scatter = np.zeros((inverted.size, size, size))
    scatter[block, row, column] = np.bincount(precisions.element.ravel(), sums.scatter.ravel())[1:]
    entries = np.bincount(precisions.twin, reduction.entries, len(reduction.patterns))[inverted]
    loadings = reduction.loadings[ENTRY][cells[:, :, None], cells[:, None, :]]
    return {
        **_blocks(loadings, np.take_along_axis(observed, cells, 1), scatter, entries),
        "J": precisions.size,
        "distinct": (row * size + column) * inverted.size + block + 1,
    }


def _blocks(loadings: Floats, observed: Bools, scatter: Floats, entries: np.ndarray) -> Data:
    """Each block is the `observed` part of the covariance matrix that its `loadings` describe."""
    blocks, size = observed.shape
    flat = loadings.reshape(blocks * size**2, -1)
    distinct, element = np.unique(np.vstack([0 * flat[:1], flat]), axis=0, return_inverse=True)
    zero, element = element.ravel()[0], element.ravel()[1:].reshape(blocks, size, size)
    both = observed[:, :, None] & observed[:, None, :]
    element = np.where(both, element, np.where(np.eye(size), len(distinct), zero))
    return {
        "K": blocks,
        "B": size,
        "D": len(distinct),
        "block_loading": distinct,
        "block_element": element.transpose(1, 2, 0).reshape(size, -1) + 1,
        "scatter": scatter.reshape(blocks, -1),
        "entries": entries.astype(float),
    }


def _sides(precisions: Precisions, sums: Sums, estimate: Floats) -> Data:
    """The rows of the wide side, the common effects and, if it has effects, the narrow side."""
    reduction = precisions.reduction
    loadings, wide, narrow = reduction.loadings, reduction.wide, reduction.narrow
    wide_basis, wide_loading = _eigenbasis(loadings[WIDE])
    wide_effect = _effects(reduction, wide, wide_basis)
    # The mean of the narrow side's effects counts as a common effect.
    narrow_units = np.bincount(_group_parts(reduction, narrow), narrow.sizes)
    by_cell = narrow_units[reduction.cell_part] if narrow_units.size > 1 else narrow_units
    common_basis, common_loading = _eigenbasis(loadings[COMMON] + (loadings[NARROW].T / by_cell).T)
    units = (wide.sizes / np.bincount(wide.row_group))[wide.row_group]
    contrasts = reduction.fixed @ scipy.linalg.null_space(reduction.grand_mean)
    data = {
        "C": reduction.cell_part.size,
        "W": units.size,
        "BW": wide_effect.shape[0],
        "RW": wide_effect.shape[1],
        "wide_basis": wide_basis,
        "wide_loading": wide_loading,
        "wide_effect": wide_effect,
        "wide_counts": precisions.counts(wide.counts[wide.row_group]),
        "wide_sums": precisions.sums(sums.wide[0]),
        "wide_units": units,
        "wide_share": np.pad(np.sqrt(wide.sizes), (0, units.size - wide.sizes.size)),
        "all_counts": precisions.counts(reduction.entries[None].astype(float)),
        "F": contrasts.shape[1],
        "fixed": contrasts,
        "cell_part": reduction.cell_part + 1,
        "BM": common_basis.shape[1],
        "common_basis": common_basis,
        "common_loading": common_loading,
    }
    if not loadings[NARROW].any():
        return data
    narrow_basis, narrow_loading = _eigenbasis(loadings[NARROW])
    narrow_effect = _effects(reduction, narrow, narrow_basis)
    totals = narrow.sizes.size
    # A group's determinant counts once for each of its contrasts; its total is sampled.
    several = narrow.row_group[totals:]
    return data | {
        "N": several.size,
        "BN": narrow_effect.shape[0],
        "RN": narrow_effect.shape[1],
        "narrow_basis": narrow_basis,
        "narrow_loading": narrow_loading,
        "narrow_effect": narrow_effect,
        "contrast_counts": precisions.counts(narrow.counts[several]),
        "contrast_sums": precisions.sums(sums.narrow[0, totals:]),
        "contrast_units": (narrow.sizes - 1)[several] / np.bincount(several)[several],
        "T": totals,
        "total_counts": precisions.counts(narrow.counts),
        "total_sums": precisions.sums(sums.narrow[0, :totals]),
        "total_share": np.sqrt(narrow.sizes),
        **precisions.steps(units.size),
        **_guide(precisions, sums, estimate),
    }


def _group_parts(reduction: Reduction, side: Side) -> Ints:
    """The part of each group on a side whose units are the trials of separate events, and otherwise 0."""
    trials = reduction.apart and (side is reduction.wide) != reduction.persons_wide
    return reduction.pattern_part[side.counts.argmax(axis=1)] * trials


def _effects(reduction: Reduction, side: Side, basis: Floats) -> Floats:
    """Directions of the basis x the standardized effects of one unit.

    A trial that has only one part needs only that part's effects, so the parts can use the same columns.
    """
    if not _group_parts(reduction, side).any():
        return np.eye(basis.shape[1])
    part = reduction.cell_part[np.abs(basis).argmax(axis=0)]
    column = np.tril(part[:, None] == part, -1).sum(axis=1)
    return np.eye(column.max() + 1)[column]


def _eigenbasis(loadings: Floats) -> tuple[Floats, Floats]:
    """The directions (one at least) in which a covariance over cells can be positive, and its loadings."""
    cells, _, effects, parts, _ = loadings.shape
    # Unequal variances split every eigenspace that some effect would split.
    variances = np.sqrt(2 + np.arange(effects * parts)).reshape(effects, parts)
    values, vectors = np.linalg.eigh(np.einsum("cdeaa,ea->cd", loadings, variances))
    basis = vectors[:, cells - max(1, (values > 1e-9 * values[-1]).sum()) :]
    rotated = np.einsum("cr,cdeab,ds->rseab", basis, loadings, basis, optimize=True)
    rotated = (rotated + rotated.swapaxes(0, 1)).reshape(basis.shape[1] ** 2, -1) / 2
    return basis, np.where(np.abs(rotated) > 1e-12 * np.abs(rotated).max(), rotated, 0)


def _guide(precisions: Precisions, sums: Sums, estimate: Floats) -> Data:
    """Directions in which the narrow totals are nearly independent, with counts and sums of their own.

    At the `estimate`, these give each direction exactly the posterior mean that all the scores give it.
    """
    reduction = precisions.reduction
    narrow, totals = reduction.narrow, reduction.narrow.sizes.size
    group_part = _group_parts(reduction, narrow)
    means = np.eye(group_part.max() + 1)[group_part].T * np.sqrt(narrow.sizes)
    if totals == len(means):
        return {}
    solution = solve(reduction, estimate[None], sums)
    effects, wide_effects = solution.narrow_effects[0], solution.wide_effects[0]
    left = (
        sums.narrow[0, :totals].reshape(totals, *reduction.patterns.shape)
        - narrow.counts[..., None] * effects[:, None]
    )
    for pattern in range(len(reduction.patterns)):
        left[:, pattern] -= (reduction.overlap * (reduction.incidence == pattern)).T @ wide_effects

    # An event with few trials counts as much as one with many, for its totals are the less equally known.
    parts = range(reduction.pattern_part.max() + 1)
    informations = [_rough_information(reduction, estimate, part) for part in parts]
    pooled = sum(each / np.trace(each) for each in informations)
    contrasts = scipy.linalg.null_space(means)
    directions = contrasts @ np.linalg.eigh(contrasts.T @ pooled @ contrasts)[1]
    counts = directions.T**2 @ narrow.counts
    for part, information in enumerate(informations):
        own = reduction.pattern_part == part
        scores = counts[:, own] @ reduction.patterns[own].sum(axis=1)
        along = (directions * (information @ directions)).sum(axis=0).clip(0)
        counts[:, own] *= (along / np.maximum(scores, 1e-12))[:, None]
    guide_sums = counts[..., None] * (directions.T @ effects)[:, None] + np.tensordot(directions.T, left, 1)
    return {
        "Z": len(counts),
        "directions": directions,
        "guide_counts": precisions.counts(counts),
        "guide_sums": precisions.sums(guide_sums.reshape(len(counts), -1)),
    }


def _rough_information(reduction: Reduction, estimate: Floats, part: int) -> Floats:
    """The information on the narrow totals, if a part's scores all had its average variances."""
    patterns = reduction.patterns & (reduction.pattern_part == part)[:, None]
    variance = np.einsum("rcceab,eab,c->r", reduction.loadings, estimate, patterns.any(axis=0))
    cells = patterns.sum(axis=1)
    meetings = reduction.overlap * cells[reduction.incidence]
    shrunk = variance[WIDE] / (variance[ENTRY] + variance[WIDE] * (reduction.wide.counts @ cells))
    return np.asarray(np.diag(reduction.narrow.counts @ cells) - meetings.T @ (shrunk[:, None] * meetings))
