"""The command that rebuilds the papers' tables."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import queuesim
from queuesim.basics.errors import InputError
from queuesim.cli import options
from queuesim.cli.output import say
from queuesim.replication.grid import VALUES
from queuesim.replication.outcome import Replication
from queuesim.results.table import Table, printable


@click.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option("--table", metavar="N", help="Only this table or figure.")
@click.option("--precision", type=float, help="Run each simulation to this relative half-width.")
@click.option("--seed", type=int, default=1, help="1 by default.")
@click.option(
    "--out",
    default="replication",
    metavar="DIR",
    help="For the results, and to resume from. replication/ by default.",
)
@options.together(options.customers, options.engine, options.jobs)
@click.option("--latex", is_flag=True, help="Print the tables as LaTeX, in the paper's own layout.")
@click.option("--markdown", is_flag=True, help="Print the tables as Markdown, in the paper's own layout.")
@click.option(
    "--values",
    type=click.Choice(VALUES),
    help="What those tables hold. By default ours: exact, or else simulated.",
)
@click.option("--from", "saved", metavar="FILE", help="Read the results.json of an earlier run, and simulate nothing.")
def replicate(
    studies: tuple[str, ...], latex: bool, markdown: bool, values: str | None, saved: str | None, **given: Any
) -> int:
    """Rebuild the papers' tables, and judge each number.

    The exit status is 1 if our simulation disagrees with our theory. An error in a paper is reported, and
    leaves it 0.
    """
    if latex and markdown:
        raise InputError("give --latex or --markdown, not both")
    if values and not (latex or markdown):
        raise InputError("--values goes with --latex or --markdown")
    began = time.monotonic()
    if saved:
        outcome = _load(saved, given).select(*studies, table=given["table"])
    else:
        outcome = queuesim.replicate(*studies, **given)

    as_tables = latex or markdown
    if as_tables:
        click.echo((outcome.to_latex if latex else outcome.to_markdown)(values=values or "ours"), nl=False)
    elif given["table"]:
        click.echo(f"{Table(row | {'note': None, 'measure': None} for row in outcome.rows)!r}\n")
    # The tables may be going to a file, so all else then goes to standard error.
    say(outcome.verdict if as_tables else repr(outcome), err=as_tables)
    if outcome.interrupted:
        return options.INTERRUPTED
    if not saved:
        report = Path(given["out"], "report.html")
        click.echo(printable(f"Took {time.monotonic() - began:.0f} s. Every number is in {report}."), err=as_tables)
    return int(not outcome.passed)


def _load(path: str, given: dict[str, Any]) -> Replication:
    """The results in a file, or in the folder that a run wrote."""
    context = click.get_current_context()
    for name in given:
        if name != "table" and context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise InputError(f"--{name} does not go with --from, which simulates nothing")
    outcome = queuesim.load(Path(path, "results.json") if Path(path).is_dir() else path)
    if not isinstance(outcome, Replication):
        raise InputError(f"--from needs the results.json of a replication, and {path} holds another kind of result")
    return outcome
