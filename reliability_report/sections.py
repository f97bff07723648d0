"""The one registry: which sections there are, and which of them a study runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar, cast

from .analyses import data
from .analyses.base import Context, Result
from .analyses.classical import comparison, correlations, icc, outliers, power, sme, split_half
from .analyses.eeg import asymmetry, pointwise, scoring, waveforms
from .analyses.gtheory import covariate, difference, dstudy, gstudy, sites, split_means, subject_level
from .analyses.planning import cutoffs, next_study, preregistration, retention
from .analyses.summary import summary
from .errors import InputError, available
from .present import data as data_view, summary as summary_view
from .present.base import Presentation, View
from .present.classical import (
    comparison as comparison_view,
    correlations as correlations_view,
    icc as icc_view,
    outliers as outliers_view,
    power as power_view,
    sme as sme_view,
    split_half as split_half_view,
)
from .present.eeg import (
    asymmetry as asymmetry_view,
    pointwise as pointwise_view,
    scoring as scoring_view,
    waveforms as waveforms_view,
)
from .present.gtheory import (
    covariate as covariate_view,
    difference as difference_view,
    dstudy as dstudy_view,
    gstudy as gstudy_view,
    sites as sites_view,
    split_means as split_means_view,
    subject_level as subject_level_view,
)
from .present.planning import (
    cutoffs as cutoffs_view,
    next_study as next_study_view,
    preregistration as preregistration_view,
    retention as retention_view,
)
from .study import Study

R = TypeVar("R", bound=Result)
R_co = TypeVar("R_co", bound=Result, covariant=True)
R_contra = TypeVar("R_contra", bound=Result, contravariant=True)
Runs = Literal["default", "request", "whenever possible"]


class Analysis(Protocol[R_co]):
    """A module of `analyses`."""

    __name__: str

    def obstacle(self, context: Context, /) -> str | None:
        """What it needs and the study lacks, or None."""

    def run(self, context: Context, /) -> R_co:
        """A result, which gives its rows of `estimates.csv` and its further files."""


class Presenter(Protocol[R_contra]):
    """A module of `present`."""

    def present(self, result: R_contra, view: View, /) -> Presentation:
        """The exhibits, and the facts for the template."""


@dataclass(frozen=True)
class Section:
    name: str
    """Also that of its template, `sections/NAME.qmd.jinja`."""
    analysis: Analysis[Result]
    presenter: Presenter[Result]
    runs: Runs
    """The setting `analyses` chooses among those that run by `default` or on `request`."""
    settings: tuple[str, ...]
    """The study-file keys that act only if it runs."""
    check: Callable[[Context], None] | None
    """Refuses bad settings before anything is fitted."""
    in_grid: bool
    """Whether its findings stay short in a grid. For the others, the overview stands in."""

    @property
    def family(self) -> str:
        return self.analysis.__name__.partition("analyses.")[2].partition(".")[0]


def _section(
    name: str,
    analysis: Analysis[R],
    presenter: Presenter[R],
    runs: Runs = "whenever possible",
    settings: str = "",
    check: Callable[[Context], None] | None = None,
    in_grid: bool = False,
) -> Section:
    """The signature makes mypy check that the presenter takes what the analysis gives."""
    return Section(
        name, analysis, cast(Presenter[Result], presenter), runs, tuple(settings.split()), check, in_grid
    )


# In the order of running and of the report.
SECTIONS = (
    _section(
        "preregistration", preregistration, preregistration_view, check=preregistration.check, in_grid=True
    ),
    _section("data", data, data_view, in_grid=True),
    _section("scoring", scoring, scoring_view, in_grid=True),
    _section(
        "waveforms", waveforms, waveforms_view, settings="waveforms", check=waveforms.check, in_grid=True
    ),
    _section("gstudy", gstudy, gstudy_view, "default", "gstudy engine", gstudy.check),
    _section(
        "dstudy",
        dstudy,
        dstudy_view,
        settings="dstudy.coefficient dstudy.scope dstudy.sizes dstudy.cut_score",
    ),
    _section("split_means", split_means, split_means_view, in_grid=True),
    _section("sites", sites, sites_view, in_grid=True),
    _section("difference", difference, difference_view, check=difference.check),
    _section(
        "subject_level",
        subject_level,
        subject_level_view,
        "request",
        "engine gstudy.point gstudy.priors gstudy.prior_width gstudy.sampler",
        subject_level.check,
    ),
    _section(
        "covariate",
        covariate,
        covariate_view,
        settings="columns.covariate engine gstudy.point gstudy.priors gstudy.prior_width gstudy.sampler",
        check=covariate.check,
    ),
    _section("icc", icc, icc_view, "default", "icc"),
    _section(
        "split_half", split_half, split_half_view, "default", "split_half columns.stratum", split_half.check
    ),
    _section("sme", sme, sme_view, "default", "sme columns.stratum", sme.check),
    _section("power", power, power_view, "request", "power", in_grid=True),
    _section("summary", summary, summary_view, in_grid=True),
    _section("outliers", outliers, outliers_view, settings="outliers"),
    _section(
        "pointwise",
        pointwise,
        pointwise_view,
        "request",
        "pointwise waveforms",
        pointwise.check,
        in_grid=True,
    ),
    _section("asymmetry", asymmetry, asymmetry_view, "request", "asymmetry", asymmetry.check, in_grid=True),
    _section(
        "comparison", comparison, comparison_view, settings="compare", check=comparison.check, in_grid=True
    ),
    _section(
        "correlations",
        correlations,
        correlations_view,
        settings="correlate",
        check=correlations.check,
        in_grid=True,
    ),
    _section("cutoffs", cutoffs, cutoffs_view, settings="cutoffs", in_grid=True),
    _section("retention", retention, retention_view),
    _section("next_study", next_study, next_study_view, settings="next_study", check=next_study.check),
)
BY_NAME = {section.name: section for section in SECTIONS}
FIRST = ("data", "scoring", "summary")
CHOICES = tuple(section.name for section in SECTIONS if section.runs != "whenever possible")
BY_DEFAULT = tuple(sorted(section.name for section in SECTIONS if section.runs == "default"))


def check_names(study: Study) -> None:
    for name in study.analyses or ():
        if name not in CHOICES:
            raise InputError(f"analyses names '{name}', which is no analysis. {available(name, CHOICES)}")


def select(context: Context) -> list[str]:
    """The analyses that the study asks for or the data allow. Refusing here saves waiting for a fit."""
    check_names(context.study)
    chosen = context.study.analyses
    obstacles = {name: BY_NAME[name].analysis.obstacle(context) for name in chosen or BY_DEFAULT}
    blocked = [f"{name} cannot run: {reason}." for name, reason in obstacles.items() if reason]
    if blocked and (chosen or len(blocked) == len(obstacles)):
        raise InputError(" ".join(blocked))
    return [name for name, reason in obstacles.items() if not reason]


def allowed_by_data(context: Context) -> list[str]:
    """What runs when the study does not choose."""
    return [name for name in BY_DEFAULT if not BY_NAME[name].analysis.obstacle(context)]


def check_analyses(context: Context) -> None:
    """Refuse bad settings now, and not after some other section's fits."""
    for section in _candidates(context.study):
        if section.check:
            section.check(context)


def run_analyses(context: Context, *, first: bool = False) -> None:
    """Add the selected analyses, and the sections that follow from them, to `context.results`.

    Those behind Table 1 run before the others, and with `first` they run alone.
    """
    results, candidates = context.results, _candidates(context.study)
    for section in sorted(candidates, key=lambda section: section.name not in FIRST):
        if section.name in results or (first and section.name not in FIRST):
            continue
        if section.name in CHOICES or not section.analysis.obstacle(context):
            result = section.analysis.run(context)
            if not result.empty:
                results[section.name] = result
    for name in (name for name in BY_NAME if name in results):
        results[name] = results.pop(name)  # The files and the report keep the order of `SECTIONS`.


def present(name: str, view: View) -> Presentation:
    """The tables, charts and facts of a section that has run."""
    return BY_NAME[name].presenter.present(view.context.results[name], view)


def _candidates(study: Study) -> list[Section]:
    return [each for each in SECTIONS if each.name not in CHOICES or each.name in (study.analyses or ())]
