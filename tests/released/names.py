"""The names on which users' scripts and manuscripts rely, each kind as a flat list."""

import re

import pandas as pd
import typer
import yaml

from reliability_report.bundle import TEMPLATES
from reliability_report.cli import app
from reliability_report.study import Study

LABELS = ["analysis", "measure", "group", "event", "occasion", "site", "quantity"]


def of_interface():
    schema = Study.model_json_schema()
    models = [schema, *schema["$defs"].values()]
    return {
        "flags": sorted(_flags(typer.main.get_command(app), "reliability-report")),
        "keys": sorted({key for model in models for key in model.get("properties", ())}),
        "templates": sorted(_templates()),
    }


def _templates():
    for path in TEMPLATES.rglob("*.jinja"):
        yield (name := path.relative_to(TEMPLATES).as_posix())
        macros = re.findall(r"(?m)^\{%-? macro ([a-z]\w*)", path.read_text(encoding="utf-8"))
        yield from (f"{name}: {macro}" for macro in macros)


def of_report(out):
    files = sorted(path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    tables = [name for name in files if name.startswith("results/") and ".csv" in name]
    estimates = pd.read_csv(out / "results/estimates.csv", dtype=str, keep_default_na=False)
    return {
        "files": [name for name in files if not name.startswith((".", "style/"))],
        "columns": [f"{name}: {column}" for name in tables for column in pd.read_csv(out / name, nrows=0)],
        "rows": sorted(set(estimates[LABELS].agg("|".join, axis=1))),
        "variables": sorted(_paths(yaml.safe_load((out / "_variables.yml").read_bytes()))),
    }


def _flags(command, name):
    yield from (f"{name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
    for word, below in getattr(command, "commands", {}).items():
        yield from _flags(below, f"{name} {word}")


def _paths(variables):
    for key, value in variables.items():
        yield from (f"{key}.{path}" for path in _paths(value)) if isinstance(value, dict) else [key]
