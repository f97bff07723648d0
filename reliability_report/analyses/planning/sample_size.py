"""The trials and persons that a planned study needs to reach its threshold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import InputError, available
from ...locations import located
from ...read.dataset import Subset
from ...read.plan import PlannedSample, leaves_columns_open, planned_roles
from ...stats.arrays import Draws
from ...stats.gtheory.design import OCCASION, SITE, TRIAL, Design, Facet
from ...stats.gtheory.planning import Forecast
from ...stats.intervals import TAILS, Estimate, with_interval
from ...stats.search import MOST_TRIALS, fewest
from ...stats.seeds import seed_for
from ...study import Study
from ...study.gtheory import FacetSettings
from ..gtheory.design import primary, sizes_for
from ..gtheory.draws import Stored, read_draws
from ..gtheory.settings import check_priors

FEWEST_PLANNED = 10
ANY_SUBSET = Subset("")


@dataclass(frozen=True)
class Need:
    """What one score, group and event needs."""

    forecast: Forecast
    trials: int | None
    """None without a trial facet, and where no count gives the assurance."""
    true: Estimate
    """The true coefficient at that count, or at the largest that was tried."""
    probability: float
    curve: dict[int, float]
    """The probability at other trial counts."""


@dataclass(frozen=True)
class SampleSize:
    persons: int
    needs: dict[Subset, Need]
    levels: dict[str, int]
    """How many occasions, sites and so on there will be."""

    @property
    def samples(self) -> list[PlannedSample]:
        """Labels that tell no needs apart are left out, since the new study may have other names."""
        trials = [
            PlannedSample(**self.telling(subset)._asdict(), trials=need.trials)
            for subset, need in self.needs.items()
            if need.trials
        ]
        return [PlannedSample(persons=self.persons, levels=self.levels), *trials]

    def telling(self, subset: Subset) -> Subset:
        """The labels by which a subset differs from others."""
        varying = [len({other[part] for other in self.needs}) > 1 for part in range(len(subset))]
        return Subset(*(label if varies else "" for label, varies in zip(subset, varying, strict=True)))


def stated_samples(study: Study) -> list[PlannedSample]:
    """What the study file sets, where nothing is calculated."""
    planning = study.planning
    trials = planning.trials if planning.trials != 1 else None
    sample = PlannedSample(persons=planning.persons, trials=trials, levels=planning.levels)
    return [sample] if sample != PlannedSample() else []


def sample_size(study: Study, folder: Path) -> SampleSize | None:
    """None when the study gives neither an earlier report nor assumed variances."""
    _check_design(study)
    if not (forecasts := _forecasts(study, folder)):
        return None
    persons = study.planning.persons or max(_persons(forecast, study) for forecast in forecasts.values())
    needs = {key: _need(forecast, persons, study) for key, forecast in forecasts.items()}
    levels = {name: int(count) for forecast in forecasts.values() for name, count in forecast.levels.items()}
    return SampleSize(persons, needs, levels | study.planning.levels)


def planned_design(study: Study) -> Design | None:
    """The design that the study file describes, or None if persons would have a single score."""
    linear = any("mean_amplitude" in (each.grid.kind or (each.kind,)) for each in study.measures.values())
    averaged = study.planning.trials == 1 or (study.epochs and not linear)
    names = [
        *(() if averaged else (TRIAL,)),
        *(name for name in (OCCASION, SITE) if name in planned_roles(study)),
        *(name for name in study.facets if name not in (TRIAL, OCCASION, SITE)),
    ]
    settings = {name: study.facets.get(name, FacetSettings()) for name in names}
    if TRIAL in names and not study.gstudy.normal:  # Those models take trials to be exchangeable.
        settings[TRIAL] = FacetSettings(nested_in=["person", *names[1:]])
    facets = tuple(Facet(name, tuple(each.nested_in), each.fixed) for name, each in settings.items())
    return Design(facets) if facets else None


def _check_design(study: Study) -> None:
    """Refuse what the report could never follow. Columns that are left open may bring occasions and sites."""
    design = planned_design(study)
    facets = [name for name in (design.names[1:] if design else ()) if name != TRIAL]
    open_facets = [name for name in (OCCASION, SITE) if name not in facets and leaves_columns_open(study)]
    facets += open_facets
    for name, count in study.planning.levels.items():
        if name not in facets:
            raise InputError(f"planning.levels: the design has no facet '{name}'. {available(name, facets)}")
        if count < 2:
            raise InputError(f"planning.levels: '{name}' needs two or more levels to be a facet.")
    possible = Design((*(design.facets if design else ()), *(Facet(name) for name in open_facets)))
    check_priors(study, [possible])
    if study.dstudy.scope != "equivalence" and not (design and OCCASION in design.names):
        raise InputError(
            f"dstudy.scope is '{study.dstudy.scope}', which needs occasions. Set columns.occasion."
        )


def _forecasts(study: Study, folder: Path) -> dict[Subset, Forecast]:
    planning = study.planning
    if planning.earlier_report:
        stored = read_draws(located(planning.earlier_report, folder) / "results")
        return {key: _forecast(*_as_planned(s, study), s.observed, study) for key, s in stored.items()}
    if not planning.variances:
        return {}
    if not (design := planned_design(study)):
        raise InputError("planning.variances needs a design with trials, occasions or another facet.")
    assumed = {name.removeprefix("var_"): variance for name, variance in planning.variances.items()}
    effects = [effect.name for effect in design.effects]
    for name in assumed:
        if name not in effects:
            raise InputError(f"planning.variances: this design has no '{name}'. {available(name, effects)}")
    if not (assumed.get("person") and assumed.get("residual")):
        raise InputError("planning.variances needs values above 0 for `person` and `residual`.")
    variances = {name: np.array([assumed.get(name, 0.0)]) for name in effects}
    return {ANY_SUBSET: _forecast(design, variances, dict.fromkeys(design.names[1:], 2), study)}


def _as_planned(earlier: Stored, study: Study) -> tuple[Design, dict[str, Draws]]:
    """An earlier design and its variances, without the facets of which the plan has a single level."""
    planned = planned_design(study)
    if not planned or (leaves_columns_open(study) and planned.names[1:] == (TRIAL,)):
        return earlier.design, earlier.variances
    # The equivalence of one occasion's trials is the same whether or not there are other occasions.
    one_occasion = study.dstudy.scope == "equivalence" and study.dstudy.sizes.get(OCCASION, 1) == 1
    spared = (TRIAL, OCCASION) if one_occasion and TRIAL in planned.names else (TRIAL,)
    kept = {TRIAL, *planned.names} & set(earlier.design.names)
    if lacking := [
        name for name in planned.names if name not in kept and (name not in spared or len(kept) < 2)
    ]:
        raise InputError(
            f"planning.earlier_report tells nothing about the facet '{lacking[0]}', on which the planned "
            "coefficient depends. Name a report that has it, or assume `planning.variances`."
        )
    facets = [facet for facet in earlier.design.facets if facet.name in kept]
    design = Design(tuple(replace(f, nested_in=tuple(n for n in f.nested_in if n in kept)) for f in facets))
    return design, {
        effect.name: np.sum(
            [
                earlier.variances[e.name]
                for e in earlier.design.effects
                if kept & set(e.facets) == set(effect.facets)
            ],
            axis=0,
        )
        for effect in design.effects
    }


def _forecast(
    design: Design, variances: Mapping[str, Draws], observed: Mapping[str, float], study: Study
) -> Forecast:
    facets = [name for name in design.names[1:] if name != TRIAL]
    levels = {name: study.planning.levels.get(name, max(2, round(observed[name]))) for name in facets}
    sizes = sizes_for(design, levels, study)
    return Forecast(
        design, primary(design, study), variances, levels, sizes, seed_for(study.seed, "planning")
    )


def _persons(forecast: Forecast, study: Study) -> int:
    """Enough for the interval's width, at typical variances and the trials that just reach the threshold."""
    medians = {name: np.median(draws, keepdims=True) for name, draws in forecast.variances.items()}
    typical, width = replace(forecast, variances=medians), study.planning.interval_width
    trials = (
        study.planning.trials
        or fewest(lambda n: bool(study.criterion.reached(typical.true(n)[0])), 2)
        or MOST_TRIALS
    )
    persons = fewest(
        lambda n: float(np.ptp(np.quantile(typical.estimates(n, trials), TAILS))) <= width, FEWEST_PLANNED
    )
    if persons is None:
        raise InputError(
            f"No number of persons narrows the coefficient's interval to {width}, as there are few occasions "
            "or sites. Raise planning.interval_width or planning.levels, or set planning.persons."
        )
    return persons


def _need(forecast: Forecast, persons: int, study: Study) -> Need:
    judged = forecast.lower_limits if study.criterion.lower_limit else forecast.estimates

    def probability(trials: int) -> float:
        return float(np.mean(study.criterion.reached(judged(persons, trials))))

    trials, curve = None, {}
    if TRIAL in forecast.design.names:
        if study.planning.trials == 1:
            raise InputError(
                "planning.trials is 1, but the earlier report has single trials. Give 2 or more."
            )
        trials = study.planning.trials or fewest(lambda n: probability(n) >= study.planning.assurance, 2)
        counts = np.unique(np.linspace(2, max(2 * (trials or 100), 10), 25).round().astype(int))
        curve = {n: probability(n) for n in sorted({*counts.tolist(), trials or 2})}
    true = forecast.true(trials or MOST_TRIALS)
    estimate = with_interval(float(np.median(true)), true) if np.ptp(true) else Estimate(float(true[0]))
    return Need(forecast, trials, estimate, probability(trials or MOST_TRIALS), curve)
