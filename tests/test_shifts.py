"""Shifts, breakdowns, customers at time 0, pushing out, finite sources and service levels."""

import math

import numpy as np
import pytest
import simpy
from helpers import assert_fates, assert_near, both_engines, exp, poisson, quietly
from hypothesis import given, settings
from hypothesis import strategies as st

import queuesim as qs
from queuesim_models import MultiServerQueue, Network, Node

NAN = math.nan
fixed = qs.Deterministic


def shifts(plan, at_end="finish", period=math.inf):
    return qs.Shifts(starts=list(plan), servers=list(plan.values()), at_end=at_end, period=period)


def wear(uptime, repair, when="always"):
    return qs.Breakdowns(uptime=fixed(uptime), repair=fixed(repair), when=when)


def every(gap):
    return qs.Renewal(gap=fixed(gap))


def run(model, **options):
    return quietly(model.simulate, **{"records": True, "engine": "simpy", "warmup": 0, "seed": 1} | options)


def replay(times, services, until=None, **options):
    return run(MultiServerQueue(qs.Trace(time=times, service=services), **options), until=until)


def ranked(times, services, kinds, **options):
    """A replay in which class "a" is more urgent than "b", and that more than "c"."""
    classes = {name: qs.CustomerClass(share=1 / 3, priority=rank) for rank, name in enumerate("abc")}
    return run(
        MultiServerQueue(qs.Trace(time=times, service=services, classes=list(kinds)), classes=classes, **options)
    )


def assert_means(result, **expected):
    assert {name: result[name].mean for name in expected} == pytest.approx(expected)


# Shifts


@pytest.mark.parametrize(
    ("at_end", "start", "departure", "overtime", "busy"),
    [
        ("finish", [0, 1, 6], [6, 5, 7], 2, 11),
        ("resume", [0, 1, 8], [6, 8, 9], 0, 11),
        ("restart", [0, 1, 10], [6, 10, 11], 0, 13),
    ],
)
def test_what_happens_when_a_busy_server_has_to_go(at_end, start, departure, overtime, busy):
    result = replay([0, 1, 2], [6, 4, 1], servers=shifts({0: 2, 3: 1}, at_end))
    assert_fates(result.records, start=start, departure=departure)
    end = max(departure)
    assert_means(result, overtime=overtime / end, mean_busy_servers=busy / end, mean_on_duty=(end + 3) / end)
    assert_means(result, utilization=(busy - overtime) / (end + 3))


@pytest.mark.parametrize("at_end", ["finish", "resume", "restart"])
def test_an_idle_server_goes_before_a_busy_one(at_end):
    result = replay([0, 0, 4], [1, 6, 1], servers=shifts({0: 2, 3: 1}, at_end))
    assert_fates(result.records, start=[0, 0, 6], departure=[1, 6, 7])


def test_only_the_difference_comes_and_those_who_wait_start_at_once():
    result = replay([0, 0, 0, 0], [5, 5, 5, 5], servers=shifts({0: 0, 1: 1, 2: 3}, "restart"))
    assert_fates(result.records, start=[1, 2, 2, 6], departure=[6, 7, 7, 11])


def test_overtime_does_not_add_to_a_later_shift():
    assert_fates(replay([0, 1], [5, 1], servers=shifts({0: 1, 2: 0, 3: 1})).records, start=[0, 5])


@pytest.mark.parametrize("at_end", ["finish", "resume", "restart"])
@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3])
def test_at_a_change_a_service_ends_but_none_starts(at_end, unit):
    staff = shifts({0: 1, 3 * unit: 0}, at_end, period=5 * unit)
    result = replay(np.array([0, 0, 0, 8, 15]) * unit, np.array([1, 2, 1, 1, 1]) * unit, servers=staff)
    assert_fates(result.records, start=np.array([0, 1, 5, 10, 15]) * unit, departure=np.array([1, 3, 6, 11, 16]) * unit)


def test_the_room_follows_those_on_duty_and_on_overtime():
    result = replay([0, 0, 3, 3.5, 5, 6.5], [4, 6, 1, 1, 1, 1], servers=shifts({0: 2, 2: 1}), waiting_room=1)
    assert_fates(result.records, start=[0, 0, 6, NAN, NAN, 7])


