"""Effects from facets, and the designs and data that are refused."""

import tracemalloc

import numpy as np
import pytest

from reliability_report.errors import InputError
from reliability_report.stats.gtheory.design import Design, Facet
from reliability_report.stats.gtheory.engines.reml import Reml
from reliability_report.stats.gtheory.model import Model
from tests.stats.gtheory.designs import OCCASION, ONE_FACET, RETEST, SITE, TRIAL, crossed


def test_nesting_confounds_effects_and_names_them():
    design = Design((OCCASION, Facet("trial", ("occasion",))))
    assert {effect.name: effect.confounded for effect in design.effects} == {
        "person": (),
        "occasion": (),
        "trial_occasion": ("trial", "trial_occasion"),
        "person_occasion": (),
        "residual": ("person_trial", "person_trial_occasion", "error"),
    }


def test_a_fixed_facet_has_interactions_but_no_variance_of_its_own():
    names = [effect.name for effect in Design((TRIAL, Facet("task", fixed=True))).effects]
    assert names == ["person", "trial", "person_trial", "person_task", "trial_task", "residual"]


@pytest.mark.parametrize(
    ("facets", "message"),
    [
        ((), "repeated scores"),
        ((TRIAL, TRIAL), "already taken"),
        ((TRIAL, SITE, Facet("trial_site")), "already taken"),
        ((Facet("trial", ("ocasion",)), OCCASION), "Did you mean 'occasion'"),
        ((Facet("a", ("b",)), Facet("b", ("a",))), "nested in itself"),
        ((Facet("rater", ("person",), fixed=True),), "cannot be fixed"),
        (tuple(map(Facet, "abcdef")), "at most 5"),
    ],
)
def test_impossible_designs(facets, message):
    with pytest.raises(InputError, match=message):
        Design(facets)


def test_persons_nested_in_sites_are_not_traveling_subjects():
    levels = crossed(person=8, trial=5)
    with pytest.raises(InputError, match="Each person has only one site"):
        Model(Design((TRIAL, SITE)), levels | {"site": levels["person"] % 2}, scores=None).check()


@pytest.mark.parametrize(
    ("design", "levels", "message"),
    [
        (ONE_FACET, crossed(person=1, trial=5), "there is only one"),
        (ONE_FACET, crossed(person=5, trial=1), "only one trial"),
        (ONE_FACET, crossed(person=0, trial=5), "no scores"),
        (ONE_FACET, crossed(person=3, trial=3, hidden=2), "same person and trial"),
        (ONE_FACET, {"person": np.arange(6) // 2, "trial": np.arange(6)}, "Each trial has only one person"),
        (ONE_FACET, {"person": np.array([0, 0, 1, 1]), "trial": np.array([0, 1, 1, 2])}, "residual variance"),
        (RETEST, crossed(person=4, trial=4) | {"occasion": np.arange(16) % 2}, "only one occasion"),
    ],
)
def test_data_that_do_not_identify_the_design(design, levels, message):
    with pytest.raises(InputError, match=message):
        Model(design, levels, scores=None).check()


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (np.ones(12), "All scores are the same"),
        (np.repeat([1.0, 4, 2, 8], 3), "no residual variance"),
        (np.append(np.arange(11.0), np.nan), "missing or infinite"),
    ],
)
def test_scores_that_allow_no_fit(scores, message):
    with pytest.raises(InputError, match=message):
        Reml(0).fit(Model(ONE_FACET, crossed(person=4, trial=3), scores=scores), seed=0)


def test_parts_that_cannot_be_fitted_jointly():
    levels = crossed(person=6, trial=5, part=2)
    copies = np.repeat(np.random.default_rng(0).normal(size=30), 2)
    with pytest.raises(InputError, match="copies or sums"):
        Reml(0).fit(Model(ONE_FACET, levels, part=levels["part"], scores=copies), seed=0)
    with pytest.raises(InputError, match="Fewer than two persons"):
        Model(ONE_FACET, crossed(person=6, trial=5), part=np.arange(30) // 15, scores=None).check()


def test_a_model_beyond_the_limits_is_refused_before_it_is_allocated():
    person = np.repeat(np.arange(20_000), 4)
    levels = {"person": person, "trial": (person + np.tile([0, 1, 2, 3], 20_000)) % 20_000}
    tracemalloc.start()
    with pytest.raises(InputError, match="too large"):
        Model(ONE_FACET, levels, scores=None).check()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6  # the table of persons by trials would take 800 MB


def test_a_design_too_large_for_stan_is_left_to_reml():
    levels = crossed(person=24, trial=60, site=12, occasion=2)
    counts = np.random.default_rng(0).integers(30, 61, (24, 12, 2))
    kept = levels["trial"] < counts[levels["person"], levels["site"], levels["occasion"]]
    design, levels = Design((TRIAL, SITE, OCCASION)), {name: codes[kept] for name, codes in levels.items()}
    Model(design, levels, None).check(bayesian=False)
    with pytest.raises(InputError, match=r"too large for Stan.*`engine: reml`"):
        Model(design, levels, None).check(bayesian=True)
