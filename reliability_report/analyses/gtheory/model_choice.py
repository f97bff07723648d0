"""Which model a G-study gets, and whether the scores suit it."""

import numpy as np

from ...errors import InputError
from ...read.dataset import Dataset
from ...stats.arrays import Bools, Floats
from ...stats.gtheory.design import OCCASION, SITE, SPLIT
from ...stats.gtheory.families import FAMILIES
from ...stats.gtheory.model import Model
from ...stats.gtheory.split_means import SplitModel, separable
from ...study import Study
from .design import Layout, dstudy_sizes

_TAKES = {"gamma": "scores above zero", "bernoulli": "scores of 0 or 1"}


def model_for(layout: Layout, study: Study) -> Model:
    sizes, counts = dstudy_sizes(layout, study), layout.trials_in_rows
    if counts is not None and study.bayesian and has_plain_splits(layout) and separable(counts):
        return SplitModel(layout.design, layout.levels, layout.scores, sizes=sizes, counts=counts)
    return FAMILIES[study.gstudy.family](layout.design, layout.levels, layout.scores, sizes=sizes)


def has_plain_splits(layout: Layout) -> bool:
    """The levels of a further facet, such as electrodes, might share their trials' noise."""
    others = set(layout.design.names[1:]) - {OCCASION, SITE}
    return others == {SPLIT} and not layout.design.fixed


def allowed(family: str, scores: Floats) -> Bools:
    """Which scores a gamma or Bernoulli distribution can give."""
    return scores > 0 if family == "gamma" else np.isin(scores, (0, 1))


def check_family(data: Dataset, study: Study) -> None:
    if study.gstudy.normal:
        return
    family, scores = study.gstudy.family, data.scores
    start = f"gstudy.family is '{family}', which"
    if "count" in scores:
        raise InputError(f"{start} takes no means of trials. Remove it, or give single trials and no count.")
    if others := sorted({*data.facets} - {OCCASION, SITE} | study.fixed_facets):
        raise InputError(
            f"{start} allows only random trials, occasions and sites as facets, and so not "
            f"{'a fixed ' * (others[0] in study.fixed_facets)}'{others[0]}'. Remove the one or the other."
        )
    if len(wrong := scores[~allowed(family, scores["score"].to_numpy())]):
        first, more = wrong.iloc[0], f" ({len(wrong):,} scores in all)" * (len(wrong) > 1)
        raise InputError(
            f"{start} takes only {_TAKES[family]}, but '{first['measure']}' is {first['score']:g} for person "
            f"'{first['person']}'{more}. Correct the scores, or remove the setting."
        )
