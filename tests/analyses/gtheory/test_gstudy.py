import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reliability_report.analyses.gtheory import fitting
from reliability_report.analyses.gtheory.draws import read_draws
from reliability_report.errors import InputError
from reliability_report.pipeline.load import prepare
from reliability_report.pipeline.results import estimates, write_results
from reliability_report.pipeline.run import analyze
from reliability_report.present.base import View
from reliability_report.present.gtheory.gstudy import present
from reliability_report.read.dataset import Subset
from reliability_report.stats.gtheory.diagnostics import Diagnostic, import_arviz
from tests.helpers import analyse, dataset, prose, study_of, trial_table

REML = {"engine": "reml", "resamples": 0, "analyses": ["gstudy"]}
SCORE = Subset("score")


def values(context):
    return estimates(context).set_index("quantity")["estimate"]


def everything(context):
    return " ".join(text for name in ("gstudy", "dstudy") for text in prose(context, name).values())


def with_fit(context, **changes):
    """The same results as if the sampler had returned something else."""
    result = context.results["gstudy"]
    study = result.studies[SCORE]
    study = replace(study, estimator=replace(study.estimator, fit=replace(study.fit, **changes)))
    return replace(context, results={"gstudy": replace(result, studies={SCORE: study})})


@pytest.fixture(scope="module")
def bayesian():
    return analyse(trial_table(), analyses=["gstudy"])


def test_components_of_a_balanced_design_are_the_anova_estimates():
    frame = trial_table(occasions=1)
    table = frame.score.to_numpy().reshape(20, 12) + np.linspace(-3, 3, 12)
    residual = ((table - table.mean(0) - table.mean(1)[:, None] + table.mean()) ** 2).sum() / (19 * 11)
    person, trial = table.mean(1).var(ddof=1) - residual / 12, table.mean(0).var(ddof=1) - residual / 20
    found = values(analyse(frame.assign(score=table.ravel()), **REML))
    assert found[["var_person", "var_trial", "var_residual"]].tolist() == pytest.approx(
        [person, trial, residual]
    )
    assert found["sd_person"] == pytest.approx(person**0.5)
    assert found["share_person"] == pytest.approx(person / (person + trial + residual))


def test_brennans_raters_within_tasks(shared_data):
    frame = pd.read_csv(shared_data / "g-theory-textbook/brennan_3_2.csv").rename(columns=str.lower)
    context = analyse(frame, **REML, facets={"task": {}, "rater": {"nested_in": "task"}})
    found = values(context)
    names = ["var_person", "var_task", "var_task_rater", "var_person_task", "var_residual"]
    assert found[names].tolist() == pytest.approx([0.4731, 0.3252, 0.6475, 0.5596, 2.3802], abs=1e-4)
    assert found[["generalizability", "dependability"]].round(2).tolist() == [0.55, 0.46]
    method = prose(context, "gstudy")["method"]
    assert "The rater facet was nested in task." in method
    assert "the rater within task component confounds the rater and task × rater effects" in method


def test_ern_variances_are_those_of_lme4(shared_data):
    frame = pd.read_csv(shared_data / "ern-flanker-retest/trials.csv.gz")
    frame = frame[(frame.response_type == "incorrect") & frame.rt_invalid.eq(False)]
    names = {"participant_id": "person", "session": "occasion", "MFN_0_100_FCz": "score"}
    found = estimates(analyse(frame.rename(columns=names), **REML)).set_index(["group", "quantity"])
    for entry in json.loads((shared_data / "ern-flanker-retest/expected.json").read_text()):
        for name, variance in entry["reml"].items() if entry["event"] == "incorrect" else ():
            assert found.loc[(entry["group"], name), "estimate"] == pytest.approx(variance, abs=0.1)


def test_traveling_heads_are_persons_by_sites_with_nested_repeats(shared_data):
    names = {"subject": "person", "scanner": "site", "repeat": "occasion", "T1_FIRST_left_thalamus": "score"}
    context = analyse(
        pd.read_csv(shared_data / "travelling-heads/t1_volumes.csv").rename(columns=names), **REML
    )
    assert context.results["gstudy"].studies[SCORE].fit.effects == (
        "person",
        "site",
        "person_site",
        "residual",
    )
    sites = context.results["sites"]
    assert not sites.studies
    # Four scanners each saw one person again, which is too few for a coefficient of their own.
    assert sorted(each.retested for each in sites.sites[SCORE].values()) == [0, 0, 1, 1, 1, 1]
    assert not any("test_retest" in each.answers for each in sites.sites[SCORE].values())
    assert "because most visits to a site were made only once" in everything(context)


def test_reml_says_confidence_and_never_credible():
    text = everything(analyse(trial_table(), **REML | {"resamples": 20}))
    assert "come from 20 parametric bootstrap samples" in text
    assert not any(word in text for word in ("credible", "CrI", "posterior", "prior", "Stan "))


