"""`reliability-report simulate`. An option that is not given takes the default of the function behind it."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ..compute.progress import tell
from ..errors import InputError
from .options import given

T = TypeVar("T")

app = typer.Typer(no_args_is_help=True, help="Simulate trial scores, epochs or resting EEG.")


def _option(help: str, metavar: str = "N", *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


Occasions = Annotated[int | None, _option("Sessions of each person at each site (2).")]
Sites = Annotated[int | None, _option("Sites, each of which every person visits (1).")]
Folder = Annotated[Path, _option("The folder to write to.", "FOLDER", "--output", "-o")]
Seed = Annotated[int | None, _option("The seed (12345).")]


@app.command()
def trials(
    out: Annotated[Path, _option("The CSV file to write.", "FILE", "--output", "-o")],
    persons: Annotated[int | None, _option("Persons (40).")] = None,
    trials: Annotated[
        str | None, _option("Trials (30), a range such as 10-40, or one for each event.", "LIST")
    ] = None,
    occasions: Occasions = None,
    sites: Sites = None,
    mean: Annotated[float | None, _option("The mean score (0).", "X")] = None,
    sd: Annotated[str | None, _option("SDs by component, as in person:3,residual:6.", "LIST")] = None,
    groups: Annotated[
        str | None, _option("Groups, each with a gain on the signal if not 1: a,b:1.3.", "LIST")
    ] = None,
    events: Annotated[str | None, _option("Events, likewise: error,correct:0.4.", "LIST")] = None,
    by: Annotated[
        list[str] | None, _option("A grid's column and its levels, likewise. Repeats.", "COL=LIST")
    ] = None,
    correlation: Annotated[
        float | None, _option("Of the persons' effects across events and grid (0.7).", "X")
    ] = None,
    score: Annotated[str | None, _option("The name of the score's column (score).", "NAME")] = None,
    seed: Seed = None,
) -> None:
    """Write a table of trial scores from variance components."""
    from ..simulate import simulate_trials
    from ..simulate.common import refuse_overwriting

    refuse_overwriting(out)
    table = _call(
        simulate_trials,
        persons=persons,
        trials=_parsed(trials, _counts, "--trials takes numbers or ranges, as in 30 or 10-40,200"),
        occasions=occasions,
        sites=sites,
        mean=mean,
        sds=_parsed(
            sd, lambda text: _named(text, ""), "--sd takes components with SDs, as in person:3,residual:6"
        ),
        groups=_parsed(groups, _named, "--groups takes names with optional gains, as in a,b:1.3"),
        events=_parsed(events, _named, "--events takes names with optional gains, as in error,correct:0.4"),
        by=_parsed(by, _grid, "--by takes a column and its levels, as in channel=Fz,Cz:0.8"),
        correlation=correlation,
        score=score,
        seed=seed,
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(out, index=False, float_format="%.5g", lineterminator="\n")
    tell(f"Wrote {len(table):,} simulated scores to {out}")


@app.command()
def epochs(
    out: Folder,
    persons: Annotated[int | None, _option("Persons (20, or 24 in BIDS).")] = None,
    trials: Annotated[int | None, _option("Epochs of each recording (60).")] = None,
    occasions: Occasions = None,
    sites: Sites = None,
    channels: Annotated[str | None, _option("10-10 names (nine around Cz).", "LIST")] = None,
    sampling_rate: Annotated[float | None, _option("Samples per second (250).", "HZ")] = None,
    epoch_ms: Annotated[tuple[float, float] | None, _option("The epoch (-100 400).", "START END")] = None,
    amplitude: Annotated[float | None, _option("Of the largest deflection at Cz, in µV (10).", "X")] = None,
    sd_person: Annotated[float | None, _option("Its SD between persons (2).", "X")] = None,
    sd_trial: Annotated[float | None, _option("Its SD between trials (4).", "X")] = None,
    sd_site: Annotated[float | None, _option("Its SD between sites (0).", "X")] = None,
    sd_person_site: Annotated[
        float | None, _option("Its further SD between a person's sites (0).", "X")
    ] = None,
    jitter_ms: Annotated[float | None, _option("How far a person's latency may be off (10).", "X")] = None,
    noise: Annotated[float | None, _option("The SD of the background EEG, in µV (4).", "X")] = None,
    seed: Seed = None,
    bids: Annotated[
        bool, typer.Option("--bids", help="Write a BIDS folder with two groups instead.")
    ] = False,
) -> None:
    """Write epochs from Hu et al.'s oscillator model, and a study file for them."""
    from ..simulate import Oscillator, simulate_epochs

    model = _call(
        Oscillator,
        amplitude=amplitude,
        sd_person=sd_person,
        sd_trial=sd_trial,
        jitter_ms=jitter_ms,
        noise=noise,
    )
    study = _call(
        simulate_epochs,
        folder=out,
        persons=persons,
        trials=trials,
        occasions=occasions,
        sites=sites,
        channels=None if channels is None else _entries(channels),
        sampling_rate=sampling_rate,
        epoch_ms=epoch_ms,
        model=model,
        sd_site=sd_site,
        sd_person_site=sd_person_site,
        seed=seed,
        bids=bids,
    )
    tell(
        f"Wrote a simulated BIDS study to {out}"
        if bids
        else f"Wrote simulated epochs and their study file {study}"
    )


