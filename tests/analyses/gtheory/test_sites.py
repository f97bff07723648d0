import numpy as np
import pandas as pd
import pytest

from reliability_report.errors import InputError
from reliability_report.pipeline.results import estimates
from reliability_report.present.base import View
from reliability_report.sections import present
from reliability_report.stats.classical.icc import intraclass_correlations
from tests.helpers import analyse, prose, trial_table

REML = {"engine": "reml", "resamples": 0, "analyses": ["gstudy"]}


def traveling(persons=8, sites=3):
    """Rows start at each participant's home site: person k's is site k mod 3."""
    rng = np.random.default_rng(2)
    p, visit, o = np.indices((persons, sites, 2)).reshape(3, -1)
    s = (p + visit) % sites
    score = rng.normal(0, 3, persons)[p] + rng.normal(0, 1.5, (persons, sites))[p, s] + 2 * o
    frame = pd.DataFrame({"person": p, "site": np.array(list("ABCDEFGH"))[s], "occasion": o})
    return frame.assign(score=score + rng.normal(size=p.size))


def icc(rows, form):
    return intraclass_correlations(rows.pivot(index="person", columns="occasion", values="score").to_numpy())[
        form
    ]


def test_a_sites_coefficients_are_its_iccs():
    frame = traveling()
    context = analyse(frame, **REML)
    found = estimates(context).query("analysis == 'sites'").set_index(["site", "quantity"]).estimate
    for site, rows in frame.groupby("site"):
        assert found[site, "generalizability"] == pytest.approx(icc(rows, "ICC(C,1)").estimate.value)
        assert found[site, "dependability"] == pytest.approx(icc(rows, "ICC(A,1)").estimate.value)
        assert found[site, "test_retest"] == pytest.approx(icc(rows, "ICC(A,1)").estimate.value)
        means = rows.groupby("person").score.mean()
        assert found[site][["persons", "mean", "sd"]].tolist() == pytest.approx(
            [8, means.mean(), means.std()]
        )
    text = prose(context, "sites")
    assert "on the scores of each site alone." in text["method"]
    assert f"{found['A', 'dependability']:.2f}"[1:] in text["findings"].partition("{#tbl-sites}")[2]
    assert "home" not in " ".join(text.values())


@pytest.mark.parametrize("homes", ["first", {str(k): "ABC"[k % 3] for k in range(8)}])
def test_home_sites(homes):
    frame = traveling()
    context = analyse(frame, **REML, gstudy={"home_sites": homes, "by_site": False})
    found = estimates(context).query("analysis == 'sites'").set_index("quantity").estimate
    at_home = frame[frame.site == np.array(list("ABC"))[frame.person % 3]]
    assert found["home_generalizability"] == pytest.approx(icc(at_home, "ICC(C,1)").estimate.value)
    text = prose(context, "sites")
    assert "on the scores from each participant's home site" in text["method"]
    assert "count as differences between participants" in text["limits"]


def test_an_unknown_home_site_is_refused():
    with pytest.raises(InputError, match="home_sites names 'Z'"):
        analyse(traveling(), **REML, gstudy={"home_sites": {"1": "Z"}})


def test_a_site_with_one_occasion_is_passed_over():
    frame = traveling()
    context = analyse(frame[(frame.site != "C") | (frame.occasion == 0)], **REML)
    assert [visit.site for visit in context.results["sites"].studies] == ["A", "B"]
    assert "no single-site generalizability study for site C" in prose(context, "sites")["warnings"]


@pytest.mark.parametrize(("retested", "given"), [(2, False), (3, True)])
def test_a_sites_test_retest_reliability_needs_three_retested_persons(retested, given):
    frame = traveling().query(f"site != 'A' or occasion == 0 or person < {retested}")
    (sites,) = analyse(frame, **REML).results["sites"].sites.values()
    assert (sites["A"].retested, "test_retest" in sites["A"].answers) == (retested, given)


