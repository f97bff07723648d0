"""The trials of a score or a difference, as the location-scale model takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...read.dataset import Dataset, Subset
from ...stats.arrays import Floats
from ...stats.gtheory.design import OCCASION, PERSON, SITE, TRIAL, Design, Facet
from ...stats.gtheory.dstudy import find
from ...stats.gtheory.location_scale import LocationScaleModel
from ...stats.gtheory.programs.location_scale_data import varies_within
from ...study import Study
from ..contrasts import Contrast
from .design import Layout, dstudy_sizes, layout

ENDS = (0.1, 0.9)
"""The quantiles of a covariate between which the change in reliability is taken."""


@dataclass(frozen=True, eq=False)
class Covariate:
    name: str
    """Its column in the user's table."""
    values: Floats
    """Of each trial or, if it is constant within recordings, each person's different ones."""

    @property
    def ends(self) -> Floats:
        """A low and a high value that were observed."""
        ends = np.quantile(self.values, ENDS, method="nearest")
        return ends if np.ptp(ends) else np.array([self.values.min(), self.values.max()])

    def standardized(self, values: Floats) -> Floats:
        return (values - self.values.mean()) / self.values.std()

    def original(self, standardized: Floats) -> Floats:
        return self.values.mean() + self.values.std() * standardized


@dataclass(frozen=True, eq=False)
class LocationScaleData:
    layout: Layout
    model: LocationScaleModel
    covariates: tuple[Covariate, ...]
    unmeasured: int
    """The trials that were left out for want of a covariate."""
    unpaired: int
    """Those that were left out because their recording, or they themselves, lacked a part."""


def alone(subset: Subset) -> Contrast:
    """A single score, as a contrast of one part."""
    return Contrast(subset, (subset,), (1.0,), same_trials=False, residualized=False, incomplete=())


def sample(
    data: Dataset, study: Study, contrast: Contrast, covariates: Sequence[str] = ()
) -> LocationScaleData:
    """Raises `InputError` if the data allow no such model. `covariates` are the names of the study's."""
    if not study.gstudy.normal:
        raise InputError("It takes scores to be normal, so remove `gstudy.family`.")
    if "count" in data.scores or not all(data.has_trials(part.measure) for part in contrast.parts):
        raise InputError("It needs single-trial scores.")
    keys = [f"covariate_{place + 1}" for place in range(len(covariates))]
    recording = [PERSON, *data.facets]
    trials = _weighted(data, contrast)
    paired = trials.dropna(subset="score")
    measured = paired.dropna(subset=keys) if set(keys) <= set(trials) else paired[:0]
    parts = measured.groupby(recording, observed=True)["part"].transform("nunique")
    rows = measured[parts == trials["part"].max() + 1]
    if rows.empty:
        raise InputError("It needs trials that have every part" + " and covariate" * bool(keys) + ".")

    laid = _nested(layout(rows, (TRIAL, *data.facets), study, joint=True))
    found = tuple(_covariate(name, rows, key, recording) for name, key in zip(covariates, keys, strict=True))
    standardized = [each.standardized(rows[key].to_numpy()) for each, key in zip(found, keys, strict=True)]
    model = LocationScaleModel(
        laid.design,
        laid.levels,
        laid.scores,
        rows["part"].to_numpy(dtype=np.int64),
        same_trials=False,
        sizes=dstudy_sizes(laid, study),
        covariates=np.reshape(standardized, (len(keys), len(rows))).T,
        # Effects of trials are part of the residual, where only absolute error has them.
        primary=find(laid.design, "dependability", study.dstudy.scope),
    )
    model.check()
    unmeasured = len(paired) - len(measured)
    return LocationScaleData(laid, model, found, unmeasured, len(trials) - len(rows) - unmeasured)


def _weighted(data: Dataset, contrast: Contrast) -> pd.DataFrame:
    """The parts' weighted trials. Those from the same trials are summed, to NaN where any is lacking."""
    parts = zip(map(data.subsets.__getitem__, contrast.parts), contrast.weights, strict=True)
    rows = pd.concat(own.assign(score=weight * own["score"], part=k) for k, (own, weight) in enumerate(parts))
    if not contrast.same_trials:
        return rows.reset_index(drop=True)
    recording = [PERSON, *data.facets]
    trials = rows.groupby([*recording, "row"], observed=True)
    summed = trials.first().assign(score=trials["score"].sum(min_count=len(contrast.parts)), part=0)
    if "item" not in summed:
        summed[TRIAL] = summed.groupby(recording, observed=True).cumcount() + 1
    return summed.reset_index()


def _nested(crossed: Layout) -> Layout:
    """With each recording's trials as its own."""
    if TRIAL not in crossed.random:
        raise InputError("It needs several trials of each person, as a random facet.")
    others = crossed.design.facets[1:]
    if len(others) > 1 or any(facet.name not in (OCCASION, SITE) for facet in others):
        raise InputError(
            f"It allows only occasions or sites besides trials. Choose one {others[-1].name} in `keep`."
        )
    trial = Facet(TRIAL, nested_in=(PERSON, *(facet.name for facet in others)))
    return replace(crossed, design=Design((trial, *others)))


def _covariate(name: str, rows: pd.DataFrame, key: str, recording: list[str]) -> Covariate:
    if rows[key].nunique() < 2:
        raise InputError(f"The covariate '{name}' has only one value there.")
    level = np.asarray(rows.groupby([*recording, "part"], observed=True).ngroup(), dtype=np.int64)
    units = rows if varies_within(level, rows[key].to_numpy()) else rows.drop_duplicates([PERSON, key])
    return Covariate(name, units[key].to_numpy(dtype=np.float64))
