"""Restricted maximum likelihood estimates and their parametric bootstrap, for standardized scores."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....errors import InputError
from ...arrays import Bools, Floats, Ints
from ..simulate import batches, draw_scores, square_root
from ..structure import Structure
from .fisher_scoring import NO_RESIDUAL, Space, minimize
from .integrated import solve
from .reduction import Reduction
from .strata import Strata, mean_squares

# The deviance that one more step could gain. Its square root is the error in standard errors.
_TOLERANCE = 1e-9
_BOOTSTRAP_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Estimates:
    """A leading axis for samples, then effects x parts x parts, or parts."""

    covariances: Floats
    means: Floats
    converged: Bools


@dataclass(frozen=True, eq=False)
class Likelihood:
    """All that can be prepared from the levels alone."""

    structure: Structure

    @cached_property
    def strata(self) -> Strata:
        return Strata.of(self.structure)

    @cached_property
    def reduction(self) -> Reduction:
        return Reduction.of(self.structure)

    @cached_property
    def reduction_by_part(self) -> Reduction:
        """The reduction that suits Stan, in which a trial has no effects for the events that lack it."""
        if self.structure.parts > 1:
            with suppress(InputError):  # the table with more columns can be too large
                return Reduction.of(self.structure, apart=True)
        return self.reduction

    @cached_property
    def space(self) -> Space:
        return Space(self.strata, self.structure.covary)

    def estimate(self, scores: Floats) -> Estimates:
        """Fit each of samples x rows of standardized scores."""
        squares = mean_squares(self.structure, scores)
        self._require_residual(squares)
        if self.structure.balanced:
            found = self._from_mean_squares(
                squares, np.zeros((len(scores), self.structure.parts)), _TOLERANCE
            )
        else:
            start = self._start(squares * np.eye(self.structure.parts))
            found = _joined(
                [self._from_scores(scores[b], start[b], _TOLERANCE) for b in self._batches(len(scores))]
            )
        self._require_residual(found.covariances)
        return found

    def bootstrap(self, covariances: Floats, resamples: int, rng: np.random.Generator) -> Estimates:
        """Refit scores simulated around zero under effects x parts x parts of covariances."""
        truth = np.broadcast_to(covariances, (resamples, *covariances.shape))
        if not self.structure.balanced:
            return _joined(
                [
                    self._from_scores(
                        draw_scores(self.structure, truth[b], rng), truth[b], _BOOTSTRAP_TOLERANCE
                    )
                    for b in self._batches(resamples)
                ]
            )
        # Balanced mean squares are independent and Wishart, so no scores need be drawn.
        df, parts = self.strata.df[:, :1], self.structure.parts
        bartlett = np.tril(rng.standard_normal(truth.shape), -1) * (np.arange(parts) < df)[:, None, :]
        chi_square = rng.gamma(np.maximum(df - np.arange(parts), 0) / 2, 2, truth.shape[:-1])
        factor = square_root(self.strata.expected(truth[:1])) @ (
            bartlett + np.sqrt(chi_square)[..., None] * np.eye(parts)
        )
        means = rng.standard_normal((resamples, parts)) @ square_root(self.mean_covariance(covariances))
        return self._from_mean_squares(factor @ factor.mT / df[:, :, None], means, _BOOTSTRAP_TOLERANCE)

    def mean_covariance(self, covariances: Floats) -> Floats:
        """The sampling covariance of the parts' grand means in a balanced design, and roughly in others."""
        levels = np.array([self.structure.n_levels[effect] for effect in self.structure.effects])
        return (covariances / np.sqrt(levels[:, :, None] * levels[:, None, :])).sum(axis=-3)

    def _start(self, squares: Floats) -> Floats:
        return self.space.matrices(self.space.admissible(self.space.vector(self.strata.solve(squares))))

    def _from_mean_squares(self, squares: Floats, means: Floats, tolerance: float) -> Estimates:
        """The ANOVA estimates where they are admissible; elsewhere the others adjust to those at zero."""

        def deviance(covariances: Floats, samples: Ints) -> tuple[Floats, Floats]:
            return self.strata.deviance(covariances, squares[samples])

        found, converged = minimize(
            deviance, self.space, self._start(squares), tolerance=tolerance, exact_information=True
        )
        return Estimates(found, means, converged)

    def _from_scores(self, scores: Floats, start: Floats, tolerance: float) -> Estimates:
        sums = self.reduction.sums(scores)
        means = np.empty((len(scores), self.structure.parts))

        def deviance(covariances: Floats, samples: Ints) -> tuple[Floats, Floats]:
            solution = solve(self.reduction, covariances, sums[samples])
            means[samples] = solution.means
            return solution.deviance, solution.gradient

        found, converged = minimize(deviance, self.space, start, tolerance=tolerance, exact_information=False)
        return Estimates(found, means, converged)

    def _batches(self, samples: int) -> list[slice]:
        reduction = self.reduction
        sums = (reduction.wide.group.size + reduction.narrow.group.size) * reduction.patterns.size
        return batches(
            samples, max(reduction.cell.size, sums, reduction.incidence.size * reduction.cell_part.size**2)
        )

    def _require_residual(self, covariances: Floats) -> None:
        residual = covariances[:, -1]
        if np.diagonal(residual, axis1=1, axis2=2).min() <= NO_RESIDUAL:
            raise InputError(
                "The scores have no residual variance: persons and facets account for them exactly, as "
                "when one value is repeated over a person's rows. Check that the score column holds the "
                "measurements."
            )
        if self.structure.covary[-1] and np.linalg.eigvalsh(residual).min() <= NO_RESIDUAL:
            raise InputError(
                "The errors of one part follow exactly from those of the others, so the parts cannot be "
                "fitted jointly. Choose scores that are not copies or sums of each other, or add persons."
            )


def _joined(batches: list[Estimates]) -> Estimates:
    return Estimates(
        np.concatenate([batch.covariances for batch in batches]),
        np.concatenate([batch.means for batch in batches]),
        np.concatenate([batch.converged for batch in batches]),
    )
