"""`reliability-report render`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from .options import NOT_CONVERGED, Renderer, Threshold, To, given, importing, named_after, output, setting


def _column(help: str) -> Any:
    return typer.Option(metavar="COL", help=help, rich_help_panel="Columns (guessed when none is given)")


def render(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="A table of scores or study files.")
    ],
    out: Annotated[Path | None, output("the input's name with -report")] = None,
    person: Annotated[str | None, _column("Who was measured.")] = None,
    score: Annotated[list[str] | None, _column("The measured value. Repeats.")] = None,
    event: Annotated[list[str] | None, _column("Every event gets its own estimates. Repeats.")] = None,
    group: Annotated[list[str] | None, _column("Every group gets its own estimates. Repeats.")] = None,
    occasion: Annotated[str | None, _column("The session, a random facet.")] = None,
    site: Annotated[str | None, _column("The laboratory or scanner, a random facet.")] = None,
    trial: Annotated[list[str] | None, _column("The order of trials (default: file order). Repeats.")] = None,
    item: Annotated[str | None, _column("A stimulus that people share.")] = None,
    covariate: Annotated[list[str] | None, _column("Reliability along this number. Up to two.")] = None,
    count: Annotated[str | None, _column("The number of trials behind each row.")] = None,
    participants: Annotated[Path | None, setting("A table with a row for each person.", "FILE")] = None,
    keep: Annotated[list[str] | None, setting("Keep only these rows. Repeats.", "COL=V1,V2")] = None,
    min_trials: Annotated[int | None, setting("Leave out persons with fewer trials.", "N")] = None,
    difference: Annotated[list[str] | None, setting("Also analyze event A minus B. Repeats.", "A,B")] = None,
    analyses: Annotated[
        str | None,
        setting("gstudy, icc, sme, split_half, subject_level, pointwise, asymmetry.", "LIST"),
    ] = None,
    engine: Annotated[str | None, setting("stan (default), cmdstan or reml.", "NAME")] = None,
    threshold: Threshold = None,
    seed: Annotated[int | None, setting("The seed of all sampling (12345).", "N")] = None,
    resamples: Annotated[int | None, setting("Bootstrap samples or splits; 0 for none.", "N")] = None,
    jobs: Annotated[int | None, setting("Cores to use (default: all).", "N")] = None,
    scheduler: Annotated[str | None, setting("Run the fits on this Dask scheduler.", "ADDRESS")] = None,
    form: Annotated[str | None, setting("standard (default), full or short.", "NAME")] = None,
    to: To = None,
    renderer: Renderer = None,
) -> None:
    """Analyze scores or epochs and write the report."""
    with importing():
        from ..pipeline.batch import render_all

    columns = given(
        person=person,
        score=score,
        event=event,
        group=group,
        occasion=occasion,
        site=site,
        trial=trial,
        item=item,
        covariate=covariate,
        count=count,
    )
    options = given(
        columns=columns or None,
        participants=participants and str(participants.absolute()),
        keep=_parse_keep(keep) if keep else None,
        min_trials=min_trials,
        difference=difference,
        analyses=analyses,
        engine=engine,
        threshold=threshold,
        seed=seed,
        resamples=resamples,
        jobs=jobs,
        scheduler=scheduler,
        form=form,
        to=to,
        renderer=renderer,
    )
    out = out or (named_after(inputs[0], "-report") if len(inputs) == 1 else Path("reports"))
    if not all(outcome.context.converged for outcome in render_all(inputs, out, options)):
        raise typer.Exit(NOT_CONVERGED)


def _parse_keep(rules: list[str]) -> dict[str, list[str]]:
    keep: dict[str, list[str]] = {}
    for rule in rules:
        column, equals, values = rule.partition("=")
        if not (column and equals):
            raise InputError(
                f"--keep takes a column and its values, as in response=correct,error; got '{rule}'."
            )
        keep.setdefault(column, []).extend(values.split(","))
    return keep
