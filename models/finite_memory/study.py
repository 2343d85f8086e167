"""The nine appendix tables of Tikhonenko, Gola and Ziółkowski."""

from __future__ import annotations

from queuesim import Exponential, Linear, Poisson, Uniform
from queuesim.replication import Figure, Layout, Section, Study, published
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
_WORDS = {
    "P FIFO": "the share of customers lost under FIFO (P)",
    "Q FIFO": "the share of size lost under FIFO (Q)",
    "P sharing": "the share of customers lost under processor sharing (P)",
    "Q sharing": "the share of size lost under processor sharing (Q)",
}
_HEADINGS = {
    "P FIFO": "$P_{sim}^{FIFO}$",
    "Q FIFO": "$Q_{sim}^{FIFO}$",
    "P sharing": "$P_{an}^{EPS}$",
    "Q sharing": "$Q_{sim}^{EPS}$",
}


def _explanation(table: int, memory: float, column: str) -> str:
    if (table, memory, column) == (5, 35, "P sharing"):
        return "It is a misprint: at this load P is very nearly 2/(2V + 3), which the neighbouring rows follow."
    if table == 5 and "FIFO" in column and memory >= 20:
        return "At a load of 1 a queue settles very slowly, and the paper's runs were probably too short."
    if table >= 6 and column == "P sharing":
        return "The paper calls this column analytical, but it strays from the exact values as a simulation would."
    return ""


def _layout(table: int, load: float) -> Layout:
    caption = rf"Probabilities {'$Q$' if table <= 2 else '$P$ and $Q$'} for $\rho = {load:.1f}$"
    if table in (6, 7):
        caption += r" when $\zeta$ and $\xi$ are independent"
    if table in (8, 9):
        caption += r" when $\xi$ is proportional to $\zeta$"
    note = "The subscripts in the headings tell how the paper found its values, and not how we found ours."
    return Layout(caption, "$V$", _HEADINGS, row_decimals=1, note=note)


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
                    y_label="share lost",
                    log=True,
                    words=_WORDS,
                    layout=_layout(table, load),
                )
            )
    return Study(
        "FIFO against processor sharing with a finite memory",
        "O. Tikhonenko, A. Gola, M. Ziółkowski: An influence of service discipline on characteristics of a "
        "single-server queue with non-homogeneous customers.",
        sections,
        about="Each customer takes up some of a memory V, and is lost if it does not fit. One server works in order of "
        "arrival (FIFO), or is shared by all who are present. The paper compares their losses. A customer's size is "
        "the memory that it needs and its length is the service, and both have a mean of 1.",
        scope="the tables of the paper's appendix",
    )