def test_the_least_urgent_gives_way_at_the_end_of_a_shift():
    result = ranked([0, 1, 2], [5, 5, 1], "bab", servers=shifts({0: 2, 3: 1}, "resume"))
    assert_fates(result.records, start=[0, 1, 8], departure=[8, 6, 9])


def test_an_urgent_arrival_takes_over_a_server_on_overtime_unless_nobody_is_on_duty():
    result = ranked([0, 0, 2, 5], [4, 9, 1, 1], "bbaa", servers=shifts({0: 2, 1: 1, 4.5: 0, 20: 1}), preemptive=True)
    assert_fates(result.records, start=[0, 0, 2, 20], departure=[4, 11, 3, 21])


def test_patience_runs_out_while_nobody_is_on_duty_but_not_for_one_who_was_interrupted():
    result = replay([0, 1, 4], [3, 1, 1], servers=shifts({0: 1, 2: 0, 6: 1}, "resume"), patience=fixed(3))
    assert_fates(result.records, start=[0, NAN, 7], departure=[7, 4, 8])


def test_those_who_wait_after_the_last_shift_are_warned_of():
    result = replay([0, 3], [1, 1], servers=shifts({0: 1, 2: 0}))
    assert (result.counts["served"], result.counts["present"]) == (1, 1)
    assert any("never leave" in warning for warning in result.warnings)


@both_engines
def test_a_service_that_would_restart_for_ever_stops_the_run(engine):
    staff = shifts({0: 1, 1: 0, 3: 2, 4: 1}, "restart", period=6)  # Someone is there from 3 to 7.
    fits = MultiServerQueue(qs.Trace(time=[0], service=[4]), servers=staff)
    assert_fates(run(fits, engine=engine).records, departure=[7])
    for model in (
        MultiServerQueue(poisson(0.1), service=fixed(4.5), servers=staff),
        Network(poisson(0.1), nodes={"a": Node(service=fixed(4.5), servers=staff)}),
    ):
        with pytest.raises(qs.InputError, match="at_end.* 4.5 can never end.* at most 4 "):
            run(model, engine=engine, customers=20)


# Breakdowns


@pytest.mark.parametrize(
    ("when", "start", "departure", "down"), [("always", [2, 7, 12], [7, 8, 13], 4), ("busy", [2, 5, 11], [5, 6, 12], 2)]
)
def test_an_uptime_passes_always_or_only_in_service(when, start, departure, down):
    result = replay([2, 3, 11], [3, 1, 1], breakdowns=wear(4, 2, when))
    assert_fates(result.records, start=start, departure=departure)
    span = departure[-1] - 2  # A replay is measured from its first arrival.
    assert_means(result, downtime=down / span, utilization=5 / span)


def test_a_customer_whose_server_fails_resumes_on_another_ahead_of_the_line():
    result = replay([0, 3, 3.5], [5, 2, 1], servers=2, breakdowns=wear(4, 10, "busy"))
    assert_fates(result.records, start=[0, 3, 6], departure=[6, 5, 7])


@pytest.mark.parametrize("when", ["always", "busy"])
def test_a_service_that_ends_as_its_server_fails_is_complete(when):
    assert_fates(replay([0, 0], [4, 1], breakdowns=wear(4, 2, when)).records, start=[0, 6], departure=[4, 7])


@pytest.mark.parametrize(("when", "departure", "down"), [("always", 9, 1), ("busy", 11.5, 3.5)])
def test_a_server_may_fail_off_duty_and_only_the_time_on_duty_is_downtime(when, departure, down):
    result = replay([0], [4], servers=shifts({0: 1, 2: 0, 6: 1}, "resume"), breakdowns=wear(3.5, 3.5, when))
    assert_fates(result.records, departure=[departure])
    assert_means(result, downtime=down / (departure - 4))


def test_a_server_that_fails_on_overtime_goes_home():
    result = replay([0], [5], servers=shifts({0: 1, 2: 0, 10: 1}), breakdowns=wear(3, 1, "busy"))
    assert_fates(result.records, departure=[12])
    assert_means(result, overtime=1 / 12, downtime=0)


def test_an_urgent_arrival_during_a_repair_goes_before_the_one_who_was_interrupted():
    result = ranked([0, 5], [5, 1], "ba", breakdowns=wear(4, 2))
    assert_fates(result.records, start=[0, 6], departure=[8, 7])


