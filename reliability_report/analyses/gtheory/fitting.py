"""The one runner of G-theory models. It chooses the engine, caches, retries and diagnoses."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from ...compute.cache import Arrays
from ...compute.progress import warning_if_long, within
from ...compute.workers import Failure
from ...errors import InputError
from ...stats.arrays import Floats
from ...stats.gtheory import model_checks
from ...stats.gtheory.diagnostics import MIN_ESS, diagnose
from ...stats.gtheory.engines import Engine
from ...stats.gtheory.engines.cmdstan import CmdStan
from ...stats.gtheory.engines.reml import Reml
from ...stats.gtheory.engines.stan import Progress, Stan
from ...stats.gtheory.estimator import Estimator
from ...stats.gtheory.model import Model
from ...stats.gtheory.result import Fit, Priors, Sampler
from ..base import Context

K = TypeVar("K")
RESAMPLES = 1000
_FIRST_RUN = 0.15
"""Roughly the share of the time that the first run takes, where a second follows."""
_QUICKER = "With `engine: reml` it is usually much quicker."
_MOST_IN_BATCH, _SCORES_IN_BATCH = 32, 20_000


class Job(NamedTuple):
    model: Model
    labels: tuple[str, ...]
    """They seed the fit. Equal jobs share one."""


class Outcome(NamedTuple):
    """A fit with its checks."""

    estimator: Estimator
    predictive: model_checks.Predictive | None
    other_priors: dict[float, Fit]


@dataclass(frozen=True, eq=False)
class _Checked:
    fit: Fit
    predictive: model_checks.Predictive | None = None
    other_priors: dict[float, Fit] = field(default_factory=dict)


def engine_for(context: Context, kind: type[Model] = Model) -> Engine:
    """The study's engine, with its settings. Raises `InputError` if it is not installed."""
    study = context.study
    if kind.has_reml and not study.bayesian:
        return Reml(context.resamples(RESAMPLES))
    stan = CmdStan if study.engine == "cmdstan" else Stan
    return stan(
        Sampler(**study.gstudy.sampler.model_dump()), Priors(study.gstudy.priors, study.gstudy.prior_width)
    )


def run_fits(
    context: Context, jobs: Mapping[K, Job], title: str, *, checked: bool = True
) -> tuple[dict[K, Outcome], dict[K, str], dict[K, str]]:
    """The fits, then the reasons where the scores allowed none, then those where fitting failed.

    A `checked` fit that has draws comes with its predictive check, and a posterior under other priors.
    """
    engines = {kind: engine_for(context, kind) for kind in {type(job.model) for job in jobs.values()}}
    for kind, engine in engines.items():
        engine.prepare(kind)
    batched = context.is_grid and not context.study.bayesian
    done: dict[K, _Checked | Failure] = dict(_in_batches(context, jobs, title, checked)) if batched else {}
    rest = {key: job for key, job in jobs.items() if key not in done}
    tasks = [
        {"model": model, "engine": engines[type(model)], "seed": context.seed(*labels), "checked": checked}
        for model, labels in rest.values()
    ]
    has_quicker = context.study.bayesian and all(kind.has_reml for kind in engines)
    with warning_if_long(_QUICKER if has_quicker else ""):
        results = context.workers.map(_fit_one, tasks, title)
    for key, result in zip(rest, results, strict=True):
        done[key] = result if isinstance(result, Failure) else _unpacked(result)[0]

    outcomes, refused, failed = {}, {}, {}
    for key in jobs:
        if isinstance(one := done[key], _Checked):
            outcomes[key] = Outcome(
                Estimator(one.fit, context.study.gstudy.point), one.predictive, one.other_priors
            )
        elif one.reason.startswith(prefix := f"{Unfit.__name__}: "):
            refused[key] = one.reason.removeprefix(prefix)
        else:
            failed[key] = one.reason
    return outcomes, refused, failed


def fit(model: Model, engine: Engine, seed: int = 0, threads: int = 1, progress: Progress = within) -> Fit:
    """A diagnosed fit. Chains that did not converge are run once more, with more effort."""
    if not isinstance(engine, Stan):
        return engine.fit(model, seed, threads)
    for retried, sampler in ((False, engine.sampler), (True, engine.sampler.with_more_effort())):

        def advanced(share: float, done: float = _FIRST_RUN * retried) -> None:
            progress(done + (1 - done) * share)

        found = replace(engine, sampler=sampler).fit(model, seed, threads, advanced)
        diagnostics = {name: diagnose(draws) for name, draws in model.monitored(found).items()}
        if (found := replace(found, diagnostics=diagnostics, retried=retried)).converged:
            break
    return found


