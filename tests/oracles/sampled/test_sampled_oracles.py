"""Split means, gamma and Bernoulli scores against lme4 and glmmTMB, whose fits fits.R stored."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reliability_report.stats.gtheory.design import Design, Facet
from reliability_report.stats.gtheory.engines.stan import Stan
from reliability_report.stats.gtheory.families import BernoulliModel, GammaModel
from reliability_report.stats.gtheory.result import Sampler
from reliability_report.stats.gtheory.split_means import SplitModel

HERE = Path(__file__).parent
THEIRS = pd.read_csv(HERE / "fits.csv").set_index(["study", "quantity"]).estimate
ENGINE = Stan(Sampler(chains=2, draws=750))


def fitted(kind, frame, facets, **fields):
    design = Design(facets)
    levels = {name: frame[name].to_numpy() for name in design.names}
    return ENGINE.fit(kind(design, levels, frame.score.to_numpy(float), **fields), seed=0)


def on_the_link(fit):
    sds = np.moveaxis(np.sqrt(fit.extra["link_variances"]), -1, 0)
    return {**dict(zip(fit.effects, sds, strict=True)), "mean": fit.extra["link_mean"]}


def split_means():
    frame = pd.read_csv(HERE / "splits.csv")
    fit = fitted(SplitModel, frame, (Facet("split"),), counts=frame["count"].to_numpy(float))
    variances = fit.variances | {"person_split": fit.extra["interaction"], "residual": fit.extra["noise"]}
    return {name: np.sqrt(draws) for name, draws in variances.items()} | {"mean": fit.mean}


def gamma():
    facets = (Facet("trial", ("person", "occasion")), Facet("occasion"))
    return on_the_link(fitted(GammaModel, pd.read_csv(HERE / "gamma.csv"), facets))


def bernoulli():
    counts = pd.read_csv(HERE / "bernoulli.csv")
    frame = counts.loc[counts.index.repeat(counts["count"])]
    frame = frame.assign(trial=frame.groupby("person").cumcount())
    frame = frame.assign(score=frame.trial < frame.correct)
    return on_the_link(fitted(BernoulliModel, frame, (Facet("trial", ("person",)),)))


@pytest.mark.parametrize(
    ("study", "fit"), [("splits", split_means), ("gamma", gamma), ("bernoulli", bernoulli)]
)
def test_their_estimates_lie_within_half_a_posterior_sd_of_our_medians(study, fit):
    """Two occasions leave their SD to the prior, so that one is not compared."""
    ours = fit()
    theirs = THEIRS[study].drop("occasion", errors="ignore")
    apart = {name: (np.median(ours[name]) - value) / ours[name].std() for name, value in theirs.items()}
    assert max(map(abs, apart.values())) < 0.5, apart
