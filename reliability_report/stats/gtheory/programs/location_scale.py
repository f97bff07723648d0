"""The location-scale model's side of a run of location_scale.stan."""

from collections.abc import Callable

import numpy as np
import scipy

from ...arrays import Draws, Floats
from ..design import PERSON, RESIDUAL, Design
from ..priors import DF, FEW_LEVELS, NARROW, NARROW_DF, SPREAD_SCALE
from ..result import Fit, Priors
from .base import X_SD, Data, stretch_sd
from .location_scale_data import Cells

SLOPE_SCALE = 0.5
"""Of the normal prior on the change in a log SD over one SD of a covariate."""
_MEAN_SCALE = 10.0


class LocationScaleProgram:
    def __init__(self, design: Design, cells: Cells, part_sds: Floats, priors: Priors) -> None:
        """`part_sds` are the SDs of each part's scores."""
        self.design, self.cells, self.unit = design, cells, float(np.linalg.norm(part_sds))
        # Stan's order: person, person x occasion, occasion.
        effects = sorted(design.effects[:-1], key=lambda effect: PERSON not in effect.facets)
        self.names = [effect.name for effect in effects]
        scores = cells.means.sum(axis=0)
        self.center = float(scores[cells.complete].mean())
        self.scores = cells.complete * (scores - self.center) / self.unit
        self.error = (
            (cells.recording_variances.sum(axis=(1, 2)) / cells.recorded.sum())
            @ (1 / cells.mean_trials)
            / self.unit**2
        )

        few = len(self.names) == 3 and len(cells.recorded) <= FEW_LEVELS
        self.few_levels = tuple(name for name in self.names[2:] if few and name not in priors.scales)
        narrow = NARROW * np.sqrt(max(self._recording_scores[cells.recorded].var(ddof=1), self.error))
        self.scales = {
            name: priors.width
            * priors.scales.get(name, self.unit * (narrow if name in self.few_levels else 1))
            for name in (*self.names, RESIDUAL)
        }
        residual = np.full(part_sds.size, priors.scales[RESIDUAL]) if RESIDUAL in priors.scales else part_sds
        slopes = len(cells.changing)
        self.data = {
            **self._likelihood_data(),
            "E": len(self.names) + slopes,
            "random_occasions": int(len(self.names) == 3),
            "fixed_occasion_sd": _MEAN_SCALE * bool(design.fixed),
            "prior_scale": np.array(
                [self.scales[name] / self.unit for name in self.names] + [priors.width] * slopes
            ),
            "prior_df": np.array(
                [NARROW_DF if name in self.few_levels else DF for name in self.names] + [DF] * slopes, float
            ),
            "residual_prior_scale": priors.width * residual / self.unit,
            "spread_prior_scale": SPREAD_SCALE,
            "slope_prior_scale": SLOPE_SCALE,
            "mean_prior_scale": _MEAN_SCALE,
        }
        self._guide()

    @property
    def parameter_sds(self) -> Floats:
        return np.concatenate([sd.ravel(order="F") for _, sd in self._rough.values()])

    def start(self, rng: np.random.Generator) -> Data:
        """A point within about two posterior SDs of the rough estimates."""
        point = {name: at + sd * rng.uniform(-2, 2, sd.shape) for name, (at, sd) in self._rough.items()}
        return point | {"alike": 1 / (1 + np.exp(-point["alike"]))}

    def read(self, draws: Callable[[str], Draws]) -> Fit:
        """Its variances are those at the covariates' means. The residual is a typical person's."""
        sds, typical = self.unit * draws("sds"), (self.unit * np.exp(draws("log_typical"))) ** 2
        by_name = dict(zip(self.names, np.moveaxis(sds, -1, 0) ** 2, strict=False))
        effects = tuple(effect.name for effect in self.design.effects)
        variances = np.dstack([*(by_name[name] for name in effects[:-1]), typical.sum(axis=-1)])
        own = (self.unit * np.exp(draws("own"))) ** 2
        own = own.reshape(*own.shape[:3], self.data["K"], self.data["O"]) * self.cells.recorded.T[:, None]
        own = own.sum(axis=-1) / self.cells.recorded.sum(axis=0)[:, None]
        extra = {
            "typical": typical,
            "own": own,
            "residuals": own.sum(axis=-1),
            "spread": draws("sds")[..., -1],
            "slope_variances": sds[..., len(self.names) : -1] ** 2,
        }
        for name in ("residual_slope", "person_slope"):
            shape = self._rough[name][1].shape
            extra[name] = draws(name) if self.data["Q"] else np.zeros((*sds.shape[:2], *shape))
        return Fit(
            engine="stan",
            effects=effects,
            reml_covariances=np.full((len(effects), 1, 1), np.nan),
            reml_means=np.array([self.center]),
            covariances=variances[..., None, None],
            means=np.full((*sds.shape[:2], 1), self.center),
            prior_scales=np.array([[self.scales[name]] for name in effects]),
            few_levels=self.few_levels,
            extra=extra,
        )

    @property
    def _recording_scores(self) -> Floats:
        return self.scores.sum(axis=0) / np.maximum(self.cells.complete.sum(axis=0), 1)

    def _likelihood_data(self) -> Data:
        cells, size = self.cells, self.scores.size
        parts, bins, occasions, persons, terms = cells.terms.shape
        return {
            **{"P": persons, "O": occasions, "B": bins, "K": parts, "Q": terms, "W": len(cells.changing)},
            "score": self.scores.ravel(),
            "complete": cells.complete.ravel().astype(float),
            "terms": cells.middle.reshape(size, terms),
            "changing": np.array(cells.changing, dtype=int) + 1,
            "occasion_contrasts": scipy.linalg.helmert(occasions).T[np.indices(self.scores.shape)[1].ravel()],
            "part_terms": cells.terms.reshape(parts, size, terms),
            "inverse_count": 1 / np.maximum(cells.counts, 1).reshape(parts, size).T,
            "df": cells.df.reshape(parts, size).T,
            "squares": (cells.df * cells.variances).reshape(parts, size).T / self.unit**2,
        }

    def _guide(self) -> None:
        """Rough estimates by moments, and the scales on which to sample."""
        cells, data = self.cells, self.data
        persons, columns, terms = data["P"], data["O"] * data["K"], data["Q"]
        precision = 2 * cells.df.sum(axis=1)
        logs = np.log(np.where(precision > 0, cells.recording_variances / self.unit**2, 1)) / 2
        typical = (precision * logs).sum(axis=(1, 2)) / precision.sum(axis=(1, 2))
        log_noise = 1 / precision[precision > 0].mean()
        log_variance = max(np.average((logs - typical[:, None, None]) ** 2, weights=precision), log_noise)

        seen, scores = cells.recorded, self._recording_scores
        own = scores.sum(axis=0) / seen.sum(axis=0)
        shifts = (seen * (scores - own)).sum(axis=1) / seen.sum(axis=1)
        within = (seen * (scores - own - shifts[:, None]) ** 2).sum() / max(seen.sum() - persons, 1)
        within = max(within, self.error)
        # Each SD's observed variance, what chance alone would make of it, and its degrees of freedom.
        rough = [
            (own.var(), within / data["O"], persons - 1),
            (within, self.error, seen.sum() - persons),
            (shifts.var(), within / persons, data["O"] - 1),
        ][: len(self.names)] + [(0, self.error, persons - 1)] * data["W"]
        observed, noise, df = np.array([*rough, (log_variance, log_noise, persons - 1)]).T
        unit = np.sqrt(np.minimum(noise, np.append(data["prior_scale"], SPREAD_SCALE) ** 2))
        stretch = np.arcsinh(np.sqrt((observed - noise).clip(0)) / unit)
        step = stretch_sd(stretch, df.clip(1)) / X_SD

        totals = (cells.terms * cells.counts[..., None]).sum(axis=1)
        recording_terms = totals / np.maximum(cells.counts.sum(axis=1), 1)[..., None]
        data |= {
            "unit": unit,
            "step": step,
            "richest_first": np.argsort(-precision.sum(axis=2).ravel(), kind="stable") + 1,
            "recording_terms": recording_terms.reshape(columns, persons, terms),
            "log_sd_precision": precision.reshape(columns, persons).T,
            "log_sd_estimate": logs.reshape(columns, persons).T,
            "occasion_precision": np.full(data["O"] - 1, seen.sum(axis=1).mean() / within),
            "occasion_estimate": scipy.linalg.helmert(data["O"]) @ shifts,
        }
        error = np.sqrt(max(own.var(), self.error) / persons)
        between = np.sqrt(log_variance / persons)
        residual_slope = np.full((terms, data["K"]), between)
        residual_slope[list(cells.changing)] = precision.sum(axis=(1, 2)) ** -0.5
        self._rough: dict[str, tuple[Floats | float, Floats]] = {
            "x": (stretch / step, np.full(step.size, X_SD)),
            "intercept": (0, np.array(error)),
            "mean_slope": (0, np.full(terms, error)),
            "z_occasion": (0, np.ones(data["O"] - 1)),
            "log_typical": (typical, np.full(data["K"], between)),
            "residual_slope": (0, residual_slope),
            "person_slope": (0, np.full((terms, min(data["O"], 2)), min(persons**-0.5, 0.2))),
            "alike": (0, np.ones(int(columns > 1))),
            "z": (0, np.ones((persons, columns))),
        }
