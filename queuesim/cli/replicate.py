"""The command that rebuilds the papers' tables."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import click

import queuesim
from queuesim.cli import options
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
def replicate(studies: tuple[str, ...], **given: Any) -> int:
    """Rebuild the papers' tables, and judge each number.

    The exit status is 1 if our simulation disagrees with our theory. An error in a paper is reported, and
    leaves it 0.
    """
    began = time.monotonic()
    outcome = queuesim.replicate(*studies, **given)
    if given["table"]:
        click.echo(f"{Table(row | {'note': None, 'measure': None} for row in outcome.rows)!r}\n")
    click.echo(repr(outcome))
    if outcome.interrupted:
        return options.INTERRUPTED
    click.echo(
        printable(f"Took {time.monotonic() - began:.0f} s. Every number is in {Path(given['out'], 'report.html')}.")
    )
    return int(not outcome.passed)
