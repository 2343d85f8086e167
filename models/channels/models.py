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
    """Unequal channels with no waiting, and any rule that routes customers to them.

    A customer who is sent to a busy channel, or to none, is lost. This is the system G^X/G_1, ..., G_n/n/0 of chapter 1
    of Zhernovyi's book. Its U_i and P_rej are `utilization[i-1]` and `loss_probability`.

    Args:
        arrivals: When customers come. Those of a batch are routed one by one.
        channels: The law of a service in each channel (G_i). The channels are numbered from 0.
        router: The rule that chooses a channel, such as `RandomFree()` or a `Router` of your own.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import ChannelRouter
        >>> channels = [qs.Exponential(mean=mean) for mean in (4, 3, 2, 1)]
        >>> model = ChannelRouter(qs.Poisson(rate=2), channels=channels, router=qs.LowestFree())
        >>> round(model.exact()["loss_probability"], 4)
        0.3346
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
        # Channels that were given one and the same law still share one afterwards.
        laws = {id(law): as_distribution(f"channels[{i}]", law) for i, law in enumerate(self.channels)}
        self.channels = tuple(laws[id(law)] for law in self.channels)
        self.servers = len(self.channels)
        super().check()

    @property
    def service_laws(self) -> list[Any]:
        return list(self.channels)

    def build(self, system: System) -> SeparateServers:
        """Make the channels, and for each a supply of service times from its own law."""
        system.state.supply = Supply(self.channels, system.streams)
        return SeparateServers(system.env, int(self.servers), waiting_room=self.waiting_room, **system.hooks)

    def process(self, customer: Customer, system: System) -> Steps:
        """The router names a channel, which serves the customer by its own law. If it is busy, the customer is lost."""
        if not system.admits(customer):  # Every channel is busy.
            return LOST
        with system.station.visit(customer, holding=system.memory) as call:
            return (yield call)  # The visit asks the router, and ends when the service does.

    def service_time(self, customer: Customer, server: int, system: System) -> float:
        """The length of a service depends on the channel that gives it, and not on the customer."""
        return system.state.supply.take(server)

    def kernel(self, streams: Streams) -> Kernel | None:
        return self.routing_kernel(Supply(self.channels, streams), streams)

    def stability(self) -> Stability:
        """Say that the system is always stable, since nobody waits."""
        return ALWAYS_STABLE

    def exact(self) -> Exact:
        """Give the long-run measures, for the three ready-made routers.

        With single Poisson arrivals at the rate λ and mean services τ_i, these hold for any laws:

        - Free channels: the chance that just the set S of k channels is busy is in proportion to (n - k)! times the
          product of λτ_i over S (Theorem 1.1).
        - All channels: each is busy with the chance r / (1 + r), where r = λτ_i / n.
        - Equal channels in order: Erlang's formula.

        Other cases are solved by the method of phases, which takes exponential, Erlang and hyperexponential laws.
        """
        return solve_channels(self, self.channels, self.router)


class FreeChannelRouter(ChannelRouter):
    """Unequal channels with no waiting, where each customer takes any free channel with equal chances.

    A customer is lost only if every channel is busy. With single Poisson arrivals, the long-run measures depend on the
    laws of service only through their means, which is Zhernovyi's Theorem 1.1.

    Args:
        arrivals: When customers come. Those of a batch are routed one by one.
        channels: The law of a service in each channel (G_i). The channels are numbered from 0.
        router: The rule that chooses a channel. Its default, `RandomFree()`, is what makes this system.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import FreeChannelRouter
        >>> channels = [qs.Exponential(mean=mean) for mean in (4, 3, 2, 1)]
        >>> model = FreeChannelRouter(qs.Poisson(rate=2), channels=channels)
        >>> round(model.exact()["loss_probability"], 4)
        0.3179
    """

    router: Router = RandomFree()


class AllChannelRouter(ChannelRouter):
    """Unequal channels with no waiting, where each customer picks any channel with equal chances.

    A customer is lost if the channel that it picks is busy, even while others are free. With single Poisson arrivals
    the channels are therefore independent of each other. The definition is ours, from the contents of Zhernovyi's book.

    Args:
        arrivals: When customers come. Those of a batch are routed one by one.
        channels: The law of a service in each channel (G_i). The channels are numbered from 0.
        router: The rule that chooses a channel. Its default, `RandomAny()`, is what makes this system.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import AllChannelRouter
        >>> channels = [qs.Exponential(mean=mean) for mean in (4, 3, 2, 1)]
        >>> model = AllChannelRouter(qs.Poisson(rate=2), channels=channels)
        >>> round(model.exact()["loss_probability"], 4)
        0.525
    """

    router: Router = RandomAny()


class OrderedChannelRouter(ChannelRouter):
    """Unequal channels with no waiting, where each customer takes the free channel with the lowest number.

    Each channel gets what overflows the ones before it, so the forms of the laws matter as well as their means. The
    definition is ours, from the contents of Zhernovyi's book.

    Args:
        arrivals: When customers come. Those of a batch are routed one by one.
        channels: The law of a service in each channel (G_i). The channels are numbered from 0.
        router: The rule that chooses a channel. Its default, `LowestFree()`, is what makes this system.

    Example:
        >>> import queuesim as qs
        >>> from queuesim_models import OrderedChannelRouter
        >>> channels = [qs.Exponential(mean=mean) for mean in (4, 3, 2, 1)]
        >>> model = OrderedChannelRouter(qs.Poisson(rate=2), channels=channels)
        >>> round(model.exact()["loss_probability"], 4)
        0.3346
    """

    router: Router = LowestFree()
