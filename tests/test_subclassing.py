"""A subclass never silently gets its parent's numbers."""

import math

import pytest
from helpers import EQUAL, assert_near, assert_valid, both_engines, exp, poisson, records

import queuesim as qs
from queuesim_models import ChannelRouter, FreeChannelRouter, MultiServerQueue, ProcessorSharingServer

SHARED = {"arrivals": poisson(0.8), "size": exp(), "service": EQUAL, "memory": 10}
PLAIN = {"arrivals": poisson(0.5), "service": exp()}


class Cautious(ProcessorSharingServer):
    def admit(self, customer, system):
        return system.in_system < 3 and super().admit(customer, system)


class Limited(MultiServerQueue):
    limit: int = 3

    def admit(self, customer, system):
        return system.in_system < self.limit

    def exact(self):
        load = self.offered_load
        return {"loss_probability": load**self.limit / sum(load**k for k in range(self.limit + 1))}


def test_cautious_changes_the_result_and_inherits_no_shortcut():
    model = Cautious(**SHARED)
    result = model.simulate(customers=100_000, seed=1)
    assert result.engine == "simpy"
    assert result["loss_probability"].low > 2 * ProcessorSharingServer(**SHARED).exact()["loss_probability"]
    assert result["prob_in_system[4]"].mean == 0
    with pytest.raises(qs.InputError, match="Cautious overrides admit"):
        model.simulate(engine="compiled")
    with pytest.raises(qs.NoExactSolution, match="Cautious overrides admit"):
        model.exact()


def test_own_parameters_and_own_companion_even_where_the_parent_is_unstable():
    model = Limited(poisson(2), service=exp()).replace(limit=2)
    assert model.exact()["loss_probability"] == pytest.approx(4 / 7)
    assert_valid(model, customers=30_000)


class Mixin:
    def service_time(self, customer, server, system):
        return 0.1


class Mixed(Mixin, MultiServerQueue):
    pass


class Grandchild(Limited):
    def on_departure(self, customer, system):
        pass


class AsksItsParent(Mixed):
    def exact(self):
        return super().exact()


class GainsMemory(MultiServerQueue):
    size: qs.Distribution = exp()
    memory: float = 2


class PatchesItself(MultiServerQueue):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.admit = lambda customer, system: False


@pytest.mark.parametrize("system", [Mixed, Grandchild, AsksItsParent, GainsMemory, PatchesItself])
def test_every_way_of_changing_behaviour_is_noticed(system):
    with pytest.raises(qs.NoExactSolution):
        system(**PLAIN).exact()
    with pytest.raises(qs.InputError, match="overrides"):
        system(**PLAIN).simulate(engine="compiled")


def test_a_distribution_that_changes_its_samples_loses_its_parents_law():
    class Capped(qs.Exponential):
        def sample(self, rng, count):
            return super().sample(rng, count).clip(max=1)

    with pytest.raises(qs.NoExactSolution, match="Capped overrides sample"):
        MultiServerQueue(poisson(0.5), service=Capped(mean=1)).exact()


def test_new_defaults_and_helpers_keep_the_kernel_and_the_companion():
    class Desk(MultiServerQueue):
        servers = 3
        label: str = "front"

        def cost(self):
            return 10 * self.servers

    assert Desk(**PLAIN).simulate(seed=1).engine == "compiled"
    assert Desk(**PLAIN).exact()["utilization"] == pytest.approx(0.5 / 3)


def test_a_subclass_with_its_own_constructor_can_be_replaced():
    class Scaled(MultiServerQueue):
        def __init__(self, load, **rest):
            super().__init__(poisson(load), service=exp(), **rest)

    assert Scaled(0.5, waiting_room=0).replace(load=1).exact()["loss_probability"] == pytest.approx(0.5)


def test_each_hook_is_obeyed():
    class Odd(MultiServerQueue):
        def next_customer(self, queue, system):
            return max(queue, key=lambda customer: customer.service)

        def choose_server(self, customer, system):
            return system.station.free[-1]

        def service_time(self, customer, server, system):
            return customer.service + len(getattr(system.state, "left", []))

        def on_departure(self, customer, system):
            system.state.left = [system.now]

    found = records(Odd(qs.Trace(time=[0, 0, 0], service=[1, 2, 5]), servers=2))
    assert found[["start", "departure", "server"]].tolist() == [(2, 4, 0), (0, 2, 0), (0, 5, 1)]


def test_new_wiring_makes_a_tandem():
    class Tandem(MultiServerQueue):
        def build(self, system):
            second = qs.ServerPool(
                system.env, on_departure=system.leave, service_time=lambda *_: system.rng.exponential()
            )
            return qs.ServerPool(system.env, on_departure=second.enter)

    assert_near(Tandem(**PLAIN).simulate(customers=40_000, seed=1)["mean_sojourn"], 4)


def test_a_process_of_ones_own_runs_beside_the_station():
    class Closing(MultiServerQueue):
        def build(self, system):
            def door():
                while True:
                    for system.state.open in (True, False):
                        yield system.env.timeout(2)

            system.env.process(door())
            return super().build(system)

        def admit(self, customer, system):
            return system.state.open

    found = records(Closing(qs.Trace(time=[0, 1, 2, 3, 4], service=[1] * 5)))
    assert found["server"].tolist() == [0, 0, -1, -1, 0]


def test_a_router_can_be_swapped_or_subclassed():
    class HighestFree(qs.RandomFree):
        def choose(self, customer, station):
            return station.free[-1]

    model = FreeChannelRouter(poisson(2), channels=[exp(1), exp(3)], router=HighestFree())
    mirrored = ChannelRouter(poisson(2), channels=[exp(3), exp(1)], router=qs.LowestFree())
    assert_near(model.simulate(customers=100_000, seed=1)["utilization[1]"], mirrored.exact()["utilization[0]"])
    with pytest.raises(qs.NoExactSolution, match="HighestFree"):
        model.exact()


@both_engines
def test_a_users_monitor(engine):
    class Late(qs.Monitor):
        def observe(self, block):
            return {"late": ((block.served.sojourn > 3).sum(), len(block.served))}

    result = MultiServerQueue(**PLAIN).simulate(customers=40_000, seed=1, engine=engine, monitors=[Late()])
    assert_near(result["late"], math.exp(-1.5))


@pytest.mark.parametrize(
    ("hook", "returns", "message"),
    [
        ("admit", None, "admit must return True or False"),
        ("service_time", math.nan, "service_time returns must be a number, not NaN"),
        ("choose_server", 5, "the servers are 0 to 0"),
        ("choose_server", None, "never leave"),
        ("next_customer", None, "must return a customer in the queue"),
        ("build", None, "build must return the station"),
    ],
)
def test_a_faulty_hook_is_named(hook, returns, message):
    faulty = type("Faulty", (MultiServerQueue,), {hook: lambda *_: returns})
    with pytest.raises(qs.InputError, match=message):
        faulty(qs.Trace(time=[0, 1], service=[1, 1])).simulate()


def test_a_hook_may_name_any_of_unlimited_servers():
    class Numbered(MultiServerQueue):
        def choose_server(self, customer, system):
            return int(customer.size)

    trace = qs.Trace(time=[0, 1, 2], size=[5, 1, 5], service=[4, 4, 4])
    fates = Numbered(trace, servers=float("inf")).simulate(records=True).records
    assert (fates["server"].tolist(), fates["start"].tolist()) == ([5, 1, 5], [0, 1, 4])
