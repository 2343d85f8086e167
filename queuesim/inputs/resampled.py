"""Random arrivals whose customers are rows drawn from a trace, for models that take their inputs from the rows."""

from __future__ import annotations

import numpy as np

from queuesim.basics.checks import Array
from queuesim.inputs.arrivals import Arrivals, Poisson, Renewal
from queuesim.inputs.streams import Streams
from queuesim.inputs.trace import Trace


class ResampledPoisson(Poisson):
    """`Poisson` arrivals, each with the service, size, class and patience of a random one of the `rows`."""

    rows: Trace | None = None


class ResampledRenewal(Renewal):
    """The same for `Renewal` arrivals."""

    rows: Trace | None = None


def with_rows(arrivals: Poisson | Renewal, trace: Trace) -> Arrivals:
    """The same arrivals, with customers from the trace."""
    kind = ResampledPoisson if isinstance(arrivals, Poisson) else ResampledRenewal
    return kind(**arrivals.parameters, rows=trace)


def rows_of(arrivals: Arrivals | None) -> Trace | None:
    """The trace from which these arrivals take their customers, if they do."""
    if isinstance(arrivals, ResampledPoisson | ResampledRenewal):
        return arrivals.rows
    return arrivals if isinstance(arrivals, Trace) else None


def rows_for(arrivals: Arrivals | None, first: int, count: int, streams: Streams) -> Array:
    """The rows of that trace for `count` customers, from the one with the number `first` on."""
    if isinstance(arrivals, Trace):
        return np.arange(first, first + count)
    return streams["rows"].integers(len(rows_of(arrivals) or ()), size=count)
