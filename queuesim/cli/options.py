"""The options that several commands share, and how their values are read."""

from __future__ import annotations

import functools
import sys
import tomllib
from collections import Counter
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from queuesim.basics.errors import InputError
from queuesim.experiments.sweep import parameter_path
from queuesim.files.kendall import from_kendall
from queuesim.files.model_file import build, read_model
from queuesim.modelling.process_model import ProcessModel
from queuesim.results.report import Report
from queuesim.results.table import Table, printable

Command = Callable[..., Any]
INTERRUPTED = 130  # The exit status after Ctrl-C.
_KENDALL = {
    "arrival_rate": "Arrivals in a unit of time.",
    "service_mean": "The mean service time.",
    "arrival_cv": "Standard deviation over mean, for G or H2 gaps.",
    "service_cv": "The same for G or H2 service.",
    "waiting_room": "Waiting places, not counting those in service.",
}


class Watchful(click.Command):
    """A command that notices an option with one value that is given two. The last counts, so that it can override."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        single = {
            option.name: option
            for option in self.params
            if isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        }
        # The parser lists an option once for each time that it is given.
        given, _, order = self.make_parser(ctx).parse_args(list(args))
        for name, count in Counter(option.name for option in order if option.name in single).items():
            if count > 1 and name:
                flag, last = single[name].opts[0], given[name]
                shown = last if isinstance(last, str) else " ".join(last)
                click.echo(
                    printable(f"Warning: {flag} is given {count} times, and only the last counts: {shown}"), err=True
                )
        return super().parse_args(ctx, args)


class Commands(click.Group):
    """A group whose commands are `Watchful`."""

    command_class = Watchful


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several options as one decorator, in the order given."""
    return lambda command: functools.reduce(lambda inner, add: add(inner), reversed(decorators), command)


customers = click.option("--customers", type=float, metavar="N", help="Arrivals in each simulation, such as 1e6.")
engine = click.option(
    "--engine", type=click.Choice(["auto", "simpy", "compiled"]), default="auto", help="auto by default."
)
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
simulation = together(
    customers,
    click.option("--until", type=float, help="Stop at this time instead."),
    click.option("--warmup", type=float, help="Customers to drop, or time with --until. Automatic by default."),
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
        *(
            click.option(f"--{name.replace('_', '-')}", type=float, help=f"Kendall: {text}")
            for name, text in _KENDALL.items()
        ),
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
                raise InputError(f"--{name.replace('_', '-')} goes with a Kendall string. For a file, use --set.")
            chosen = read_model(model)
        else:
            chosen, note = from_kendall(model, **flags)
            if note:
                click.echo(note, err=True)
        texts = {parameter_path(chosen, name): text for name, text in pairs("--set", changes).items()}
        settings = {path: value_of(path, text, type(chosen)) for path, text in texts.items()}
        return command(model=chosen.replace(**settings), **options)

    return with_model


def pairs(option: str, items: tuple[str, ...]) -> dict[str, str]:
    """NAME=VALUE items as a dict."""
    for item in items:
        if "=" not in item:
            raise InputError(f"{option} takes NAME=VALUE, not {item!r}")
    found = {name.strip(): text for name, _, text in (item.partition("=") for item in items)}
    if len(found) < len(items):
        raise InputError(f"{option} names the same thing twice")
    return found


def bounds(option: str, items: tuple[str, ...]) -> dict[str, Any]:
    """MEASURE=X items as a dict."""
    return {name: value_of(name, text) for name, text in pairs(option, items).items()}


def value_of(name: str, text: str, model: type = ProcessModel) -> Any:
    """A value written as in a model file. A bare word is a string."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)
        except ValueError:
            return text.strip()
    return build(value, name, Path(), model)


def values_of(name: str, text: str, model: type = ProcessModel) -> list[Any]:
    """A list written as 1,2,5 or as first:last:step."""
    if text.count(":") != 2:
        listed = value_of(name, f"[{text}]", model)
        return listed if isinstance(listed, list) else [value_of(name, item) for item in text.split(",")]
    try:
        first, last, step = map(Decimal, text.split(":"))
        count = int((last - first) / step) + 1
    except (InvalidOperation, ArithmeticError, ValueError):
        count = 0
    if not 0 < count <= 100_000:
        raise InputError(f"{name}={text} must be first:last:step, with 1 to 100,000 values")
    return [float(first + index * step) for index in range(count)]


def simulation_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as `simulate` takes them."""
    precision = {name: value_of(name, text) for name, text in pairs("--precision", options["precision"]).items()}
    return {name: value for name, value in (options | {"precision": precision or None}).items() if value is not None}


def show(report: Report | Table, as_json: bool, as_csv: bool) -> None:
    """Print a result in the chosen form."""
    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    sys.stdout.write(report.to_json() if as_json else report.to_csv() if as_csv else f"{report!r}\n")
