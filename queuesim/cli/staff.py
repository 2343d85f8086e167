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
from queuesim.cli.group import Watchful
from queuesim.cli.output import say, show
from queuesim.cli.trace import log_options, read_log
from queuesim.cli.values import Number
from queuesim.experiments.plan_shifts import plan_shifts
from queuesim.experiments.staffing.day import MOST_PERIODS
from queuesim.files.counts import read_counts
from queuesim.files.kendall import law_with, mean_service
from queuesim.inputs.continuous import Exponential
from queuesim.inputs.varying import VaryingPoisson

_OF_THE_FILE = inspect.signature(read_counts).parameters


@click.command(cls=Watchful)
@click.argument("file")
@click.option("--service-mean", type=Number(), help="The mean length of a service.")
@click.option("--service-rate", type=Number(), help="The services that one server does in a unit of time, instead.")
@click.option("--service-cv", type=float, default=1.0, help="A service's standard deviation over its mean (1).")
@click.option("--patience-mean", type=float, help="How long a customer will wait, on average. For ever by default.")
@click.option("--waiting-room", type=float, default=math.inf, help="Waiting places. Unlimited by default.")
@options.targets
@click.option("--every", type=float, help="The length of a period. By default the file's intervals are the periods.")
@click.option("--between", type=(float, float), metavar="LOW HIGH", help="The fewest and the most servers.")
@click.option("--at-end", metavar="RULE", help="When a shift ends, services finish (the default), resume or restart.")
@click.option("--hour", type=float, help="The length of an hour, where the file's unit of time is not known.")
@click.option("--until", type=float, help="The end of the last period, for a plan that does not repeat.")
@click.option("--days-before", type=int, default=1, help="The repeating days that a simulation drops. 1 by default.")
@options.confidence
@click.option("--replications", type=int, help="The runs in the final check of a simulated plan.")
@options.together(log_options(_OF_THE_FILE), options.seed, options.engine, options.jobs, options.output)
def staff(file: str, as_json: bool, as_csv: bool, **given: Any) -> int:
    """Plan the servers for each period, from a FILE with the number of arrivals in each interval.

    Give its columns with --time and --count. Clock times become seconds, and every length is then in seconds too.
    The exit status is 1 if no plan is found.
    """
    if not given["time"] or not given["count"]:
        raise InputError("staff needs --time and --count, the columns of the intervals and of their arrivals")
    chosen = options.with_targets(given, plan_shifts)
    mean = mean_service(given["service_mean"], given["service_rate"], "staff")
    variation = checks.number("--service-cv", given["service_cv"])
    arrivals = read_log(file, {name: given[name] for name in given if name in _OF_THE_FILE})
    say(f"{arrivals.account!r}\n", err=as_json or as_csv)
    patience = given["patience_mean"]
    model = plugins.models()["MultiServerQueue"](
        arrivals=arrivals,
        service=Exponential(mean=mean) if variation == 1 else law_with(mean, variation),
        patience=None
        if patience is None
        else Exponential(mean=checks.number("--patience-mean", patience, positive=True)),
        waiting_room=checks.whole_or_unlimited("--waiting-room", given["waiting_room"]),
    )
    column = arrivals.account.columns["time"]
    if chosen["hour"] is None and " seconds" in column and "multiplied" not in column:
        chosen["hour"] = 3600
    plan = plan_shifts(model, starts=_starts(arrivals, given["every"]), **chosen)
    if (first := _clock(arrivals.account.first)) is not None and chosen["hour"] == 3600:
        plan = replace(plan, periods=[{"clock": _as_clock(first + row["begin"])} | row for row in plan.periods])
    show(plan, as_json, as_csv)
    return int(not plan.feasible)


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
