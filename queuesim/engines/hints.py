"""Adds to an error in a process what the usual slip behind it is."""

from __future__ import annotations

from types import GeneratorType

import simpy

from queuesim.basics.description import Description
from queuesim.resources.customer import Customer
from queuesim.resources.station import Station

_OUTCOME = "An outcome such as qs.LOST is returned, not yielded."
_DRAW = "In a process, draw one value of a distribution with system.draw(law)."


def explain(error: Exception, env: simpy.Environment) -> None:
    """Note the simulated time, and a likely cause if one is known."""
    error.add_note(f"This happened at the simulated time {env.now:.9g}.")
    if hint := _hint(error, env.active_process):
        error.add_note(hint)


def _hint(error: Exception, process: simpy.Process | None) -> str | None:
    if isinstance(error, RuntimeError) and "Invalid yield value" in str(error) and process is not None:
        if "<generator object" in str(error):
            return f"{_where(process)} yields a generator. Write yield from, or pass it to system.env.process."
        return f"{_where(process)} must yield an event. To let time pass, yield system.env.timeout(delay). {_OUTCOME}"
    if isinstance(error, ValueError) and "Negative delay" in str(error):
        return "If the delay is a normal draw, cut it at zero with system.draw(qs.TruncatedNormal(...))."
    if isinstance(error, simpy.Interrupt):
        return "A process was interrupted or pre-empted. Catch that around its yield, with except simpy.Interrupt."
    if isinstance(error, TypeError) and _is_delay_a_law(error):
        return "A timeout takes a number. Draw one from a distribution with system.draw(law)."
    if isinstance(error, TypeError) and "sample() missing" in str(error):
        return _DRAW
    if isinstance(error, AttributeError):
        if isinstance(error.obj, Description) and error.name in ("rvs", "draw", "random"):
            return _DRAW
        if isinstance(error.obj, Customer) and error.name in ("service", "patience", "priority", "kind"):
            return (
                f"A customer has a {error.name} only if its class or its trace gives one, or the process sets it. "
                "Draw from a parameter yourself, with system.draw(law)."
            )
        if isinstance(error.obj, Customer) and error.name in ("env", "rng", "draw", "state", "record"):
            return "The arguments of a process are (self, customer, system), in that order."
        if isinstance(error.obj, Station) and error.name in ("request", "release"):
            return "A station is asked for work, as in station.serve(2.0). For request(), use a simpy.Resource."
    return None


def _where(process: simpy.Process) -> str:
    """The line at which a process has stopped."""
    steps = process._generator
    while isinstance(inner := getattr(steps, "gi_yieldfrom", None), GeneratorType):
        steps = inner
    frame = getattr(steps, "gi_frame", None)
    return f"Line {frame.f_lineno} of {frame.f_code.co_filename}" if frame else "A process"


def _is_delay_a_law(error: Exception) -> bool:
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    return last is not None and isinstance(last.tb_frame.f_locals.get("delay"), Description)
