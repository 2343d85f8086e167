"""The options that several commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from queuesim.basics.errors import InputError
from queuesim.cli.values import Number, bounds, pairs, path_of, value_of
from queuesim.files.kendall import from_kendall
from queuesim.files.model_file import read_model
from queuesim.files.model_tables import as_in_a_file

Command = Callable[..., Any]
INTERRUPTED = 130  # The exit status after Ctrl-C.
_KENDALL = {
    "arrival_rate": "Arrivals in a unit of time.",
    "service_mean": "The mean service time.",
    "service_rate": "The services that one server does in a unit of time, in place of --service-mean.",
    "arrival_cv": "Standard deviation over mean, for G or H2 gaps.",
    "service_cv": "The same for G or H2 service.",
    "waiting_room": "Waiting places, not counting those in service.",
}


def flag(name: str) -> str:
    """`--waiting-room` for `waiting_room`."""
    return "--" + name.replace("_", "-")


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several options as one decorator, in the order given."""
    return lambda command: functools.reduce(lambda inner, add: add(inner), reversed(decorators), command)


customers = click.option("--customers", type=float, metavar="N", help="Arrivals in each simulation, such as 1e6.")
engine = click.option(
    "--engine", type=click.Choice(["auto", "simpy", "compiled"]), default="auto", help="auto by default."
)
warmup = click.option("--warmup", type=float, help="Customers to drop, or time with --until. Automatic by default.")
confidence = click.option("--confidence", type=float, default=0.95, help="Where it has to simulate. 0.95 by default.")
seed = click.option("--seed", type=int, help="Fixes the customers.")
jobs = click.option("--jobs", type=int, help="Workers. By default, all cores for long work.")
measures = click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="NAME",
    callback=lambda context, option, names: names or None,
    help="Add a service level or a quantile, such as 'service_level[20]' or 'wait_quantile[0.8]'.",
)
output = together(
    click.option("--json", "as_json", is_flag=True, help="Print JSON."),
    click.option("--csv", "as_csv", is_flag=True, help="Print CSV."),
)
targets = together(
    click.option("--target", multiple=True, metavar="MEASURE=X", help="An upper bound, such as mean_wait=15 or Wq=15."),
    click.option(
        "--at-least", multiple=True, metavar="MEASURE=X", help="A lower bound, such as 'service_level[20]=0.8'."
    ),
)
simulation = together(
    customers,
    click.option("--until", type=float, help="Stop at this time instead."),
    warmup,
    click.option("--precision", multiple=True, metavar="MEASURE=X", help="Run to this relative half-width."),
    click.option("--replications", type=int, help="Independent runs."),
    seed,
    engine,
    jobs,
)


def takes_model(command: Command) -> Command:
    """Adds the MODEL argument and its options, and hands the command the model itself."""

    @together(
        click.argument("model"),
        *(click.option(flag(name), type=Number(), help=f"Kendall: {text}") for name, text in _KENDALL.items()),
        click.option(
            "--set",
            "changes",
            multiple=True,
            metavar="NAME=VALUE",
            help="Change a parameter, such as arrivals.rate=2.",
        ),
    )
    @functools.wraps(command)
    def with_model(model: str, changes: tuple[str, ...], **options: Any) -> Any:
        flags = {name: value for name in _KENDALL if (value := options.pop(name)) is not None}
        if model.lower().endswith(".toml") or Path(model[:255].replace("\0", "")).exists():
            for name in flags:
                raise InputError(f"{flag(name)} goes with a Kendall string. For a file, use --set.")
            chosen = read_model(model)
        else:
            chosen, note = from_kendall(model, **flags)
            if note:
                click.echo(note, err=True)
        texts = {path_of(chosen, name): text for name, text in pairs("--set", changes).items()}
        try:
            chosen = chosen.replace(**{path: value_of(path, text, type(chosen)) for path, text in texts.items()})
        except InputError as error:
            message = as_in_a_file(str(error))
            if "{ type" in message:
                message = f"{message.removesuffix('.')}. In a shell, put the whole NAME=VALUE in single quotes."
            raise InputError(message) from None
        return command(model=chosen, **options)

    return with_model


def simulation_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as `simulate` takes them."""
    precision = bounds("--precision", options["precision"])
    return {name: value for name, value in (options | {"precision": precision or None}).items() if value is not None}


def with_targets(options: dict[str, Any], search: Callable[..., Any]) -> dict[str, Any]:
    """The options that a `search` such as `find_capacity` takes, with the bounds of --target and --at-least."""
    if not options["target"] and not options["at_least"]:
        raise InputError(
            f"{click.get_current_context().info_name} needs --target or --at-least, such as --target mean_wait=15 or "
            "--at-least 'service_level[20]=0.8'"
        )
    upper, own = bounds("--target", options["target"]), inspect.signature(search).parameters
    for name in upper.keys() & own.keys():
        raise InputError(f"--target takes a measure, and {name} is none")
    chosen = {name: value for name, value in options.items() if name in own}
    return chosen | upper | {"at_least": bounds("--at-least", options["at_least"])}
