"""The shape of a network as plain data, which a result keeps in order to print and draw itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from queuesim.results.storage import STORED

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass
class ChartNode:
    """One node of a `Chart`.

    Attributes:
        name: The name that it has in the brackets of its measures.
        servers: Its servers as a table shows them, such as "3", "2 to 5", "shared" or "delay".
        is_delay: Whether it has a server for everyone, so that it is never the bottleneck.
        availability: The share of the time for which a server is not broken down.
        details: Short lines that are written in its box.
    """

    name: str
    servers: str
    is_delay: bool
    availability: float
    details: list[str]


@dataclass(frozen=True)
class ChartLink:
    """One route of a `Chart`.

    Attributes:
        source: The node that it leaves, or None if it comes from outside.
        target: The node that it leads to, or None if it leads out.
        kind: The name of the class that takes it, which is empty where there are no classes.
        label: Its probability or its rule, as it is written on the arrow.
    """

    source: str | None
    target: str | None
    kind: str
    label: str


@dataclass
class Chart:
    """The shape of a network, from which a result prints, draws and animates itself.

    Attributes:
        nodes: The nodes, in the order in which tables list them.
        links: Every route that a class can take.
        classes: The names of the classes.
        starts: The nodes at which customers or cycles begin.
        remark: A sentence that is written above the drawing.
    """

    nodes: list[ChartNode]
    links: list[ChartLink]
    classes: list[str]
    starts: list[str]
    remark: str = ""

    def plot(self, **options: Any) -> Axes:
        """Draw the nodes and the routes.

        Args:
            **options: Those of `queuesim.plots.network`.

        Returns:
            The axes that were drawn on.
        """
        from queuesim import plots

        return plots.network(self, **options)


STORED.update(Chart=Chart, ChartNode=ChartNode, ChartLink=ChartLink)
