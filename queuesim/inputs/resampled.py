"""Random arrivals whose customers are rows drawn from a trace, for models that take their inputs from the rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.records import Columns, length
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


def arrival_blocks(
    arrivals: Arrivals, class_names: Sequence[str], streams: Streams, initial: int = 0
) -> Iterator[Columns]:
    """The arrival times after `initial` zeros, with the sizes, services, patience and classes that a trace has."""
    first, rows = 0, rows_of(arrivals)
    columns = rows.columns(class_names) if rows is not None else {}
    for times in arrivals.times(streams):
        block = {"arrival": np.require(np.append(np.zeros(initial), times) if initial else times, float, ["C", "W"])}
        if rows is not None:
            chosen = rows_for(arrivals, first, length(block), streams)
            block |= {name: column[chosen] for name, column in columns.items()}
        first, initial = first + length(block), 0
        yield block