def test_a_repair_and_the_end_of_a_shift_block_the_node_before():
    second = Node(
        service=fixed(2),
        servers=shifts({0: 1, 7: 0, 9: 1}, "resume"),
        breakdowns=wear(3, 2, "busy"),
        waiting_room=0,
        when_full="block",
    )
    nodes = {"a": Node(service=fixed(1), initial=3), "b": second}
    result = run(Network(every(20), nodes=nodes, routes={"a": "b"}), until=15)
    assert_fates(result.visits["a"], start=[0, 1, 3], departure=[1, 3, 7])  # The place is free just before the change.
    assert_fates(result.visits["b"], start=[1, 3, 9], departure=[3, 7, 11])


# Customers at time 0, and pushing out


def test_initial_customers_come_first_do_not_balk_and_may_give_up():
    model = MultiServerQueue(
        every(3.5), service=fixed(2), servers=shifts({0: 0, 1: 1}), patience=fixed(4), balking=[0, 1]
    )
    result = run(model.replace(initial=3), until=10)
    assert_fates(result.records, arrival=[0, 0, 0, 3.5, 7], start=[1, 3, NAN, NAN, 7], departure=[3, 5, 4, NAN, 9])


@pytest.mark.parametrize(
    ("kinds", "push_out", "departure", "lost"),
    [
        ("bba", False, [4, 8, NAN], "a"),
        ("bba", True, [5, 2, 3], "b"),  # The one who waits goes before the one in service.
        ("bca", True, [5, 2, 3], "c"),
        ("cba", True, [2, 6, 3], "c"),  # One who was interrupted waits too.
        ("aaa", True, [4, 8, NAN], "a"),
    ],
)
def test_an_urgent_arrival_to_a_full_room_is_lost_unless_it_may_push_out(kinds, push_out, departure, lost):
    result = ranked([0, 1, 2], [4, 4, 1], kinds, waiting_room=1, preemptive=True, push_out=push_out)
    assert_fates(result.records, departure=departure)
    assert (result.counts["served"], result.counts["lost"]) == (2, 1)
    assert result[f"loss_probability[{lost}]"].mean == pytest.approx(1 / kinds.count(lost))


def test_the_latest_in_service_is_pushed_out_if_nobody_waits():
    result = ranked([0, 1, 2], [4, 4, 1], "bba", servers=2, waiting_room=0, preemptive=True, push_out=True)
    assert_fates(result.records, start=[0, 1, 2], departure=[4, 2, 3])


@pytest.mark.parametrize("absence", [{"breakdowns": wear(3, 3)}, {"servers": shifts({0: 1, 3: 0, 6: 1}, "resume")}])
def test_pushing_out_while_the_server_is_away(absence):
    room = 0 if "breakdowns" in absence else 1  # A server that is down still counts as a place.
    result = ranked([0, 4], [5, 1], "ba", waiting_room=room, preemptive=True, push_out=True, **absence)
    assert_fates(result.records, start=[0, 6], departure=[4, 7])


# Conservation

LAWS = st.sampled_from([fixed(1), qs.Discrete({0.5: 0.5, 2: 0.5}), qs.Uniform(low=0.2, high=1.5)])
PLANS = st.builds(
    lambda counts, at_end: shifts(dict(zip((0, 3, 5), counts)), at_end, period=8),
    st.tuples(st.integers(1, 3), st.integers(0, 3), st.integers(0, 3)),
    st.sampled_from(["finish", "resume", "restart"]),
)
FAILURES = st.none() | st.builds(
    qs.Breakdowns, uptime=st.sampled_from([fixed(4), exp(5)]), repair=LAWS, when=st.sampled_from(["always", "busy"])
)
SOURCES = st.sampled_from([poisson(1), qs.Renewal(gap=qs.Discrete({0: 0.3, 1: 0.4, 2: 0.3}))])
SEEDS = st.integers(0, 1000)