def test_split_means_by_site_are_not_said_to_lack_the_consistency_that_they_have():
    rng = np.random.default_rng(0)
    person, site, _ = np.indices((12, 2, 4)).reshape(3, -1)
    score = rng.normal(0, 2, 12)[person] + rng.normal(size=person.size)
    frame = pd.DataFrame({"person": person, "site": site, "n": 10, "score": score})
    columns = {"person": "person", "site": "site", "count": "n", "score": "score"}
    context = analyse(frame, columns=columns, **REML)
    (sites,) = context.results["sites"].sites.values()
    assert all("internal_consistency" in each.answers for each in sites.values())
    assert "no internal consistency" not in prose(context, "sites")["findings"]


def test_unconverged_sites_are_counted_and_warned_of():
    settings = {"sampler": {"draws": 20, "warmup": 20, "chains": 2}}
    context = analyse(traveling(sites=2), analyses=["gstudy"], gstudy=settings)
    text = prose(context, "sites")
    assert not context.results["sites"].converged
    assert text["warnings"].startswith(
        "- **The single-site generalizability study did not converge for site A"
    )
    assert "Of two single-site G-studies, none met the convergence criteria." in text["diagnostics"]


def test_a_grid_has_single_site_studies_only_on_request():
    frame = pd.concat([traveling(sites=2).assign(event=f"e{k}") for k in range(13)])
    context = analyse(frame, **REML)
    assert not context.results["sites"].studies
    table = present("sites", View(context)).tables["sites-overview"]
    retest = f"{icc(frame[(frame.site == 'A') & (frame.event == 'e0')], 'ICC(A,1)').estimate.value:.2f}"[1:]
    assert [row[0] for row in table.rows] == ["A", "B"] and table.rows[0][-1].startswith(retest)
    assert len(analyse(frame, **REML, gstudy={"by_site": True}).results["sites"].studies) == 26


def test_the_dstudy_covers_sites_and_occasions():
    context = analyse(traveling(), **REML, gstudy={"by_site": False})
    v = estimates(context).set_index("quantity").estimate
    curves = (
        context.results["dstudy"]
        .files()["dstudy_curves.csv"]
        .set_index(["quantity", "n_sites", "n_occasions"])
    )
    error = v.var_person_site / 3 + v.var_person_occasion / 2 + v.var_residual / 6
    assert curves.estimate["generalizability", 3, 2] == pytest.approx(v.var_person / (v.var_person + error))


def test_persons_nested_in_sites_get_each_sites_alpha():
    frame = trial_table(persons=30, occasions=1)
    frame["site"] = np.where(frame.person < "p16", "A", "B")
    frame["item"] = np.tile(range(12), 30)
    frame["score"] += 10 * (frame.site == "B")
    context = analyse(frame, **REML, dstudy={"coefficient": "generalizability"})
    found = estimates(context).set_index(["analysis", "site", "quantity"]).estimate
    for site, rows in frame.groupby("site"):
        wide = rows.pivot(index="person", columns="item", values="score")
        alpha = 12 / 11 * (1 - wide.var().sum() / wide.sum(axis=1).var())
        assert found["sites", site, "internal_consistency"] == pytest.approx(alpha, abs=0.02)
    assert "cross_site" not in found.index.get_level_values("quantity")
    assert (
        f"{found['sites', 'A', 'internal_consistency']:.2f} ["[1:]
        in prose(context, "sites", standard=True)["findings"]
    )
    assert "recorded at one site" in prose(context, "gstudy", standard=True)["findings"]


def test_no_coefficient_across_sites_is_called_test_retest():
    frame = pd.concat(trial_table(persons=8, trials=3, seed=k).assign(site=k) for k in range(2))
    text = " ".join(prose(analyse(frame, **REML, gstudy={"by_site": False}), "dstudy").values())
    assert "stability across sites (cross-site reliability)" in text and "retest" not in text


def test_a_very_large_grid_describes_its_sites_and_says_how_to_get_their_coefficients(monkeypatch):
    monkeypatch.setattr("reliability_report.analyses.gtheory.by_site.MOST_UNASKED", 2)
    context = analyse(traveling(), **REML)
    assert [list(each.answers) for each in context.results["sites"].sites["score", "", ""].values()] == [
        []
    ] * 3
    assert "gstudy.by_site: true" in prose(context, "sites")["advice"]
    assert (
        "the highest and lowest site means differed by" in prose(context, "sites", standard=True)["findings"]
    )
