"""Moves customers from step to step during a SimPy run."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from queuesim import Customer, InputError, System
from queuesim.authoring import Timer, checks, draw_lengths, one_by_one
from queuesim_models.networks import draws
from queuesim_models.networks.inflow import OF_A_CYCLE
from queuesim_models.networks.layout import Layout, Turn
from queuesim_models.networks.routes import known_node
from queuesim_models.networks.site import Place, Site

Chooser = Callable[[Site | None], int | None]


class Traffic:
    """The `sites` of one run, and the draws that decide where each customer goes and what it needs there."""

    __slots__ = ("_layout", "_system", "sites", "_choosers", "_demands", "_kinds", "_chosen")

    def __init__(self, layout: Layout, system: System) -> None:
        self._layout, self._system = layout, system
        self.sites = {name: Site(name, layout, system) for name in layout.nodes}
        self._choosers = [self._chooser(step.then, number) for number, step in enumerate(layout.steps)]
        # The entry of a class has the number -1 - kind, so the entries go at the end, backward.
        self._choosers += reversed([self._chooser(entry, -1 - kind) for kind, entry in enumerate(layout.entries)])
        by_node = {
            key: [
                None if own is None else one_by_one(own)
                for own in draws.demands(layout, layout.steps[first], system.streams)
            ]
            for key, first in layout.step_at.items()
        }
        self._demands = [by_node[step.kind, step.node] for step in layout.steps]
        self._kinds = {key: number for number, kind in enumerate(layout.kinds) for key in (number, kind.name)}
        self._chosen: int | None = None

    def by_the_routes(self, customer: Customer, node: str | None) -> str | None:
        """The node to which the routes send a customer from this one, or with None from outside."""
        if node is None:
            self._chosen = self._choosers[-1 - self._kind(customer)](None)
        else:
            self._chosen = self._choosers[customer.step](self.sites[node])
        return None if self._chosen is None else self._layout.steps[self._chosen].node

    def first_place(self, customer: Customer, first_node: Callable[[Customer, System], str]) -> Place:
        """The place at which a customer begins. Only the job of a closed class would wait for it."""
        if (place := vars(customer).pop("_reserved", None)) is not None:
            return place
        settled = getattr(customer, "first_step", -1) >= 0
        if settled:  # It was there at time 0.
            step = customer.first_step
        else:
            customer.size = getattr(customer, "logged_size", customer.size)
            step = self._step(customer, first_node(customer, self._system), "first_node")
        place = self._place(customer, step)
        site = place.site
        if settled or site.node.balking is None or not site.balks():
            if not site.awaited:
                site.insist(place)
            if not place.is_granted and self._layout.kinds[self._kind(customer)].population and site.could_fit(place):
                site.wait(place, None)
        return place

    def next_place(self, place: Place, node: str | None) -> Place | None:
        """Ask for a place at the next node, for a customer whose service at `place` is over. None if it leaves."""
        customer, layout = place.customer, self._layout
        if node is not None:
            step = self._step(customer, node, "next_node")
        elif layout.kinds[kind := self._kind(customer)].population:
            step = layout.entries[kind].steps[0]
        else:
            return None
        onward = place.onward = self._place(customer, step)
        site = onward.site
        if stays := site is place.site:
            site.give_back(place)
        if site.node.balking is not None and site.balks():
            return onward
        if stays:
            site.grant(onward, by_right=True)
        elif site.awaited or not site.grant(onward):
            if site.could_fit(onward):
                site.wait(onward, place.site)
            else:
                onward.may_retry = not site.blocks
        return onward

    def turn_away(self, place: Place) -> None:
        """Count a visit that found no place as lost."""
        place.customer.size = place.size
        place.site.station.refuse(place.customer)
        if self._layout.kinds[self._kind(place.customer)].population:
            raise InputError(f"a job of a closed class was turned away at {place.site.name!r}, so its population leaks")

    def begin_cycle(self, place: Place) -> None:
        """Within this instant, let the job of a closed class arrive as a new customer, at the place that it holds.

        One that comes straight back competes for the server that it has freed, so no service starts there meanwhile.
        """
        env, last, layout = self._system.env, place.customer, self._layout
        is_waited_for = layout.steps[last.step].node == place.site.name and layout.may_overtake(place.step)
        customer = place.customer = Customer(env.now)
        vars(customer).update(OF_A_CYCLE, blocked=0.0)
        if layout.class_names:
            customer.kind = self._kind(last)
        customer._reserved = place

        def come_in(_: Timer) -> None:
            if is_waited_for:
                place.site.station._holds -= 1
            self._system.headcount.present -= 1
            env.bring_in(customer)

        self._system.headcount.present += 1  # It is still there between its two cycles.
        if is_waited_for:
            place.site.station._holds += 1
        Timer(env).set(env.now, come_in)

    def _kind(self, customer: Customer) -> int:
        if not self._layout.class_names:
            return 0
        if customer.kind not in self._kinds:
            hint = checks.suggest(customer.kind, self._layout.class_names)
            raise InputError(f"customer.kind is {customer.kind!r}, which is no class of the network. {hint}")
        return self._kinds[customer.kind]

    def _step(self, customer: Customer, node: str, hook: str) -> int:
        """The step at this node: the one that the routes chose, unless a hook has chosen otherwise."""
        layout, chosen, self._chosen = self._layout, self._chosen, None
        kind = self._kind(customer)
        if chosen is not None and layout.steps[chosen][:2] == (kind, node):
            return chosen
        if (kind, known_node(hook, node, layout.nodes)) not in layout.step_at:
            raise InputError(f"{hook} names {node!r}, which has no service for {layout.kinds[kind].title}")
        return layout.step_at[kind, node]

    def _place(self, customer: Customer, number: int) -> Place:
        step, (services, sizes, patiences) = self._layout.steps[number], self._demands[number]
        size = next(sizes) if sizes else getattr(customer, "logged_size", 0.0)
        if services:
            service = next(services)
            if size and not sizes:
                service += draws.per_traced_size(step) * size
        elif step.need.service is None:
            service = customer.logged_service
        else:
            name = draws.purpose("service", self._layout, step)
            service = draw_lengths(name, step.need.service, np.array([size]), self._system.streams[name]).item()
        patience = next(patiences) if patiences else getattr(customer, "logged_patience", math.inf)
        return Place(customer, self.sites[step.node], number, service, size, patience, step.need.priority)

    def _chooser(self, turn: Turn, number: int) -> Chooser:
        """A function that is given the customer's own site, and chooses the next step or None."""
        steps, uniforms = turn.steps, one_by_one(draws.routing(self._layout, number, self._system.streams))
        if turn.rule == "in turn":
            turns = itertools.cycle(steps)
            return lambda _: next(turns)
        if turn.rule == "shortest":
            sites = [self.sites[self._layout.steps[step].node] for step in steps]
            return lambda own: _shortest(steps, [site.present - (site is own) for site in sites], uniforms)
        options: list[int | None] = [*steps, None] if turn.leaving else [*steps]
        limits = turn.limits
        if not limits:
            return lambda _: options[0]
        return lambda _: options[bisect_right(limits, next(uniforms))]


def _shortest(steps: tuple[int, ...], counts: list[int], uniforms: Iterator[float]) -> int:
    least = min(counts)
    best = [step for step, count in zip(steps, counts) if count == least]
    return best[int(next(uniforms) * len(best))]