class Inspected(MultiServerQueue):
    """Looks at its own station at every start, and at random times between the events."""

    def service_time(self, customer, server, system):
        on_duty = self.servers.at(system.now + 1e-9)
        may_swap = self.preemptive and self.servers.at_end == "finish" and customer.priority == 0
        assert system.station.busy < (system.station.attending if may_swap and on_duty else on_duty)
        return customer.service

    def setup(self, system):
        system.env.process(self.inspect(system, system.station))

    def inspect(self, system, station):
        while True:
            yield system.env.timeout(system.rng.exponential(0.5))
            assert system.in_system == station.in_queue + station.busy
            assert station.on_duty == self.servers.at(system.now)
            assert not (station.free and station.in_queue)
            if self.servers.at_end != "finish":
                assert station.busy <= station.on_duty
            if station.in_queue and self.breakdowns is None:
                assert station.busy >= station.on_duty
            system.record("inspections")


@st.composite
def stations(draw):
    options = {"service": draw(LAWS), "servers": draw(PLANS), "breakdowns": draw(FAILURES)}
    options |= {"patience": draw(st.none() | LAWS), "waiting_room": draw(st.sampled_from([1, 3]))}
    return options | {"initial": draw(st.integers(0, 2))}


@given(stations(), SOURCES, st.sampled_from(["equal", "ranked", "preemptive", "push_out"]), SEEDS)
@settings(max_examples=30)
def test_a_station_keeps_its_books(options, arrivals, rule, seed):
    if rule != "equal":
        options["classes"] = {"a": qs.CustomerClass(share=0.4), "b": qs.CustomerClass(share=0.6, priority=1)}
        options |= {"preemptive": rule != "ranked", "push_out": rule == "push_out"}
    result = run(Inspected(arrivals, **options), customers=25, seed=seed)
    counts = result.counts
    assert counts["arrived"] == counts["served"] + counts["lost"] + counts["abandoned"] + counts["present"]
    assert result["rate[inspections]"].mean > 0
    busy = result["mean_busy_servers"].mean
    assert_means(result, mean_in_system=result["mean_in_queue"].mean + busy)
    assert_means(result, overtime=busy - result["utilization"].mean * result["mean_on_duty"].mean)


@given(stations(), stations(), st.lists(st.integers(0, 40), min_size=3, max_size=20), SEEDS)
@settings(max_examples=40)
def test_a_line_that_blocks_does_the_work_that_was_asked_for(first, second, halves, seed):
    nodes = {
        "a": Node(**first | {"initial": 0}),
        "b": Node(**second | {"waiting_room": 0, "initial": 0}, when_full="block"),
    }
    result = run(Network(qs.Trace(time=np.sort(halves) / 2), nodes=nodes, routes={"a": "b"}), seed=seed)
    assert result.counts["present"] == 0
    span = np.nansum(result.records["departure"] - result.records["arrival"]) / result["mean_in_system"].mean
    for name, node in nodes.items():
        visits = result.visits[name]
        parts = ("mean_in_queue", "mean_busy_servers", "mean_blocked_servers")
        waiting, busy, blocked = (result[f"{part}[{name}]"].mean for part in parts)
        assert result[f"mean_in_system[{name}]"].mean == pytest.approx(waiting + busy + blocked)
        started = visits[~np.isnan(visits["start"])]
        assert all(node.servers.at(start + 1e-9) for start in started["start"])
        if node.servers.at_end == "restart":
            assert busy * span >= started["service"].sum() - 1e-9
        else:
            assert busy * span == pytest.approx(started["service"].sum())


# Against theory


@pytest.mark.parametrize(("when", "present", "down"), [("always", 3.28571, 1 / 6), ("busy", 3.08571, 0.12)])
def test_one_server_with_breakdowns(when, present, down):
    failures = qs.Breakdowns(uptime=exp(10), repair=exp(2), when=when)
    model = MultiServerQueue(poisson(0.6), service=exp(), breakdowns=failures)
    result = quietly(model.simulate, customers=300_000, seed=1)
    assert_near(result["mean_in_system"], present)
    assert_near(result["downtime"], down)
    assert_near(result["utilization"], 0.6)


def test_three_periods_from_empty():
    day = qs.VaryingPoisson(starts=[0, 4, 8], rates=[2, 6, 3], period=16)
    model = MultiServerQueue(day, service=exp(), servers=shifts({0: 3, 4: 5, 8: 4}, "resume"))
    present = []
    for seed in range(200):
        fates = run(model, until=12, seed=seed).records
        present.append([((fates["arrival"] <= time) & (fates["departure"] > time)).sum() for time in (4, 8, 12)])
    errors = np.mean(present, axis=0) - [2.31457, 9.57960, 7.24484]
    assert (abs(errors) < 4 * np.std(present, axis=0) / math.sqrt(len(present))).all()


