"""The opening table of a report without a summary, as for pointwise maps or medians."""

from collections.abc import Mapping, Sequence

from . import overview
from .base import Headline, Presentation, Table, View, blocks, without_empty_columns
from .numbers import alike, exact, interval, judged, lowest_printed


def present(sections: Mapping[str, Presentation], view: View) -> Presentation:
    headlines = [headline for section in sections.values() for headline in section.headlines]
    values = {
        "in_hand": False,
        "questions": [],
        "cohorts": [],
        "all_withheld": False,
        "straddling": 0,
        "blocks": {},
        "headlines": headlines,
        "grid": None,
    }
    if not headlines:
        return Presentation(values=values)
    values |= {
        "lowest": lowest_printed(headline.estimate for headline in headlines),
    }
    grid = overview.present(headlines, view) if view.is_grid else Presentation()
    tables = {**grid.tables, "summary": _table(headlines, view)}
    return Presentation(tables, grid.charts, values={**values, **grid.values})


def _table(headlines: Sequence[Headline], view: View) -> Table:
    threshold = exact(view.study.threshold)
    header = ["Coefficient", "Estimate", "95% CI", f"Reaches {threshold}", "Trials needed"]
    rows: dict[str, list[list[str]]] = {}
    for headline in headlines:
        estimate, style = headline.estimate, judged(view.study.criterion, *headline.cuts)
        cells = [alike(estimate, style)(estimate.value), interval(estimate, style)]
        row = [headline.name, *cells, view.answer(headline).verdict.value, headline.trials_needed]
        rows.setdefault(view.name(headline.subset), []).append(row)
    return without_empty_columns(header, blocks(rows))
