"""Stan's No-U-Turn sampler, embedded. No other module knows stanli."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Draws, Floats
from ..model import Model
from ..programs.base import UNMIXED, Data
from ..result import EngineName, Fit, Priors, Sampler

Run = tuple[Callable[[str], Draws], int]
"""Each variable's draws by name, one chain after the other, and the number of divergent transitions."""
Progress = Callable[[float], None]
"""Is told now and then which share of a run is done."""

HALF_TURN_STEPS = (0.46, 0.23)
"""Steps of which 7 and 15 make a U-turn in a standard normal posterior. Shorter ones need twice as many."""
TRIAL_ITERATIONS = 25


def _ignore(*arguments: object) -> None:
    pass


@dataclass(frozen=True)
class Stan:
    sampler: Sampler = field(default_factory=Sampler)
    priors: Priors = field(default_factory=Priors)
    name: EngineName = "stan"
    longer_steps: tuple[float, ...] = HALF_TURN_STEPS

    def prepare(self, kind: type[Model]) -> None:
        pass

    def fit(self, model: Model, seed: int, threads: int = 1, progress: Progress = _ignore) -> Fit:
        program, rng, chains = model.program(self.priors), np.random.default_rng(seed), self.sampler.chains
        inits = [program.start(rng) for _ in range(chains)]
        metric = None if program.parameter_sds is None else program.parameter_sds**2
        # In a joint fit the longer steps would cost effective sample size.
        engine = self if getattr(model, "part", None) is None else replace(self, longer_steps=())
        draws, divergences = engine.sample(
            model.stan_file, program.data, inits, metric, seed, min(threads, chains), progress
        )
        fit = program.read(lambda name: draws(name).reshape(chains, -1, *draws(name).shape[1:]))
        return replace(fit, engine=self.name, sampler=self.sampler, divergences=divergences)

    def sample(
        self,
        file: Path,
        data: Data,
        inits: list[Data],
        metric: Floats | None,
        seed: int,
        threads: int,
        progress: Progress = _ignore,
    ) -> Run:
        """Run a chain from each of `inits`. Warm-up starts from the variances in `metric`."""
        chains = _Chains(file, data, inits, self.sampler, threads, progress)
        if UNMIXED not in inits[0]:
            run = chains.run(seed, self.sampler.warmup, self.sampler.draws, inv_metric=metric)
        else:
            for tuning in _tunings(chains, metric, seed, self.longer_steps):
                run = chains.run(seed + 2, 0, self.sampler.draws, **tuning)
                if not run.divergences.any():
                    break
        return run.__getitem__, int(run.divergences.sum())


class _Chains:
    """Chains that each run takes up where the last one left them."""

    def __init__(
        self, file: Path, data: Data, points: list[Data], sampler: Sampler, threads: int, progress: Progress
    ) -> None:
        import stanli

        self.model = stanli.Model(mir=_translated(file), data=data)
        self.points, self.sampler, self.threads, self.progress = points, sampler, threads, progress
        self.iterations = 0
        self.last_run: Any = None

    def run(self, seed: int, warmup: int, draws: int, **tuning: object) -> Any:
        sampler, done = self.sampler, dict[int, int]()

        def advanced(chain: int, iteration: int, *_: object) -> None:
            done[chain] = iteration
            iterations = self.iterations + sum(done.values()) / sampler.chains
            self.progress(min(iterations / (sampler.warmup + sampler.draws), 1))

        with _reporting_to(advanced):
            self.last_run = self.model.sample(
                chains=sampler.chains,
                seed=seed,
                warmup=warmup,
                samples=draws,
                delta=sampler.adapt_delta,
                max_depth=sampler.max_depth,
                inits=np.array([self.model.unconstrain(point) for point in self._positions()]),
                parallel_chains=self.threads,
                refresh=25,
                **tuning,
            )
        self.iterations += warmup + draws
        return self.last_run

    def _positions(self) -> list[Data]:
        if (run := self.last_run) is None:
            return self.points
        draws = {name: run[name] for name, value in self.points[0].items() if np.size(value)}
        ends = np.arange(1, self.sampler.chains + 1) * run.n_draws - 1
        return [self.points[0] | {name: each[end] for name, each in draws.items()} for end in ends]


@contextmanager
def _reporting_to(callback: Callable[..., None]) -> Iterator[None]:
    """stanli takes no callback, so this stands one in for the function with which it prints its progress."""
    import stanli

    printers = stanli._print_sample_progress, stanli._print_sample_reports
    stanli._print_sample_progress, stanli._print_sample_reports = callback, _ignore
    try:
        yield
    finally:
        stanli._print_sample_progress, stanli._print_sample_reports = printers


def _tunings(
    chains: _Chains, metric: Floats | None, seed: int, longer_steps: tuple[float, ...]
) -> list[dict[str, Any]]:
    """Run the warm-up, and return the step sizes and metrics with which to sample, the quickest first.

    Stan's warm-up settles on a step that is accepted more often than was asked. If one a little longer
    would halve the work, it is tried, and put first if nothing diverges and acceptance stays near its target.
    """
    sampler = chains.sampler
    warm = chains.run(seed, sampler.warmup, 1, inv_metric=metric, save_warmup=True)
    step = float(np.median(warm.step_size))
    tuning = {"step_size": step, "inv_metric": np.array(warm.inv_metric), "adapt_engaged": False}
    longer_step = next((each for each in longer_steps if step < each < 1.4 * step), None)
    if longer_step is None:
        return [tuning]
    # A short trajectory crosses a parameter's range only if the metric is right, so the warm-up corrects it.
    draws = warm[UNMIXED].reshape(sampler.chains, sampler.warmup + 1, -1)[:, sampler.warmup // 5 :]
    corrected = np.array(warm.inv_metric)
    corrected[:, : draws.shape[2]] = (draws.var(axis=(0, 1)) + 0.1 * corrected[:, : draws.shape[2]]) / 1.1
    longer = tuning | {"step_size": longer_step, "inv_metric": corrected}
    trial = chains.run(seed + 1, 0, TRIAL_ITERATIONS, **longer)
    accepted = 1 - trial["accept_stat__"].mean() < 1.35 * (1 - sampler.adapt_delta)
    return [longer, tuning] if accepted and not trial.divergences.any() else [tuning]


@cache
def _translated(file: Path) -> str:
    import stanli

    return stanli.stan_to_mir(file.read_text(encoding="utf-8"))