def test_a_finite_source_comes_back_after_a_service_or_a_loss():
    source = qs.FiniteSource(population=2, idle=fixed(2))
    result = run(MultiServerQueue(source, service=fixed(3), waiting_room=0, initial=1), until=7.5)
    assert_fates(result.records, arrival=[0, 2, 4, 5, 7], start=[0, NAN, 4, NAN, 7])


def test_a_finite_source_with_patience_and_a_limited_room():
    source = qs.FiniteSource(population=6, idle=exp(3))
    present = np.arange(5)
    coming = (6 - present) / 3
    law = np.cumprod([1, *(coming[:-1] / (1 + present[:-1] / 2))])
    model = MultiServerQueue(source, service=exp(), patience=exp(2), waiting_room=3)
    result = quietly(model.simulate, customers=15_000, seed=1)
    assert_near(result["mean_in_system"], law @ present / law.sum())
    assert_near(result["loss_probability"], law[4] * coming[4] / (law @ coming))


class Desk(qs.ProcessModel):
    def setup(self, system):
        system.add("desk", simpy.Resource(system.env, 3))

    def process(self, customer, system):
        customer.kind = "a" if system.rng.random() < 0.5 else "b"
        with system["desk"].request() as turn:
            yield turn
            yield system.env.timeout(system.rng.exponential(1))


HALVES = {name: qs.CustomerClass(share=0.5) for name in "ab"}


@pytest.mark.parametrize(
    ("model", "customers", "places"),
    [
        (MultiServerQueue(poisson(2), service=exp(), servers=3, classes=HALVES), 200_000, ["", "[a]"]),
        (Network(poisson(2), nodes={"desk": Node(service=exp(), servers=3)}), 200_000, ["", "[desk]"]),
        (Desk(poisson(2)), 15_000, ["", "[a]", "[desk]", "[desk,a]"]),
    ],
)
def test_service_levels_and_quantiles_agree_with_erlang_c(model, customers, places):
    delayed = 4 / 9  # and then for an exponential time of mean 1
    exact = {f"service_level{place}[0.5]": 1 - delayed * math.exp(-0.5) for place in places}
    exact |= {f"wait_quantile{place}[0.8]": math.log(delayed / 0.2) for place in places}
    result = quietly(model.simulate, customers=customers, seed=1, measures=list(exact))
    for name, value in exact.items():
        assert_near(result[name], value)


def test_a_service_level_counts_the_lost_and_those_who_give_up_as_missed_in_each_window():
    model = MultiServerQueue(every(2), service=fixed(5), waiting_room=1, patience=fixed(3))
    result = run(model, until=15, windows=[0, 7, 15], measures=["service_level[2]"])
    assert_fates(result.records, arrival=[2, 4, 6, 8, 10, 12, 14], start=[2, 7, NAN, NAN, NAN, 12, 17])
    assert result["service_level[2]"].mean == pytest.approx(2 / 7)
    by_window = [row["mean"] for row in result.windows if row["measure"] == "service_level[2]"]
    assert by_window == pytest.approx([1 / 3, 1 / 4])


def test_a_misspelt_measure_is_warned_of():
    result = run(MultiServerQueue(every(2), service=fixed(1)), customers=5, measures=["servicelevel[20]"])
    assert any("no measure 'servicelevel[20]'" in warning for warning in result.warnings)


# Outside the ready-made models


def test_a_pool_with_shifts_and_breakdowns_in_a_bare_environment():
    env = simpy.Environment(initial_time=11)
    pool = qs.ServerPool(env, shifts({0: 1, 4: 0}, "resume", period=10), breakdowns=wear(2, 0.5, "busy"))
    visits = [pool.serve(3), pool.serve(0.5)]
    env.run(until=30)
    assert [(visit.value.start, visit.value.departure) for visit in visits] == [(11, 20.5), (20.5, 21)]


def test_the_seed_of_a_pool_decides_its_breakdowns():
    def departure(seed):
        env = simpy.Environment()
        pool = qs.ServerPool(env, breakdowns=qs.Breakdowns(uptime=exp(), repair=exp()), seed=seed)
        return env.run(pool.serve(20)).departure

    assert departure(1) == departure(1) != departure(2)


