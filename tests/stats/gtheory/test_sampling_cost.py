"""What keeps Stan's G-study quick, counted in sizes and steps and not in seconds."""

import numpy as np
import pytest

from reliability_report.analyses.base import Context
from reliability_report.analyses.gtheory.fitting import Job, run_fits
from reliability_report.compute import progress
from reliability_report.stats.gtheory.engines import stan
from reliability_report.stats.gtheory.engines.stan import HALF_TURN_STEPS, Stan
from reliability_report.stats.gtheory.model import Model
from reliability_report.stats.gtheory.programs.precisions import Precisions
from reliability_report.stats.gtheory.result import Priors, Sampler
from reliability_report.stats.gtheory.simulate import simulate_scores
from tests.helpers import dataset, study_of, trial_table
from tests.stats.gtheory.designs import ONE_FACET, RETEST, Study, crossed
from tests.stats.gtheory.test_likelihood import check_density


def ranked(persons, fewest, most, **others):
    """Levels in which each person has another number of trials at each level of the other facets."""
    levels = crossed(person=persons, trial=most, **others)
    counts = np.random.default_rng(0).integers(fewest, most + 1, (persons, *others.values()))
    kept = levels["trial"] < counts[tuple(levels[name] for name in ("person", *others))]
    return {name: codes[kept] for name, codes in levels.items()}


def scores_of(design, levels):
    sds = {"person": 3, "trial": 1, "person_occasion": 1.5, "residual": 5}
    return simulate_scores(design, levels, sds, np.random.default_rng(1))


def test_exchangeable_occasions_need_one_inverse_for_each_number_of_them():
    """The inverse of a compound-symmetric matrix has one value on its diagonal and one off it."""
    model = Model(RETEST, ranked(20, 5, 30, occasion=6), None)
    precisions = Precisions.of(model.likelihood.reduction, model.structure.covary)
    assert len(model.likelihood.reduction.patterns) > 30
    assert (precisions.inverted.size, precisions.size) == (6, 2 * 6 - 1)


@pytest.mark.parametrize(("persons", "most", "effects"), [(4, 14, (2, 4)), (9, 5, (4, 2))])
def test_a_trial_has_only_the_effects_of_its_own_event(persons, most, effects):
    """Persons have four effects and trials two, whichever of them Stan samples."""
    levels = ranked(persons, 2, most, occasion=2, part=2)
    one = Study(RETEST, levels, levels["part"], same_trials=False)
    data = one.model(scores_of(RETEST, levels)).program(Priors()).data
    assert (data["RW"], data["RN"]) == effects
    check_density(one, np.random.default_rng(0))


@pytest.mark.parametrize(("persons", "most", "along_narrow"), [(4, 12, 0), (12, 6, 1)])
def test_running_sums_follow_the_trials_on_either_side(persons, most, along_narrow):
    levels = ranked(persons, 2, most, occasion=4)
    one = Study(RETEST, levels, 0 * levels["person"], same_trials=True)
    assert one.model(scores_of(RETEST, levels)).program(Priors()).data["along_narrow"] == along_narrow
    check_density(one, np.random.default_rng(0))


def test_progress_rises_to_the_end_and_prints_nothing(capsys):
    levels, shares = crossed(person=8, trial=6), []
    model, engine = Model(ONE_FACET, levels, scores_of(ONE_FACET, levels)), Stan(Sampler(draws=200))
    told = engine.fit(model, 1, progress=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.1 and shares[-1] == 1 and len(set(shares)) > 20
    assert np.array_equal(told.covariances, engine.fit(model, 1, threads=2).covariances)
    assert capsys.readouterr() == ("", "")


@pytest.fixture
def runs(monkeypatch):
    made, run = [], stan._Chains.run
    monkeypatch.setattr(stan._Chains, "run", lambda *a, **k: made.append(run(*a, **k)) or made[-1])
    return made


@pytest.fixture
def many_totals():
    levels = ranked(110, 10, 110)
    return Model(ONE_FACET, levels, scores_of(ONE_FACET, levels))


def test_a_fit_with_many_totals_takes_seven_steps_for_a_draw(runs, many_totals):
    Stan(Sampler(draws=100)).fit(many_totals, 1)
    assert runs[-1]["n_leapfrog__"].mean() < 8 and runs[-1]["accept_stat__"].mean() > 0.75


def test_a_higher_target_acceptance_rate_is_not_traded_for_speed(runs, many_totals):
    Stan(Sampler(draws=100, adapt_delta=0.95)).fit(many_totals, 1)
    assert runs[-1].step_size.max() < HALF_TURN_STEPS[0] and runs[-1]["accept_stat__"].mean() > 0.92


def test_draws_that_diverged_under_the_longer_step_are_replaced(runs, monkeypatch):
    tunings = stan._tunings

    def with_a_wild_step(*arguments):
        safe = tunings(*arguments)[-1]
        return [safe | {"step_size": 20.0}, safe]

    monkeypatch.setattr(stan, "_tunings", with_a_wild_step)
    levels = crossed(person=20, trial=20)
    fit = Stan(Sampler(draws=50)).fit(Model(ONE_FACET, levels, scores_of(ONE_FACET, levels)), 1)
    assert runs[-2].divergences.any() and fit.divergences == 0
    assert fit.mean.shape == (4, 50) and np.ptp(fit.mean, axis=1).all()


def test_a_fit_that_will_take_minutes_says_so_once_and_names_the_quicker_engine(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.02)
    monkeypatch.setattr(progress, "LONG_SECONDS", 0.001)
    frame, levels = trial_table(persons=8, trials=6, occasions=1), crossed(person=8, trial=6)
    job = Job(Model(ONE_FACET, levels, scores_of(ONE_FACET, levels)), ("only",))
    run_fits(Context(dataset(frame), study_of(frame)), {"only": job}, "G-study", checked=False)
    assert capsys.readouterr().err.count("G-study: this will take minutes. With `engine: reml`") == 1
