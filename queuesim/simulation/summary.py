"""What is left of a run once it is over. It is small, and can be sent back from a worker."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.records import Columns, structured
from queuesim.monitors.sample import Sample
from queuesim.results.floor import Floor
from queuesim.simulation.cells import Cell
from queuesim.simulation.run import Run


@dataclass
class Summary:
    """`samples` are those of the stays, under the name "", and of each resource. `faults` are signs of miswiring."""

    cells: list[Cell]
    samples: dict[str, Sample]
    counts: dict[str, int]
    time: float
    cut_short: bool
    random: bool
    faults: list[str]
    notes: list[str]
    resources: list[str]
    records: Array | None
    visits: dict[str, Array]
    floor: Floor | None = None
    first_departures: Sequence[float] = ()


def summarise(run: Run, cells: list[Cell]) -> Summary:
    """End a run. What it learns after its last cell is added to `cells`."""
    faults = run.finish()
    run.add_late(cells)
    logged = {"": run.stays.records()} | (run.stations.visits() if run.stations else {})
    kept = {name: _records(run, columns) for name, columns in logged.items()}
    return Summary(
        cells=cells,
        samples=samples_of(run),
        counts=run.stays.counts,
        time=run.time,
        cut_short=run.cut_short,
        random=run.is_random,
        faults=faults,
        notes=run.live.usage.notes() if run.live else [],
        resources=[name for name in kept if name],
        records=kept.pop(""),
        visits={name: records for name, records in kept.items() if records is not None},
    )


def samples_of(run: Run) -> dict[str, Sample]:
    """The samples for the quantiles, of the places that have had visits to sample."""
    of_stays = {"": run.stays.sample} if run.stays.sample and run.stays.block is not None else {}
    return of_stays | (run.stations.samples() if run.stations else {})


def faults_of(summaries: Sequence[Summary]) -> list[str]:
    """Each kind of fault once, with the figures of the first run that had it."""
    kinds: dict[str, str] = {}
    for summary in summaries:
        for fault in summary.faults:
            kinds.setdefault(re.sub(r"\d[\d,.e+-]*", "", fault), fault)
    return list(kinds.values())


def _records(run: Run, columns: Columns | None) -> Array | None:
    """Where a process gives classes that the model does not declare, the column `kind` holds their names."""
    if columns is not None and run.stations and run.stations.classes and "kind" in columns:
        kinds, names = columns["kind"], run.stations.classes.names
        columns = {name: column for name, column in columns.items() if name != "kind"}
        if names:
            columns["kind"] = kinds if run.stations.classes.are_declared else np.array([*names, ""])[kinds]
    return None if columns is None else structured(columns)
