"""What is left of a run once it is over. It is small, and can be sent back from a worker."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queuesim.basics.checks import Array
from queuesim.basics.records import structured
from queuesim.monitors.sample import Sample
from queuesim.simulation.cells import Cell
from queuesim.simulation.ledger import Ledger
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


def summarise(run: Run, cells: list[Cell]) -> Summary:
    """End a run. What it learns after its last cell is added to `cells`."""
    faults = run.finish()
    run.add_late(cells)
    kept = {name: _records(run, ledger) for name, ledger in _ledgers(run).items()}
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
    return {name: own.sample for name, own in _ledgers(run).items() if own.sample and own.block is not None}


def faults_of(summaries: Sequence[Summary]) -> list[str]:
    """Each kind of fault once, with the figures of the first run that had it."""
    kinds: dict[str, str] = {}
    for summary in summaries:
        for fault in summary.faults:
            kinds.setdefault(re.sub(r"\d[\d,.e+-]*", "", fault), fault)
    return list(kinds.values())


def _ledgers(run: Run) -> dict[str, Ledger]:
    accounts = run.live.accounts.of.values() if run.live else ()
    return {"": run.stays} | {account.place.name: account.ledger for account in accounts if account.place.shown}


def _records(run: Run, ledger: Ledger) -> Array | None:
    """Where a process gives classes that the model does not declare, the column `kind` holds their names."""
    columns = ledger.records()
    if columns is not None and run.live and run.live.classes and "kind" in columns:
        kinds, names = columns["kind"], run.live.classes.names
        columns = {name: column for name, column in columns.items() if name != "kind"}
        if names:
            columns["kind"] = kinds if run.live.classes.are_declared else np.array([*names, ""])[kinds]
    return None if columns is None else structured(columns)
