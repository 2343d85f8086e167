"""The shape of a network as plain data, which a result keeps in order to print and draw itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from queuesim.results.storage import STORED

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass
class ChartNode:
    """`servers` is as a table shows it, and `details` are short lines for a drawing."""

    name: str
    servers: str
    is_delay: bool
    availability: float
    details: list[str]


@dataclass(frozen=True)
class ChartLink:
    """A route of the class `kind`. None stands for the outside. The `label` is its probability or its rule."""

    source: str | None
    target: str | None
    kind: str
    label: str


@dataclass
class Chart:
    """The nodes and the routes. `starts` has the nodes at which customers or cycles begin."""

    nodes: list[ChartNode]
    links: list[ChartLink]
    classes: list[str]
    starts: list[str]
    remark: str = ""

    def plot(self, **options: Any) -> Axes:
        """Draw it. See `queuesim.plots.network`."""
        from queuesim import plots

        return plots.network(self, **options)


STORED.update(Chart=Chart, ChartNode=ChartNode, ChartLink=ChartLink)
