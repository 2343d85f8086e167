"""How a command prints a result, a warning or an error."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from typing import Any

import click

from queuesim.basics.errors import InputError
from queuesim.cli.wording import for_the_shell
from queuesim.results.report import Measures, Report
from queuesim.results.table import Table, printable

_PROSE = ("warnings", "notes", "message", "doubt")  # the keys of JSON and the columns of CSV that may hold advice


def say(text: str, *, err: bool = False) -> None:
    """Print a message of the toolkit's, with its advice in terms of the command line."""
    click.echo(printable(for_the_shell(text)), err=err)


def show(report: Report | Table, as_json: bool, as_csv: bool, *, asked: Sequence[str] | None = None) -> None:
    """Print a result in the chosen form. The measures that were `asked` for are repeated under a printed table."""
    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    if as_json:
        sys.stdout.write(json.dumps(_reworded(json.loads(report.to_json())), indent=1) + "\n")
    elif as_csv:
        table = report if isinstance(report, Table) else report.table
        sys.stdout.write(Table(map(_reworded, table)).to_csv())
    else:
        say(repr(report))
        if isinstance(report, Measures) and (found := [name for name in asked or () if report.get(name) is not None]):
            say("".join(f"\n{name} = {_in_short(report[name])}" for name in found))


def _in_short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _reworded(value: Any, is_prose: bool = False) -> Any:
    if isinstance(value, dict):
        return {key: _reworded(item, key in _PROSE) for key, item in value.items()}
    if isinstance(value, list):
        return [_reworded(item, is_prose) for item in value]
    return for_the_shell(value) if is_prose and isinstance(value, str) and value else value