def test_a_process_has_shifts_and_initial_customers_and_may_stay_at_its_server():
    class Ward(qs.ProcessModel):
        initial: int = 2

        def setup(self, system):
            system.add("bed", qs.ServerPool(system.env, shifts({0: 0, 1: 1})))

        def process(self, customer, system):
            with system["bed"].visit(customer, 2, stay=True) as visit:
                yield visit
                yield system.env.timeout(1)

    assert_fates(run(Ward(every(6)), until=11).records, start=[1, 4, 7], departure=[4, 7, 10])


# Bad input, and older subclasses


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: shifts({0: 1, 2: -1}), "servers .*negative"),
        (lambda: shifts({0: 1, 2: 1.5}), "servers must be whole"),
        (lambda: shifts({0: 1, 2: 1, 1: 1}), "starts must begin at 0 and increase"),
        (lambda: shifts({8: 1, 12: 2}), "starts must begin at 0"),
        (lambda: shifts({0: 1, 5: 2}, period=4), "period .*later than the last of the starts"),
        (lambda: shifts({0: 0, 5: 0}), "servers .*nobody would ever serve"),
        (lambda: shifts({0: 1}, "stop"), "at_end cannot be 'stop'"),
        (lambda: qs.Shifts(starts=[0, 1], servers=[1]), "2 starts for 1 numbers of servers"),
        (lambda: wear(0, 1), "uptime must be positive"),
        (lambda: wear(1, 1, "idle"), "when cannot be 'idle'"),
        (lambda: qs.FiniteSource(population=0, idle=exp()), "population must be at least 1"),
    ],
)
def test_bad_input_is_named(make, said):
    with pytest.raises(qs.InputError, match=said):
        make()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"servers": [1, 2]}, "servers .*Shifts"),
        ({"breakdowns": exp()}, "breakdowns must be like Breakdowns"),
        ({"breakdowns": wear(1, 1), "servers": math.inf}, "breakdowns need a limited number of servers"),
        ({"initial": -1}, "initial must not be negative"),
        ({"initial": 3, "waiting_room": 1}, "initial is 3, .*only 2 places"),
        ({"push_out": True}, "push_out needs preemptive"),
    ],
)
def test_bad_options_are_named(options, said):
    with pytest.raises(qs.InputError, match=said):
        run(MultiServerQueue(poisson(0.5), service=exp(), **options), customers=10)


class OwnParameters(MultiServerQueue):
    breakdowns: float = 0.5
    initial: int = 2
    push_out: bool = True

    def service_time(self, customer, server, system):
        return customer.service + self.breakdowns + self.initial * self.push_out


class OwnMethods(MultiServerQueue):
    def breakdowns(self):
        return 0.5

    @property
    def initial(self):
        return 2

    def push_out(self, extra):
        return extra + self.breakdowns()

    def service_time(self, customer, server, system):
        return customer.service + self.push_out(self.initial)


class OwnAttributes(MultiServerQueue):
    breakdowns, initial = 0.5, 2

    def check(self):
        super().check()
        self.push_out = self.breakdowns + self.initial

    def service_time(self, customer, server, system):
        return customer.service + self.push_out


@pytest.mark.parametrize("kind", [OwnParameters, OwnMethods, OwnAttributes])
def test_a_subclass_may_have_its_own_use_for_the_names_of_these_options(kind):
    model = kind(qs.Trace(time=[0, 1], service=[1, 1]))
    assert_fates(run(model).records, start=[0, 3.5], departure=[3.5, 7])
    assert_fates(run(model.replace(servers=2)).records, departure=[3.5, 4.5])


RANKED = {name: qs.CustomerClass(share=0.5, priority=rank) for rank, name in enumerate("ab")}


@pytest.mark.parametrize(
    ("feature", "reason"),
    [
        ({"servers": qs.Shifts(starts=[0, 1], servers=[2, 1], period=2)}, "follow shifts"),
        ({"classes": RANKED, "preemptive": True, "push_out": True, "waiting_room": 1}, "with push_out"),
    ],
)
def test_a_refusal_to_solve_names_the_feature_that_the_model_has(feature, reason):
    with pytest.raises(qs.NoExactSolution, match=reason):
        MultiServerQueue(poisson(0.5), service=exp(1), **feature).exact()
