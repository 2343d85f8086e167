"""The `staff` command, which turns a file of counts into the servers for each period."""

from __future__ import annotations

import inspect
import math
import re
from dataclasses import replace
from typing import Any

import click
import numpy as np

from queuesim import plugins
from queuesim.basics import checks
from queuesim.basics.checks import Array
from queuesim.basics.errors import InputError
from queuesim.cli import options
from queuesim.cli.trace import log_options, read_log
from queuesim.experiments.staffing.day import MOST_PERIODS
from queuesim.experiments.staffing.planning import plan_shifts
from queuesim.files.counts import read_counts
from queuesim.inputs.continuous import Exponential, Gamma
from queuesim.inputs.discrete import Deterministic
from queuesim.inputs.distribution import Distribution
from queuesim.inputs.varying import VaryingPoisson

_OF_THE_FILE = inspect.signature(read_counts).parameters
_OF_THE_PLAN = inspect.signature(plan_shifts).parameters


@click.command(cls=options.Watchful)
@click.argument("file")
@click.option("--service-mean", type=float, required=True, help="The mean length of a service.")
@click.option("--service-cv", type=float, default=1.0, help="Its standard deviation over its mean. 1 by default.")
@click.option("--patience-mean", type=float, help="How long a customer will wait, on average. For ever by default.")
@click.option("--waiting-room", type=float, default=math.inf, help="Waiting places. Unlimited by default.")
@click.option("--at-least", multiple=True, metavar="MEASURE=X", help="A lower bound, such as 'service_level[20]=0.8'.")
@click.option("--target", multiple=True, metavar="MEASURE=X", help="An upper bound, such as mean_wait=15.")
@click.option("--every", type=float, help="The length of a period. By default the file's intervals are the periods.")
@click.option("--between", type=(float, float), metavar="LOW HIGH", help="The fewest and the most servers.")
@click.option("--at-end", metavar="RULE", help="When a shift ends, services finish (the default), resume or restart.")
@click.option("--hour", type=float, help="The length of an hour, where the file's unit of time is not known.")
@click.option("--confidence", type=float, default=0.95, help="Where it has to simulate. 0.95 by default.")
@click.option("--replications", type=int, help="The runs in the final check of a simulated plan.")
@options.together(log_options(_OF_THE_FILE), options.seed, options.engine, options.jobs, options.output)
def staff(file: str, as_json: bool, as_csv: bool, **given: Any) -> int:
    """Plan the servers for each period, from a FILE with the number of arrivals in each interval.

    Give its columns with --time and --count. Clock times become seconds, and every length is then in seconds too.
    The exit status is 1 if no plan is found.
    """
    if not given["time"] or not given["count"]:
        raise InputError("staff needs --time and --count, the columns of the intervals and of their arrivals")
    if not given["target"] and not given["at_least"]:
        raise InputError("staff needs --at-least or --target, such as --at-least 'service_level[20]=0.8'")
    upper, given["at_least"] = (
        options.bounds("--target", given["target"]),
        options.bounds("--at-least", given["at_least"]),
    )
    for name in upper.keys() & _OF_THE_PLAN.keys():
        raise InputError(f"--target takes a measure, and {name} is none")
    arrivals = read_log(file, {name: given[name] for name in given if name in _OF_THE_FILE})
    click.echo(f"{arrivals.account!r}\n", err=as_json or as_csv)
    patience = given["patience_mean"]
    model = plugins.models()["MultiServerQueue"](
        arrivals=arrivals,
        service=_service(checks.number("--service-mean", given["service_mean"], positive=True), given["service_cv"]),
        patience=None
        if patience is None
        else Exponential(mean=checks.number("--patience-mean", patience, positive=True)),
        waiting_room=checks.whole_or_unlimited("--waiting-room", given["waiting_room"]),
    )
    column = arrivals.account.columns["time"]
    if given["hour"] is None and " seconds" in column and "multiplied" not in column:
        given["hour"] = 3600
    chosen = {name: value for name, value in given.items() if name in _OF_THE_PLAN}
    plan = plan_shifts(model, starts=_starts(arrivals, given["every"]), **chosen | upper)
    if (first := _clock(arrivals.account.first)) is not None and given["hour"] == 3600:
        plan = replace(plan, periods=[{"clock": _as_clock(first + row["begin"])} | row for row in plan.periods])
    options.show(plan, as_json, as_csv)
    return int(not plan.feasible)


def _service(mean: float, variation: float) -> Distribution:
    if checks.number("--service-cv", variation) == 1:
        return Exponential(mean=mean)
    return Gamma(shape=variation**-2, mean=mean) if variation else Deterministic(mean)


def _starts(arrivals: VaryingPoisson, every: float | None) -> Array | None:
    if every is None:
        return None
    end = arrivals.period if math.isfinite(arrivals.period) else arrivals.starts[-1]
    count = math.ceil(end / checks.number("--every", every, positive=True) - 1e-9)
    if count > MOST_PERIODS:
        raise InputError(f"--every {every:g} gives {count:,} periods, and the limit is {MOST_PERIODS:,}")
    return every * np.arange(max(count, 1))


def _clock(first: str) -> int | None:
    """The second of the day at which the file begins, if its times are on a clock."""
    found = re.search(r"(\d\d):(\d\d):(\d\d)", first)
    return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3]) if found else None


def _as_clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds) % 86_400, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