def test_without_resamples_nothing_speaks_of_intervals():
    text = everything(analyse(trial_table(), **REML)).replace("No intervals were computed.", "", 1)
    assert not any(word in text for word in ("interval", "95%", "CI"))


def test_a_component_at_zero_is_said_to_be_so():
    frame = trial_table()
    frame["score"] -= frame.groupby("occasion").score.transform("mean")
    text = prose(analyse(frame, **REML), "gstudy")
    assert "Occasion | 0.00 |" in text["findings"] and "at zero lies on the boundary" in text["findings"]
    assert "not thereby shown to be absent" in text["limits"]


def test_no_person_variance_is_told():
    frame = trial_table(occasions=1)
    frame["score"] -= frame.groupby("person").score.transform("mean")
    context = analyse(frame, **REML)
    assert values(context)["dependability"] == 0
    assert (
        "no individual differences that were consistent across trials" in prose(context, "gstudy")["findings"]
    )


def test_limits_follow_the_design():
    single = prose(analyse(trial_table(occasions=1), **REML), "gstudy")["limits"]
    assert "Occasion was a hidden facet" in single
    assert "say nothing about stability over time" in single
    averaged = trial_table(trials=1)
    context = analyse(averaged, **REML)
    retest = prose(context, "gstudy")["limits"]
    assert "no trial facet" in retest and "We observed only two occasions" in retest
    assert "We observed only two occasions" in prose(context, "dstudy")["findings"]
    assert "hidden" not in retest
    sites = prose(analyse(averaged.rename(columns={"occasion": "site"}), **REML), "gstudy")["limits"]
    assert "differences between sites include changes from one occasion to the next" in sites


def test_each_design_of_a_study_is_described():
    frame = trial_table(groups=2)
    text = prose(analyse(frame[(frame.group == "g1") | (frame.occasion == "T1")], **REML), "gstudy")
    assert "For the g1 group, participants (persons, *p*) were the object of measurement" in text["method"]
    assert "trial (*i*) and occasion (*o*) were the facets" in text["method"]
    assert "trial (*i*) was the only facet" in text["method"]
    assert "For the g2 group, occasion was a hidden facet" in text["limits"]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda rows: rows.assign(score=1.0), "All scores are the same"),
        (lambda rows: rows[rows.person == "p01"], "there is only one"),
        (
            lambda rows: rows.assign(score=rows.groupby("person").score.transform("mean")),
            "no residual variance",
        ),
    ],
)
def test_an_event_that_allows_no_fit_loses_no_other(spoil, reason):
    frame = trial_table(events=2)
    context = analyse(pd.concat([frame[frame.event == "e1"], spoil(frame[frame.event == "e2"])]), **REML)
    assert list(context.results["dstudy"].studies) == [Subset("score", event="e1")]
    warning = prose(context, "gstudy")["warnings"]
    assert warning.startswith("- The data allowed no generalizability study for e2.")
    assert reason in prose(context, "gstudy")["advice"]
    assert context.converged


def test_a_study_that_allows_no_fit_is_refused():
    frame = trial_table()
    with pytest.raises(InputError, match="no residual variance"):
        analyse(frame.assign(score=frame.groupby("person").score.transform("mean")), **REML)


@pytest.mark.parametrize("survivors", [1, 0])
def test_a_failed_fit_is_reported(survivors, monkeypatch):
    fit, calls = fitting.fit, []

    def failing(*arguments, **keywords):
        calls.append(1)
        if len(calls) > survivors:
            raise MemoryError("too large")
        return fit(*arguments, **keywords)

    monkeypatch.setattr(fitting, "fit", failing)
    context = analyse(trial_table(events=2), **REML)
    assert len(context.results["gstudy"].studies) == survivors
    assert not context.converged
    text = prose(context, "gstudy")
    assert "e2** and gave no estimates" in text["warnings"] and "MemoryError: too large" in text["advice"]


def test_another_threshold_refits_nothing(tmp_path, monkeypatch):
    frame = trial_table()

    def run(threshold):
        study = study_of(frame, **REML, threshold=threshold)
        return values(analyze(prepare(dataset(frame), study), tmp_path))

    first = run(0.8)
    monkeypatch.setattr(fitting, "fit", lambda *_, **__: pytest.fail("refitted"))
    assert run(0.6)["min_trials"] < first["min_trials"]


def test_a_grid_stays_short_and_cites_nothing():
    context = analyse(trial_table(persons=8, trials=4, events=13), **REML)
    text = everything(context)
    assert "@tbl" not in text
    assert "@fig" not in text
    assert len(present(context.results["gstudy"], View(context)).tables["gstudy"].rows) == 13 * (1 + 7)


