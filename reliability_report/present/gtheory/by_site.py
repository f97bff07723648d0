"""Each site's descriptives and coefficients, score by score or summed up over the scores."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...analyses.gtheory.by_site import FEWEST_RETESTED, AtSite, has_coefficients
from ...read.dataset import Subset
from ..base import Presentation, Table, View, blocks
from ..numbers import NO_BREAK, UNDEFINED, Format, coefficient, in_units, judged, number, with_limits
from ..text import Markdown
from .notation import QUESTIONS, sentence_case

Sites = Mapping[Subset, Mapping[str, AtSite]]
_MOST_ROWS = 36
_MOST_SIDE_BY_SIDE = 6
_RETEST, _OFFSET = "test_retest", "standardized mean"


def present(sites: Sites, view: View) -> Presentation:
    if not sites:
        return Presentation()
    cells = [each for own in sites.values() for each in own.values()]
    questions = [name for name in QUESTIONS if any(name in each.answers for each in cells)]
    retests = [each.answers[_RETEST] for each in cells if _RETEST in each.answers]
    counted = bool(retests) and any(each.retested < each.persons for each in cells)
    side_by_side = not questions and 1 < len(sites) <= _MOST_SIDE_BY_SIDE
    detail = _means(sites, view) if side_by_side else _detailed(sites, questions, view, counted=counted)
    tables = {"by-site": detail}
    if len(sites) > 1:
        summed: dict[str, tuple[dict[str, list[float]], Format]] = {_OFFSET: (_offsets(sites), number)}
        summed |= {QUESTIONS[name]: (_coefficients(sites, name), coefficient) for name in questions}
        tables["sites-overview"] = _overview(sites, summed, view, counted=counted)
    values = {
        "averages_lack_consistency": "internal_consistency" in questions
        and any(
            subset.measure in view.data.averaged
            and not any("internal_consistency" in each.answers for each in own.values())
            for subset, own in sites.items()
        ),
        "n_sites": len({site for own in sites.values() for site in own}),
        "detailed": len(sites) == 1 or side_by_side or len(cells) <= _MOST_ROWS,
        "side_by_side": side_by_side,
        "has_coefficients": bool(questions),
        "spared": not has_coefficients(view.context),
        "counts_retested": counted,
        "few_retested": bool(retests) and all(answer.too_small for answer in retests),
        "too_few_retested": not retests and any(each.retested for each in cells),
        "fewest_retested": FEWEST_RETESTED,
        "has_occasions": "occasion" in view.data.facets,
        "gaps": _gaps(sites, view) if len(sites) <= _MOST_SIDE_BY_SIDE else [],
    }
    return Presentation(tables, values=values)


def _offsets(sites: Sites) -> dict[str, list[float]]:
    """Each site's distance from the mean of the sites, in pooled SDs within sites, for each score."""
    found = defaultdict(list)
    for own in sites.values():
        varied = [each for each in own.values() if each.sd > 0]
        if varied:
            pooled = np.average(
                [each.sd**2 for each in varied], weights=[each.persons - 1 for each in varied]
            )
            center = np.mean([each.mean for each in own.values()])
            for site, each in own.items():
                found[site].append(float((each.mean - center) / np.sqrt(pooled)))
    return dict(found)


def _gaps(sites: Sites, view: View) -> list[str]:
    """For each score, the distance between its highest and lowest site mean, in the units of `_offsets`."""
    offsets = {subset: list(_offsets({subset: own}).values()) for subset, own in sites.items()}
    return [
        number(float(np.ptp(own))) + (" for " + view.phrase(subset)) * view.several
        for subset, own in offsets.items()
        if own
    ]


def _coefficients(sites: Sites, question: str) -> dict[str, list[float]]:
    found = defaultdict(list)
    for own in sites.values():
        for site, each in own.items():
            if question in each.answers:
                found[site].append(each.answers[question].estimate.value)
    return dict(found)


def _style(cells: Sequence[AtSite]) -> Format:
    return in_units(max((each.sd for each in cells if each.sd > 0), default=cells[0].mean))


def _counts(cells: Sequence[AtSite], *, retested: bool) -> list[str]:
    """The most persons, and perhaps the most who were retested, for any of a site's scores."""
    again = max(each.retested for each in cells)
    return [f"{n:,}" for n in (max(each.persons for each in cells), again)][: 1 + retested]


def _means(sites: Sites, view: View) -> Table:
    """A row for each site and a column for each score, where there are no coefficients to give."""

    def cell(own: Mapping[str, AtSite], site: str) -> str:
        style = _style(list(own.values()))
        return f"{style(own[site].mean)}{NO_BREAK}({style(own[site].sd)})" if site in own else UNDEFINED

    rows = [
        [
            view.label(site, of="site"),
            *_counts([own[site] for own in sites.values() if site in own], retested=False),
            *(cell(own, site) for own in sites.values()),
        ]
        for site in dict.fromkeys(site for own in sites.values() for site in own)
    ]
    scores = [view.axis_title(view.name(subset), [subset.measure]) for subset in sites]
    return Table(["Site", Markdown("*n*"), *scores], rows, identifiers=True)


def _detailed(sites: Sites, questions: Sequence[str], view: View, *, counted: bool) -> Table:
    style = judged(view.study.criterion)
    rows = {
        view.name(subset): [
            [
                view.label(site, of="site"),
                *_counts([each], retested=counted),
                *map(_style(list(own.values())), (each.mean, each.sd)),
                *(
                    with_limits(each.answers[q].estimate, style) if q in each.answers else UNDEFINED
                    for q in questions
                ),
            ]
            for site, each in own.items()
        ]
        for subset, own in sites.items()
    }
    unit = view.axis_title("", [subset.measure for subset in sites])
    header = ["Site", Markdown("*n*"), *["Retested"] * counted, Markdown("*M*") + unit, Markdown("*SD*")]
    return Table(
        [*header, *(sentence_case(QUESTIONS[name]) for name in questions)], blocks(rows), identifiers=True
    )


def _overview(
    sites: Sites, summed: Mapping[str, tuple[dict[str, list[float]], Format]], view: View, *, counted: bool
) -> Table:
    def cell(values: list[float], style: Format) -> str:
        return f"{style(float(np.median(values)))} ({style(min(values))} to {style(max(values))})"

    rows = [
        [
            view.label(site, of="site"),
            *_counts([own[site] for own in sites.values() if site in own], retested=counted),
            *(cell(by[site], style) if site in by else UNDEFINED for by, style in summed.values()),
        ]
        for site in dict.fromkeys(site for own in sites.values() for site in own)
    ]
    return Table(
        ["Site", Markdown("*n*"), *["Retested"] * counted, *map(sentence_case, summed)],
        rows,
        identifiers=True,
    )
