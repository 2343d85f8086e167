"""Calls a user's compiled hook through its address, so that the kernel itself is never compiled again."""

from __future__ import annotations

import math
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from queuesim.kernels.network.tables import Row, hot, job_at

SIGNATURE = numba.float64(numba.int64, numba.int64, numba.int64, numba.float64)  # of (machine, job, server, now)


def _call(typing: Any, address: Any, machine: Any, job: Any, server: Any, now: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return numba.float64(numba.int64, *SIGNATURE.args), call


_through = intrinsic(_call)


@hot
def ask(m: Row, hook: int, job: int, server: int, now: float) -> float:
    """The answer of the hook at this address. One that fails halts the kernel, and answers NaN."""
    return _through(hook, m.address, job, server, now) if not m.failed_hook else math.nan


@hot
def time_now(m: Row) -> float:
    """The time as a hook sees it. A departure is handled a hair before its time."""
    return max(m.clock, m.last_departure)


@hot
def begin_service(m: Row, number: int, now: float) -> None:
    """A job's service starts, and the user's hook may say how long it is."""
    job = job_at(m, number)
    job.start = now
    if m.service_time:
        length = ask(m, m.service_time, number, job.server, time_now(m))
        job.service = length if length >= 0 else 0.0
