"""The textbook systems, each against simulation and against a second method."""

import math

import mpmath
import numpy as np
import pytest
from helpers import assert_same_measures, erlang, exp, hyper, poisson, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import queuesim as qs
from queuesim.files.kendall import from_kendall
from queuesim.numerics import stationary
from queuesim_models import CombinedQueue, MultiServerQueue
from queuesim_models.waiting.breakdowns import solve_by_completion_times
from queuesim_models.waiting.embedded import solve_embedded
from queuesim_models.waiting.phase_chain import solve_by_phases
from queuesim_models.waiting.queue import Queue
from queuesim_models.waiting.repair import solve_one_repairer
from queuesim_models.waiting.steady_state import queue_of

Q, D, Class = MultiServerQueue, qs.Deterministic, qs.CustomerClass
SKEWED = stats.lognorm(0.8, scale=math.exp(-0.32))
RANKS = {"a": Class(share=0.3), "b": Class(share=0.4, priority=1), "c": Class(share=0.3, priority=2)}
LONG_AND_SHORT = {"a": Class(share=0.3, service=exp(2)), "b": Class(share=0.7, service=exp(0.5))}
COIN = qs.Slotted({0: 0.7, 1: 0.3})


def every(gap):
    return qs.Renewal(gap=gap)


def source(population, idle):
    return qs.FiniteSource(population=population, idle=idle)


def failing(uptime, repair, when="always"):
    return qs.Breakdowns(uptime=uptime, repair=repair, when=when)


def levels(exact, count):
    return [exact.get(f"prob_in_system[{level}]", 0.0) for level in range(count)]


