"""Unequal channels with no waiting: G^X/G_1, ..., G_n/n/0."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from queuesim import (
    LOST,
    Customer,
    Exact,
    InputError,
    LowestFree,
    RandomAny,
    RandomFree,
    Router,
    SeparateServers,
    Stability,
    Steps,
    Streams,
    System,
)
from queuesim.authoring import ALWAYS_STABLE, Kernel, Law, RoutedModel, Supply, as_distribution
from queuesim_models.channels.exact import solve_channels


class ChannelRouter(RoutedModel):
    """Channels with any `Router`. A customer who is sent to a busy channel, or to none, is lost.

    Args:
        arrivals: when customers come. Those of a batch are routed one by one.
        channels: the law of a service in each channel (G_i), numbered from 0.
        router: the routing rule.
    """

    channels: Sequence[Law]
    router: Router
    waiting_room = 0
    _kernel_hooks = ("choose_server",)
    _obeyed = ("size", "memory", "waiting_room")

    def check(self) -> None:
        if not isinstance(self.channels, list | tuple) or not self.channels:
            raise InputError(f"channels must be a list with a distribution for each, not {self.channels!r}")
        if not isinstance(self.router, Router):
            raise InputError(f"router must be a Router, such as RandomFree(), not {self.router!r}")
        laws = {id(law): as_distribution(f"channels[{i}]", law) for i, law in enumerate(self.channels)}
        self.channels = tuple(laws[id(law)] for law in self.channels)
        self.servers = len(self.channels)
        super().check()

    @property
    def service_laws(self) -> list[Any]:
        return list(self.channels)

    def build(self, system: System) -> SeparateServers:
        system.state.supply = Supply(self.channels, system.streams)
        return SeparateServers(system.env, int(self.servers), waiting_room=self.waiting_room, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """The router names a channel, which serves the customer by its own law. If it is busy, the customer is lost."""
        if not system.admits(customer):  # Every channel is busy.
            return LOST
        with system.station.visit(customer, holding=system.memory) as call:
            return (yield call)

    def service_time(self, customer: Customer, server: int, system: System) -> float:
        return system.state.supply.take(server)

    def kernel(self, streams: Streams) -> Kernel | None:
        return self.routing_kernel(Supply(self.channels, streams), streams)

    def stability(self) -> Stability:
        return ALWAYS_STABLE

    def exact(self) -> Exact:
        return solve_channels(self, self.channels, self.router)


class FreeChannelRouter(ChannelRouter):
    """Each customer takes any free channel, with equal chances. See `ChannelRouter`."""

    router: Router = RandomFree()


class AllChannelRouter(ChannelRouter):
    """Each customer picks any channel with equal chances, and is lost if it is busy. See `ChannelRouter`."""

    router: Router = RandomAny()


class OrderedChannelRouter(ChannelRouter):
    """Each customer takes the free channel with the lowest number. See `ChannelRouter`."""

    router: Router = LowestFree()