def test_a_grids_batches_equal_single_fits_and_survive_a_bad_member():
    frame = trial_table(persons=8, trials=4, events=14)
    settings = REML | {"resamples": 10}

    def of_e2(scores):
        rows = estimates(analyse(scores, **settings)).query("event == 'e2' and analysis == 'gstudy'")
        return rows[["estimate", "lower", "upper"]].to_numpy()

    alone = pytest.approx(of_e2(frame[frame.event.isin(["e1", "e2"])]), rel=1e-9)
    assert of_e2(frame) == alone
    means = frame.groupby(["event", "person"]).score.transform("mean")
    assert of_e2(frame.assign(score=frame.score.where(frame.event != "e3", means))) == alone


def test_stacked_bars_pool_what_has_no_color_left():
    frame = pd.concat(trial_table(persons=6, trials=3, seed=k).assign(site=k) for k in range(2))
    context = analyse(frame, **REML, gstudy={"by_site": False})
    chart = present(context.results["gstudy"], View(context)).charts["gstudy"]().to_dict()
    segments = pd.DataFrame(*chart["datasets"].values())
    assert segments.component.tolist()[7:] == ["Smaller components", "Residual (e)"]
    assert segments.share.sum() == pytest.approx(1)


def test_bayesian_method_is_true_to_the_run(bayesian):
    fit, text = bayesian.results["gstudy"].studies[SCORE].fit, prose(bayesian, "gstudy")
    assert fit.mean.shape[0] == 4
    assert "Each of four chains" in text["method"]
    assert f"{fit.mean.shape[1]:,} draws" in text["method"]
    assert "occasion effect, so it had a narrower prior (half-Cauchy, scaled by 0.2" in text["method"]
    assert "posterior medians with equal-tailed 95% credible intervals" in text["method"]
    assert "The model converged." in text["diagnostics"]
    assert "rests partly on the prior" in prose(bayesian, "dstudy")["findings"]
    assert "confidence" not in everything(bayesian)


def test_priors_of_the_study_file_are_used_and_stated():
    settings = {"priors": {"trial": 0.5}, "prior_width": 2, "point": "mean", "sampler": {"chains": 2}}
    context = analyse(trial_table(occasions=1), analyses=["gstudy"], gstudy=settings)
    fit, method = context.results["gstudy"].studies[SCORE].fit, prose(context, "gstudy")["method"]
    assert fit.prior_scales[1, 0] == pytest.approx(1)
    assert values(context)["var_person"] == pytest.approx(fit.variances["person"].mean())
    assert all(
        part in method for part in ("0.5 for trial", "multiplied by 2", "posterior means", "two chains")
    )


def test_nonconvergence_is_the_first_warning(bayesian):
    fit = bayesian.results["gstudy"].studies[SCORE].fit
    poor = {**fit.diagnostics, "var_person": Diagnostic(1.0101, 399.9, 250)}
    context = with_fit(
        bayesian, diagnostics=poor, divergences=3, retried=True, sampler=fit.sampler.with_more_effort()
    )
    text = prose(context, "gstudy")
    assert not context.converged
    assert text["warnings"].startswith("- **The generalizability study did not converge.**")
    assert "was 1.011, and the smallest effective sample sizes were 399 (bulk) and 250" in text["diagnostics"]
    assert "three transitions diverged" in text["diagnostics"]
    assert "The first run missed these criteria" in text["method"]


def test_the_predictive_check_notices_unequal_noise():
    frame = trial_table(occasions=1, trials=30, sd_person=0.5)
    frame["score"] *= np.where(frame.person < "p05", 5, 1)
    text = prose(analyse(frame, analyses=["gstudy"]), "gstudy")["diagnostics"]
    assert "excess kurtosis" in text.split("lay outside")[0]
    assert "Where participants differ in noise more than the model allows" in text


def test_draws_open_in_arviz_and_are_the_same_bytes(bayesian, tmp_path):
    for name in "ab":
        write_results(bayesian, tmp_path / name)
    path = tmp_path / "a" / "posterior_1.nc"
    assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()
    posterior = import_arviz().from_netcdf(path).posterior
    assert posterior["var_person"].dims == ("chain", "draw")
    for name in ("var_person", "dependability_stability"):
        assert np.median(posterior[name]) == values(bayesian)[name]
    stored = read_draws(tmp_path / "a")[SCORE]
    assert stored.observed == {"trial": 12, "occasion": 2}
    assert np.array_equal(stored.variances["person"], posterior["var_person"])


def test_file_names_never_come_from_labels(tmp_path):
    frame = trial_table(events=2).replace({"e1": "../up", "e2": "a/b"})
    write_results(analyse(frame, **REML | {"resamples": 5}), tmp_path / "results")
    index = pd.read_csv(tmp_path / "results/bootstrap_index.csv")
    assert index.file.tolist() == sorted(path.name for path in tmp_path.rglob("*.nc"))
    assert index.file.tolist() == ["bootstrap_1.nc", "bootstrap_2.nc"]


def test_a_folder_without_a_gstudy_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match="holds no G-study"):
        read_draws(tmp_path)
