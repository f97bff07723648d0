"""The standardized measurement error of each person's score."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from ...compute.cache import Arrays
from ...read.dataset import Subset
from ...stats.arrays import Floats
from ...stats.classical import sme
from ...stats.classical.resampling import TrialScores
from ...stats.intervals import Estimate
from ...study.classical import TrialSettings
from ..base import Context, File, Result, Row, row
from . import trials
from .batches import Batch, Spread, here, packed, resample
from .trials import OccasionSample, Trials, sample_columns

RESAMPLES = 10_000
PERSON_COLUMNS = ["n_trials", "score", "sme", "lower", "upper", "snr", "autocorrelation", "adjusted_sme"]


@dataclass(frozen=True)
class Quality:
    """The SMEs of one sample."""

    persons: pd.DataFrame
    """By person: `PERSON_COLUMNS`, `pool` (trials per stratum) and `unscored` (a share of resamples)."""
    precision: sme.Precision
    bootstrapped: bool
    analytic_rms: Estimate | None = None
    """Of bootstrapped means, whose analytic SMEs stand beside them in the column `analytic_sme`."""

    @cached_property
    def flagged(self) -> list[str]:
        return list(compress(self.precision.persons, self.precision.worsens_mean))

    @cached_property
    def adjusted_rms(self) -> Estimate:
        """Adjusted for autocorrelation; undefined unless the scores are plain means."""
        if self.persons["autocorrelation"].isna().all():
            return Estimate(np.nan)
        return sme.root_mean_square(self.persons["adjusted_sme"].to_numpy())


@dataclass(frozen=True)
class SmeResult(Result):
    samples: dict[OccasionSample, Quality]
    means: dict[Subset, Estimate]
    """The implied reliability across occasions, where a subset has several."""
    left_out: dict[OccasionSample, list[str]]
    """Persons with a score but no SME."""
    skipped: list[Subset]
    facets: tuple[str, ...]
    resamples: int
    stratified: str

    def rows(self) -> Iterator[Row]:
        for sample, quality in self.samples.items():
            where, precision = sample.where(self.facets), quality.precision
            summaries = {
                "rms_sme": precision.rms,
                "true_sd": precision.true_sd,
                "implied_reliability": precision.reliability,
                "sme_score_correlation": precision.correlation,
            }
            if (adjusted := quality.adjusted_rms).defined:
                summaries["adjusted_rms"] = adjusted
            if quality.analytic_rms:
                summaries["analytic_rms_sme"] = quality.analytic_rms
            n_trials = quality.persons["n_trials"].mean()
            for quantity, estimate in summaries.items():
                yield row("sme", sample.subset, quantity, estimate, **where, n_trials=n_trials)
            columns = (quality.persons[name].tolist() for name in ("n_trials", "sme", "lower", "upper"))
            for person, n, *values in zip(precision.persons, *columns, strict=True):
                yield row("sme", sample.subset, "sme", Estimate(*values), **where, person=person, n_trials=n)
        for subset, estimate in self.means.items():
            yield row("sme", subset, "mean_implied_reliability", estimate)

    def files(self) -> Mapping[str, File]:
        if not self.samples:
            return {}
        qualities = self.samples.values()
        names = pd.DataFrame(sample_columns(sample, self.facets) for sample in self.samples)
        names = names.loc[names.index.repeat([len(q.persons) for q in qualities])].reset_index(drop=True)
        persons = pd.concat([q.persons for q in qualities]).reset_index()
        flags = np.concatenate([q.precision.worsens_mean for q in qualities])
        table = names.join(persons[["person", *PERSON_COLUMNS]]).assign(worsens_group_mean=flags)
        return {"sme.csv": table.join(persons.filter(["analytic_sme"]))}


def obstacle(context: Context) -> str | None:
    if reason := trials.lacks_trials(context):
        return reason
    data = context.data
    if context.study.resamples in (0, 1) and (
        context.study.sme.statistic == "median" or not data.has_any_trials
    ):
        return "the SME of these scores is bootstrapped, which needs `resamples` above 1"
    return None


def check(context: Context) -> None:
    trials.check_strata(context, context.study.sme, "sme")


def run(context: Context) -> SmeResult:
    settings, resamples = context.study.sme, trials.resamples(context, RESAMPLES)
    resamples *= resamples > 1
    stratified = trials.stratification(context, settings) if resamples else "none"
    tables = trials.single_trials(context)
    means = tables if settings.statistic == "mean" else {}
    analytic = {sample: p for subset, table in means.items() for sample, p in _analytic(subset, table)}
    bootstrapped = {}
    if resamples:
        always = settings.bootstrap or stratified != "none" or not means
        bootstrapped = bootstrap(context, tables if always else {}, settings, resamples)
    found = analytic | bootstrapped
    for subset, table in tables.items():
        if table.items is not None:
            found |= _with_net_smes(context, subset, table, found, stratified)

    samples, left_out = {}, {}
    for sample in trials.in_reporting_order(context, found):
        persons = found[sample]
        if sample in analytic and sample in bootstrapped and stratified == "none":
            beside = analytic[sample].rename(columns={"sme": "analytic_sme"})
            persons = persons.assign(**beside[["autocorrelation", "adjustment", "analytic_sme"]])
        has_sme = np.isfinite(persons["sme"] + persons["score"])
        if not has_sme.all():
            left_out[sample], persons = list(persons.index[~has_sme]), persons[has_sme]
        if len(persons):
            samples[sample] = _quality(persons, bootstrapped=sample in bootstrapped)
    subsets = trials.by_subset({sample: quality.precision for sample, quality in samples.items()})
    return SmeResult(
        samples,
        means={s: sme.implied_reliability(*each) for s, each in subsets.items() if len(each) > 1},
        left_out={sample: persons for sample, persons in left_out.items() if sample.subset in subsets},
        skipped=[subset for subset in trials.all_subsets(context) if subset not in subsets],
        facets=context.data.facets,
        resamples=resamples,
        stratified=stratified,
    )


def _analytic(subset: Subset, table: Trials) -> Iterator[tuple[OccasionSample, pd.DataFrame]]:
    scores, smes = sme.analytic_sme(table.scores, table.recording, len(table.recordings))
    n, missing = table.counts, np.full(len(smes), np.nan)
    lower = upper = rho = adjustment = missing
    if len(table.scores.weights) == 1:
        lower, upper = sme.analytic_limits(smes, np.maximum(n, 2))
        # The autocorrelation of a handful of trials is negative whatever they are.
        judged = (smes > 0) & (n >= sme.RECOMMENDED_TRIALS)
        rho = np.where(judged, sme.autocorrelation(table.scores.values[:, 0], table.recording), np.nan)
        adjustment = np.where(judged, sme.bence_factor(rho, n), 1)
    persons = pd.DataFrame(
        {"n_trials": n, "score": scores, "sme": smes, "lower": lower, "upper": upper}
        | {"autocorrelation": rho, "adjustment": adjustment, "pool": n, "unscored": 0.0},
        index=pd.Index([person for person, _ in table.recordings], name="person"),
    )
    return (
        (OccasionSample(subset, levels), persons.iloc[places]) for levels, places in table.occasions.items()
    )


def bootstrap(
    context: Context, tables: Mapping[Subset, Trials], settings: TrialSettings, resamples: int
) -> dict[OccasionSample, pd.DataFrame]:
    """Each person's `n_trials`, `score` and `sme`, for these single trials and all scores of averages."""
    records = resample(
        context, "sme", settings, _bootstrap, tables, "Bootstrapping the SME", resamples=resamples
    )
    order = context.data.scores["person"].cat.categories
    return {
        sample: pd.DataFrame(own, columns=["person", "n_trials", "pool", "score", "sme", "unscored"])
        .set_index("person")
        .sort_index(key=lambda persons: pd.Index(order.get_indexer(persons)))
        .assign(lower=np.nan, upper=np.nan, autocorrelation=np.nan, adjustment=np.nan)
        for sample, own in records.items()
    }