def digits(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


SYSTEMS = {
    "last come": Q(poisson(2.1), service=exp(), servers=3, discipline="lifo"),
    "balking": Q(poisson(2.5), service=exp(), servers=2, balking=[0, 0.1, 0.2, 0.3, 0.5]),
    "Erlang A": Q(poisson(3), service=exp(), servers=3, patience=exp(2)),
    "patience, room": Q(poisson(3), service=exp(), servers=2, patience=qs.Uniform(low=0.2, high=2), waiting_room=3),
    "patience of 0": Q(poisson(3), service=exp(), servers=2, patience=qs.Discrete({0: 0.3, 1: 0.3, 2: 0.4})),
    "G/M/n": Q(every(SKEWED), service=exp(2), servers=3),
    "G/M/n/m": Q(every(qs.Discrete({0: 0.3, 1: 0.7})), service=exp(2), servers=3, waiting_room=2),
    "M/D/n": Q(poisson(2.1), service=D(1), servers=3),
    "M/G/1": Q(poisson(0.6), service=qs.Uniform(low=0.5, high=1.5)),
    "D/D/n": Q(every(D(0.4)), service=D(1), servers=3),
    "Geo/Geo/1": Q(COIN, service=stats.geom(0.45)),
    "Geo/Geo/1 from 0": Q(COIN, service=qs.Geometric(mean=2)),
    "Geo/D/1": Q(every(stats.geom(0.2)), service=D(3)),
    "repair": Q(source(6, qs.Uniform(low=1, high=5)), service=exp(), servers=2, waiting_room=2),
    "one repairer": Q(source(5, exp(6)), service=qs.Uniform(low=0.5, high=1.5), discipline="lifo"),
    "one repairer, classes": Q(source(5, exp(6)), classes=LONG_AND_SHORT),
    "impatient source": Q(source(6, D(2)), service=exp(), servers=2, patience=exp()),
    "Engset": Q(source(6, D(2)), service=SKEWED, servers=2, waiting_room=0),
    "priorities": Q(poisson(2.1), service=exp(), servers=3, classes=RANKS),
    "priorities, last come": Q(poisson(2.1), service=exp(), servers=3, classes=RANKS, discipline="lifo"),
    "pre-emption": Q(poisson(2.1), service=exp(), servers=3, classes=RANKS, preemptive=True),
    "pre-emption, room": Q(poisson(3), service=exp(), servers=3, classes=RANKS, preemptive=True, waiting_room=3),
    "Erlang B classes": Q(
        poisson(3), servers=3, classes=LONG_AND_SHORT | {"b": Class(share=0.7, service=D(1))}, waiting_room=0
    ),
    "Erlang C classes": Q(poisson(2), servers=3, classes=LONG_AND_SHORT),
    "Erlang A classes": Q(
        poisson(3), service=exp(), servers=2, patience=exp(), classes=dict.fromkeys("ab", Class(share=0.5))
    ),
    "fails always": Q(poisson(0.5), service=erlang(2), breakdowns=failing(exp(5), D(1))),
    "fails at work": Q(poisson(0.5), service=erlang(2), breakdowns=failing(exp(5), D(1), "busy")),
    "several fail": Q(poisson(2), service=exp(), servers=3, waiting_room=2, breakdowns=failing(exp(3), exp(), "busy")),
    "no choice": Q(poisson(1), service=erlang(2), waiting_room=1, discipline="shortest"),
    "any uptime": Q(poisson(1), service=exp(), servers=2, breakdowns=failing(erlang(3, 5), D(1), "busy")),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_simulation_agrees(name):
    asked = ["service_level[0.5]", "wait_quantile[0.8]"]
    has_kernel = not isinstance(SYSTEMS[name].arrivals, qs.FiniteSource)
    run = {"engine": "compiled", "customers": 40_000} if has_kernel else {"customers": 12_000}
    checked = quietly(SYSTEMS[name].validate, seed=1, measures=asked, **run)
    assert checked.passed, checked
    assert len(checked.verdicts) >= (5 if name == "any uptime" else 12)


@settings(max_examples=12)
@given(
    st.sampled_from([erlang(3), hyper()]),
    st.integers(1, 12),
    st.sampled_from([0, 1, 7, math.inf]),
    st.sampled_from([0.01, 0.4, 0.9, 0.9999]),
)
def test_general_gaps_agree_with_the_method_of_phases(gap, servers, room, load):
    model = Q(every(gap), service=exp(load * servers), servers=servers, waiting_room=room)
    found, phases = model.exact(), solve_by_phases(Queue.of(model))
    shared = [name for name in list(phases)[:60] if name in found]
    assert len(shared) > 10
    assert [found[name] for name in shared] == digits([phases[name] for name in shared])


def test_constant_gaps_give_lamberts_root_and_palms_loss():
    root = -0.8 * special.lambertw(-math.exp(-1.25) * 1.25).real
    found = Q(every(D(1.25)), service=exp()).exact()
    assert [found["wait_probability"], found["mean_sojourn"]] == digits([root, 1 / (1 - root)])
    odds = np.cumprod([1, *np.expm1(np.arange(1, 61) / 20)])
    loss = 1 / (special.comb(60, np.arange(61)) @ odds)
    assert Q(every(D(1)), service=exp(20), servers=60, waiting_room=0).exact()["loss_probability"] == digits(loss)


@pytest.mark.parametrize(("servers", "load"), [(2, 1.7), (7, 1.0), (40, 36.0), (60, 5.0)])
def test_constant_service_agrees_with_crommelins_chain(servers, load):
    counts = np.arange(400)
    law = stationary(stats.poisson.pmf(counts - np.maximum(counts - servers, 0)[:, None], load))
    found = Q(poisson(load / 2), service=D(2), servers=servers).exact()
    assert levels(found, servers + 20) == digits(law[: servers + 20])
    assert found["wait_probability"] == digits(law[servers:].sum())
    assert found["mean_in_queue"] == digits(law @ np.maximum(counts - servers, 0))


@pytest.mark.parametrize("load", [1e-4, 0.7, 0.9999])
def test_constant_service_at_one_server_agrees_with_the_embedded_chain(load):
    model = Q(poisson(load), service=D(1))
    assert_same_measures(model.exact(), solve_embedded(Queue.of(model)))


def test_clockwork_by_hand():
    found = Q(every(D(4)), service=D(3)).exact()
    names = ["mean_wait", "mean_sojourn", "mean_busy_period", "mean_idle_period", "sojourn_quantile[0.3]"]
    assert [found[name] for name in names] == [0, 3, 3, 1, 3]
    full = Q(every(D(0.1)), service=D(0.3), servers=3)
    assert levels(full.exact(), 5) == [0, 0, 0, 1, 0]
    assert "mean_wait" not in full.replace(initial=5).exact()
    with pytest.raises(qs.NoExactSolution, match="common unit"):
        full.replace(servers=2, waiting_room=2).exact()


def test_slots_agree_with_the_chain_of_the_number_present():
    def moves(present):
        for leaves, chance in ((1, 0.4), (0, 0.6)) if present else ((0, 1.0),):
            yield from ((min(present - leaves + comes, 150), chance * p) for comes, p in ((1, 0.3), (0, 0.7)))

    law, found = qs.solve_chain(0, moves), Q(COIN, service=stats.geom(0.4)).exact()
    assert levels(found, 30) == digits([law[level] for level in range(30)])
    assert found["mean_in_system"] == digits(law.mean(float))
    stay = stats.geom(1 / found["mean_sojourn"])
    assert [found[f"sojourn_quantile[{level}]"] for level in (0.1, 0.5, 0.999)] == list(stay.ppf([0.1, 0.5, 0.999]))
    assert found["service_level[3.5]"] == digits(1 - found["wait_probability"] * stay.sf(3))


@pytest.mark.parametrize("preemptive", [False, True])
def test_priorities_agree_with_a_chain_of_both_classes(preemptive):
    def moves(state):  # the numbers present of each class, and of the routine in service
        urgent, routine, served = state

        def filled(urgent, routine, served):
            urgent_served = min(urgent, 2 if preemptive else 2 - served)
            return urgent, routine, min(routine, 2 - urgent_served)

        at_work = min(urgent, 2 - served)
        yield filled(urgent + 1, routine, served), 0.3 * (urgent < 14)
        yield filled(urgent, routine + 1, served), 0.5 * (routine < 28)
        yield filled(urgent - 1, routine, served), at_work
        yield filled(urgent, routine - 1, served - 1), served

    law = qs.solve_chain((0, 0, 0), moves)
    classes = {"a": Class(share=3 / 8), "b": Class(share=5 / 8, priority=1)}
    found = Q(poisson(0.8), service=exp(), servers=2, classes=classes, preemptive=preemptive).exact()
    assert [found["mean_in_system[a]"], found["mean_in_system[b]"]] == digits(
        [law.mean(lambda state: state[0]), law.mean(lambda state: state[1])]
    )


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.parametrize("share", [0.6, 1e-12])
def test_priorities_at_one_server_agree_with_cobhams_formula(preemptive, share):
    def solved(mean):
        classes = {"a": Class(share=1 - share), "b": Class(share=share, priority=1, service=exp(mean))}
        return Q(poisson(0.8), service=exp(), classes=classes, preemptive=preemptive).exact()

    assert_same_measures(solved(1), solved(1 + 1e-10))


def test_classes_in_erlangs_formulas():
    found = Q(poisson(3), servers=2, classes=LONG_AND_SHORT, waiting_room=0).exact()
    loss = 2.85**2 / 2 / (1 + 2.85 + 2.85**2 / 2)
    assert [found["loss_probability[b]"], found["mean_in_system[a]"]] == digits([loss, 1.8 * (1 - loss)])
    assert [found["service_level[a][0]"], found["sojourn_quantile[a][0.5]"]] == digits([1 - loss, 2 * math.log(2)])
    found = Q(poisson(0.8), classes=LONG_AND_SHORT).exact()
    wait = 0.8 * (0.3 * 4 + 0.7 * 0.25) / (1 - 0.76)
    assert [found["mean_wait[b]"], found["mean_sojourn[a]"]] == digits([wait, wait + 2])
    mixed = Q(poisson(0.5), classes=LONG_AND_SHORT | {"b": Class(share=0.7, service=D(1))}).exact()
    assert mixed["mean_wait[a]"] == digits(0.25 * (2.4 + 0.7) / 0.35)


@pytest.mark.parametrize(("rate", "servers", "room"), [(3, 3, math.inf), (0.2, 4, 30), (150, 100, math.inf)])
def test_any_patience_agrees_with_erlang_a(rate, servers, room):
    model = Q(poisson(rate), service=exp(), servers=servers, waiting_room=room, patience=exp(2))
    asked = ["service_level[0.3]", "service_level[2.5]", "wait_quantile[0.95]"]
    known = model.exact().including(asked)
    found = model.replace(patience=stats.weibull_min(1, scale=2)).exact().including(asked)
    assert dict(found) == digits(dict(known))


@pytest.mark.parametrize("rate", [0.5, 30])
def test_constant_patience_agrees_with_the_density_of_the_offered_wait(rate):
    def area(low, high):
        return mpmath.quad(lambda v: rate**2 * mpmath.exp(rate * min(v, 1.5) - 2 * v), [low, high])

    total = 1 + rate + area(0, 1.5) + area(1.5, mpmath.inf)
    found = Q(poisson(rate), service=exp(), servers=2, patience=D(1.5)).exact()
    assert found["abandon_probability"] == digits(float(area(1.5, mpmath.inf) / total))
    assert found["service_level[1]"] == digits(float((1 + rate + area(0, 1)) / total))
    assert found["wait_quantile[0.999]"] == 1.5


def test_machine_repair():
    found = Q(source(5, exp(30)), service=exp(3), servers=2).exact()
    assert [found["mean_in_system"], found["mean_sojourn"]] == digits([0.464794, 3.07458], 2e-6)


def test_one_repairer_with_any_repair_agrees_with_birth_and_death():
    model = Q(source(8, exp(10)), service=exp(2))
    assert_same_measures(model.exact(), solve_one_repairer(queue_of(model)), rel=1e-9, least=12)


@pytest.mark.parametrize("room", [0, 1, math.inf])
def test_a_source_agrees_with_a_chain_that_has_its_idle_phases(room):
    def moves(state):  # the numbers present and in the first of two idle phases
        present, first = state
        yield (present, first - 1), first
        yield (present + 1, first) if present < 2 + room else (present, first + 1), 5 - present - first
        yield (present - 1, first + 1), min(present, 2) / 1.5

    law = qs.solve_chain((0, 5), moves)
    found = Q(source(5, erlang(2, 2)), service=exp(1.5), servers=2, waiting_room=room).exact()
    assert levels(found, len(law.levels())) == digits(law.levels())
    offered, lost = (law.mean(lambda s, least=least: (5 - sum(s)) * (s[0] >= least)) for least in (0, 2 + room))
    assert [found["loss_probability"], found["throughput"]] == digits([lost / offered, offered - lost])


def test_a_population_in_a_kendall_string():
    model, note = from_kendall("M/M/2/5/5", arrival_rate=1 / 30, service_mean=3)
    assert model.exact()["mean_in_system"] == digits(0.464794, 2e-6)
    assert "each of the 5" in note
    assert from_kendall("D/M/2/inf/5/LIFO", arrival_rate=0.5, service_mean=3)[0].arrivals == source(5, D(2))
    assert from_kendall("M/M/2/inf/inf", arrival_rate=0.5, service_mean=3)[0].arrivals == poisson(0.5)
    for text in ("M/M/2/5/0", "M/M/2/5/many"):
        with pytest.raises(qs.InputError, match="population"):
            from_kendall(text, arrival_rate=1, service_mean=1)


@pytest.mark.parametrize(("when", "present"), [("always", 3.28571), ("busy", 3.08571)])
def test_breakdowns_by_the_chain_and_by_completion_times(when, present):
    model = Q(poisson(0.6), service=exp(), breakdowns=failing(exp(10), exp(2), when))
    assert model.exact()["mean_in_system"] == digits(present, 2e-6)
    assert_same_measures(model.exact(), solve_by_completion_times(queue_of(model)), least=13)


def test_instant_repairs_leave_erlang_c():
    model = Q(poisson(2.1), service=exp(), servers=3)
    assert_same_measures(model.replace(breakdowns=failing(exp(), exp(1e-9))).exact(), model.exact(), rel=1e-6)


def test_servers_that_fail_have_no_discrimination_formula():
    assert (
        "overtakes"
        not in CombinedQueue(poisson(1), service=exp(), servers=2, breakdowns=failing(exp(9), exp())).exact()
    )


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (Q(poisson(0.5, D(3)), service=exp(), waiting_room=1, discipline="shortest"), "shortest-first"),
        (Q(source(4, exp()), service=D(1), servers=2), "exponential service"),
        (Q(source(4, exp()), service=D(1), waiting_room=2), "room for all"),
        (Q(source(4, erlang(2)), service=D(1)), "exponential idle times"),
        (Q(source(4, exp()), service=D(1), patience=exp()), "no patience"),
        (Q(source(4, exp()), service=D(1e-9)), "a load of at least"),
        (Q(source(4, D(1)), service=D(1), waiting_room=0), "fall into step"),
        (Q(source(4, D(1)), service=exp(), patience=D(1)), "exponential idle"),
        (Q(poisson(1), service=exp(), patience=D(1), discipline="lifo"), "order of arrival"),
        (Q(poisson(1), service=exp(), patience=D(1), classes=RANKS), "order of arrival"),
        (Q(poisson(1), service=exp(), patience=exp(), classes=RANKS, preemptive=True), "classes"),
        (Q(poisson(1), patience=exp(), classes=LONG_AND_SHORT), "classes"),
        (Q(poisson(1), service=D(1), waiting_room=3, breakdowns=failing(exp(), exp())), "breakdowns"),
        (Q(poisson(1), service=exp(), servers=qs.Shifts(starts=[0, 1], servers=[2, 3], period=2)), "shifts"),
    ],
)
def test_what_is_not_solved_is_refused_with_the_reason(model, reason):
    with pytest.raises(qs.NoExactSolution, match=reason):
        model.exact()
