"""A network of queues, as a process that follows the routes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from queuesim import LOST, Approximation, Customer, Exact, Monitor, ProcessModel, Stability, Steps, Streams, System
from queuesim.authoring import (
    Blocking,
    Blueprint,
    Columns,
    NumberPresent,
    Occupancy,
    by_node,
    compiled_hooks,
    limits,
    marked,
    parts,
)
from queuesim_models.networks.chart import chart_of
from queuesim_models.networks.file_tables import FILE_TABLES
from queuesim_models.networks.flow import Flow, as_population
from queuesim_models.networks.inflow import Inflow, customer_blocks, whole_inflow
from queuesim_models.networks.kernel import blueprint
from queuesim_models.networks.kinds import as_table, read_kinds
from queuesim_models.networks.layout import Layout
from queuesim_models.networks.node import Node
from queuesim_models.networks.routes import Routes, Target, copied
from queuesim_models.networks.soundness import check_layout, unvisited
from queuesim_models.networks.theory.approximation import approximate_network
from queuesim_models.networks.theory.exact import solve_network
from queuesim_models.networks.theory.stability import stability_of
from queuesim_models.networks.theory.workload import Workload
from queuesim_models.networks.title import LONGEST_TITLE, short_title
from queuesim_models.networks.traffic import Traffic


class Network(ProcessModel):
    """Queues, and the routes that customers take between them.

    A network is open if it has `arrivals`, and closed if it has a `population`. With `classes` it may be both. In a
    closed network each cycle counts as one customer, and ends when the job returns to the entry. Each measure is given
    for the whole, and for each node under a name such as `mean_wait[desk]`.

    Args:
        arrivals: When customers come from outside. The default, None, is for a closed network, and for classes that
            each have their own.
        nodes: The stations, as `{name: Node(...)}`.
        routes: Where customers go after each node, as `{"desk": {"doctor": 0.6}}`, and the rest leave. In place of the
            probabilities there may be one name, `ShortestOf([...])` or `InTurn([...])`. The routes may also be one
            list of the nodes to visit. By default everyone leaves after one node.
        entry: Where customers begin, as a name, probabilities or a rule. By default they begin at the first node.
        population: The number of jobs that go round a closed network. The default, None, is for any other.
        classes: `{name: Flow(...)}`, each with its own arrivals or population, entry and routes. By default all
            customers are alike, unless a `Trace` gives them classes.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import Network, Node
        >>> nodes = {"desk": Node(service=qs.Exponential(mean=0.5)), "doctor": Node(service=qs.Exponential(mean=1))}
        >>> clinic = Network(qs.Poisson(rate=1), nodes=nodes, routes={"desk": {"doctor": 0.6}})
        >>> round(clinic.exact()["mean_wait[doctor]"], 4)
        1.5
    """

    nodes: Mapping[str, Node]
    routes: Routes | None = None
    entry: Target | None = None
    population: int | None = None
    classes: Mapping[str, Flow] | None = None
    _reads_rows = True
    _file_tables = FILE_TABLES
    _kernel_hooks = ("first_node", "next_node")
    _tables = ("nodes", "routes", "entry", "classes")
    _solves_sources = True

    def check(self) -> None:
        self.nodes = as_table("nodes", self.nodes, Node, "{'desk': Node(service=...)}", limits.NODES)
        if self.classes is not None:
            self.classes = as_table("classes", self.classes, Flow, "{'web': Flow(arrivals=...)}", limits.CLASSES)
        if self.population is not None:
            self.population = as_population(self.population)
        self.routes, self.entry = copied(self.routes), copied(self.entry)
        self._shared = None if isinstance(self.arrivals, Inflow) else self.arrivals
        hooked = any(getattr(type(self), hook) is not getattr(Network, hook) for hook in ("first_node", "next_node"))
        self.layout = Layout(self.nodes, read_kinds(self, self._shared), free_roaming=hooked)
        check_layout(self.layout)
        self.arrivals = whole_inflow(self.layout) if self._shared is None else self._shared
        super().check()

    def setup(self, system: System) -> None:
        """Make a station for each node. It is `system[name]`."""
        system.state.traffic = Traffic(self.layout, system)

    def process(self, customer: Customer, system: System) -> Steps:
        """Visit one node after another. The place at the next is asked for before the server at the last is freed."""
        traffic: Traffic = system.state.traffic
        place = traffic.first_place(customer, self.first_node)
        if place.turn and not place.is_granted:
            yield place.turn  # The population does not fit in its first node.
        while place.is_granted:
            with place, place.site.visit(place) as visit:
                if outcome := (yield visit):
                    return outcome  # It gave up, or was pushed out.
                onward = traffic.next_place(place, self.next_node(customer, place.site.name, system))
                if onward and onward.turn:
                    since = system.env.now
                    yield onward.turn  # It is blocked.
                    customer.blocked += system.env.now - since
            if onward is None:
                return None  # It leaves, served.
            place = onward
            if place.may_retry:
                # The events that are already due at this instant go first. Those are the ends of services, and the
                # moves of all who are unblocked by now, but not the moves that those in turn make room for.
                yield system.env.timeout(0)
                place.site.insist(place)
            if place.is_granted and self.layout.ends_cycle(place.step):
                traffic.begin_cycle(place)
                return None
        traffic.turn_away(place)
        return LOST

    # Hooks

    def first_node(self, customer: Customer, system: System) -> str:
        """A hook that names the node at which a customer from outside begins. By default `entry` decides."""
        return system.state.traffic.by_the_routes(customer, None)

    def next_node(self, customer: Customer, node: str, system: System) -> str | None:
        """A hook that names the node to which a customer goes once `node` has served it. By default `routes` decides.

        With None the customer leaves, or ends its cycle.
        """
        return system.state.traffic.by_the_routes(customer, node)

    # Theory

    def exact(self) -> Exact:
        """Give the long-run measures of the whole and of each node, by the first of these methods that applies.

        - The product form of Jackson (1957), Gordon and Newell (1967), and Baskett, Chandy, Muntz and Palacios (1975).
        - The Markov chain of a small network with blocking or losses.
        - Takács's formula for machines with one repairer.
        - Flow balance, which gives only the throughputs and the busy servers. The `notes` then say why.

        Raises:
            NoExactSolution: If nothing is known exactly.
            UnstableSystem: If a node is overloaded, or the network can reach a deadlock.
        """
        return solve_network(Workload(self.layout))

    def stability(self) -> Stability | None:
        """Give the load per server at an overloaded node, or else at the busiest node of a stable network.

        The answer is None where neither is known. Loads below 1 do not always make a network stable.
        """
        return stability_of(Workload(self.layout))

    def approximate(self) -> Approximation:
        """Approximate the mean numbers and times of an open network, under names such as `approximate_mean_wait`.

        The method is a two-moment decomposition, after Whitt's Queueing Network Analyzer (1983). A sojourn can be out
        by a tenth or more, and a short wait by far more.
        """
        return approximate_network(self)

    # Inputs and measures

    def customers(self, streams: Streams) -> Iterator[Columns]:
        return customer_blocks(self.layout, self._shared, streams)

    def kernel(self, streams: Streams) -> Blueprint | None:
        if (planned := blueprint(self.layout, streams)) is None:
            return None
        of_a_visit = ("service", "size", "patience", "priority") if not marked(self, ["first_node"]) else ()
        unnumbered = ["server"] if any(node.is_delay for node in self.nodes.values()) else []
        hooks = compiled_hooks(self, self, streams, of_a_visit, without=unnumbered, nodes=tuple(self.nodes))
        return planned._replace(hooks=hooks)

    def monitors(self) -> list[Monitor]:
        monitors = super().monitors()
        if any(kind.population for kind in self.layout.kinds):  # It is never empty, so it has no busy periods.
            monitors = [NumberPresent() if type(monitor) is Occupancy else monitor for monitor in monitors]
        if self.layout.blocks:
            monitors.append(Blocking(self._class_names))
        return monitors

    @property
    def parameters(self) -> dict[str, Any]:
        given = super().parameters
        return given | {"arrivals": self._shared} if "arrivals" in given else given

    @property
    def _class_names(self) -> list[str]:
        return list(self.layout.class_names)

    @property
    def _parts(self) -> Iterable[object]:
        return [*super()._parts, *(node.servers for node in self.nodes.values())]

    @property
    def _visits_each(self) -> float:
        return len(self.nodes) if self.layout.free_roaming else float(self.layout.visits.sum()) / len(self.layout.kinds)

    # What a user sees

    def plot(self, **options: Any) -> Any:
        """Draw the nodes and the routes, on `ax=` if that is given."""
        return chart_of(self.layout).plot(**options)

    def __repr__(self) -> str:
        whole = super().__repr__()
        return whole if len(whole) <= LONGEST_TITLE else short_title(type(self).__name__, self.parameters)

    def _presented(self, report: Any) -> Any:
        return by_node(report, chart_of(self.layout))

    def _slips(self) -> list[str]:
        routes = [self.routes, self.entry, *((flow.routes, flow.entry) for flow in (self.classes or {}).values())]
        mentioned = {path.rpartition(".")[2] for path, part in parts(routes).items() if isinstance(part, int | float)}
        slips = list(super()._slips())
        if idle := unvisited(self.layout, mentioned):
            names = ", ".join(map(repr, idle[:8]))
            slips.append(f"no route leads to {names}, so nobody will be served there. Check the routes.")
        return slips
