"""The results of a network, which are printed with a row for each node."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from queuesim.basics.checks import choice
from queuesim.basics.names import WITH_A_NUMBER, split
from queuesim.results import bottleneck
from queuesim.results.chart import Chart
from queuesim.results.exact import Exact
from queuesim.results.report import Measures, Report
from queuesim.results.result import Result
from queuesim.results.table import Table
from queuesim.results.wide_table import ALWAYS, HEADINGS, IF_ANY, WideTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _ROWS_OF_MANY = 30, 15
_IN_THE_SUMMARY = (*ALWAYS, "sojourn_quantile[0.95]")
_NOT_PRINTED = {
    *HEADINGS,
    *WITH_A_NUMBER,
    *("mean_in_queue", "wait_probability", "prob_in_system", "mean_busy_period", "mean_idle_period"),
    *("mean_busy_servers", "mean_blocked_servers", "interrupt_probability", "mean_on_duty", "overtime"),
    *("mean_memory_used", "lost_size_fraction"),
}


class ByNode(Measures[Any]):
    """What a simulated and a solved network have in common. Their `table` still has every measure."""

    chart: Chart

    @cached_property
    def nodes(self) -> WideTable:
        """A table of the main measures, with a row for each node. Its times are those of one visit."""
        return WideTable.of(self.measures, {n.name: {"node": n.name, "servers": n.servers} for n in self.chart.nodes})

    @cached_property
    def classes(self) -> WideTable:
        """A table of the main measures from end to end, with a row for each class."""
        return WideTable.of(self.measures, {name: {"class": name} for name in self.chart.classes})

    @property
    def bottleneck(self) -> str | None:
        """The name of the node that is nearest to the most work that it could do. See also `bottlenecks`."""
        return next(iter(self.bottlenecks), None)

    @property
    def bottlenecks(self) -> list[str]:
        """The `bottleneck`, and after it each node that cannot be told apart from it."""
        return [load.node.name for load in bottleneck.bottlenecks(self.measures, self.chart)]

    def _findings(self) -> list[str]:
        return bottleneck.findings(self.measures, self.chart)

    def _was_asked(self, measure: str) -> bool:
        raise NotImplementedError

    @cached_property
    def _places(self) -> set[str]:
        return {*(node.name for node in self.chart.nodes), *self.chart.classes}

    @cached_property
    def _printed(self) -> tuple[WideTable, WideTable]:
        """The rows of nodes and of classes that are printed. Of many, they are the busiest."""
        rank = {load.node.name: load.mean for load in bottleneck.loads(self.measures, self.chart)}
        nodes = sorted(self.nodes, key=lambda row: (-rank.get(row["node"], 0), -row.get("mean_in_system", 0)))
        classes = sorted(self.classes, key=lambda row: -row.get("throughput", 0))
        return _at_most(self.nodes, nodes), _at_most(self.classes, classes)

    @cached_property
    def _printed_cells(self) -> set[str]:
        rows = [row for table in self._printed for row in table]
        return {f"{stem}[{row.get('node') or row['class']}]" for row in rows for stem in HEADINGS if stem in row}

    def _is_shown(self, measure: str) -> bool:
        """Whether the summary has it: a main measure of the whole, one that was asked for, or a user's own."""
        stem, parts = split(measure)
        if measure in _IN_THE_SUMMARY or self._was_asked(measure):
            return True
        if measure in IF_ANY:
            return float(self[measure]) > 0
        is_ours = not parts or parts[0] in self._places or parts[0][:1].isdigit()
        return not (is_ours and stem in _NOT_PRINTED) and super()._is_shown(measure)

    def _is_key(self, measure: str) -> bool:
        return measure in self._printed_cells or (measure in self.measures and self._is_shown(measure))

    def _sections(self) -> list[Table | list[str]]:
        nodes, classes = self._printed
        left_out = [
            f"(These are the busiest. {len(whole) - len(part):,} more {name} are in .{name})"
            for name, whole, part in (("nodes", self.nodes, nodes), ("classes", self.classes, classes))
            if len(part) < len(whole)
        ]
        summary = Table(row for row in self.table if self._is_shown(row["measure"]))
        every = f"(All {len(self):,} measures are in .table)"
        return [self._heading(), summary, nodes, classes, [*self._findings(), *left_out, every, *self._remarks()]]


@dataclass(repr=False, eq=False)
class NetworkResult(ByNode, Result):
    """What a network's `simulate` returns: a `Result` that also has `nodes`, `classes` and a `bottleneck`.

    Attributes:
        chart: The nodes and the routes, as plain data.
    """

    chart: Chart = field(kw_only=True)

    def _was_asked(self, measure: str) -> bool:
        return measure in self.asked

    def plot(self, kind: str | None = None, **options: Any) -> Axes:
        """Draw the network with each node coloured by a measure, or any other plot that a `Result` has.

        Args:
            kind: What to draw. It is "network" by default, and may be any kind of `Result.plot`.
            **options: For the network, `measure` gives the colours ("utilization" by default), and `ax` is the axes to
                draw on. The other kinds have their usual options.

        Returns:
            The axes that were drawn on.
        """
        from queuesim import plots

        kind = choice("kind", kind or "network", ["network", *plots.runs.KINDS])
        return (
            self.chart.plot(measures=self.measures, **options) if kind == "network" else super().plot(kind, **options)
        )


@dataclass(repr=False, eq=False)
class NetworkExact(ByNode, Exact):
    """What a network's `exact` returns: an `Exact` that also has `nodes`, `classes` and a `bottleneck`.

    Attributes:
        chart: The nodes and the routes, as plain data.
    """

    chart: Chart = field(kw_only=True)

    def _was_asked(self, measure: str) -> bool:
        return split(measure)[0] in WITH_A_NUMBER

    def plot(self, **options: Any) -> Axes:
        """Draw the network with each node coloured by a measure.

        Args:
            **options: `measure` gives the colours ("utilization" by default), and `ax` is the axes to draw on.

        Returns:
            The axes that were drawn on.
        """
        return self.chart.plot(measures=self.measures, **options)


def by_node(report: Report, chart: Chart) -> Any:
    """Turn a result into that of a network, which is printed and drawn node by node.

    Args:
        report: A `Result` or an `Exact`, with measures such as `utilization[desk]` for the nodes.
        chart: The nodes and the routes.

    Returns:
        A `NetworkResult` or a `NetworkExact` with the same content.
    """
    wanted: Any = NetworkResult if isinstance(report, Result) else NetworkExact
    given = {own.name: getattr(report, own.name) for own in fields(report) if own.init}  # type: ignore[arg-type]
    return wanted(**given | {"chart": chart})


def _at_most(table: WideTable, ranked: list[dict[str, Any]]) -> WideTable:
    return table if len(table) <= _MOST_ROWS else WideTable(ranked[:_ROWS_OF_MANY])
