"""The nine appendix tables of Tikhonenko, Gola and Ziółkowski."""

from __future__ import annotations

from queuesim import Exponential, Linear, Poisson, Uniform
from queuesim.replication import Figure, Section, Study, published
from queuesim_models.finite_memory.models import BufferLimitedServer, ProcessorSharingServer

_EXPONENTIAL, _UNIFORM, _EQUAL = Exponential(mean=1), Uniform(low=0, high=2), Linear(per_size=1)
_SETTINGS = [
    ("exponential size, independent exponential length", _EXPONENTIAL, _EXPONENTIAL, {1: 0.2, 2: 0.8}),
    ("exponential size, length equal to size", _EXPONENTIAL, _EQUAL, {3: 0.2, 4: 0.8, 5: 1.0}),
    ("uniform size, independent uniform length", _UNIFORM, _UNIFORM, {6: 0.2, 7: 0.8}),
    ("uniform size, length equal to size", _UNIFORM, _EQUAL, {8: 0.2, 9: 0.8}),
]
_COLUMNS = {
    "P FIFO": (BufferLimitedServer, "loss_probability"),
    "Q FIFO": (BufferLimitedServer, "lost_size_fraction"),
    "P sharing": (ProcessorSharingServer, "loss_probability"),
    "Q sharing": (ProcessorSharingServer, "lost_size_fraction"),
}


def _explanation(table: int, memory: float, column: str) -> str:
    if (table, memory, column) == (5, 35, "P sharing"):
        return "A misprint: at this load P is very nearly 2/(2V + 3), which the neighbouring rows follow."
    if table == 5 and "FIFO" in column and memory >= 30:
        return "The printed FIFO values from V = 30 on are too low, as runs too short for a load of 1 would be."
    if table == 5 and "FIFO" in column and memory == 20:
        return "The printed FIFO values at V = 20 are about 3% too high."
    if table >= 6 and column == "P sharing":
        return "The P of sharing is labelled analytical, but strays from the exact values as a simulation would."
    return ""


def finite_memory() -> Study:
    """All 394 printed figures."""
    rows, sections = published("queuesim_models.finite_memory"), []
    for laws, size, service, loads in _SETTINGS:
        for table, load in loads.items():
            figures = [
                Figure(
                    memory := float(row["memory"]),
                    column,
                    system(Poisson(rate=load), size=size, service=service, memory=memory),
                    measure,
                    row[column],
                    _explanation(table, memory, column),
                    # At a load of 1 a long queue forgets its past slowly, and FIFO has no exact value to lean on.
                    effort=10 if load == 1 and memory >= 20 and "FIFO" in column else 1,
                )
                for row in rows
                for column, (system, measure) in _COLUMNS.items()
                if int(row["table"]) == table and row[column]
            ]
            sections.append(
                Section(
                    f"Table {table}",
                    f"load {load:g}, {laws}",
                    figures,
                    x_label="memory V",
                    y_label="share lost: of customers (P), of size (Q)",
                    log=True,
                )
            )
    return Study(
        "FIFO against processor sharing with a finite memory",
        "O. Tikhonenko, A. Gola, M. Ziółkowski: An influence of service discipline on characteristics of a "
        "single-server queue with non-homogeneous customers. Mean size and mean length are 1.",
        sections,
    )