def _bootstrap(batches: Iterable[Batch], resamples: int, threads: int = 1, spread: Spread = here) -> Arrays:
    records = defaultdict(list)
    for batch, found in spread(_bootstrap_one, batches, resamples=resamples):
        pool = batch.pools.trials_per_stratum if batch.trials > 1 else 0.0
        for subset, values in zip(batch.scorers, found["results"].T.tolist(), strict=True):
            records[OccasionSample(subset, batch.levels)].append(
                (batch.person, batch.trials, min(pool, batch.trials), *values)
            )
    return packed(records)


def _bootstrap_one(batch: Batch, resamples: int, threads: int = 1) -> Arrays:
    scorers, rng = list(batch.scorers.values()), np.random.default_rng(batch.seed)
    results: Floats = np.full((3, len(scorers)), np.nan)
    if batch.trials > 1:
        results[0] = [score(np.ones((1, sum(batch.pools.counts))))[0] for score in scorers]
        results[1:] = sme.bootstrapped_sme(scorers, batch.pools, resamples, rng)
    return {"results": results}


def _with_net_smes(
    context: Context,
    subset: Subset,
    table: Trials,
    found: Mapping[OccasionSample, pd.DataFrame],
    stratified: str,
) -> dict[OccasionSample, pd.DataFrame]:
    """The persons of a subset's samples, with the column `net_sme`."""
    samples = {OccasionSample(subset, levels): places for levels, places in table.occasions.items()}
    if not samples.keys() <= found.keys():
        return {}
    smes = np.empty(len(table.recordings))
    for sample, places in samples.items():
        smes[places] = found[sample]["sme"]
    pools = [table.recording]
    if stratified == "column":
        pools.append(context.data.scores["stratum"].cat.codes.to_numpy()[table.rows].astype(np.int64))
    values, statistic = pd.DataFrame(table.scores.values), context.study.sme.statistic
    residuals = (values - values.groupby(pools).transform(statistic)).to_numpy()
    # A trial pulls on a median only by the side on which it lies.
    pulls = TrialScores(np.sign(residuals) if statistic == "median" else residuals, table.scores.weights)
    net = table.net_smes(smes, pulls)
    return {sample: found[sample].assign(net_sme=net[places]) for sample, places in samples.items()}


def _quality(persons: pd.DataFrame, *, bootstrapped: bool) -> Quality:
    scores, smes = persons["score"].to_numpy(), persons["sme"].to_numpy()
    persons = persons.assign(snr=sme.signal_to_noise(scores, smes), adjusted_sme=smes * persons["adjustment"])
    net = persons["net_sme"].to_numpy() if "net_sme" in persons else None
    analytic = sme.root_mean_square(persons["analytic_sme"].to_numpy()) if "analytic_sme" in persons else None
    return Quality(persons, sme.Precision(persons.index.tolist(), scores, smes, net), bootstrapped, analytic)