class Unfit(Exception):
    """The scores allow no fit. Unlike an `InputError`, it does not end the other fits."""


def _fit_one(model: Model, engine: Engine, seed: int, checked: bool, threads: int) -> Arrays:
    model = replace(model)  # a copy, so that what the fit prepares does not outlive it
    try:
        found = fit(model, engine, seed, threads)
    except InputError as error:
        raise Unfit(error) from error
    predictive = model_checks.predictive_check(model, found, seed) if checked and found.has_draws else None
    if not (checked and isinstance(engine, Stan)):
        return _packed([_Checked(found, predictive)])

    # Half the draws save time only if they will converge, since a second run costs many times as much.
    least_ess = min(min(each.ess_bulk, each.ess_tail) for each in found.diagnostics.values())
    halved = not found.retried and least_ess / 2 > 1.5 * MIN_ESS
    sampler = replace(engine.sampler, draws=engine.sampler.draws // (2 if halved else 1))

    def refit(width: float) -> Fit:
        priors = replace(engine.priors, width=engine.priors.width * width)
        return fit(model, replace(engine, priors=priors, sampler=sampler), seed, threads, lambda share: None)

    return _packed([_Checked(found, predictive, model_checks.prior_sensitivity(found, refit))])


def _in_batches(context: Context, jobs: Mapping[K, Job], title: str, checked: bool) -> dict[K, _Checked]:
    """REML fits of single scores that share their levels, which together take a fraction of the time.

    The members of a batch that fails are left to be fitted alone, so that it costs only the culprit.
    """
    alike: dict[object, list[K]] = {}
    for key, (model, _) in jobs.items():
        if model.has_reml and model.part is None:
            alike.setdefault(
                (model.design, *(codes.tobytes() for codes in model.levels.values())), []
            ).append(key)
    batches = []
    for keys in alike.values():
        size = min(_MOST_IN_BATCH, 1 + _SCORES_IN_BATCH // jobs[keys[0]].model.scores.size)
        batches += [
            batch for start in range(0, len(keys), size) if len(batch := keys[start : start + size]) > 1
        ]
    tasks = [
        {
            "model": jobs[batch[0]].model,
            "measures": np.stack([jobs[key].model.scores for key in batch]),
            "seeds": [context.seed(*jobs[key].labels) for key in batch],
            "resamples": context.resamples(RESAMPLES),
            "checked": checked,
        }
        for batch in batches
    ]
    results = zip(batches, context.workers.map(_fit_batch, tasks, title, "batches of fits"), strict=True)
    return {
        key: one
        for batch, result in results
        if not isinstance(result, Failure)
        for key, one in zip(batch, _unpacked(result), strict=True)
    }


def _fit_batch(
    model: Model, measures: Floats, seeds: list[int], resamples: int, checked: bool, threads: int
) -> Arrays:
    try:
        fits = replace(model).reml(measures, seeds, resamples)
    except InputError as error:
        raise Unfit(error) from error
    checks = (
        model_checks.predictive_check(replace(model, scores=scores), each, seed)
        if checked and resamples
        else None
        for scores, each, seed in zip(measures, fits, seeds, strict=True)
    )
    return _packed(list(map(_Checked, fits, checks)))


def _packed(fits: Sequence[_Checked]) -> Arrays:
    """As the cache holds them, without pickling: numbered arrays, and JSON that says where each belongs."""
    arrays: Arrays = {}

    def plain(value: object) -> object:
        if not isinstance(value, np.ndarray):
            return vars(value)
        arrays[name := str(len(arrays))] = value
        return {"$array": name}

    description = json.dumps(fits, default=plain)
    return {**arrays, "description": np.array(description)}


def _unpacked(arrays: Arrays) -> list[_Checked]:
    plain = json.loads(
        str(arrays["description"]), object_hook=lambda each: arrays.get(each.get("$array", ""), each)
    )
    return _reader().validate_python(plain)


@cache
def _reader() -> TypeAdapter[list[_Checked]]:
    return TypeAdapter(list[_Checked], config=ConfigDict(arbitrary_types_allowed=True))
