"""What the functions return, and how a notebook shows it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple
from functools import cached_property
from html import escape
from io import BytesIO
from itertools import chain
from math import nan
from typing import Any

import pandas as pd

from ..analyses.base import Context, File
from ..analyses.contrasts import person_means
from ..analyses.summary.result import Summary, SummaryResult
from ..pipeline.output import staging
from ..pipeline.results import LABELS, estimates
from ..present.base import Chart
from ..present.charts import styled
from ..read.dataset import Subset
from ..render.notes import Notes
from ..render.prose import Prose
from ..stats.gtheory.diagnostics import import_arviz
from .display import Figure, html_table
from .messages import with_arguments

MAIN_FIGURES = (
    *("pointwise-brief", "asymmetry", "subject-level", "covariate", "overview", "projections", "difference"),
    *("power", "icc", "split-half", "sme"),
)
"""The first of these that a study has is its main figure. Those that must be asked for come first."""
_SHOWN: dict[str, Any] = {"index": False, "na_rep": "", "float_format": "{:.4g}".format, "max_rows": 40}


class Analysis:
    """The outcome of one or more analyses. A notebook shows Table 1 of the report, and any warnings.

    Examples
    --------
    >>> result = rr.gstudy(trials, keep={"occasion": "1", "event": "error"}, jobs=1)
    >>> result.summary[["persons", "n_trials"]].to_dict("records")
    [{'persons': 12, 'n_trials': 8.0}]
    >>> result.converged
    True
    >>> result.draws["score, error"].posterior["dependability"].dims
    ('chain', 'draw')
    """

    def __init__(self, context: Context) -> None:
        self._context = context

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Table 1 as unrounded numbers, with a row for each score. For a single person, it gives the SMEs."""
        if self._is_one_person:
            return _telling(
                self.details["sme"].filter([*LABELS, "n_trials", "score", "sme"]).drop(columns="person")
            )
        found = self._context.result(SummaryResult)
        summaries = found.subsets if found else {}
        rows = {subset: _sample(subset, own, self._means[subset]) for subset, own in summaries.items()}
        shown = self._prose.presentations
        for each in shown["summary"].headlines or chain(*(section.headlines for section in shown.values())):
            names = each.key, f"{each.key}_lower", f"{each.key}_upper"
            rows.setdefault(each.subset, each.subset._asdict()).update(
                zip(names, astuple(each.estimate), strict=True)
            )
        for subset, own in summaries.items():
            if own.internal_consistency and (needed := own.internal_consistency.trials_needed):
                rows[subset]["trials_needed"] = needed.estimate.value
        return _telling(pd.DataFrame(rows[subset] for subset in self._prose.view.in_order(rows)))

    @cached_property
    def figure(self) -> Figure | None:
        """The main figure, as a picture that a notebook shows without any set-up or connection."""
        charts = self._charts
        name = next((name for name in (*MAIN_FIGURES, *charts) if name in charts), None)
        return Figure(name, charts[name]) if name else None

    @cached_property
    def table(self) -> pd.DataFrame:
        """The estimates, unrounded, with the columns of `estimates.csv`."""
        return estimates(self._context)

    @cached_property
    def details(self) -> dict[str, pd.DataFrame]:
        """The further tables of `results/`, such as curves, by file name without its ending."""
        files = self._files.items()
        return {name.split(".")[0]: table for name, table in files if isinstance(table, pd.DataFrame)}

    @cached_property
    def draws(self) -> dict[str, Any]:
        """The posterior of each score and difference, by its measure, group and event: "ERN, OCD, error".

        Each is an `InferenceData` under ArviZ 0.23 and a `DataTree` under ArviZ 1. REML has none.
        """
        arviz = import_arviz()
        indexes = [table for name, table in self.details.items() if name.endswith("posterior_index")]
        found = {}
        with staging() as folder:
            for name, *labels in (row for index in indexes for row in index.to_numpy()):
                if not isinstance(write := self._files[name], pd.DataFrame):
                    write(folder / name)
                    content = BytesIO((folder / name).read_bytes())  # ArviZ would keep the file open.
                    found[", ".join(filter(None, labels))] = arviz.from_netcdf(content, engine="h5netcdf")
        return found

    @cached_property
    def charts(self) -> dict[str, Chart]:
        """The report's figures as Altair charts, by name."""
        return {key: styled(draw()) for key, draw in self._charts.items()}

    @cached_property
    def warnings(self) -> list[str]:
        """The report's warnings, and the advice in `notes.md`."""
        return [*self._notes("warnings"), *self._notes("advice")]

    @property
    def converged(self) -> bool:
        """False when a model failed or did not converge."""
        return self._context.converged

    @cached_property
    def _files(self) -> dict[str, File]:
        return dict(file for result in self._context.results.values() for file in result.files().items())

    @cached_property
    def _prose(self) -> Prose:
        return Prose(self._context)

    @cached_property
    def _charts(self) -> dict[str, Callable[[], Chart]]:
        sections = self._prose.presentations.values()
        return {key: draw for section in sections for key, draw in section.charts.items()}

    @cached_property
    def _means(self) -> dict[Subset, pd.Series]:
        return person_means(self._context.data, self._context.contrasts)

    @property
    def _is_one_person(self) -> bool:
        return self._context.data.scores["person"].nunique() == 1 and "sme" in self.details

    def _notes(self, kind: str) -> list[str]:
        return [with_arguments(text) for text in self._prose.bullets(kind)]

    def _estimates(self) -> pd.DataFrame:
        """The estimates that are not about one person."""
        return _telling(self.table[self.table["person"] == ""])

    def __repr__(self) -> str:
        if self._is_one_person:
            return str(self.summary.to_string(**_SHOWN))
        first = "\n".join(Notes.of(self._prose).table_lines()).strip()
        warnings = "\n".join(f"Warning: {text}" for text in self._notes("warnings"))
        return "\n\n".join(filter(None, [first, warnings, self._estimates().to_string(**_SHOWN)]))

    def _repr_html_(self) -> str:
        if self._is_one_person:
            return str(self.summary.to_html(**_SHOWN))
        table, advice = Notes.of(self._prose).summary, self._notes("advice")
        parts = (
            [html_table(table), f"<p><small>{escape(self._prose.table_note)}</small></p>"] if table else []
        )
        parts += [f"<p>{escape(self._prose.verdict)}</p>"]
        parts += [f"<p><b>Warning.</b> {escape(text)}</p>" for text in self._notes("warnings")]
        folded = {"Advice": "".join(f"<p>{escape(text)}</p>" for text in advice)}
        folded["Further estimates (all are in .table)"] = self._estimates().to_html(**_SHOWN)
        parts += [
            f"<details><summary>{title}</summary>{body}</details>" for title, body in folded.items() if body
        ]
        return "\n".join(parts)


def _sample(subset: Subset, summary: Summary, scores: pd.Series) -> dict[str, object]:
    trials = summary.trials.mean if summary.trials else nan
    return {
        **subset._asdict(),
        "persons": summary.persons,
        "n_trials": trials,
        "mean": scores.mean(),
        "sd": scores.std(),
    }


def _telling(table: pd.DataFrame) -> pd.DataFrame:
    """The table without its empty columns."""
    return table.loc[:, (table.notna() & (table != "")).any()]