@app.command()
def resting(
    out: Folder,
    persons: Annotated[int | None, _option("Persons (40).")] = None,
    seconds: Annotated[int | None, _option("The length of a recording (240).")] = None,
    sampling_rate: Annotated[float | None, _option("Samples per second (125).", "HZ")] = None,
    sd_person: Annotated[float | None, _option("Of a channel's log alpha power (0.3).", "X")] = None,
    seed: Seed = None,
) -> None:
    """Write resting EEG with alpha asymmetries, and a study file for it."""
    from ..simulate import simulate_resting

    options = given(
        persons=persons, seconds=seconds, sampling_rate=sampling_rate, sd_person=sd_person, seed=seed
    )
    tell(f"Wrote simulated resting EEG and its study file {simulate_resting(out, **options)}")


@app.command()
def sweeps(
    out: Folder,
    jitter_ms: Annotated[str | None, _option("Latency jitters (0,5,10,15,20).", "LIST")] = None,
    sd_trial: Annotated[str | None, _option("SDs between trials, in µV (0,4,8,12,16).", "LIST")] = None,
    persons: Annotated[int | None, _option("Persons, each with two sessions (82).")] = None,
    trials: Annotated[int | None, _option("Epochs of each session (60).")] = None,
    seed: Seed = None,
) -> None:
    """Draw how latency jitter and trial variability move pointwise reliability, as Hu et al. did."""
    from ..simulate.sweeps import simulate_sweeps

    _call(
        simulate_sweeps,
        folder=out,
        jitter_ms=_parsed(jitter_ms, _numbers, "--jitter-ms takes numbers, as in 0,10,20"),
        sd_trial=_parsed(sd_trial, _numbers, "--sd-trial takes numbers, as in 0,8,16"),
        persons=persons,
        trials=trials,
        seed=seed,
    )
    tell(f"Wrote two figures and their tables to {out}")


def _call(function: Callable[..., T], **options: object) -> T:
    return function(**given(**options))


def _parsed(text: str | list[str] | None, parse: Callable[[Any], T], usage: str) -> T | None:
    try:
        return None if text is None else parse(text)
    except ValueError:
        raise InputError(f"{usage}; got {text!r}.") from None


def _entries(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",")]


def _numbers(text: str) -> list[float]:
    return [float(entry) for entry in _entries(text)]


def _counts(text: str) -> list[tuple[int, int]]:
    ends = (entry.partition("-") for entry in _entries(text))
    return [(int(fewest), int(most if dash else fewest)) for fewest, dash, most in ends]


def _named(text: str, default: str = "1") -> dict[str, float]:
    pairs = [entry.partition(":") for entry in _entries(text)]
    values = {name: float(value or default) for name, _, value in pairs}
    if "" in values or len(values) < len(pairs):
        raise ValueError("a name is empty or repeated")
    return values


def _grid(factors: list[str]) -> dict[str, dict[str, float]]:
    return {column: _named(levels) for column, levels in (factor.split("=") for factor in factors)}
