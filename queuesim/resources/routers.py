"""Rules that send an arriving customer to one of several separate servers."""

from __future__ import annotations

from queuesim.basics.description import Description
from queuesim.resources.customer import Customer
from queuesim.resources.separate import SeparateServers


class Router(Description):
    """A routing rule. `customer.draw` is uniform on [0, 1), for rules that need chance."""

    def choose(self, customer: Customer, station: SeparateServers) -> int | None:
        """The server for this customer, or None to turn it away.

        `station.free` lists the free servers, and `station.present` counts the customers at each.
        """
        raise NotImplementedError(f"{type(self).__name__} must define choose(customer, station)")


class RandomFree(Router):
    """Any free server, with equal chances."""

    def choose(self, customer: Customer, station: SeparateServers) -> int | None:
        return station.free[int(customer.draw * len(station.free))] if station.free else None


class LowestFree(Router):
    """The free server with the lowest number."""

    def choose(self, customer: Customer, station: SeparateServers) -> int | None:
        return station.free[0] if station.free else None


class RandomAny(Router):
    """Any server, free or busy, with equal chances."""

    def choose(self, customer: Customer, station: SeparateServers) -> int | None:
        return int(customer.draw * station.servers)


class ShortestQueue(Router):
    """The server with the fewest customers, and the lowest number among equals."""

    def choose(self, customer: Customer, station: SeparateServers) -> int | None:
        return station.free[0] if station.free else int(station.present.argmin())


class RoundRobin(Router):
    """Each server in turn."""

    def choose(self, customer: Customer, station: SeparateServers) -> int | None:
        return station.routed % station.servers
