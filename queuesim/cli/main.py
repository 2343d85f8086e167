"""The commands. A user's error is one message and exit status 2."""

from __future__ import annotations

import inspect
import sys
import warnings
from typing import Any

import click

import queuesim
from queuesim import plugins
from queuesim.basics.description import declared
from queuesim.basics.errors import InputError
from queuesim.cli import options
from queuesim.cli.group import Commands
from queuesim.cli.output import say, show
from queuesim.cli.pipes import closed_pipes_ignored
from queuesim.cli.replicate import replicate
from queuesim.cli.staff import staff
from queuesim.cli.trace import trace
from queuesim.cli.values import known_as, pairs, path_of, values_of
from queuesim.modelling.model import Model
from queuesim.results.table import Table, printable


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(queuesim.__version__)
def cli() -> None:
    """Simulate queues, solve them exactly, and check the one against the other.

    MODEL is a TOML model file, or a Kendall string such as M/M/3 or M/D/1/10 with --arrival-rate and
    --service-mean or --service-rate. The fourth Kendall field is the capacity, which counts those in service.
    A fifth is the population, as in M/M/2/5/5, and the arrival rate is then that of each member who is away.
    """


@cli.command()
@options.output
def models(as_json: bool, as_csv: bool) -> None:
    """List the installed models and their parameters."""
    rows = [
        {
            "model": name,
            "parameters": ", ".join(declared(model)),
            "about": " ".join(inspect.cleandoc(model.__doc__ or "").split("\n\n")[0].split()),
        }
        for name, model in sorted(plugins.models().items())
    ]
    if as_json or as_csv:
        return show(Table(rows), as_json, as_csv)
    for row in rows:
        click.echo(printable(f"{row['model']}({row['parameters']})\n    {row['about']}"))
    parts = (f"{name}({', '.join(declared(part))})" for name, part in sorted(plugins.parts().items()))
    click.echo(printable("\n".join(["\nTheir parts, for model files:", *parts])))
    click.echo(f"\nStudies for replicate: {', '.join(plugins.study_names())}")


@cli.command()
@options.takes_model
@options.simulation
@click.option("--windows", type=int, help="Report this many equal windows of time, with --until.")
@options.measures
@options.output
def run(model: Model, as_json: bool, as_csv: bool, **given: Any) -> None:
    """Simulate MODEL."""
    result = model.simulate(**options.simulation_options(given))
    shown = result.windows if given["windows"] and not as_json else result
    show(shown, as_json, as_csv, asked=given["measures"])


@cli.command()
@options.takes_model
@options.measures
@click.option("--approximate", is_flag=True, help="Give the approximation instead, as an open network has one.")
@options.output
def solve(model: Model, measures: tuple[str, ...] | None, approximate: bool, as_json: bool, as_csv: bool) -> None:
    """Solve MODEL exactly."""
    if approximate and not hasattr(model, "approximate"):
        raise InputError(f"{type(model).__name__} has no approximation. Leave out --approximate, or use run.")
    exact = getattr(model, "approximate" if approximate else "exact")()
    for measure in measures or ():
        exact[measure]  # A service level or a quantile is listed once it has been looked up.
    show(exact, as_json, as_csv, asked=measures)


@cli.command()
@options.takes_model
@options.simulation
@options.measures
@click.option("--windows", type=int, help="Check this many equal windows of time, with --until and --replications.")
@options.output
def validate(model: Model, as_json: bool, as_csv: bool, **given: Any) -> int:
    """Set simulation beside theory.

    The exit status is 1 if they disagree. A model with a trace is set beside its textbook prediction instead.
    """
    chosen = options.simulation_options(given)
    if isinstance(model.arrivals, queuesim.Trace):
        for name in chosen.keys() - {"seed", "engine", "customers"}:
            raise InputError(f"--{'measure' if name == 'measures' else name} does not apply to a trace")
        show(queuesim.textbook_gap(model, **chosen), as_json, as_csv)
        return 0
    show(validation := model.validate(**chosen), as_json, as_csv)
    return int(not validation.passed)


@cli.command()
@options.takes_model
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="memory=5,10,20 or arrivals.rate=0.5:0.9:0.1.",
)
@click.option("--measure", "measures", multiple=True, help="A measure to show. By default, all.")
@click.option("--exact-only", is_flag=True, help="Do not simulate.")
@click.option("--out", metavar="DIR", help="Keep the results here, and resume from them.")
@options.simulation
@options.output
def sweep(
    model: Model,
    vary: tuple[str, ...],
    measures: tuple[str, ...],
    exact_only: bool,
    as_json: bool,
    as_csv: bool,
    **given: Any,
) -> int:
    """Simulate and solve MODEL over a grid of values."""
    grid: dict[str, Any] = {
        known_as(model, name): values_of(path_of(model, name), text, type(model))
        for name, text in pairs("--vary", vary).items()
    }
    warnings.filterwarnings("ignore", "there is no measure")  # It is an error here, and not just a warning.
    swept = queuesim.sweep(
        model, measures=measures, simulate=not exact_only, **options.simulation_options(given) | grid
    )
    answers = [answer for point in swept.points for answer in (point.result, point.exact) if answer]
    for measure in measures if answers else ():
        if not any(measure in answer for answer in answers):
            answers[0][measure]  # Its error says why the measure is missing.
        swept[measure]
    show(swept, as_json, as_csv)
    return options.INTERRUPTED * swept.interrupted


@cli.command()
@options.takes_model
@click.argument("parameter")
@options.targets
@click.option("--between", type=(float, float), metavar="LOW HIGH", help="The values to consider.")
@click.option("--largest", is_flag=True, help="Find the largest value instead, as for an arrival rate.")
@click.option("--until", type=float, help="The time at which a simulation stops.")
@click.option("--replications", type=int, help="The most independent runs for one value.")
@options.together(options.confidence, options.warmup, options.customers, options.seed, options.engine, options.output)
def size(model: Model, parameter: str, as_json: bool, as_csv: bool, **given: Any) -> int:
    """Find the smallest value of a numeric PARAMETER, such as servers or memory, that meets the targets.

    The exit status is 1 if none is found.
    """
    found = queuesim.find_capacity(
        model, known_as(model, parameter), **options.with_targets(given, queuesim.find_capacity)
    )
    show(found, as_json, as_csv)
    return int(not found.feasible)


cli.add_command(replicate)
cli.add_command(staff)
cli.add_command(trace)


def main() -> None:
    """Run the command line, and exit."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # A table already shows its warnings, and JSON or CSV must stay clean, so they go to standard error.
    machine_read = bool({"--json", "--csv", "--windows", "sweep", "size"} & set(sys.argv))
    with closed_pipes_ignored(), warnings.catch_warnings():
        warnings.simplefilter("always" if machine_read else "ignore", queuesim.SimulationWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", err=True)
        try:
            status = cli.main(prog_name="queuesim", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show()
            status = error.exit_code
        except queuesim.QueuesimError as error:
            click.echo(printable(f"Error: {error}"), err=True)
            status = 2
        except click.Abort:
            click.echo("Interrupted.", err=True)
            status = options.INTERRUPTED
    sys.exit(status)
